/* One step of a merge, on two vectors of keys from each side. */
#ifndef SORT_KERNELS_VECTOR_MERGE_H
#define SORT_KERNELS_VECTOR_MERGE_H

#include "sort/kernels/network.h"

/* Writes the least 2 * KEY_LANES keys, and returns how many of them came from `a`. They are the
 * lesser of each lane, once `b` is reversed. The next step needs only the count, so it does not
 * wait for them to be sorted. */
RECASM_INLINE size_t merge_vectors(ranking by, const element *a, const element *b, element *to) {
    vector rows[2];
    size_t from_a = 0;
    EACH_ROW(row, 2) {
        const vector mine = ranks_of(by, load_lanes(a + row * KEY_LANES, LANES));
        const vector theirs = ranks_of(by, load_lanes(b + (1 - row) * KEY_LANES, LANES));
        const vector reversed = SWAP_LANES(theirs, KEY_LANES - 1, WIDE_KEYS);
        rows[row] = least_of(mine, reversed, WIDE_KEYS);
        from_a += count_above(reversed, mine);
    }
    order_rows(rows, 0, 1, WIDE_KEYS);
    ORDER_LANES(rows, 2, 8, WIDE_KEYS)
    ORDER_LANES(rows, 2, 4, WIDE_KEYS)
    ORDER_LANES(rows, 2, 2, WIDE_KEYS)
    ORDER_LANES(rows, 2, 1, WIDE_KEYS)
    EACH_ROW(row, 2) store_lanes(to + row * KEY_LANES, keys_of(by, rows[row]), LANES);
    return from_a;
}

#endif
