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

static inline rank_range range_of(ranking by, const element *elements, size_t count) {
    word low = (word)-1;
    word high = 0;
    for (size_t i = 0; i < count; i++) {
        const word rank = rank_of(by, elements[i].key);
        low = rank < low ? rank : low;
        high = rank > high ? rank : high;
    }
    return (rank_range){low, high};
}

#endif
