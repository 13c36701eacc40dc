/* Parts of a trace as text for messages and labels. */
#ifndef CHECK_TRACE_PHRASE_H
#define CHECK_TRACE_PHRASE_H

#include "base/json_reader.h"

typedef struct {
    char text[160];
} phrase;

/* A value, shortened, and a string without its quotes. "nothing" if it is absent. */
phrase json_phrase(json value);
phrase json_name(json string);
/* json_decode, but what a terminal would obey is shown as escapes, except for newlines. */
void json_decode_for_terminal(json string, buffer *to);

#endif
