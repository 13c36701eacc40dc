/* The first half of a many-way partition: sorting a stripe into blocks of one bucket each. */
#ifndef SORT_KERNELS_CLASSIFY_H
#define SORT_KERNELS_CLASSIFY_H

#include "sort/kernels/element.h"

enum { BLOCK = BLOCK_BYTES / sizeof(element), BATCH = 128, PREFETCH_BYTES = 2048 };

RECASM_INLINE word offset_of(ranking by, word low, word range, word key) {
    const word rank = rank_of(by, key);
    const word offset = rank > low ? rank - low : 0;
    return offset < range ? offset : range;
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
    } else {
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

static size_t classify(const ordering *order, const classifier *map, void *stripe, size_t count,
                       uint32_t *labels, uint32_t *counts, void *scratch) {
    const ranking by = ranking_of(order);
    element *const elements = stripe;
    element *const buffers = scratch; /* a block for each bucket */
    size_t blocks = 0;
    memset(counts, 0, map->buckets * sizeof *counts);
    for (size_t first = 0; first < count; first += BATCH) {
        const size_t batch = count - first < BATCH ? count - first : BATCH;
        uint32_t buckets[BATCH];
        for (size_t i = 0; i < BATCH * sizeof(element); i += 64)
            __builtin_prefetch((const char *)(elements + first) + PREFETCH_BYTES + i);
        find_buckets(by, map, elements + first, batch, buckets);
        /* Two loops: in one, each load of a count would wait for the addresses of earlier stores.
         */
        UNROLL(4)
        for (size_t i = 0; i < batch; i++)
            buckets[i] = buckets[i] * BLOCK + counts[buckets[i]]++ % BLOCK;
        UNROLL(4)
        for (size_t i = 0; i < batch; i++) {
            const size_t at = buckets[i];
            buffers[at] = elements[first + i];
            if (RECASM_RARELY_((at + 1) % BLOCK == 0)) {
                /* No more has been written back than has been read, so there is room. */
                copy_block(elements + blocks * BLOCK, buffers + at + 1 - BLOCK);
                labels[blocks++] = (uint32_t)(at / BLOCK);
            }
        }
    }
    element *rest = elements + blocks * BLOCK;
    for (size_t bucket = 0; bucket < map->buckets; bucket++) {
        const uint32_t left = counts[bucket] % BLOCK;
        memcpy(rest, buffers + bucket * BLOCK, left * sizeof *rest);
        rest += left;
    }
    return blocks;
}

#endif
