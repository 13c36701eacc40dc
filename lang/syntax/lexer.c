#include "lang/syntax/lexer.h"

#include "base/basics.h"
#include "base/real.h"
#include "base/text.h"

#include <math.h>
#include <string.h>

#define X(name, spelling) [TOKEN_##name] = (spelling),
const char *const token_spellings[TOKEN_COUNT] = {KEYWORDS(X) SIGNS(X)};
#undef X

static const struct {
    const char *spelling;
    token_kind kind;
} paper_signs[] = {{"←", TOKEN_ARROW},    {"≠", TOKEN_UNEQUAL}, {"≤", TOKEN_AT_MOST},
                   {"≥", TOKEN_AT_LEAST}, {"∈", TOKEN_IN},      {"∧", TOKEN_AND},
                   {"∨", TOKEN_OR},       {"¬", TOKEN_NOT},     {"‖", TOKEN_BARS}};

/* What other languages and word processors write. */
#define INSTEAD(theirs, ours)                                                                      \
    { theirs, "unexpected '" theirs "'; did you mean '" ours "'?" }
static const struct {
    const char *spelling, *hint;
} foreign_signs[] = {INSTEAD("==", "="),        INSTEAD("<>", "!="),    INSTEAD("&&", "and"),
                     INSTEAD("!", "not"),       INSTEAD("%", "mod"),    INSTEAD("#", "//"),
                     INSTEAD("'", "\""),        INSTEAD("“", "\""),     INSTEAD("−", "-"),
                     INSTEAD("–", "-"),         INSTEAD("∅", "{}"),     INSTEAD("∪", "union"),
                     INSTEAD("∩", "intersect"), INSTEAD("∀", "forall"), INSTEAD("∃", "exists")};

/* The blocks of Unicode that hold signs, spaces and pictures. All the rest counts as letters, so
 * that a model means the same in every locale. */
static const uint32_t not_letters[][2] = {
    {0x80, 0xa9},       {0xab, 0xb4},     {0xb6, 0xb9},     {0xbb, 0xbf},     {0xd7, 0xd7},
    {0xf7, 0xf7},       {0x61c, 0x61c},   {0x2000, 0x206f}, {0x20a0, 0x20cf}, {0x2190, 0x2bff},
    {0x2e00, 0x2e7f},   {0x3000, 0x3004}, {0x3008, 0x3020}, {0xe000, 0xf8ff}, {0xfe00, 0xfe6f},
    {0xfeff, 0xff20},   {0xff3b, 0xff40}, {0xff5b, 0xff65}, {0xffe0, 0xffff}, {0x1f000, 0x1fbff},
    {0xe0000, 0x10ffff}};

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

static size_t starts_with(const char *at, const char *prefix) {
    return *at == *prefix && strncmp(at, prefix, strlen(prefix)) == 0 ? strlen(prefix) : 0;
}

/* Each of these two gives the length of such a character at `at`, or 0. */
size_t lexer_name_character(const char *at) {
    if ((unsigned char)*at < 0x80)
        return ((*at | ' ') >= 'a' && (*at | ' ') <= 'z') || is_digit(*at) || *at == '_';
    uint32_t code = 0;
    const size_t length = text_character(at, SIZE_MAX, &code);
    for (size_t i = 0; i < LENGTH(not_letters); i++)
        if (code >= not_letters[i][0] && code <= not_letters[i][1])
            return 0;
    return length;
}

static size_t space_character(const char *at) {
    if ((unsigned char)*at < 0x80)
        return *at == ' ' || (*at >= '\t' && *at <= '\r');
    uint32_t code = 0;
    const size_t length = text_character(at, SIZE_MAX, &code);
    const bool space = code == 0xa0 || (code >= 0x2000 && code <= 0x200b) || code == 0x202f ||
                       code == 0x3000 || code == 0xfeff;
    return space ? length : 0;
}

static const char *text_end(const lexer *lexer) {
    return lexer->reader->tree->source.text + lexer->reader->tree->source.length;
}

static extent extent_of(const lexer *lexer, const char *at, size_t length) {
    return (extent){(uint32_t)(at - lexer->reader->tree->source.text), (uint32_t)length};
}

static void move_to(lexer *lexer, const char *end) {
    for (; lexer->at < end; lexer->at++) {
        if (source_line_ends(lexer->at)) {
            lexer->line++;
            lexer->column = 1;
            lexer->indent = 0;
        } else if (*lexer->at == '\t') {
            lexer->column += 8 - (lexer->column - 1) % 8;
        } else {
            lexer->column += (*lexer->at & 0xc0) != 0x80;
        }
    }
}

