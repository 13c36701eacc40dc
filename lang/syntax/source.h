/* A model's text, places in it, and messages that point at them. What is rendered is valid UTF-8
 * with no control character but the line feed, whatever the text holds. */
#ifndef LANG_SYNTAX_SOURCE_H
#define LANG_SYNTAX_SOURCE_H

#include "base/buffer.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    const char *name;
    const char *text; /* with a NUL after it */
    size_t length;
    size_t first_line; /* 1, unless the text is one line of a file */
} source;

/* In bytes. */
typedef struct {
    uint32_t offset, length;
} extent;

/* Both count from 1, and the column counts characters. */
typedef struct {
    size_t line, column;
} position;

/* Takes time in proportion to the offset. */
position source_position(const source *source, extent at);

/* Appends `FILE:LINE:COLUMN: LABEL: MESSAGE`, then the line, clipped if it is long, and a caret
 * under the place. The label is "error", "warning" or "note". */
void source_report(const source *source, extent at, const char *label, const char *message,
                   buffer *to);

/* At a line feed, or a carriage return that stands for one. */
static inline bool source_line_ends(const char *at) {
    return *at == '\n' || (*at == '\r' && at[1] != '\n');
}

#endif
