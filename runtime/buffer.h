/* Text that grows. All zero is an empty buffer.
 *
 * Once an allocation fails, `failed` stays set and nothing more is added, so a writer checks once,
 * at the end. */
#ifndef RUNTIME_BUFFER_H
#define RUNTIME_BUFFER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    char *text;
    size_t length, capacity;
    size_t limit; /* unless 0, what would go past it is dropped, and sets `cut` */
    bool failed, cut;
} buffer;

void buffer_add(buffer *to, const char *bytes, size_t length);
void buffer_puts(buffer *to, const char *text);
void buffer_number(buffer *to, uint64_t number);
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
