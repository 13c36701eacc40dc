/* Keys that are numbers, under -n, -h and -g. Nothing here looks at `key->reverse`. */
#ifndef SORT_FILES_NUMBER_H
#define SORT_FILES_NUMBER_H

#include "sort/files/order.h"

/* How a key may have been misread. */
typedef enum {
    DOUBT_NONE,
    DOUBT_TEXT,
    DOUBT_PLUS,
    DOUBT_QUOTED_NUMBER,
    DOUBT_COMMA,
    DOUBT_EXPONENT,
    DOUBT_QUOTE,
    DOUBT_SEPARATOR,
    DOUBT_RETURNS
} doubt;

int compare_numbers(const sort_key *key, slice a, slice b);

/* The word at `index` of the number's sequence. */
uint64_t number_word(const sort_key *key, slice text, size_t index, doubt *doubt);

#endif
