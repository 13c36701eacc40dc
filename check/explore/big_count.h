/* Counts of interleavings, which soon pass the range of any float. All zero is 0. */
#ifndef CHECK_EXPLORE_BIG_COUNT_H
#define CHECK_EXPLORE_BIG_COUNT_H

#include "base/buffer.h"

/* `digits` times ten to the power of `exponent`. */
typedef struct {
    long double digits;
    int64_t exponent;
} big_count;

/* Multiplies it by the number of ways to interleave two sequences of these lengths. */
void big_count_interleave(big_count *count, uint64_t first, uint64_t second);
void big_count_add(big_count *to, big_count more);
/* Writes up to 15 digits in full, and returns true. A larger count is rounded, as 1.2345e+67. */
bool big_count_write(buffer *to, big_count count);

#endif
