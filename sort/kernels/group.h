/* The stable sort of a group: as many elements as the network holds.
 *
 * Keys of 32 bits go through the network themselves. For wider elements it sorts 32-bit tags: the
 * leading bits of a rank, then the element's place in its group. So 64-bit keys and payloads are
 * sorted at the width of the narrowest, and equal keys keep their order.
 *
 * Here and in leaf.h, a key's rank is the key less `low`. */
#ifndef SORT_KERNELS_GROUP_H
#define SORT_KERNELS_GROUP_H

#include "sort/kernels/network.h"

enum {
    PLACE_BITS = LANES == 16  ? 7
                 : LANES == 8 ? 6
                              : 5,
    TAGGED = sizeof(element) > 4,
    TAG_RANK_BITS = 31 - PLACE_BITS,
    FEW = 8 /* so many are sorted by insertion */
};

static void sort_few(word low, element *elements, size_t count);

#define LANE_NUMBER(lane, unused) (lane)

RECASM_INLINE vector places_of(int row) {
    return (vector){EACH_LANE(LANE_NUMBER, 0)} + row * LANES;
}

/* sort_group sorts `count` elements, whose ranks are at most `range`. Whatever the count, it reads
 * NETWORK_SIZE elements and writes as many. */
#if ELEMENT_BYTES == 4

typedef uint32_t unsigned_vector __attribute__((vector_size(4 * VECTOR_LANES)));

#define ZIPPED(lane, half) ((lane) / 2 + (lane) % 2 * LANES + (half)*LANES / 2)

static void sort_group(word low, word range, const element *restrict from, element *restrict to,
                       size_t count) {
    (void)range;
    const word bias = low + (word)INT32_MIN;
    vector rows[ROWS];
    UNROLL(32) for (int row = 0; row < ROWS; row++) {
        unsigned_vector keys;
        memcpy(&keys, from + row * LANES, sizeof keys);
        rows[row] = GREATEST((vector)(keys - bias), (places_of(row) < (int32_t)count) ^ INT32_MAX);
    }
    network_sort(rows);
    /* Three perfect shuffles transpose eight rows. */
    UNROLL(32) for (unsigned round = 0; round < 3; round++) {
        vector zipped[ROWS];
        UNROLL(32) for (size_t i = 0; i < ROWS / 2; i++) {
            zipped[2 * i] =
                __builtin_shufflevector(rows[i], rows[i + ROWS / 2], EACH_LANE(ZIPPED, 0));
            zipped[2 * i + 1] =
                __builtin_shufflevector(rows[i], rows[i + ROWS / 2], EACH_LANE(ZIPPED, 1));
        }
        UNROLL(32) for (size_t i = 0; i < ROWS; i++) rows[i] = zipped[i];
    }
    UNROLL(32) for (size_t row = 0; row < ROWS; row++) {
        const unsigned_vector keys = (unsigned_vector)rows[row] + bias;
        memcpy(to + row * LANES, &keys, sizeof keys);
    }
}

#else

/* Sorts again each run of elements whose tags did not tell their ranks apart. */
static void break_ties(word low, unsigned shift, element *elements, size_t count) {
    for (size_t first = 0, end = 1; end <= count; end++) {
        if (end == count ||
            (elements[end].key - low) >> shift != (elements[first].key - low) >> shift) {
            if (end - first > 1)
                sort_few(low, elements + first, end - first);
            first = end;
        }
    }
}

#define NEXT_LANE(lane, unused) (((lane) + 1) % LANES)

RECASM_INLINE bool any_lane(vector lanes) {
    uint64_t words[LANES / 2];
    uint64_t any = 0;
    memcpy(words, &lanes, sizeof words);
    for (unsigned i = 0; i < LANES / 2; i++)
        any |= words[i];
    return any;
}

static void sort_group(word low, word range, const element *restrict from, element *restrict to,
                       size_t count) {
    const unsigned width = bit_width(range);
    const unsigned shift = width > TAG_RANK_BITS ? width - TAG_RANK_BITS : 0;
    union {
        vector rows[ROWS];
        uint32_t flat[NETWORK_SIZE];
    } tags;
    for (unsigned i = 0; i < NETWORK_SIZE; i++)
        tags.flat[i] = (uint32_t)((from[i].key - low) >> shift) << PLACE_BITS;
    vector rows[ROWS];
    UNROLL(32) for (int row = 0; row < ROWS; row++) {
        const vector places = places_of(row);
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
    __asm__("" : "+m"(tags)); /* loading a place is cheaper than extracting it from its vector */
    for (size_t lane = 0; lane < LANES; lane++) {
        UNROLL(32) for (size_t row = 0; row < ROWS; row++) {
            element moved = from[tags.flat[row * LANES + lane]];
            __asm__("" : "+r"(moved.key)); /* and so is storing one key than collecting several */
            to[lane * ROWS + row] = moved;
        }
    }
    if (shift && any_lane(nearest < NETWORK_SIZE))
        break_ties(low, shift, to, count);
}

#endif

static void insertion_sort(word low, element *elements, size_t count) {
    for (size_t i = 1; i < count; i++) {
        const element moving = elements[i];
        size_t at = i;
        for (; at > 0 && moving.key - low < elements[at - 1].key - low; at--)
            elements[at] = elements[at - 1];
        elements[at] = moving;
    }
}

/* In place, for at most NETWORK_SIZE elements. It touches no others. */
static void sort_few(word low, element *elements, size_t count) {
    if (count <= FEW) {
        insertion_sort(low, elements, count);
        return;
    }
    const rank_range range = range_of((ranking){0, -low}, elements, count);
    if (range.low == range.high)
        return;
    element padded[NETWORK_SIZE];
    element sorted[NETWORK_SIZE];
    memcpy(padded, elements, count * sizeof *padded);
    memset(padded + count, 0, (NETWORK_SIZE - count) * sizeof *padded);
    sort_group(low + range.low, range.high - range.low, padded, sorted, count);
    memcpy(elements, sorted, count * sizeof *sorted);
}

#endif
