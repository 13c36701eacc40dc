/* Keys that are numbers, under -n, -h and -g. Nothing here looks at `key->reverse`. */
#ifndef SORT_FILES_NUMBER_H
#define SORT_FILES_NUMBER_H

#include "sort/files/order.h"

/* How a key may have been misread. */
typedef enum {
    WARN_NONE,
    WARN_TEXT,
    WARN_PLUS,
    WARN_QUOTED_NUMBER,
    WARN_COMMA,
    WARN_EXPONENT,
    WARN_QUOTE,
    WARN_SEPARATOR,
    WARN_RETURNS
} warning_cause;

int compare_numbers(const sort_key *key, slice a, slice b);

/* The word at `index` of the number's sequence. */
uint64_t number_word(const sort_key *key, slice text, size_t index, warning_cause *cause);

#endif
