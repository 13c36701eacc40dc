/* The leaf for floats, which are sorted as integers of the same order.
 *
 * The leading bits of a float are its exponent, and most data crowd into a few of those. So where
 * it spreads the keys better, the first pass cuts the range of their values instead. */
#ifndef SORT_KERNELS_FLOAT_LEAF_H
#define SORT_KERNELS_FLOAT_LEAF_H

#include "sort/kernels/even_leaf.h"

#include <fenv.h>
#include <math.h>

#if ELEMENT_BYTES == 4
typedef float real;
enum { MANTISSA_BITS = 23 };
#else
typedef double real;
enum { MANTISSA_BITS = 52 };
#endif

enum { DIGIT_BATCH = 256, SAMPLED_PAIRS = 32, SAMPLED_BITS = 5 };

/* Rounding never reverses an order, so the digits ascend with the keys. */
typedef struct {
    real least, scale;
} value_scale;

RECASM_INLINE real value_of(word key) {
    real value = 0;
    memcpy(&value, &key, sizeof value);
    return value;
}

RECASM_INLINE int32_t value_digit(value_scale by, word key) {
    return (int32_t)((value_of(key) - by.least) * by.scale);
}

/* Its scale is 0 unless it parts more of a sample's pairs than the ranks would. */
static value_scale scale_for(ranking by, rank_range range, const element *elements, size_t count) {
    const value_scale none = {0};
    if ((range.high - range.low) >> MANTISSA_BITS < 4)
        return none;
    const real least = value_of(key_of(by, range.low));
    const real width = value_of(key_of(by, range.high)) - least;
    const value_scale scale = {least,
                               (real)((1 << digit_bits(count, VALUE_DIGIT_BITS)) - 1) / width};
    const value_scale coarse = {least, (real)(1 << SAMPLED_BITS) / width};
    if (!isnormal(scale.scale) || !isnormal(coarse.scale))
        return none;
    const unsigned shift = bit_width(range.high - range.low) - SAMPLED_BITS;
    const size_t stride = count / (SAMPLED_PAIRS + 1);
    by = ranking_from(by, range.low);
    int gain = 0;
    for (size_t i = 0; i < SAMPLED_PAIRS; i++) {
        const word a = elements[i * stride].key;
        const word b = elements[(i + 1) * stride].key;
        gain += (rank_of(by, a) >> shift == rank_of(by, b) >> shift) -
                (value_digit(coarse, a) == value_digit(coarse, b));
    }
    return gain > 0 ? scale : none;
}

/* Returns how many it found. Both passes call one copy, so they cannot round differently. */
__attribute__((noinline)) static size_t find_digits(value_scale scale, const element *restrict from,
                                                    size_t left, int32_t *restrict digits) {
    const size_t count = left < DIGIT_BATCH ? left : DIGIT_BATCH;
    for (size_t i = 0; i < count; i++)
        digits[i] = value_digit(scale, from[i].key);
    return count;
}

static void flip_floats(ranking by, element *elements, size_t count) {
    for (size_t i = 0; i < count; i++)
        elements[i].key = flipped(by, elements[i].key);
}

/* Leaves the keys flipped. */
static void sort_by_value(ranking by, value_scale scale, const element *from, element *to,
                          size_t count, leaf_scratch scratch) {
    const size_t buckets = (size_t)1 << digit_bits(count, VALUE_DIGIT_BITS);
    uint32_t *restrict const ends = memset(scratch.ends, 0, buckets * sizeof *ends);
    int32_t digits[DIGIT_BATCH];
    for (size_t first = 0; first < count; first += DIGIT_BATCH) {
        const size_t found = find_digits(scale, from + first, count - first, digits);
        UNROLL(4)
        for (size_t i = 0; i < found; i++)
            ends[digits[i]]++;
    }
    counts_to_starts(ends, buckets);
    for (size_t first = 0; first < count; first += DIGIT_BATCH) {
        const size_t found = find_digits(scale, from + first, count - first, digits);
        UNROLL(4)
        for (size_t i = 0; i < found; i++)
            scratch.spare[ends[digits[i]]++] = from[first + i];
    }
    flip_floats(by, scratch.spare, count);
    sort_buckets(-by.offset, UNEVEN, buckets, to, count, scratch);
}

/* Not inlined, so that none of its arithmetic moves out from between the masks of sort_floats. */
__attribute__((noinline)) static void sort_masked(ranking by, element *from, element *to,
                                                  size_t count, leaf_scratch scratch) {
    const rank_range range = range_of(by, from, count);
    const value_scale scale = scale_for(by, range, from, count);
    /* Negative keys rank lowest, but for NaNs, which rank highest. */
    const bool negative = (signed_word)(key_of(by, range.low) | key_of(by, range.high)) < 0;
    if (scale.scale > 0) {
        sort_by_value(by, scale, from, to, count, scratch);
    } else {
        if (negative)
            flip_floats(by, from, count);
        sort_spread(-by.offset, range, from, to, count, scratch);
    }
    if (negative)
        flip_floats(by, to, count);
}

/* Scaling values may round, overflow or underflow. None of that may trap, or set a flag that the
 * caller would see. On x86 only MXCSR matters, and saving it alone is far cheaper. */
static void sort_floats(ranking by, element *from, element *to, size_t count,
                        leaf_scratch scratch) {
#if defined(__SSE2_MATH__) && !defined(RECASM_PORTABLE)
    enum { ALL_MASKED = 0x1f80 };
    const unsigned callers = __builtin_ia32_stmxcsr();
    __builtin_ia32_ldmxcsr(callers | ALL_MASKED);
    sort_masked(by, from, to, count, scratch);
    __builtin_ia32_ldmxcsr(callers);
#else
    fenv_t callers;
    feholdexcept(&callers);
    sort_masked(by, from, to, count, scratch);
    fesetenv(&callers);
#endif
}

#endif
