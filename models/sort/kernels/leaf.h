/* The stable sort for what fits in cache.
 *
 * One counting pass on the leading bits of the ranks' range cuts the elements into buckets, and
 * neighbouring buckets form groups that fill the network. The network sorts not the elements but
 * 32-bit tags: the next bits of a rank, then the element's place in its group. So 64-bit keys and
 * payloads are sorted at the width of the narrowest, and equal keys keep their order. */
#ifndef MODELS_SORT_KERNELS_LEAF_H
#define MODELS_SORT_KERNELS_LEAF_H

#include "models/sort/kernels/element.h"
#include "models/sort/kernels/network.h"

enum {
    PLACE_BITS = LANES == 16  ? 7
                 : LANES == 8 ? 6
                              : 5,
    TAG_RANK_BITS = 31 - PLACE_BITS,
    MAX_DIGIT_BITS = 12,
    FEW = 8 /* so many are sorted by insertion */
};

static void insertion_sort(ranking by, element *elements, size_t count) {
    for (size_t i = 1; i < count; i++) {
        const element moving = elements[i];
        const word rank = rank_of(by, moving.key);
        size_t at = i;
        for (; at > 0 && rank < rank_of(by, elements[at - 1].key); at--)
            elements[at] = elements[at - 1];
        elements[at] = moving;
    }
}

static void sort_few(ranking by, element *elements, size_t count);

/* Sorts again each run of elements whose tags did not tell their ranks apart. */
static void break_ties(ranking by, unsigned shift, element *elements, size_t count) {
    for (size_t first = 0, end = 1; end <= count; end++) {
        if (end == count ||
            rank_of(by, elements[end].key) >> shift != rank_of(by, elements[first].key) >> shift) {
            if (end - first > 1)
                sort_few(by, elements + first, end - first);
            first = end;
        }
    }
}

#define LANE_NUMBER(lane, unused) (lane)
#define NEXT_LANE(lane, unused) (((lane) + 1) % LANES)

RECASM_INLINE bool any_lane(vector lanes) {
    uint64_t words[LANES / 2];
    uint64_t any = 0;
    memcpy(words, &lanes, sizeof words);
    for (unsigned i = 0; i < LANES / 2; i++)
        any |= words[i];
    return any;
}

/* Sorts at most NETWORK_SIZE elements, whose ranks are at most `range`. It reads NETWORK_SIZE
 * elements at `from`, whatever the count. */
static void sort_group(ranking by, word range, const element *restrict from, element *restrict to,
                       size_t count) {
    const unsigned width = bit_width(range);
    const unsigned shift = width > TAG_RANK_BITS ? width - TAG_RANK_BITS : 0;
    union {
        vector rows[ROWS];
        uint32_t flat[NETWORK_SIZE];
    } tags;
    for (unsigned i = 0; i < NETWORK_SIZE; i++)
        tags.flat[i] = (uint32_t)(rank_of(by, from[i].key) >> shift) << PLACE_BITS;
    vector rows[ROWS];
    UNROLL(32) for (int row = 0; row < ROWS; row++) {
        const vector places = (vector){EACH_LANE(LANE_NUMBER, 0)} + row * LANES;
        /* Real tags are negative. Padding is positive, and differs in its rank bits. */
        const vector real = places < (int32_t)count;
        rows[row] = (real & (tags.rows[row] | places | INT32_MIN)) | (~real & places << PLACE_BITS);
    }
    network_sort(rows);

    vector nearest =
        rows[ROWS - 1] ^ __builtin_shufflevector(rows[0], rows[0], EACH_LANE(NEXT_LANE, 0));
    nearest &= INT32_MAX;
    UNROLL(32) for (unsigned row = 0; row < ROWS; row++) {
        if (row)
            nearest = LEAST(nearest, (rows[row - 1] ^ rows[row]) & INT32_MAX);
        tags.rows[row] = rows[row] & (NETWORK_SIZE - 1);
    }
    size_t done = 0;
    for (size_t lane = 0; done + ROWS <= count; lane++, done += ROWS) {
        UNROLL(32)
        for (size_t row = 0; row < ROWS; row++) to[done + row] =
            from[tags.flat[row * LANES + lane]];
    }
    for (; done < count; done++)
        to[done] = from[tags.flat[done % ROWS * LANES + done / ROWS]];
    if (shift && any_lane(nearest < NETWORK_SIZE))
        break_ties(by, shift, to, count);
}

