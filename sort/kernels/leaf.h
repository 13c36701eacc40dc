/* The stable sort for what fits in cache.
 *
 * One counting pass on the leading bits of the ranks' range cuts the elements into buckets, and
 * neighbouring buckets form groups that fill the network. */
#ifndef SORT_KERNELS_LEAF_H
#define SORT_KERNELS_LEAF_H

#include "sort/kernels/group.h"

enum { MAX_DIGIT_BITS = 12, VALUE_DIGIT_BITS = 13, COUNTED_BITS = 15 };

typedef struct {
    element *spare; /* as many as there are elements, and NETWORK_SIZE more */
    uint32_t *ends; /* a stack of tables, one for each level of recursion */
} leaf_scratch;

/* Bare keys that their digits tell apart need not be moved: their counts say all. */
static void write_counted(word low, const uint32_t *counts, element *to, size_t count) {
    enum { BURST = 32 / sizeof(element) };
    for (const element *const end = to + count; to < end; to += *counts++, low++) {
        const size_t left = (size_t)(end - to);
        size_t done = 0;
        /* Writing too many costs less than a branch on how many. */
        for (; (done == 0 || done < *counts) && done + 2 * BURST <= left; done += 2 * BURST)
            for (size_t i = 0; i < 2 * BURST; i++)
                to[done + i].key = low;
        for (; done < *counts; done++)
            to[done].key = low;
    }
}

static void sort_range(word low, const element *from, element *to, size_t count,
                       leaf_scratch scratch);

/* In place of a shift: the buckets are not cut at known ranks. */
enum { UNEVEN = WORD_BITS };

/* From the spare, in which bucket i ends at ends[i]. */
static void sort_buckets(word low, unsigned shift, size_t buckets, element *to, size_t count,
                         leaf_scratch scratch) {
    const uint32_t *const ends = scratch.ends;
    scratch.ends += buckets;
    for (size_t bucket = 0, first = 0; first < count;) {
        while (ends[bucket] == first)
            bucket++;
        size_t last = bucket;
        while (last + 1 < buckets && ends[last + 1] - first <= NETWORK_SIZE)
            last++;
        const size_t size = ends[last] - first;
        if (size <= NETWORK_SIZE) {
            const element *const group = scratch.spare + first;
            const rank_range range = shift != UNEVEN   ? (rank_range){(word)bucket << shift,
                                                                      ((word)(last + 1) << shift) - 1}
                                     : size > UNTAGGED ? range_of((ranking){0, -low}, group, size)
                                                       : (rank_range){0};
            sort_group(low + range.low, range.high - range.low, group, to + first, size,
                       count - first);
        } else {
            /* What is in `spare` up to here has been used, so the next level may have it. */
            memcpy(to + first, scratch.spare + first, size * sizeof *to);
            sort_range(low, to + first, to + first, size, scratch);
        }
        first += size;
        bucket = last + 1;
    }
}

/* For 4 to 8 buckets a group. */
static unsigned digit_bits(size_t count, unsigned most) {
    const unsigned wanted = bit_width(count >> PLACE_BITS) + 3;
    return wanted < most ? wanted : most;
}

static void counts_to_starts(uint32_t *table, size_t buckets) {
    for (uint32_t bucket = 0, total = 0; bucket < buckets; bucket++) {
        const uint32_t size = table[bucket];
        table[bucket] = total;
        total += size;
    }
}

/* For more than a network holds. `from` may be `to`. Each level takes at least four bits off the
 * range. */
static void sort_within(word low, rank_range range, const element *from, element *to, size_t count,
                        leaf_scratch scratch) {
    if (range.low == range.high) {
        if (to != from)
            memcpy(to, from, count * sizeof *to);
        return;
    }
    low += range.low;
    const unsigned width = bit_width(range.high - range.low);
    const bool dense = BARE && width <= COUNTED_BITS && range.high - range.low < count / 2;
    const unsigned bits = dense ? width : digit_bits(count, MAX_DIGIT_BITS);
    const unsigned shift = width > bits ? width - bits : 0;
    const size_t buckets = (size_t)((range.high - range.low) >> shift) + 1;

    uint32_t *restrict const ends = scratch.ends;
    memset(ends, 0, buckets * sizeof *ends);
    UNROLL(4)
    for (size_t i = 0; i < count; i++)
        ends[(word)(from[i].key - low) >> shift]++;
    if (BARE && shift == 0) {
        write_counted(low, ends, to, count);
        return;
    }
    counts_to_starts(ends, buckets);
    UNROLL(4)
    for (size_t i = 0; i < count; i++) {
        const element moved = from[i];
        scratch.spare[ends[(word)(moved.key - low) >> shift]++] = moved;
    }
    if (shift == 0)
        memcpy(to, scratch.spare, count * sizeof *to);
    else
        sort_buckets(low, shift, buckets, to, count, scratch);
}

static void sort_range(word low, const element *from, element *to, size_t count,
                       leaf_scratch scratch) {
    sort_within(low, range_of((ranking){0, -low}, from, count), from, to, count, scratch);
}

/* One table may be for floats' values. The levels' digits then add up to no more than a word, and
 * only the last table can be a dense one. */
enum {
    DIGIT_LEVELS = (WORD_BITS - COUNTED_BITS) / MAX_DIGIT_BITS + 1,
    TABLE_BYTES =
        ((1 << VALUE_DIGIT_BITS) + (DIGIT_LEVELS << MAX_DIGIT_BITS) + (1 << COUNTED_BITS)) *
        sizeof(uint32_t)
};
_Static_assert(TABLE_BYTES + NETWORK_SIZE * sizeof(element) <= SORT_SCRATCH_EXTRA, "scratch");

static leaf_scratch leaf_scratch_in(void *scratch) {
    return (leaf_scratch){(element *)scratch + TABLE_BYTES / sizeof(element), scratch};
}

#endif
