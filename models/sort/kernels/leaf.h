/* The stable sort for what fits in cache.
 *
 * One counting pass on the leading bits of the ranks' range cuts the elements into buckets, and
 * neighbouring buckets form groups that fill the network. */
#ifndef MODELS_SORT_KERNELS_LEAF_H
#define MODELS_SORT_KERNELS_LEAF_H

#include "models/sort/kernels/group.h"

enum { MAX_DIGIT_BITS = 12, COUNTED_BITS = 15, BARE = sizeof(element) == sizeof(word) };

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
        if (size <= NETWORK_SIZE && first + NETWORK_SIZE <= count) {
            sort_group(low + ((word)bucket << shift),
                       (word)(((word)(last - bucket + 1) << shift) - 1), scratch.spare + first,
                       to + first, size);
        } else {
            /* What is in `spare` up to here has been used, so the next level may have it. */
            memcpy(to + first, scratch.spare + first, size * sizeof *to);
            sort_range(low, to + first, to + first, size, scratch);
        }
        first += size;
        bucket = last + 1;
    }
}

/* `from` may be `to`. Each level takes at least four bits off the range. */
static void sort_range(word low, const element *from, element *to, size_t count,
                       leaf_scratch scratch) {
    const rank_range range =
        count > NETWORK_SIZE ? range_of((ranking){0, -low}, from, count) : (rank_range){0};
    if (range.low == range.high) {
        if (to != from)
            memcpy(to, from, count * sizeof *to);
        if (count <= NETWORK_SIZE)
            sort_few(low, to, count);
        return;
    }
    low += range.low;
    const unsigned width = bit_width(range.high - range.low);
    const unsigned wanted = bit_width(count >> PLACE_BITS) + 3; /* 4 to 8 buckets a group */
    const bool dense = BARE && width <= COUNTED_BITS && range.high - range.low < count / 2;
    const unsigned bits = dense ? width : wanted < MAX_DIGIT_BITS ? wanted : MAX_DIGIT_BITS;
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
    for (uint32_t bucket = 0, total = 0; bucket < buckets; bucket++) {
        const uint32_t size = ends[bucket];
        ends[bucket] = total;
        total += size;
    }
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

/* The levels' digits add up to no more than a word, plus the last one. */
enum {
    TABLE_BYTES = (((WORD_BITS / MAX_DIGIT_BITS + 1) << MAX_DIGIT_BITS) + (1 << COUNTED_BITS)) *
                  sizeof(uint32_t)
};
_Static_assert(TABLE_BYTES + NETWORK_SIZE * sizeof(element) <= SORT_SCRATCH_EXTRA, "scratch");

/* Turns floats into integers of the same order, and back. */
static void flip_floats(word negative, element *elements, size_t count) {
    for (size_t i = 0; negative && i < count; i++)
        elements[i].key = rank_of((ranking){negative, 0}, elements[i].key);
}

static void sort_leaf(ranking by, element *from, element *to, size_t count, void *scratch) {
    flip_floats(by.negative, from, count);
    sort_range(-by.offset, from, to, count,
               (leaf_scratch){(element *)scratch + TABLE_BYTES / sizeof(element), scratch});
    flip_floats(by.negative, to, count);
}

#endif
