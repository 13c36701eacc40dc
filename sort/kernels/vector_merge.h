/* One step of a merge, on two vectors of keys from each side. */
#ifndef SORT_KERNELS_VECTOR_MERGE_H
#define SORT_KERNELS_VECTOR_MERGE_H

#include "sort/kernels/vector.h"

typedef word rank_vector __attribute__((vector_size(4 * VECTOR_LANES)));

#if ELEMENT_BYTES == 4
#define LEAST_KEYS LEAST
#define GREATEST_KEYS GREATEST
#else
#define LEAST_KEYS LEAST_64
#define GREATEST_KEYS GREATEST_64
#endif

/* As SWAP_LANES and BLEND, counting in keys. */
#define SWAP_KEYS(v, bits) ((key_vector)SWAP_LANES((vector)(v), (bits) * (LANES / KEY_LANES)))
#define BLEND_KEYS(a, b, bit)                                                                      \
    ((key_vector)BLEND((vector)(a), (vector)(b), (bit) * (LANES / KEY_LANES)))

#define ORDER_KEYS(v, stride)                                                                      \
    if ((stride) < KEY_LANES) {                                                                    \
        const key_vector partner = SWAP_KEYS(v, stride);                                           \
        (v) = BLEND_KEYS(LEAST_KEYS(v, partner), GREATEST_KEYS(v, partner), stride);               \
    }

/* Vectors compare as signed, so these ranks have their top bit flipped. */
#define SIGN_BIT ((word)1 << (WORD_BITS - 1))

RECASM_INLINE rank_vector flip_negatives(ranking by, rank_vector keys) {
    return keys ^ ((rank_vector)((key_vector)keys < 0) & by.negative);
}

RECASM_INLINE key_vector load_ranks(ranking by, const element *from) {
    rank_vector keys;
    memcpy(&keys, from, sizeof keys);
    return (key_vector)(flip_negatives(by, keys) + (by.offset ^ SIGN_BIT));
}

/* Sorts a bitonic vector of ranks, and stores their keys. */
RECASM_INLINE void store_sorted(ranking by, key_vector ranks, element *to) {
    ORDER_KEYS(ranks, 8)
    ORDER_KEYS(ranks, 4)
    ORDER_KEYS(ranks, 2)
    ORDER_KEYS(ranks, 1)
    const rank_vector keys = flip_negatives(by, (rank_vector)ranks - (by.offset ^ SIGN_BIT));
    memcpy(to, &keys, sizeof keys);
}

/* Writes the least 2 * KEY_LANES keys, and returns how many of them came from `a`. They are the
 * lesser of each lane, once `b` is reversed. The next step needs only the count, so it does not
 * wait for them to be sorted. */
RECASM_INLINE size_t merge_vectors(ranking by, const element *a, const element *b, element *to) {
    const key_vector a0 = load_ranks(by, a);
    const key_vector a1 = load_ranks(by, a + KEY_LANES);
    const key_vector near = load_ranks(by, b);
    const key_vector far = load_ranks(by, b + KEY_LANES);
    const key_vector b0 = SWAP_KEYS(far, KEY_LANES - 1);
    const key_vector b1 = SWAP_KEYS(near, KEY_LANES - 1);
    const key_vector first = LEAST_KEYS(a0, b0);
    const key_vector second = LEAST_KEYS(a1, b1);
    store_sorted(by, LEAST_KEYS(first, second), to);
    store_sorted(by, GREATEST_KEYS(first, second), to + KEY_LANES);
    return count_above(b0, a0) + count_above(b1, a1);
}

#endif
