/* The entry points of <recasm/sort.h>, but for argsort and records. */
#include "runtime/job.h"
#include "scheduler/pool.h"
#include "scheduler/supervisor.h"
#include "sort/rules/partition.h"

/* Halving a leaf pays only if there is a second thread. */
static bool sort_directly(recasm_job *job, sorting *sorting) {
    const size_t columns = sorting->columns ? sorting->columns : sorting->count;
    const size_t rows = sorting->count / columns;
    const bool alone = job_threads(job) == 1;
    const bool is_one_move =
        rows <= rows_in_group(columns) && ((alone && sorting->halves) || is_leaf(sorting, columns));
    char *const scratch =
        is_one_move ? job_direct_scratch(job, leaf_scratch_bytes(columns, sorting->order.size))
                    : NULL;
    for (size_t first = 0; scratch && first < sorting->count; first += columns)
        sort_in_cache(sorting, element_at(sorting, first), element_at(sorting, first), columns,
                      scratch);
    return scratch;
}

recasm_status sorting_run(recasm_job *job, sorting sorting, recasm_algorithm algorithm,
                          void *elements, size_t count) {
    if ((unsigned)algorithm > RECASM_MERGESORT || (count && !elements) ||
        count > PARTITION_MAX_BYTES / sorting.order.size)
        return job_fail(job, RECASM_INVALID,
                        "the algorithm is unknown, or the array is null or above 1 TiB");
    job->used = true;
    if (count == 0)
        return atomic_load(&job->status);
    sorting.algorithm = algorithm;
    sorting.elements = elements;
    sorting.count = count;
    const size_t spare_bytes = sorting_prepare(&sorting);
    if (sort_directly(job, &sorting))
        return RECASM_OK;
    char *const spare =
        spare_bytes ? job_alloc(job, spare_bytes, 1, "the sort's spare keys") : NULL;
    if (spare_bytes && !spare)
        return atomic_load(&job->status);
    struct sorting strays;
    sorting_give_spare(&sorting, spare, &strays);
    const recasm_value inputs[SORT_INPUTS] = {recasm_pointer(&sorting), {0}, size_value(count)};
    recasm_job_buffer(job, elements, count * sorting.order.size, RECASM_BUFFER_RESULT);
    recasm_job_buffer(job, sorting.spare, spare_bytes, RECASM_BUFFER_SCRATCH);
    const recasm_status status =
        recasm_run(job, sorting.columns ? &rows_rule : &sort_rule, inputs, NULL);
    job_free(job, sorting.spare, spare_bytes, 1);
    return status;
}

recasm_status recasm_sort(recasm_job *job, recasm_algorithm algorithm, recasm_type type, void *keys,
                          size_t count) {
    if (!job)
        return RECASM_INVALID;
    if ((unsigned)type > RECASM_F64)
        return job_fail(job, RECASM_INVALID, "the type of key is unknown");
    return sorting_run(job, sorting_of(type, false), algorithm, keys, count);
}

recasm_status recasm_sort_rows(recasm_job *job, recasm_type type, void *keys, size_t rows,
                               size_t columns) {
    if (!job)
        return RECASM_INVALID;
    size_t count = 0;
    if ((unsigned)type > RECASM_F64 || __builtin_mul_overflow(rows, columns, &count))
        return job_fail(job, RECASM_INVALID,
                        "the type of key is unknown, or the table is too large");
    sorting table = sorting_of(type, false);
    table.columns = rows > 1 ? columns : 0;
    return sorting_run(job, table, RECASM_QUICKSORT, keys, count);
}

recasm_status recasm_sort_pairs(recasm_job *job, recasm_algorithm algorithm, recasm_type type,
                                recasm_pair *pairs, size_t count) {
    if (!job)
        return RECASM_INVALID;
    if (type != RECASM_I64 && type != RECASM_U64 && type != RECASM_F64)
        return job_fail(job, RECASM_INVALID, "the key of a pair must have 64 bits");
    return sorting_run(job, sorting_of(type, true), algorithm, pairs, count);
}

recasm_status recasm_sort_by(recasm_job *job, void *elements, size_t count, size_t size,
                             recasm_comparator *compare, void *context) {
    if (!job)
        return RECASM_INVALID;
    if (!compare || size == 0)
        return job_fail(job, RECASM_INVALID, "the comparator is null, or the elements are empty");
    const sorting sorting = {.kernels = &comparator_kernels,
                             .order = {.size = size, .compare = compare, .context = context}};
    return sorting_run(job, sorting, RECASM_MERGESORT, elements, count);
}

static recasm_status sort_on_kept_job(recasm_runtime *runtime, recasm_type type, void *keys,
                                      size_t count) {
    recasm_job *const job = pool_take_job(runtime);
    const recasm_status status =
        job ? recasm_sort(job, RECASM_QUICKSORT, type, keys, count) : RECASM_NO_MEMORY;
    if (status == RECASM_OK)
        pool_keep_job(runtime, job);
    else
        recasm_job_destroy(job);
    return status;
}

RECASM_INLINE recasm_status sort_keys(recasm_runtime *runtime, recasm_type type, void *keys,
                                      size_t count) {
    if (!runtime)
        return RECASM_INVALID;
    if (count > SORT_FEW || !keys || supervisor.run)
        return sort_on_kept_job(runtime, type, keys, count);
    const sorting sorting = sorting_of(type, false);
    const ordering order = sorting.order;
    sorting.kernels->sort(&order, keys, keys, count, NULL);
    return RECASM_OK;
}

recasm_status recasm_sort_i32(recasm_runtime *runtime, int32_t *keys, size_t count) {
    return sort_keys(runtime, RECASM_I32, keys, count);
}

recasm_status recasm_sort_u32(recasm_runtime *runtime, uint32_t *keys, size_t count) {
    return sort_keys(runtime, RECASM_U32, keys, count);
}

recasm_status recasm_sort_f32(recasm_runtime *runtime, float *keys, size_t count) {
    return sort_keys(runtime, RECASM_F32, keys, count);
}

recasm_status recasm_sort_i64(recasm_runtime *runtime, int64_t *keys, size_t count) {
    return sort_keys(runtime, RECASM_I64, keys, count);
}

recasm_status recasm_sort_u64(recasm_runtime *runtime, uint64_t *keys, size_t count) {
    return sort_keys(runtime, RECASM_U64, keys, count);
}

recasm_status recasm_sort_f64(recasm_runtime *runtime, double *keys, size_t count) {
    return sort_keys(runtime, RECASM_F64, keys, count);
}
