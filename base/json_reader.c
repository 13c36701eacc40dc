#include "base/json_reader.h"

#include "base/real.h"
#include "base/text.h"

#include <stdio.h>
#include <stdlib.h>

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

static const char *skip_blanks(const char *at, const char *end) {
    while (at < end && json_is_blank(*at))
        at++;
    return at;
}

/* The four digits after `\u`, or -1. */
static long code_unit(const char *at, const char *end) {
    char digits[5] = "";
    if (end - at >= 6 && at[0] == '\\' && at[1] == 'u')
        memcpy(digits, at + 2, 4);
    return strspn(digits, "0123456789abcdefABCDEF") == 4 ? strtol(digits, NULL, 16) : -1;
}

__attribute__((noinline)) static bool is_escape(const char *at, const char *end) {
    return code_unit(at, end) >= 0 || (at + 1 < end && at[1] && strchr("\"\\/bfnrt", at[1]));
}

/* Each of these returns the end of what begins at `at`, or NULL if that is not what it expects. */

static inline const char *accept_string(const char *at, const char *end) {
    if (at == end || *at != '"')
        return NULL;
    for (at++; at < end; at++) {
        if (*at > '\\') /* as most letters are */
            continue;
        if (*at == '"')
            return at + 1;
        if ((unsigned char)*at < ' ' || (*at == '\\' && !is_escape(at++, end)))
            return NULL;
    }
    return NULL;
}

static const char *accept_digits(const char *at, const char *end) {
    const char *const first = at;
    while (at < end && is_digit(*at))
        at++;
    return at > first ? at : NULL;
}

static const char *accept_number(const char *at, const char *end) {
    at += *at == '-';
    at = at < end && *at == '0' ? at + 1 : accept_digits(at, end);
    if (at && at < end && *at == '.')
        at = accept_digits(at + 1, end);
    if (at && end - at > 1 && (*at == 'e' || *at == 'E'))
        at = accept_digits(at + 1 + (at[1] == '+' || at[1] == '-'), end);
    return at;
}

static const char *accept_word(const char *at, const char *end, const char *word) {
    const size_t length = strlen(word);
    return (size_t)(end - at) >= length && memcmp(at, word, length) == 0 ? at + length : NULL;
}

static const char *accept_value(const char *at, const char *end, unsigned depth);

/* Members are usually written in the order of their names, so the search goes on from the last. */
static bool pick_member(json_picker *picker, json key, json value) {
    for (size_t tried = 0; tried < picker->count; tried++) {
        const size_t index = picker->next;
        picker->next = index + 1 < picker->count ? index + 1 : 0;
        if (json_says(key, picker->names[index])) {
            const bool first = !picker->found[index].at;
            picker->found[index] = value;
            return first;
        }
    }
    return true;
}

/* Of an array, or of an object, which may have a picker. */
static const char *accept_parts(const char *at, const char *end, unsigned depth,
                                json_picker *picker) {
    const char close = *at == '{' ? '}' : ']';
    at = skip_blanks(at + 1, end);
    if (at < end && *at == close)
        return at + 1;
    while (depth < JSON_MAX_DEPTH) {
        json key = {.at = skip_blanks(at, end)};
        if (close == '}' && (!(key.end = accept_string(key.at, end)) ||
                             !(at = accept_word(skip_blanks(key.end, end), end, ":"))))
            return NULL;
        json value = {.at = skip_blanks(at, end)};
        value.end = accept_value(value.at, end, depth + 1);
        if (!value.end || (picker && !pick_member(picker, key, value)) ||
            (at = skip_blanks(value.end, end)) == end)
            return NULL;
        if (*at != ',')
            return *at == close ? at + 1 : NULL;
        at++;
    }
    return NULL;
}

static const char *accept_value(const char *at, const char *end, unsigned depth) {
    switch (at < end ? *at : '\0') {
    case '\0':
        return NULL;
    case '{':
    case '[':
        return accept_parts(at, end, depth, NULL);
    case '"':
        return accept_string(at, end);
    case 't':
        return accept_word(at, end, "true");
    case 'f':
        return accept_word(at, end, "false");
    case 'n':
        return accept_word(at, end, "null");
    default:
        return accept_number(at, end);
    }
}

static json if_nothing_follows(json value, const char *end) {
    return value.end && skip_blanks(value.end, end) == end ? value : (json){0};
}

json json_parse(const char *at, const char *end) {
    at = skip_blanks(at, end);
    return if_nothing_follows((json){at, accept_value(at, end, 0)}, end);
}

json json_parse_object(const char *at, const char *end, json_picker picker) {
    at = skip_blanks(at, end);
    const bool opens = at != end && *at == '{';
    return if_nothing_follows((json){at, opens ? accept_parts(at, end, 0, &picker) : NULL}, end);
}

static const char *skip_string(const char *at) {
    for (at++; *at != '"'; at++)
        at += *at == '\\';
    return at + 1;
}

/* For a part of an array or an object, so that something follows it. */
static const char *skip_value(const char *at) {
    if (*at == '"')
        return skip_string(at);
    if (*at != '[' && *at != '{') {
        while (*at != ',' && *at != ']' && *at != '}' && !json_is_blank(*at))
            at++;
        return at;
    }
    size_t depth = 0;
    do {
        depth += *at == '[' || *at == '{';
        depth -= *at == ']' || *at == '}';
        at = *at == '"' ? skip_string(at) : at + 1;
    } while (depth);
    return at;
}

