/* A bitonic sorting network on 32-bit lanes, the only one that the sorts need.
 *
 * It is written on the compiler's vector types, for VECTOR_LANES lanes. Only the minimum, the
 * maximum and the blend name an instruction set, and each has a form that names none. */
#ifndef MODELS_SORT_KERNELS_NETWORK_H
#define MODELS_SORT_KERNELS_NETWORK_H

#include "models/sort/kernels/element.h"

enum { LANES = VECTOR_LANES, ROWS = 8, NETWORK_SIZE = ROWS * LANES };

typedef int32_t vector __attribute__((vector_size(4 * VECTOR_LANES)));

#define FOUR_LANES(f, x, i) f((i), x), f((i) + 1, x), f((i) + 2, x), f((i) + 3, x)
#if VECTOR_LANES == 16
#define EACH_LANE(f, x) FOUR_LANES(f, x, 0), FOUR_LANES(f, x, 4), FOUR_LANES(f, x, 8), FOUR_LANES(f, x, 12)
#elif VECTOR_LANES == 8
#define EACH_LANE(f, x) FOUR_LANES(f, x, 0), FOUR_LANES(f, x, 4)
#else
#define EACH_LANE(f, x) FOUR_LANES(f, x, 0)
#endif

#define FLIPPED(lane, bits) (((lane) ^ (bits)) % LANES)
#define CHOSEN(lane, bit) ((lane) & (bit) ? (lane) + LANES : (lane))
/* Lane i gets lane i ^ bits. */
#define SWAP_LANES(v, bits) __builtin_shufflevector(v, v, EACH_LANE(FLIPPED, bits))
/* Lanes whose number has `bit` come from `b`, and the others from `a`. */
#define BLEND(a, b, bit) __builtin_shufflevector(a, b, EACH_LANE(CHOSEN, bit))

#if VECTOR_LANES == 16 && defined(__AVX512F__)
#include <immintrin.h>
#define LEAST(a, b) ((vector)_mm512_min_epi32((__m512i)(a), (__m512i)(b)))
#define GREATEST(a, b) ((vector)_mm512_max_epi32((__m512i)(a), (__m512i)(b)))
#elif VECTOR_LANES == 8 && defined(__AVX2__)
#include <immintrin.h>
#define LEAST(a, b) ((vector)_mm256_min_epi32((__m256i)(a), (__m256i)(b)))
#define GREATEST(a, b) ((vector)_mm256_max_epi32((__m256i)(a), (__m256i)(b)))
#else
#define LEAST(a, b) ((b) ^ (((a) ^ (b)) & ((a) < (b))))
#define GREATEST(a, b) ((a) ^ (((a) ^ (b)) & ((a) < (b))))
#endif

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
    UNROLL(32) for (unsigned i = 0; i < ROWS / 2; i++) {                                             \
        const vector mirrored = SWAP_LANES((rows)[ROWS - 1 - i], 2 * (half)-1);                    \
        const vector least = LEAST((rows)[i], mirrored);                                           \
        const vector greatest = GREATEST((rows)[i], mirrored);                                     \
        const vector other = BLEND(greatest, least, half);                                         \
        (rows)[i] = BLEND(least, greatest, half);                                                  \
        (rows)[ROWS - 1 - i] = SWAP_LANES(other, 2 * (half)-1);                                    \
    }

#define ORDER_LANES(rows, stride)                                                                  \
    UNROLL(32) for (unsigned i = 0; i < ROWS; i++) {                                                 \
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
