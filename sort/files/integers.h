/* Lines that are 64-bit integers in their shortest form. Such a line can be made again from its
 * value, and equal values mean equal lines, so sorting the values alone gives the same bytes. */
#ifndef SORT_FILES_INTEGERS_H
#define SORT_FILES_INTEGERS_H

#include "sort/files/batch.h"

enum { INTEGER_BYTES = sizeof "-9223372036854775808\r\n" - 1 };

/* Whether the order would sort such lines by their values. */
bool integers_may_do(const order *order);

/* Each part fills in the items of a stripe of the batch, and gives 1 if a line is of another form.
 */
extern const task parse_task;

/* The bytes of the lines for these values, which are sorted either way. */
size_t integers_length(const order *order, const int64_t *values, size_t count);

/* Writes a line for each value, and returns the end. It may scribble on the 8 bytes after that. */
char *integers_format(const order *order, const int64_t *values, size_t count, char *to);

#endif
