/* Lines that GNU sort's rules, which we follow, probably do not read as their author meant. */
#ifndef SORT_FILES_DOUBT_H
#define SORT_FILES_DOUBT_H

#include "sort/files/number.h"

/* The first such line. */
typedef struct {
    doubt doubt;
    size_t input;
    uint64_t line; /* from 1 */
    char excerpt[48];
} warning;

/* Whether a line of `text` could be doubtful for any reason but its first key. */
bool may_hide_doubt(const order *order, slice text);

doubt doubt_in(const order *order, slice line);

/* What the first line says about a whole file, whose `only` line it may be. */
doubt doubt_in_first(const order *order, slice line, bool only);

warning warning_about(const order *order, slice line, doubt doubt, size_t input, uint64_t number);
/* What was seen, and the likely cure. */
const char *warning_text(const warning *warning);

#endif
