/* A bitonic sorting network on 32-bit lanes. */
#ifndef SORT_KERNELS_NETWORK_H
#define SORT_KERNELS_NETWORK_H

#include "sort/kernels/vector.h"

enum { ROWS = 8, NETWORK_SIZE = ROWS * LANES };

RECASM_INLINE void order_rows(vector *rows, unsigned i, unsigned j) {
    const vector least = LEAST(rows[i], rows[j]);
    rows[j] = GREATEST(rows[i], rows[j]);
    rows[i] = least;
}

/* The best network for eight. */
RECASM_INLINE void sort_columns(vector *rows) {
    static const uint8_t pairs[19][2] = {{0, 2}, {1, 3}, {4, 6}, {5, 7}, {0, 4}, {1, 5}, {2, 6},
                                         {3, 7}, {0, 1}, {2, 3}, {4, 5}, {6, 7}, {2, 4}, {3, 5},
                                         {1, 4}, {3, 6}, {1, 2}, {3, 4}, {5, 6}};
    UNROLL(32) for (unsigned i = 0; i < 19; i++) order_rows(rows, pairs[i][0], pairs[i][1]);
}

/* Sorts columns that are bitonic. */
RECASM_INLINE void finish_columns(vector *rows) {
    UNROLL(32) for (unsigned stride = ROWS / 2; stride; stride /= 2) {
        UNROLL(32) for (unsigned i = 0; i < ROWS; i++) {
            if (!(i & stride))
                order_rows(rows, i, i + stride);
        }
    }
}

/* Compares each sorted group of `half` columns with the next, reversed. Both are then bitonic. */
#define FOLD_GROUPS(rows, half)                                                                    \
    UNROLL(32) for (unsigned i = 0; i < ROWS / 2; i++) {                                           \
        const vector mirrored = SWAP_LANES((rows)[ROWS - 1 - i], 2 * (half)-1);                    \
        const vector least = LEAST((rows)[i], mirrored);                                           \
        const vector greatest = GREATEST((rows)[i], mirrored);                                     \
        const vector other = BLEND(greatest, least, half);                                         \
        (rows)[i] = BLEND(least, greatest, half);                                                  \
        (rows)[ROWS - 1 - i] = SWAP_LANES(other, 2 * (half)-1);                                    \
    }

#define ORDER_LANES(rows, stride)                                                                  \
    UNROLL(32) for (unsigned i = 0; i < ROWS; i++) {                                               \
        const vector partner = SWAP_LANES((rows)[i], stride);                                      \
        (rows)[i] = BLEND(LEAST((rows)[i], partner), GREATEST((rows)[i], partner), stride);        \
    }

/* Leaves the value of rank r in rows[r % ROWS][r / ROWS]. With neighbours in different rows, most
 * comparisons need no shuffle. */
RECASM_INLINE void network_sort(vector *rows) {
    sort_columns(rows);
    FOLD_GROUPS(rows, 1)
    finish_columns(rows);
    FOLD_GROUPS(rows, 2)
    ORDER_LANES(rows, 1)
    finish_columns(rows);
#if VECTOR_LANES >= 8
    FOLD_GROUPS(rows, 4)
    ORDER_LANES(rows, 2)
    ORDER_LANES(rows, 1)
    finish_columns(rows);
#endif
#if VECTOR_LANES >= 16
    FOLD_GROUPS(rows, 8)
    ORDER_LANES(rows, 4)
    ORDER_LANES(rows, 2)
    ORDER_LANES(rows, 1)
    finish_columns(rows);
#endif
}

#endif
