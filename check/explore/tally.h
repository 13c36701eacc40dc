/* Counts of interleavings, which soon pass the range of any float. All zero is 0. */
#ifndef CHECK_EXPLORE_TALLY_H
#define CHECK_EXPLORE_TALLY_H

#include "runtime/buffer.h"

/* `digits` times ten to the power of `exponent`. */
typedef struct {
    long double digits;
    int64_t exponent;
} tally;

/* Multiplies it by the number of ways to interleave two sequences of these lengths. */
void tally_interleave(tally *tally, uint64_t first, uint64_t second);
void tally_add(tally *to, tally more);
/* Up to 15 digits in full. A larger one is rounded, and in JSON is a string. */
void tally_write(buffer *to, tally tally, bool json);

#endif
