/* Writes JSON into a buffer, and places the commas.
 *
 * Each function writes one value: a member if `key` is given, and with NULL an element of an array,
 * or the whole document. A key is a name of ours, which needs no escape. The functions are inline
 * so that the lengths of keys are constants, since a trace has millions of members. */
#ifndef BASE_JSON_WRITER_H
#define BASE_JSON_WRITER_H

#include "base/buffer.h"

#include <string.h>

/* Begin with `(json_writer){.to = &buffer}`. */
typedef struct {
    buffer *to;
    bool compact; /* no blank after a comma or a colon */
    bool follows; /* the next value needs a comma */
    bool breaks;  /* set this to start the next value on a line of its own */
} json_writer;

/* Begins a value that the caller writes to the returned buffer. */
static inline buffer *json_value(json_writer *out, const char *key) {
    if (out->follows)
        buffer_puts(out->to, ",");
    if (out->follows && !out->compact && !out->breaks)
        buffer_puts(out->to, " ");
    if (out->breaks)
        buffer_puts(out->to, "\n");
    out->follows = true;
    out->breaks = false;
    if (key) {
        buffer_puts(out->to, "\"");
        buffer_puts(out->to, key);
        buffer_puts(out->to, "\":");
        if (!out->compact)
            buffer_puts(out->to, " ");
    }
    return out->to;
}

/* A key that is a user's text. Write its value next, with a NULL key. */
void json_key(json_writer *out, const char *bytes, size_t length);

/* `bracket` is one of "{[" and then one of "}]". */
static inline void json_open(json_writer *out, const char *key, char bracket) {
    buffer_add(json_value(out, key), &bracket, 1);
    out->follows = false;
}

static inline void json_close(json_writer *out, char bracket) {
    buffer_add(out->to, &bracket, 1);
    out->follows = true;
}

static inline void json_null(json_writer *out, const char *key) {
    buffer_puts(json_value(out, key), "null");
}

static inline void json_bool(json_writer *out, const char *key, bool value) {
    buffer_puts(json_value(out, key), value ? "true" : "false");
}

static inline void json_count(json_writer *out, const char *key, uint64_t count) {
    buffer_number(json_value(out, key), count);
}

/* Null for NULL. */
static inline void json_string(json_writer *out, const char *key, const char *text) {
    if (text)
        buffer_json(json_value(out, key), text, strlen(text));
    else
        json_null(out, key);
}

/* A whole number has no point, and what is not finite is null. */
void json_number(json_writer *out, const char *key, double number);
/* A string. If `text` has failed, so does the output. */
void json_text(json_writer *out, const char *key, const buffer *text);

/* What another writer has made: a value, or with a NULL key any number of members or elements. If
 * `json` has failed, so does the output. */
static inline void json_splice(json_writer *out, const char *key, const buffer *json) {
    if (json->length)
        buffer_add(json_value(out, key), json->text, json->length);
    out->to->failed |= json->failed;
}

#endif
