/* The stable sort of a group: at most as many elements as a network holds.
 *
 * Bare keys go through the network themselves, if enough of them fit. For other elements it sorts
 * 32-bit tags: the leading bits of a rank, then the element's place in its group. So 64-bit keys
 * and payloads are sorted at the width of the narrowest, and equal keys keep their order.
 *
 * Here and in leaf.h, a key's rank is the key less `low`. `room` is how many elements may be read
 * and written, at least `count`: whole vectors are cheaper than a branch on the count. */
#ifndef SORT_KERNELS_GROUP_H
#define SORT_KERNELS_GROUP_H

#include "sort/kernels/network.h"

enum {
    PLACE_BITS = LANES == 16  ? 8
                 : LANES == 8 ? 7
                              : 6,
    TAG_RANK_BITS = 31 - PLACE_BITS,
    /* So many need no tags. */
    UNTAGGED = !WIDE_KEYS    ? NETWORK_SIZE
               : !BARE       ? 0
               : LANES == 16 ? 8 * KEY_LANES
                             : 4 * KEY_LANES,
    INSERTED = 8 /* so many of the others are sorted by insertion */
};

_Static_assert((int)SORT_FEW <= NETWORK_SIZE, "no scratch");

/* Calls `function` with the least height that holds `count`, as a constant. */
#define WITH_HEIGHT(function, count, lanes, most, ...)                                             \
    ((count) > 8 * (lanes) && (most) > 8 * (lanes)   ? function(16, __VA_ARGS__)                   \
     : (count) > 4 * (lanes) && (most) > 4 * (lanes) ? function(8, __VA_ARGS__)                    \
     : (count) > 2 * (lanes)                         ? function(4, __VA_ARGS__)                    \
     : (count) > (lanes)                             ? function(2, __VA_ARGS__)                    \
                                                     : function(1, __VA_ARGS__))

RECASM_INLINE void sort_keys_in(int height, ranking by, const element *from, element *to,
                                size_t count, size_t room) {
    const int lanes = (int)count << WIDE_KEYS;
    const int reach = (int)(room < NETWORK_SIZE ? room : NETWORK_SIZE) << WIDE_KEYS;
    const vector greatest = (vector)((rank_vector){0} + (SIGN_BIT - 1));
    vector rows[ROWS];
    /* The first half of the rows are full, or a lower network would do. */
    EACH_ROW(row, height) {
        const bool full = row < height / 2;
        const vector keys = load_lanes(from + row * KEY_LANES, full ? LANES : reach - row * LANES);
        const vector real = lane_numbers() + row * LANES < lanes;
        rows[row] = full ? ranks_of(by, keys) : (real & ranks_of(by, keys)) | (~real & greatest);
    }
    network_sort(rows, height, WIDE_KEYS);
    transpose(rows, height, WIDE_KEYS);
    EACH_ROW(row, height) {
        store_lanes(to + row * KEY_LANES, keys_of(by, rows[row]),
                    row < height / 2 ? LANES : reach - row * LANES);
    }
}

/* Batcher's network on `size` registers, for keys that fill no vector. A masked store would hold up
 * the load of the array that follows. */
RECASM_INLINE void sort_scalars(int size, ranking by, const element *from, element *to,
                                size_t count) {
    static const uint8_t pairs[][2] = {{0, 1}, {2, 3}, {0, 2}, {1, 3}, {1, 2}, {4, 5}, {6, 7},
                                       {4, 6}, {5, 7}, {5, 6}, {0, 4}, {1, 5}, {2, 6}, {3, 7},
                                       {2, 4}, {3, 5}, {1, 2}, {3, 4}, {5, 6}};
    word ranks[8];
    EACH_ROW(i, size) ranks[i] = (size_t)i < count ? rank_of(by, from[i].key) : (word)-1;
    const int comparisons = size == 4 ? 5 : 19;
    UNROLL(19)
    for (int i = 0; i < comparisons; i++) {
        const word a = ranks[pairs[i][0]];
        const word b = ranks[pairs[i][1]];
        word least = a < b ? a : b;
        __asm__("" : "+r"(least)); /* or the compiler might branch */
        ranks[pairs[i][0]] = least;
        ranks[pairs[i][1]] = a ^ b ^ least;
    }
    EACH_ROW(i, size) {
        if ((size_t)i < count)
            to[i].key = key_of(by, ranks[i]);
    }
}

/* Of at most UNTAGGED keys. `from` may be `to`, and then `room` must be `count`. */
__attribute__((noinline)) static void sort_keys(word low, const element *from, element *to,
                                                size_t count, size_t room) {
    WITH_HEIGHT(sort_keys_in, count, KEY_LANES, UNTAGGED, (ranking){0, -low}, from, to, count,
                room);
}