/* Stops at a comment that is never closed. */
static const char *skip_blanks(const char *at, const char *end) {
    for (;;) {
        const size_t space = space_character(at);
        if (space) {
            at += space;
        } else if (starts_with(at, "//")) {
            while (at < end && !source_line_ends(at))
                at++;
        } else if (starts_with(at, "/*")) {
            const char *const close = memmem(at + 2, (size_t)(end - at - 2), "*/", 2);
            if (!close)
                return at;
            at = close + 2;
        } else {
            return at;
        }
    }
}

static void refuse(token *token, extent at, const char *why) {
    token->kind = TOKEN_BAD;
    token->at = at;
    token->text = why;
}

bool lexer_spells(const char *name, const char *word) {
    if (strcmp(name, word) == 0)
        return true;
    while (*word && *name == *word - 'a' + 'A') {
        name++;
        word++;
    }
    return !*word && !*name;
}

token_kind lexer_classify(const char *name) {
    for (token_kind kind = TOKEN_RULE; kind <= TOKEN_FALSE; kind++)
        if (lexer_spells(name, token_spellings[kind]))
            return kind;
    return TOKEN_NAME;
}

static const char *skip_name(const char *at) {
    for (size_t length; (length = lexer_name_character(at)) != 0;)
        at += length;
    return at;
}

/* Each scanner fills in the token that starts at `lexer->at`, and returns its end. */
static const char *scan_name(const lexer *lexer, token *token) {
    const size_t length = (size_t)(skip_name(lexer->at) - lexer->at);
    if (length > MAX_NAME_BYTES)
        reader_exceed(lexer->reader, extent_of(lexer, lexer->at, length), MAX_NAME_BYTES,
                      "bytes in a name");
    symbol *const symbol = reader_intern(lexer->reader, lexer->at, length);
    if (!symbol->token)
        symbol->token = (int)lexer_classify(symbol->name);
    token->kind = (token_kind)symbol->token;
    token->text = symbol->name;
    return lexer->at + length;
}

static const char *skip_digits(const char *at) {
    while (is_digit(*at))
        at++;
    return at;
}

static const char *scan_number(const lexer *lexer, token *token) {
    const char *end = lexer->at;
    token->kind = TOKEN_INTEGER;
    for (; is_digit(*end); end++)
        if (__builtin_mul_overflow(token->magnitude, 10, &token->magnitude) ||
            __builtin_add_overflow(token->magnitude, *end - '0', &token->magnitude))
            token->magnitude = UINT64_MAX;
    const char *const whole = end;
    if (*end == '.' && is_digit(end[1]))
        end = skip_digits(end + 1);
    if (*end == 'e' || *end == 'E') {
        const char *const exponent = end + 1 + (end[1] == '+' || end[1] == '-');
        end = is_digit(*exponent) ? skip_digits(exponent) : end;
    }
    if (lexer_name_character(end) || (*end == '.' && end[1] != '.')) {
        end = skip_name(end + (*end == '.'));
        refuse(token, extent_of(lexer, lexer->at, (size_t)(end - lexer->at)),
               "this is not a number such as 42, 2.5 or 1e-3, and a name starts with no digit");
    } else if (end != whole) {
        token->kind = TOKEN_FLOAT;
        token->real = real_read(lexer->at, NULL);
        if (!isfinite(token->real))
            refuse(token, extent_of(lexer, lexer->at, (size_t)(end - lexer->at)),
                   "this number is too large for a float");
    }
    return end;
}

/* The value of `\uXXXX`, or a negative number. */
static long read_unit(const char *at) {
    if (!starts_with(at, "\\u"))
        return -1;
    long unit = 0;
    for (int i = 2; i < 6; i++) {
        const int letter = (at[i] | ' ') - 'a';
        if (!is_digit(at[i]) && (letter < 0 || letter > 5))
            return -1;
        unit = 16 * unit + (is_digit(at[i]) ? at[i] - '0' : letter + 10);
    }
    return unit;
}