/* In place, for at most NETWORK_SIZE elements. */
static void sort_few(ranking by, element *elements, size_t count) {
    if (count <= FEW) {
        insertion_sort(by, elements, count);
        return;
    }
    const rank_range range = range_of(by, elements, count);
    if (range.low == range.high)
        return;
    element padded[NETWORK_SIZE];
    memcpy(padded, elements, count * sizeof *padded);
    memset(padded + count, 0, (NETWORK_SIZE - count) * sizeof *padded);
    sort_group(ranking_from(by, range.low), range.high - range.low, padded, elements, count);
}

typedef struct {
    element *spare;   /* as many as there are elements, and NETWORK_SIZE more */
    uint16_t *digits; /* one for each element */
    uint32_t *ends;   /* a stack of tables, one for each level of recursion */
} leaf_scratch;

/* `from` may be `to`. Each level takes at least four bits off the range. */
static void sort_range(ranking by, const element *from, element *to, size_t count,
                       leaf_scratch scratch) {
    const rank_range range = range_of(by, from, count);
    if (range.low == range.high) {
        memmove(to, from, count * sizeof *to);
        return;
    }
    by = ranking_from(by, range.low);
    const unsigned width = bit_width(range.high - range.low);
    const unsigned wanted = bit_width(count >> PLACE_BITS) + 3; /* 4 to 8 buckets a group */
    const unsigned bits = wanted < MAX_DIGIT_BITS ? wanted : MAX_DIGIT_BITS;
    const unsigned shift = width > bits ? width - bits : 0;
    const size_t buckets = (size_t)((range.high - range.low) >> shift) + 1;

    uint16_t *restrict const digits = scratch.digits;
    uint32_t *restrict const ends = scratch.ends;
    for (size_t i = 0; i < count; i++)
        digits[i] = (uint16_t)(rank_of(by, from[i].key) >> shift);
    memset(ends, 0, buckets * sizeof *ends);
    UNROLL(4)
    for (size_t i = 0; i < count; i++)
        ends[digits[i]]++;
    for (uint32_t bucket = 0, total = 0; bucket < buckets; bucket++) {
        const uint32_t size = ends[bucket];
        ends[bucket] = total;
        total += size;
    }
    UNROLL(4)
    for (size_t i = 0; i < count; i++)
        scratch.spare[ends[digits[i]]++] = from[i];
    if (shift == 0) {
        memcpy(to, scratch.spare, count * sizeof *to);
        return;
    }

    scratch.ends += buckets;
    for (size_t bucket = 0, first = 0; first < count;) {
        while (ends[bucket] == first)
            bucket++;
        size_t last = bucket;
        while (last + 1 < buckets && ends[last + 1] - first <= NETWORK_SIZE)
            last++;
        const size_t size = ends[last] - first;
        if (size > NETWORK_SIZE) {
            /* What is in `spare` up to here has been used, so the next level may have it. */
            memcpy(to + first, scratch.spare + first, size * sizeof *to);
            sort_range(by, to + first, to + first, size, scratch);
        } else {
            sort_group(ranking_from(by, (word)bucket << shift),
                       (word)(((word)(last - bucket + 1) << shift) - 1), scratch.spare + first,
                       to + first, size);
        }
        first += size;
        bucket = last + 1;
    }
}

/* The levels' digits add up to no more than a word, plus the last one. */
enum { TABLE_BYTES = (WORD_BITS / MAX_DIGIT_BITS + 2) * sizeof(uint32_t) << MAX_DIGIT_BITS };
_Static_assert(TABLE_BYTES + NETWORK_SIZE * sizeof(element) <= SORT_SCRATCH_EXTRA, "scratch");

static void sort_leaf(ranking by, const element *from, element *to, size_t count, void *scratch) {
    if (count <= NETWORK_SIZE) {
        memmove(to, from, count * sizeof *to);
        sort_few(by, to, count);
        return;
    }
    element *const spare = (element *)scratch + TABLE_BYTES / sizeof(element);
    sort_range(by, from, to, count,
               (leaf_scratch){spare, (void *)(spare + count + NETWORK_SIZE), scratch});
}

#endif
