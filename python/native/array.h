/* Sorting an array of NumPy's along one axis. Nothing here knows of Python. */
#ifndef PYTHON_NATIVE_ARRAY_H
#define PYTHON_NATIVE_ARRAY_H

#include "sort/rules/argsort.h"

typedef enum { SORTED_KEYS, INDICES, STABLE_INDICES } sort_result;

/* Both arrays are aligned, in C's order and the machine's byte order, and of the shape
 * [outer][length][inner], which is not empty. The middle axis is sorted. */
typedef struct {
    char kind;   /* NumPy's letter: b, i, u, f, m or M */
    size_t size; /* of a key: 1, 2, 4 or 8 */
    size_t outer, length, inner;
    sort_result result;
    const void *source;
    void *target; /* for keys, it may be `source` */
} array_sort;

/* If it fails, a target that is the source holds a permutation of each of its lines. */
recasm_status array_run(recasm_job *job, const array_sort *sort);

/* For keys of 1 or 2 bytes, where `inner` is 1. */
recasm_status narrow_run(recasm_job *job, const array_sort *sort);

/* These tasks are never checked, so they declare no spans. */
static inline void no_spans(task_part part, recasm_move *move) {
    (void)part, (void)move;
}

#endif
