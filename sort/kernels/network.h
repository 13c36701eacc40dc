/* Bitonic sorting networks on 1 to 16 vectors. `height`, their number, is always a constant. */
#ifndef SORT_KERNELS_NETWORK_H
#define SORT_KERNELS_NETWORK_H

#include "sort/kernels/vector.h"

enum { ROWS = 16, NETWORK_SIZE = ROWS * LANES };

/* NOLINTNEXTLINE(bugprone-macro-parentheses): `row` is declared */
#define EACH_ROW(row, end) UNROLL(16) for (int row = 0, row##_end = (end); row < row##_end; row++)

RECASM_INLINE void order_rows(vector *rows, int i, int j, bool wide) {
    const vector least = least_of(rows[i], rows[j], wide);
    rows[j] = greatest_of(rows[i], rows[j], least, ROWS, wide);
    rows[i] = least;
}

/* One stage of Batcher's odd-even merge of runs of `run` rows. */
RECASM_INLINE void merge_columns(vector *rows, int height, int run, int stride, bool wide) {
    EACH_ROW(i, height - stride) {
        if (stride == run ? !(i & run) : i & stride && i / (2 * run) == (i + stride) / (2 * run))
            order_rows(rows, i, i + stride, wide);
    }
}

RECASM_INLINE void sort_columns(vector *rows, int height, bool wide) {
    EACH_ROW(level, __builtin_ctz((unsigned)height)) {
        EACH_ROW(stage, 4) {
            if (stage <= level)
                merge_columns(rows, height, 1 << level, 1 << (level - stage), wide);
        }
    }
}

/* Sorts columns that are bitonic. */
RECASM_INLINE void finish_columns(vector *rows, int height, bool wide) {
    EACH_ROW(stage, __builtin_ctz((unsigned)height)) {
        const int stride = height >> (stage + 1);
        EACH_ROW(i, height) {
            if (!(i & stride))
                order_rows(rows, i, i + stride, wide);
        }
    }
}

/* Compares each sorted group of `half` columns with the next, reversed. Both are then bitonic. */
#define FOLD_GROUPS(rows, height, half, wide)                                                      \
    EACH_ROW(i, ((height) + 1) / 2) {                                                              \
        const vector mirrored = SWAP_LANES((rows)[(height)-1 - i], 2 * (half)-1, wide);            \
        const vector least = least_of((rows)[i], mirrored, wide);                                  \
        const vector greatest = greatest_of((rows)[i], mirrored, least, height, wide);             \
        const vector other = BLEND(greatest, least, half, wide);                                   \
        (rows)[(height)-1 - i] = SWAP_LANES(other, 2 * (half)-1, wide);                            \
        (rows)[i] = BLEND(least, greatest, half, wide);                                            \
    }

#define ORDER_LANES(rows, height, stride, wide)                                                    \
    EACH_ROW(i, ((stride) < LANES >> (wide)) * (height)) {                                         \
        const vector partner = SWAP_LANES((rows)[i], stride, wide);                                \
        const vector least = least_of((rows)[i], partner, wide);                                   \
        const vector greatest = greatest_of((rows)[i], partner, least, height, wide);              \
        (rows)[i] = BLEND(least, greatest, stride, wide);                                          \
    }

/* Leaves the value of rank r in row r % height, at r / height. With neighbours in different rows,
 * most comparisons need no shuffle. */
RECASM_INLINE void network_sort(vector *rows, int height, bool wide) {
    sort_columns(rows, height, wide);
    FOLD_GROUPS(rows, height, 1, wide)
    finish_columns(rows, height, wide);
    if (LANES >> wide < 4)
        return;
    FOLD_GROUPS(rows, height, 2, wide)
    ORDER_LANES(rows, height, 1, wide)
    finish_columns(rows, height, wide);
    if (LANES >> wide < 8)
        return;
    FOLD_GROUPS(rows, height, 4, wide)
    ORDER_LANES(rows, height, 2, wide)
    ORDER_LANES(rows, height, 1, wide)
    finish_columns(rows, height, wide);
    if (LANES >> wide < 16)
        return;
    FOLD_GROUPS(rows, height, 8, wide)
    ORDER_LANES(rows, height, 4, wide)
    ORDER_LANES(rows, height, 2, wide)
    ORDER_LANES(rows, height, 1, wide)
    finish_columns(rows, height, wide);
}

#define ZIPPED(lane, half) ((lane) / 2 + (lane) % 2 * LANES + (half)*LANES / 2)
#define ZIPPED_WIDE(lane, half) (ZIPPED((lane) / 2, half) + (lane) / 4 + (lane) % 2)

/* From the network's order to that of memory, by perfect shuffles. */
RECASM_INLINE void transpose(vector *rows, int height, bool wide) {
    EACH_ROW(round, __builtin_ctz((unsigned)height)) {
        vector zipped[ROWS];
        EACH_ROW(i, height) {
            const vector a = rows[i / 2];
            const vector b = rows[(i + height) / 2];
            if (i % 2)
                zipped[i] = wide ? SHUFFLE(a, b, ZIPPED_WIDE, 1) : SHUFFLE(a, b, ZIPPED, 1);
            else
                zipped[i] = wide ? SHUFFLE(a, b, ZIPPED_WIDE, 0) : SHUFFLE(a, b, ZIPPED, 0);
        }
        EACH_ROW(i, height) rows[i] = zipped[i];
    }
}

#endif
