/* JSON that is read where it lies. A trace has millions of lines, and building a tree for each
 * would take several times as long as checking it.
 *
 * Only parsing looks for errors. Everything else takes a part of what has been accepted, or an
 * absent value, and reads nothing outside it. */
#ifndef BASE_JSON_READER_H
#define BASE_JSON_READER_H

#include "base/buffer.h"
#include "base/hash.h"

#include <string.h>

enum { JSON_MAX_DEPTH = 200 };

/* The text of one value. All zero is an absent one. */
typedef struct {
    const char *at, *end;
} json;

/* Absent unless the text is one value, with any blanks around it. */
json json_parse(const char *at, const char *end);

/* The member `names[i]` goes to `found[i]`, which begins absent. Others are passed over. */
typedef struct {
    const char *const *names;
    json *found;
    size_t count, next;
} json_picker;

/* The same for an object, whose members it picks on the way. Absent too if one comes twice. */
json json_parse_object(const char *at, const char *end, json_picker picker);

static inline bool json_is_blank(char c) {
    return c <= ' ' && (c == ' ' || c == '\t' || c == '\r' || c == '\n');
}

static inline size_t json_length(json value) {
    return value.at ? (size_t)(value.end - value.at) : 0;
}

/* `first` is a bracket, a brace or a quote. */
static inline bool json_opens(json value, char first) {
    return value.at && *value.at == first;
}

/* Whether it is written just so. */
static inline bool json_is(json value, const char *text) {
    return value.at && json_length(value) == strlen(text) &&
           memcmp(value.at, text, json_length(value)) == 0;
}

/* Each takes the next part off a copy of an array or an object. False at its end. */
bool json_next(json *rest, json *element);
bool json_next_member(json *rest, json *key, json *value);

/* Whether a string says `text`, which is ASCII with no quote or backslash. */
bool json_says(json string, const char *text);
json json_member(json object, const char *name);
bool json_unsigned(json value, uint64_t *number);
/* Adds what a string says. */
void json_decode(json string, buffer *to);

/* It passes over blanks, escapes, the order of members, how a number is spelled, and at any depth
 * the members that are not among `names`, a list that ends with NULL. */
uint64_t json_hash(json value, const char *const *names);

#endif