/* Returns the length of the escape, or 0 if JSON has none such. */
static size_t unescape(const char *at, char **to) {
    static const char letters[] = "\"\\/bfnrt";
    const char *const letter = at[1] ? strchr(letters, at[1]) : NULL;
    if (letter) {
        *(*to)++ = "\"\\/\b\f\n\r\t"[letter - letters];
        return 2;
    }
    const long first = read_unit(at);
    if (first < 0)
        return 0;
    if (first < 0xd800 || first > 0xdfff) {
        *to = text_put(*to, (uint32_t)first);
        return 6;
    }
    const long second = read_unit(at + 6);
    if (first > 0xdbff || second < 0xdc00 || second > 0xdfff)
        return 0;
    *to = text_put(*to, (uint32_t)(0x10000 + ((first - 0xd800) << 10) + (second - 0xdc00)));
    return 12;
}

static const char *scan_string(const lexer *lexer, token *token) {
    const char *const end = text_end(lexer);
    const char *close = lexer->at + 1;
    while (close < end && *close != '"' && !source_line_ends(close))
        close += *close == '\\' && (close[1] == '"' || close[1] == '\\') ? 2 : 1;
    if (*close != '"') {
        refuse(token, extent_of(lexer, lexer->at, 1), "this string is not closed on its line");
        return close;
    }
    char *to = reader_alloc(lexer->reader, (size_t)(close - lexer->at));
    token->kind = TOKEN_STRING;
    token->text = to;
    for (const char *at = lexer->at + 1; at < close;) {
        uint32_t code = 0;
        const size_t length = *at == '\\' ? unescape(at, &to) : text_character(at, SIZE_MAX, &code);
        if (*at == '\\' && !length) {
            refuse(token, extent_of(lexer, at, 2),
                   "the escapes are \\\" \\\\ \\/ \\b \\f \\n \\r \\t and \\uXXXX, with "
                   "surrogates in pairs");
            return close + 1;
        }
        if (*at != '\\' && (!length || code < ' ')) {
            refuse(token, extent_of(lexer, at, 1),
                   (unsigned char)*at < ' ' ? "a control character in a string needs an escape"
                                            : "this string is not valid UTF-8");
            return close + 1;
        }
        if (*at != '\\')
            to = mempcpy(to, at, length);
        at += length;
    }
    token->length = (size_t)(to - token->text);
    return close + 1;
}

static const char *scan_unexpected(const lexer *lexer, token *token) {
    const char *const at = lexer->at;
    for (size_t i = 0; i < LENGTH(foreign_signs); i++) {
        const size_t length = starts_with(at, foreign_signs[i].spelling);
        if (length) {
            refuse(token, extent_of(lexer, at, length), foreign_signs[i].hint);
            return at + length;
        }
    }
    uint32_t code = 0;
    const size_t length = text_character(at, SIZE_MAX, &code);
    refuse(token, extent_of(lexer, at, length ? length : 1),
           length ? "this character means nothing here" : "this is not UTF-8 text");
    return at + token->at.length;
}

static const char *scan_sign(const lexer *lexer, token *token) {
    const char *const at = lexer->at;
    if (starts_with(at, "/*")) {
        refuse(token, extent_of(lexer, at, 2), "this comment is never closed");
        return text_end(lexer);
    }
    if (starts_with(at, "==") || starts_with(at, "<>"))
        return scan_unexpected(lexer, token);
    for (token->kind = TOKEN_COMMA; token->kind < TOKEN_COUNT; token->kind++)
        if (starts_with(at, token_spellings[token->kind]))
            return at + strlen(token_spellings[token->kind]);
    for (size_t i = 0; i < LENGTH(paper_signs); i++) {
        token->kind = paper_signs[i].kind;
        if (starts_with(at, paper_signs[i].spelling))
            return at + strlen(paper_signs[i].spelling);
    }
    return scan_unexpected(lexer, token);
}

lexer lexer_start(reader *reader) {
    return (lexer){reader, reader->tree->source.text, 1, 1, 0};
}

void lexer_next(lexer *lexer, token *next) {
    const char *const previous_end = lexer->at;
    move_to(lexer, skip_blanks(lexer->at, text_end(lexer)));
    if (!lexer->indent)
        lexer->indent = lexer->column;
    *next = (token){.line = lexer->line, .column = lexer->column, .indent = lexer->indent};
    if (lexer->at == text_end(lexer)) {
        next->at = extent_of(lexer, previous_end, 0);
        return;
    }
    const char *const end = is_digit(*lexer->at)              ? scan_number(lexer, next)
                            : lexer_name_character(lexer->at) ? scan_name(lexer, next)
                            : *lexer->at == '"'               ? scan_string(lexer, next)
                                                              : scan_sign(lexer, next);
    if (next->kind != TOKEN_BAD)
        next->at = extent_of(lexer, lexer->at, (size_t)(end - lexer->at));
    move_to(lexer, end);
}