static void sort_few(word low, element *elements, size_t count);

#if ELEMENT_BYTES == 4

static void sort_group(word low, word range, const element *from, element *to, size_t count,
                       size_t room) {
    (void)range;
    sort_keys(low, from, to, count, room);
}

#else

RECASM_INLINE bool any_lane(vector lanes) {
    uint64_t any = 0;
    for (unsigned i = 0; i < LANES / 2; i++)
        any |= (uint64_t)((wide_vector)lanes)[i];
    return any;
}

#define NEXT_LANE(lane, unused) (((lane) + 1) % LANES)

typedef union {
    vector rows[ROWS];
    uint32_t flat[NETWORK_SIZE];
} tag_table;

/* Turns the leading bits of ranks into the places of their elements, in sorted order. Returns
 * whether those bits were equal for any two. */
RECASM_INLINE bool sort_tags_in(int height, tag_table *tags, size_t count) {
    vector rows[ROWS];
    EACH_ROW(row, height) {
        /* Real tags are negative. Padding is positive, and differs in its rank bits. */
        const vector places = lane_numbers() + row * LANES;
        const vector real = row < height / 2 ? ~(vector){0} : places < (int32_t)count;
        rows[row] =
            (real & (tags->rows[row] | places | INT32_MIN)) | (~real & places << PLACE_BITS);
    }
    network_sort(rows, height, false);
    vector nearest = (rows[height - 1] ^ SHUFFLE(rows[0], rows[0], NEXT_LANE, 0)) & INT32_MAX;
    EACH_ROW(row, height - 1) nearest = LEAST(nearest, (rows[row] ^ rows[row + 1]) & INT32_MAX);
    transpose(rows, height, false);
    EACH_ROW(row, height) tags->rows[row] = rows[row] & (NETWORK_SIZE - 1);
    return any_lane(nearest < NETWORK_SIZE);
}

/* Sorts again each run of elements whose tags did not tell their ranks apart. */
static void break_ties(word low, unsigned shift, element *elements, size_t count) {
    word falls = 0;
    for (size_t i = 1; i < count; i++)
        falls += elements[i].key - low < elements[i - 1].key - low;
    for (size_t end = 1; falls && end < count; end++) {
        if (elements[end].key - low >= elements[end - 1].key - low)
            continue;
        const word tag = (elements[end].key - low) >> shift;
        size_t first = end - 1;
        while (first > 0 && (elements[first - 1].key - low) >> shift == tag)
            first--;
        for (; end < count && (elements[end].key - low) >> shift == tag; end++)
            falls -= elements[end].key - low < elements[end - 1].key - low;
        sort_few(low, elements + first, end - first);
    }
}

/* The ranks are at most `range`. */
static void sort_group(word low, word range, const element *restrict from, element *restrict to,
                       size_t count, size_t room) {
    if (count <= UNTAGGED) {
        sort_keys(low, from, to, count, room);
        return;
    }
    const unsigned width = bit_width(range);
    const unsigned shift = width > TAG_RANK_BITS ? width - TAG_RANK_BITS : 0;
    const size_t whole = count + -count % LANES;
    const size_t moved = whole <= room ? whole : count;
    tag_table tags;
    for (size_t i = 0; i < moved; i++)
        tags.flat[i] = (uint32_t)((from[i].key - low) >> shift) << PLACE_BITS;
    const bool ties = WITH_HEIGHT(sort_tags_in, count, LANES, NETWORK_SIZE, &tags, count);
    UNROLL(8)
    for (size_t i = 0; i < moved; i++) {
        element next = from[tags.flat[i]];
        __asm__("" : "+r"(next.key)); /* storing one key is cheaper than collecting several */
        to[i] = next;
    }
    if (shift && ties)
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

static void sort_few_by_tags(word low, element *elements, size_t count) {
    const rank_range range = range_of((ranking){0, -low}, elements, count);
    if (range.low == range.high)
        return;
    element copy[NETWORK_SIZE];
    memcpy(copy, elements, count * sizeof *copy);
    sort_group(low + range.low, range.high - range.low, copy, elements, count, count);
}

/* In place, for at most NETWORK_SIZE elements. It touches no others. */
static void sort_few(word low, element *elements, size_t count) {
    if (count <= UNTAGGED)
        sort_keys(low, elements, elements, count, count);
    else if (count <= INSERTED)
        insertion_sort(low, elements, count);
    else
        sort_few_by_tags(low, elements, count);
}

#endif
