/* Warnings about input: lines that GNU sort's rules, which we follow, probably misread. A sort
 * reports only the first such line, and its order is not affected. */
#ifndef SORT_FILES_WARNING_H
#define SORT_FILES_WARNING_H

#include "sort/files/number.h"

typedef struct {
    warning_cause cause;
    size_t input;
    uint64_t line; /* from 1 */
    char excerpt[48];
} warning;

/* Reading a line's first key finds that key's faults for free. This says whether some line of
 * `text` could have another, so that each must go through inspect_line. */
bool needs_full_inspection(const order *order, slice text, bool crlf);

/* `crlf` is how the first line of its file ends. */
warning_cause inspect_line(const order *order, slice line, bool crlf);

/* Faults of a whole file that show in its first line. `only` says that no line follows. */
warning_cause inspect_first_line(const order *order, slice line, bool only);

/* Its excerpt is the start of `content`. */
warning warning_about(slice content, warning_cause cause, size_t input, uint64_t number);
/* What was seen, and the likely cure. */
const char *warning_text(const warning *warning);

#endif
