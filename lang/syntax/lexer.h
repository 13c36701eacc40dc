/* Text to tokens. A lexer is a plain value, so a copy of it can look ahead. It reports nothing:
 * what is not a token becomes a TOKEN_BAD that says why. */
#ifndef LANG_SYNTAX_LEXER_H
#define LANG_SYNTAX_LEXER_H

#include "lang/syntax/reader.h"

/* clang-format off */
/* Those that begin a declaration come first. */
#define KEYWORDS(X)                                                                                \
    X(RULE, "rule") X(INIT, "init") X(MACRO, "macro") X(FUNCTION, "function") X(SHARED, "shared")  \
    X(OUTPUT, "output") X(INVARIANT, "invariant") X(LOCAL, "local") X(CALL, "call")                \
    X(SPAWN, "spawn") X(PAR, "par") X(ENDPAR, "endpar") X(IF, "if") X(THEN, "then")                \
    X(ELSE, "else") X(ENDIF, "endif") X(LET, "let") X(IN, "in") X(CHOOSE, "choose") X(DO, "do")    \
    X(IFNONE, "ifnone") X(FORALL, "forall") X(WITH, "with") X(ASSERT, "assert") X(SKIP, "skip")    \
    X(STOP, "stop") X(EXISTS, "exists") X(HOLDS, "holds") X(OR, "or") X(AND, "and") X(NOT, "not")  \
    X(DIV, "div") X(MOD, "mod") X(UNDEF, "undef") X(TRUE, "true") X(FALSE, "false")

/* A sign comes before any that begins it. */
#define SIGNS(X)                                                                                   \
    X(COMMA, ",") X(OPEN, "(") X(CLOSE, ")") X(OPEN_LIST, "[") X(CLOSE_LIST, "]") X(OPEN_SET, "{") \
    X(CLOSE_SET, "}") X(ASSIGN, ":=") X(ARROW, "<-") X(AT_MOST, "<=") X(AT_LEAST, ">=")            \
    X(UNEQUAL, "!=") X(EQUAL, "=") X(LESS, "<") X(GREATER, ">") X(PLUS, "+") X(MINUS, "-")         \
    X(TIMES, "*") X(SLASH, "/") X(BARS, "||") X(BAR, "|") X(DOTS, "..") X(SEMICOLON, ";") \
    X(COLON, ":")
/* clang-format on */

#define X(name, spelling) TOKEN_##name,
typedef enum {
    TOKEN_END,
    TOKEN_BAD,
    TOKEN_NAME,
    TOKEN_INTEGER,
    TOKEN_FLOAT,
    TOKEN_STRING,
    KEYWORDS(X) SIGNS(X) TOKEN_COUNT
} token_kind;
#undef X

/* Of keywords and signs; else NULL. */
extern const char *const token_spellings[TOKEN_COUNT];

typedef struct {
    token_kind kind;
    extent at;
    /* As they look, for the warnings on layout: its column, and that of its line's first token. */
    uint32_t line, column, indent;
    const char *text; /* a name, a string's bytes, or why it is bad */
    union {
        size_t length;      /* of a string */
        uint64_t magnitude; /* of an integer; UINT64_MAX if it is more */
        double real;
    };
} token;

typedef struct {
    reader *reader;
    const char *at;
    uint32_t line, column;
    uint32_t indent; /* 0 until the line has had a token */
} lexer;

lexer lexer_start(reader *reader);
void lexer_next(lexer *lexer, token *next);

/* The length of the character at `at` if a name may hold it, or 0. */
size_t lexer_name_character(const char *at);
/* Whether a name is that word, which may be written in capitals. */
bool lexer_spells(const char *name, const char *word);
/* TOKEN_NAME, or the keyword that it is. */
token_kind lexer_classify(const char *name);

#endif
