/* Numbers and dates in the cells of a CSV file, as bytes that compare in their order.
 *
 * Most cells can be read in only one way, and are read so. "1,200" and "01/02/2024" can be read in
 * two, and follow the notation of their column, which columns.h learns from the other cells. */
#ifndef SORT_FILES_CELL_H
#define SORT_FILES_CELL_H

#include "sort/files/number.h"

/* What a cell shows of its column's notation. */
enum {
    SHOWS_POINT = 1,      /* or day first */
    SHOWS_COMMA = 2,      /* or month first */
    SHOWS_NOTHING = 4,    /* a whole number with no mark */
    NEEDS_FOR_POINT = 8,  /* "1.200", or a date that can be read in two ways */
    NEEDS_FOR_COMMA = 16, /* "1,200" */
    SHOWS_DAY = SHOWS_POINT,
    SHOWS_MONTH = SHOWS_COMMA,
    NEEDS_NOTATION = NEEDS_FOR_POINT | NEEDS_FOR_COMMA
};

static inline size_t cell_bound(size_t length) {
    return length + 16;
}

/* Both take a key of KEY_NUMERIC or KEY_DATE, and a cell with no blanks at its ends. */

unsigned cell_traits(const order *order, const sort_key *key, slice text);
/* Returns the end of what it wrote, or NULL for a missing value, such as NA. Other text comes after
 * all values. */
char *cell_encode(const order *order, const sort_key *key, slice text, char *to,
                  warning_cause *cause);

/* Whether all of it is a number or a date. */
bool cell_is_value(const order *order, slice text);

#endif