/* `rest` begins with the bracket, brace, comma or colon before the next part. */
static bool take_part(json *rest, json *part) {
    const char *const at = skip_blanks(rest->at + 1, rest->end);
    if (at >= rest->end - 1)
        return false;
    *part = (json){at, skip_value(at)};
    rest->at = skip_blanks(part->end, rest->end);
    return true;
}

bool json_next(json *rest, json *element) {
    return (json_opens(*rest, '[') || json_opens(*rest, ',')) && take_part(rest, element);
}

bool json_next_member(json *rest, json *key, json *value) {
    return (json_opens(*rest, '{') || json_opens(*rest, ',')) && take_part(rest, key) &&
           take_part(rest, value);
}

/* Decodes the character or the byte at `*at` of a string that ends at `end`. Returns its length. */
static size_t decode_next(const char **at, const char *end, char to[static 8]) {
    static const char letters[] = "bfnrt\"\\/";
    if (**at != '\\') {
        *to = *(*at)++;
        return 1;
    }
    const long first = code_unit(*at, end);
    if (first < 0) {
        *to = "\b\f\n\r\t\"\\/"[strchr(letters, (*at)[1]) - letters];
        *at += 2;
        return 1;
    }
    const long second = first >> 10 == 0xd800 >> 10 ? code_unit(*at + 6, end) : -1;
    const size_t units = second >= 0 ? 2 : 1;
    const char bytes[] = {(char)(first >> 8), (char)first, (char)(second >> 8), (char)second};
    size_t used = 0;
    *at += 6 * units;
    return text_from_utf16(TEXT_UTF16_BIG, bytes, 2 * units, true, to, &used);
}

void json_decode(json string, buffer *to) {
    if (!json_opens(string, '"'))
        return;
    const char *const end = string.end - 1;
    for (const char *at = string.at + 1; at < end;) {
        const char *const escape = memchr(at, '\\', (size_t)(end - at));
        buffer_add(to, at, (size_t)((escape ? escape : end) - at));
        if (!(at = escape))
            return;
        char bytes[8];
        const size_t length = decode_next(&at, end, bytes);
        buffer_add(to, bytes, length);
    }
}

bool json_says(json string, const char *text) {
    if (!json_opens(string, '"'))
        return false;
    const char *at = string.at + 1;
    for (; *at == *text; text++) /* which stops at the quote */
        at++;
    if (*at != '\\')
        return *at == '"' && !*text;
    for (char bytes[8]; *text && at < string.end - 1; text++)
        if (decode_next(&at, string.end, bytes) != 1 || *bytes != *text)
            return false;
    return !*text && at == string.end - 1;
}

json json_member(json object, const char *name) {
    for (json key, value; json_next_member(&object, &key, &value);)
        if (json_says(key, name))
            return value;
    return (json){0};
}

bool json_unsigned(json value, uint64_t *number) {
    uint64_t sum = *number = 0;
    for (const char *at = value.at; at != value.end; at++) {
        const unsigned digit = (unsigned)(*at - '0');
        if (digit > 9 || (sum >= UINT64_MAX / 10 && sum > (UINT64_MAX - digit) / 10))
            return false;
        sum = 10 * sum + digit;
    }
    *number = sum;
    return value.at;
}

/* Integers are exact, and a real that is whole is one. */
static uint64_t hash_number(json number) {
    char text[64] = "";
    if (json_length(number) >= sizeof text)
        return hash_bytes(number.at, json_length(number));
    memcpy(text, number.at, json_length(number));
    if (strpbrk(text, ".eE")) {
        const double real = real_read(text, NULL);
        if (real < -0x1p63 || real >= 0x1p63 || real != (double)(int64_t)real)
            return hash_bytes((const char *)&real, sizeof real);
        (void)snprintf(text, sizeof text, "%lld", (long long)real);
    }
    return hash_bytes(text, strlen(text));
}

static bool is_among(json key, const char *const *names) {
    while (*names && !json_says(key, *names))
        names++;
    return *names;
}

uint64_t json_hash(json value, const char *const *names) {
    uint64_t hash = value.at ? (uint8_t)*value.at : 0;
    json key;
    json part;
    if (json_opens(value, '[')) {
        while (json_next(&value, &part))
            hash = hash_mix(hash) + json_hash(part, names);
    } else if (json_opens(value, '{')) {
        while (json_next_member(&value, &key, &part))
            if (is_among(key, names))
                hash += hash_mix(3 * json_hash(key, names) + json_hash(part, names));
    } else if (json_opens(value, '"')) {
        char bytes[8];
        for (const char *at = value.at + 1; at < value.end - 1;)
            for (size_t i = 0, length = decode_next(&at, value.end, bytes); i < length; i++)
                hash = hash_mix(hash << 1 ^ hash >> 63 ^ (uint8_t)bytes[i]) + 1;
    } else if (value.at && (*value.at == '-' || is_digit(*value.at))) {
        return hash_number(value);
    }
    return hash_mix(hash);
}
