/* Text that grows. All zero is an empty buffer.
 *
 * Once an allocation fails, `failed` stays set and nothing more is added, so a writer checks once,
 * at the end. */
#ifndef BASE_BUFFER_H
#define BASE_BUFFER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

typedef struct {
    char *text;
    size_t length, capacity;
    size_t limit; /* unless 0, what would go past it is dropped, and sets `cut` */
    bool failed, cut;
} buffer;

/* Makes room past the end for `more` bytes and a NUL. */
bool buffer_reserve(buffer *to, size_t more);
void buffer_add_slowly(buffer *to, const char *bytes, size_t length);

static inline void buffer_add(buffer *to, const char *bytes, size_t length) {
    if (!length || length >= to->capacity - to->length || to->limit || to->failed || to->cut) {
        buffer_add_slowly(to, bytes, length);
        return;
    }
    char *const end = to->text + to->length;
    to->length += length;
    memcpy(end, bytes, length);
    end[length] = '\0';
}

static inline void buffer_puts(buffer *to, const char *text) {
    buffer_add(to, text, strlen(text));
}

void buffer_number(buffer *to, uint64_t number);
void buffer_integer(buffer *to, int64_t integer);
__attribute__((format(printf, 2, 3))) void buffer_printf(buffer *to, const char *format, ...);

/* Users' text, so that it stays text. What is not UTF-8 becomes U+FFFD. */

/* A string in quotes, with no control character in it. */
void buffer_json(buffer *to, const char *bytes, size_t length);
/* For content and quoted attributes, of SVG too. */
void buffer_html(buffer *to, const char *bytes, size_t length);
/* For a terminal. Control characters, line ends too, are shown as escapes. */
void buffer_terminal(buffer *to, const char *bytes, size_t length);

/* Ends with a NUL, and is never NULL. */
static inline const char *buffer_text(const buffer *from) {
    return from->length ? from->text : "";
}

/* Whether adding more would be in vain. */
static inline bool buffer_closed(const buffer *to) {
    return to->failed || to->cut;
}

/* Empties it, and keeps its memory. */
static inline void buffer_clear(buffer *to) {
    to->length = 0;
    to->cut = false;
}

void buffer_free(buffer *to);

#endif
