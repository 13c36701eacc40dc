/* The stable merge of two sorted arrays. */
#ifndef SORT_KERNELS_MERGE_H
#define SORT_KERNELS_MERGE_H

#include "sort/kernels/element.h"

enum { SHORT_MERGE = 128 };

static size_t split(const ordering *order, const void *first, size_t a_count, const void *second,
                    size_t b_count, size_t taken) {
    const ranking by = ranking_of(order);
    const element *const a = first;
    const element *const b = second;
    size_t low = taken > b_count ? taken - b_count : 0;
    size_t high = taken < a_count ? taken : a_count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (rank_of(by, a[middle].key) <= rank_of(by, b[taken - middle - 1].key))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

typedef struct {
    const element *a, *b;
} heads;

/* Without a branch, which would be mispredicted half the time. */
RECASM_INLINE void merge_one(ranking by, heads *at, element *to) {
    size_t second = rank_of(by, at->b->key) < rank_of(by, at->a->key);
    __asm__("" : "+r"(second)); /* or the compiler would bring the branch back */
    *to = *(second ? at->b : at->a);
    at->b += second;
    at->a += 1 - second;
}

/* A step merges STEP elements. Vectors are not stable, which only a payload could show. */
#if VECTOR_LANES > 4 && ELEMENT_BYTES <= 8
#include "sort/kernels/vector_merge.h"

enum { STREAMS = 2, STEP = 2 * KEY_LANES };

RECASM_INLINE void merge_step(ranking by, heads *at, element *to) {
    const size_t from_a = merge_vectors(by, at->a, at->b, to);
    at->a += from_a;
    at->b += STEP - from_a;
}
#else
enum { STREAMS = 3, STEP = 1 };

RECASM_INLINE void merge_step(ranking by, heads *at, element *to) {
    merge_one(by, at, to);
}
#endif

/* How many elements can be merged without looking for either end. */
RECASM_INLINE size_t safe_steps(heads at, heads end) {
    return (size_t)(end.a - at.a < end.b - at.b ? end.a - at.a : end.b - at.b);
}

static void merge_short(ranking by, heads at, heads end, element *to) {
    while (at.a != end.a && at.b != end.b)
        merge_one(by, &at, to++);
    memcpy(to, at.a, (size_t)(end.a - at.a) * sizeof *to);
    memcpy(to + (end.a - at.a), at.b, (size_t)(end.b - at.b) * sizeof *to);
}

/* Each step of a merge waits for the one before, so several merges take turns. Returns how many
 * elements each has written, when one of them comes near an end. */
RECASM_INLINE size_t merge_streams(ranking by, heads *starts, const heads *ends, element *to,
                                   size_t stride) {
    heads at[STREAMS];
    memcpy(at, starts, sizeof at);
    size_t done = 0;
    for (;;) {
        size_t steps = SIZE_MAX;
        UNROLL(32)
        for (size_t i = 0; i < STREAMS; i++)
            steps = safe_steps(at[i], ends[i]) < steps ? safe_steps(at[i], ends[i]) : steps;
        steps -= steps % STEP;
        if (steps < 4)
            break;
        for (steps += done; done < steps; done += STEP) {
            UNROLL(32)
            for (size_t i = 0; i < STREAMS; i++)
                merge_step(by, &at[i], to + i * stride + done);
        }
    }
    memcpy(starts, at, sizeof at);
    return done;
}

static void merge(const ordering *order, const void *first, size_t a_count, const void *second,
                  size_t b_count, void *out) {
    const ranking by = ranking_of(order);
    const element *const a = first;
    const element *const b = second;
    element *const to = out;
    const size_t stride = (a_count + b_count) / STREAMS;
    if (stride < SHORT_MERGE || a_count == 0 || b_count == 0) {
        merge_short(by, (heads){a, b}, (heads){a + a_count, b + b_count}, to);
        return;
    }
    heads at[STREAMS] = {{a, b}};
    heads ends[STREAMS];
    for (size_t i = 1; i < STREAMS; i++) {
        const size_t from_a = split(order, a, a_count, b, b_count, i * stride);
        at[i] = ends[i - 1] = (heads){a + from_a, b + i * stride - from_a};
    }
    ends[STREAMS - 1] = (heads){a + a_count, b + b_count};
    /* Integers get loops of their own, in which a rank costs nothing. */
    const word sign = (word)1 << (WORD_BITS - 1);
    const size_t done = by.negative || by.offset & ~sign ? merge_streams(by, at, ends, to, stride)
                        : by.offset ? merge_streams((ranking){0, sign}, at, ends, to, stride)
                                    : merge_streams((ranking){0, 0}, at, ends, to, stride);
    for (size_t i = 0; i < STREAMS; i++)
        merge(order, at[i].a, (size_t)(ends[i].a - at[i].a), at[i].b, (size_t)(ends[i].b - at[i].b),
              to + i * stride + done);
}

#endif
