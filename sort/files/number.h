/* Keys that are numbers, under -n, -h and -g. Nothing here looks at `key->reverse`. */
#ifndef SORT_FILES_NUMBER_H
#define SORT_FILES_NUMBER_H

#include "sort/files/order.h"

/* How a line may have been misread. warning.c has the text of each. */
typedef enum {
    WARN_NONE,
    WARN_TEXT,
    WARN_MISSING,
    WARN_PLUS,
    WARN_FINAL_MINUS,
    WARN_QUOTED_NUMBER,
    WARN_COMMA,
    WARN_POINTS,
    WARN_EXPONENT,
    WARN_CELL_NUMBER,
    WARN_CELL_SUFFIX,
    WARN_CELL_DATE,
    WARN_QUOTE,
    WARN_OPEN_QUOTE,
    WARN_SEPARATOR,
    WARN_RETURNS,
    WARN_MIXED_ENDS,
    WARN_NOT_UTF16,
    /* These two stop the sort. */
    AMBIGUOUS_NUMBER,
    AMBIGUOUS_DATE
} warning_cause;

/* NA, NULL and the like. */
bool is_missing_value(slice text);

int compare_numbers(const order *order, const sort_key *key, slice a, slice b);

/* The word at `index` of the number's sequence. */
uint64_t number_word(const order *order, const sort_key *key, slice text, size_t index,
                     warning_cause *cause);

#endif
