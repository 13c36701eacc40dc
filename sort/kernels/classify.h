/* The first half of a many-way partition: sorting a stripe into blocks of one bucket each. */
#ifndef SORT_KERNELS_CLASSIFY_H
#define SORT_KERNELS_CLASSIFY_H

#include "sort/kernels/vector.h"

enum { BLOCK = BLOCK_BYTES / sizeof(element), BATCH = 128, PREFETCH_BYTES = 2048 };

/* So many elements get their places before any is stored. Older CPUs hold the load of a place back
 * until the address of every earlier store is known; those with AVX-512 do not. */
enum { DEALT_TOGETHER = VECTOR_LANES == 16 ? 1 : 8 };

RECASM_INLINE word offset_of(ranking by, word low, word range, word key) {
    const word rank = rank_of(by, key);
    const word offset = rank > low ? rank - low : 0;
    return offset < range ? offset : range;
}

/* Clamping 64 bits is slow, and few keys need it. False if one does. */
RECASM_INLINE bool find_near_positions(ranking by, const classifier *map,
                                       const element *restrict elements, size_t count,
                                       uint32_t *restrict positions) {
    const unsigned down = map->down;
    const word low = (word)map->low >> down;
    const uint32_t last = (uint32_t)(map->range >> down);
    word far = 0;
    for (size_t i = 0; i < count; i++) {
        const word position = (rank_of(by, elements[i].key) >> down) - low;
        far |= position;
        positions[i] = (uint32_t)position < last ? (uint32_t)position : last;
    }
    return far <= UINT32_MAX;
}

/* Simple loops, apart from the scattering, so that they compile to vector code. */
RECASM_INLINE void find_buckets(ranking by, const classifier *map, const element *restrict elements,
                                size_t count, uint32_t *restrict buckets) {
    const word low = (word)map->low;
    const word range = (word)map->range;
    const unsigned up = map->up;
    const unsigned down = map->down;
    const uint32_t slope = map->slope;
    if (map->logarithmic) {
        for (size_t i = 0; i < count; i++)
            buckets[i] =
                scale_logarithmic(offset_of(by, low, range, elements[i].key)) << up >> down;
    } else if (!WIDE_KEYS || !down ||
               !(by.negative ? find_near_positions(by, map, elements, count, buckets)
                             : find_near_positions((ranking){0, by.offset}, map, elements, count,
                                                   buckets))) {
        for (size_t i = 0; i < count; i++)
            buckets[i] = (uint32_t)(offset_of(by, low, range, elements[i].key) << up >> down);
    }
    if (map->even) {
        for (size_t i = 0; i < count; i++)
            buckets[i] = bucket_if_even(slope, buckets[i]);
    } else {
        for (size_t i = 0; i < count; i++)
            buckets[i] = bucket_by_cell(map->cells, buckets[i]);
    }
}

typedef struct {
    element *buffers; /* a block for each bucket */
    uint32_t *ends;   /* of each bucket's elements in `buffers` */
    element *full;    /* where the next full block goes */
    uint32_t *label;  /* and its bucket */
} dealer;

RECASM_INLINE void deal_blocks(dealer *to, const element *from, const uint32_t *buckets,
                               size_t count) {
    uint32_t ends[DEALT_TOGETHER];
    UNROLL(8)
    for (size_t i = 0; i < count; i++) {
        ends[i] = ++to->ends[buckets[i]];
        if (RECASM_RARELY_(ends[i] % BLOCK == 0))
            to->ends[ends[i] / BLOCK - 1] -= BLOCK;
    }
    UNROLL(8)
    for (size_t i = 0; i < count; i++) {
        element *const end = to->buffers + ends[i];
        end[-1] = from[i];
        if (RECASM_RARELY_(ends[i] % BLOCK == 0)) {
            /* No more has been written back than has been read, so there is room. */
            for (size_t at = 0; at < BLOCK_BYTES; at += sizeof(vector))
                store_lanes((char *)to->full + at, load_lanes((char *)(end - BLOCK) + at, LANES),
                            LANES);
            to->full += BLOCK;
            *to->label++ = ends[i] / BLOCK - 1;
        }
    }
}

static size_t classify(const ordering *order, const classifier *map, void *stripe, size_t count,
                       uint32_t *labels, uint32_t *counts, void *scratch) {
    const ranking by = ranking_of(order);
    element *const elements = stripe;
    uint32_t ends[MAX_BUCKETS];
    uint32_t buckets[BATCH];
    dealer to = {scratch, ends, elements, labels};
    for (uint32_t bucket = 0; bucket < map->buckets; bucket++)
        ends[bucket] = bucket * BLOCK;
    size_t first = 0;
    for (; first + BATCH <= count; first += BATCH) {
        for (size_t i = 0; i < BATCH * sizeof(element); i += 64)
            __builtin_prefetch((const char *)(elements + first) + PREFETCH_BYTES + i);
        find_buckets(by, map, elements + first, BATCH, buckets);
#if VECTOR_LANES == 16
        UNROLL(8)
#endif
        for (size_t i = 0; i < BATCH; i += DEALT_TOGETHER)
            deal_blocks(&to, elements + first + i, buckets + i, DEALT_TOGETHER);
    }
    for (; first < count; first++) {
        find_buckets(by, map, elements + first, 1, buckets);
        deal_blocks(&to, elements + first, buckets, 1);
    }
    for (size_t bucket = 0; bucket < map->buckets; bucket++) {
        counts[bucket] = ends[bucket] % BLOCK;
        memcpy(to.full, to.buffers + bucket * BLOCK, counts[bucket] * sizeof(element));
        to.full += counts[bucket];
    }
    for (const uint32_t *label = labels; label < to.label; label++)
        counts[*label] += BLOCK;
    return (size_t)(to.label - labels);
}

#endif
