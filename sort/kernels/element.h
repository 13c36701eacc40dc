/* The layout that this compilation is for: ELEMENT_BYTES is 4, 8, or 16 for a key with a
 * payload. */
#ifndef SORT_KERNELS_ELEMENT_H
#define SORT_KERNELS_ELEMENT_H

#include "sort/kernels/kernels.h"

#include <string.h>

#if ELEMENT_BYTES == 4
typedef uint32_t word;
typedef int32_t signed_word;
#else
typedef uint64_t word;
typedef int64_t signed_word;
#endif

/* The user's array may hold floats, hence may_alias. */
typedef struct __attribute__((may_alias)) {
    word key;
#if ELEMENT_BYTES == 16
    word payload;
#endif
} element;

#define PRAGMA(text) _Pragma(#text)
#define UNROLL(times) PRAGMA(GCC unroll times)

enum { WORD_BITS = 8 * sizeof(word), BARE = sizeof(element) == sizeof(word) };

/* Passed by value, so that stores to elements cannot be taken to change it. */
typedef struct {
    word negative, offset;
} ranking;

RECASM_INLINE ranking ranking_of(const ordering *order) {
    return (ranking){(word)order->negative, (word)order->offset};
}

/* The same order, with `low` as rank 0. */
RECASM_INLINE ranking ranking_from(ranking by, word low) {
    return (ranking){by.negative, by.offset - low};
}

/* Turns a float into an integer of the same order, and back. */
RECASM_INLINE word flipped(ranking by, word key) {
    return key ^ ((word)((signed_word)key >> (WORD_BITS - 1)) & by.negative);
}

RECASM_INLINE word rank_of(ranking by, word key) {
    return flipped(by, key) + by.offset;
}

RECASM_INLINE word key_of(ranking by, word rank) {
    return flipped(by, rank - by.offset);
}

RECASM_INLINE unsigned bit_width(uint64_t x) {
    return x ? 64 - (unsigned)__builtin_clzll(x) : 0;
}

typedef struct {
    word low, high;
} rank_range;

/* Two halves at once, since each minimum waits for the one before. */
RECASM_INLINE rank_range range_by(ranking by, const element *elements, size_t count) {
    rank_range front = {(word)-1, 0};
    rank_range back = front;
    for (size_t i = 0; i < (count + 1) / 2; i++) {
        const word a = rank_of(by, elements[i].key);
        const word b = rank_of(by, elements[count / 2 + i].key);
        front = (rank_range){a < front.low ? a : front.low, a > front.high ? a : front.high};
        back = (rank_range){b < back.low ? b : back.low, b > back.high ? b : back.high};
    }
    return (rank_range){front.low < back.low ? front.low : back.low,
                        front.high > back.high ? front.high : back.high};
}

static inline rank_range range_of(ranking by, const element *elements, size_t count) {
    return by.negative ? range_by(by, elements, count)
                       : range_by((ranking){0, by.offset}, elements, count);
}

#endif
