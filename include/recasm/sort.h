/* Parallel sorts, which are recursive rules on the runtime.
 *
 * All ascend, in O(n log n) time at worst. Floats keep their bits; -0.0 comes before 0.0, and every
 * NaN comes last, in an order of their bits. No floating-point exception is raised. A sort that
 * fails or is cancelled leaves a permutation of its input. */
#ifndef RECASM_SORT_H
#define RECASM_SORT_H

#include <recasm/recasm.h>

#ifdef __cplusplus
extern "C" {
#endif

/* RECASM_QUICKSORT on all of the runtime's threads. */
RECASM_API recasm_status recasm_sort_i32(recasm_runtime *runtime, int32_t *keys, size_t count);
RECASM_API recasm_status recasm_sort_u32(recasm_runtime *runtime, uint32_t *keys, size_t count);
RECASM_API recasm_status recasm_sort_f32(recasm_runtime *runtime, float *keys, size_t count);
RECASM_API recasm_status recasm_sort_i64(recasm_runtime *runtime, int64_t *keys, size_t count);
RECASM_API recasm_status recasm_sort_u64(recasm_runtime *runtime, uint64_t *keys, size_t count);
RECASM_API recasm_status recasm_sort_f64(recasm_runtime *runtime, double *keys, size_t count);

/* The rest run as a job, under its schedule and limits, and can be watched and cancelled. */

typedef enum { RECASM_I32, RECASM_U32, RECASM_F32, RECASM_I64, RECASM_U64, RECASM_F64 } recasm_type;

typedef enum {
    /* The faster, and nearly in place. Despite its name it has no pivots: it is a sample-based
     * distribution sort with counting leaves. */
    RECASM_QUICKSORT,
    /* Stable, and allocates one copy of what it sorts. */
    RECASM_MERGESORT
} recasm_algorithm;

typedef struct {
    recasm_value key, payload;
} recasm_pair;

/* Negative, zero or positive, as for qsort_r. It is called from several threads at once, and on
 * copies of the elements. If it is not an order, some permutation comes out. */
typedef int recasm_comparator(const void *a, const void *b, void *context);

RECASM_API recasm_status recasm_sort(recasm_job *job, recasm_algorithm algorithm, recasm_type type,
                                     void *keys, size_t count);

/* RECASM_QUICKSORT on each row of a table, whose rows follow each other in memory. */
RECASM_API recasm_status recasm_sort_rows(recasm_job *job, recasm_type type, void *keys,
                                          size_t rows, size_t columns);

/* Sorts by key, whose type is one of the 64-bit ones. */
RECASM_API recasm_status recasm_sort_pairs(recasm_job *job, recasm_algorithm algorithm,
                                           recasm_type type, recasm_pair *pairs, size_t count);

/* Leaves the keys as they are, and writes their indices in sorted order. It allocates at most a
 * pair for each key. If it fails, `order` holds nothing of use. For more than 4,096 keys it is
 * three runs, so recasm_record refuses it. */
RECASM_API recasm_status recasm_argsort(recasm_job *job, recasm_algorithm algorithm,
                                        recasm_type type, const void *keys, size_t count,
                                        size_t *order);

/* Stable sorts of records of `size` bytes by a key at `key_offset`, which need not be aligned: a
 * number of `type`, or `key_size` bytes in the order of memcmp. They allocate a copy of the records
 * and nine bytes for each, and if they fail, leave the records as they were. Each is several runs,
 * so recasm_record refuses it. */
RECASM_API recasm_status recasm_sort_records(recasm_job *job, void *records, size_t count,
                                             size_t size, size_t key_offset, recasm_type type);
RECASM_API recasm_status recasm_sort_records_bytes(recasm_job *job, void *records, size_t count,
                                                   size_t size, size_t key_offset, size_t key_size);

/* Mergesort on elements of any size. It moves them as bytes, as the sorts of records do, so in C++
 * they must be trivially copyable. */
RECASM_API recasm_status recasm_sort_by(recasm_job *job, void *elements, size_t count, size_t size,
                                        recasm_comparator *compare, void *context);

/* The instruction set in use: "avx512", "avx2" or "scalar". The environment variable RECASM_ISA,
 * which is read once, caps it. */
RECASM_API const char *recasm_sort_isa(void);

#ifdef __cplusplus
}
#endif
#endif
