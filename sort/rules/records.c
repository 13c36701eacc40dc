/* Sorting records by a key inside them: pairs of a key's rank and an index are sorted, and then
 * each record is moved once. */
#include "runtime/job.h"
#include "sort/rules/sorting.h"

#include <endian.h>
#include <stdlib.h>

enum {
    STRIPE = 1 << 14, /* records */
    AHEAD = 16,       /* records by which one is fetched before it is copied */
    MANY_TIES = 1 << 14
};

typedef struct {
    char *records;
    size_t count, size;
    size_t key_offset, key_size;
    const sorting *typed; /* NULL if the key is bytes */
    recasm_pair *pairs;
    char *copy;
} record_sort;

static const char *key_at(const record_sort *sort, size_t index) {
    return sort->records + index * sort->size + sort->key_offset;
}

/* Of bytes, only the first eight have a rank. */
static uint64_t rank_at(const record_sort *sort, size_t index) {
    uint64_t word = 0;
    memcpy(&word, key_at(sort, index), smaller(sort->key_size, sizeof word));
    return sort->typed ? sort->typed->kernels->rank(&sort->typed->order, &word) : be64toh(word);
}

static uint64_t make_pairs(task_part part, void *scratch) {
    (void)scratch;
    const record_sort *const sort = part.context;
    part = task_share(part, STRIPE);
    for (size_t i = part.first; i < part.first + part.count; i++)
        sort->pairs[i] = (recasm_pair){{.u = rank_at(sort, i)}, size_value(i)};
    return 0;
}

static void pair_spans(task_part part, recasm_move *move) {
    const record_sort *const sort = part.context;
    part = task_share(part, STRIPE);
    recasm_reads(move, sort->records + part.first * sort->size, part.count * sort->size);
    recasm_writes(move, sort->pairs + part.first, part.count * sizeof *sort->pairs);
}

static int compare_keys(const void *first, const void *second, void *context) {
    const record_sort *const sort = context;
    const uint64_t a = ((const recasm_pair *)first)->payload.u;
    const uint64_t b = ((const recasm_pair *)second)->payload.u;
    const int difference = memcmp(key_at(sort, a), key_at(sort, b), sort->key_size);
    return difference ? difference : (a > b) - (a < b);
}

/* Keys whose first eight bytes are equal are compared. */
static void break_ties(recasm_job *job, record_sort *sort) {
    recasm_pair *const pairs = sort->pairs;
    for (size_t first = 0, end = 1; end <= sort->count && !job_failed(job); end++) {
        if (end < sort->count && pairs[end].key.u == pairs[first].key.u)
            continue;
        if (end - first >= MANY_TIES)
            recasm_sort_by(job, pairs + first, end - first, sizeof *pairs, compare_keys, sort);
        else if (end - first > 1)
            qsort_r(pairs + first, end - first, sizeof *pairs, compare_keys, sort);
        first = end;
    }
}

static uint64_t gather(task_part part, void *scratch) {
    (void)scratch;
    const record_sort *const sort = part.context;
    const size_t size = sort->size;
    part = task_share(part, STRIPE);
    for (size_t i = part.first, end = part.first + part.count; i < end; i++) {
        const char *const next =
            sort->records + sort->pairs[smaller(i + AHEAD, end - 1)].payload.u * size;
        __builtin_prefetch(next);
        __builtin_prefetch(next + size - 1);
        memcpy(sort->copy + i * size, sort->records + sort->pairs[i].payload.u * size, size);
    }
    return 0;
}

static void gather_spans(task_part part, recasm_move *move) {
    const record_sort *const sort = part.context;
    part = task_share(part, STRIPE);
    recasm_reads(move, sort->records, sort->count * sort->size);
    recasm_reads(move, sort->pairs + part.first, part.count * sizeof *sort->pairs);
    recasm_writes(move, sort->copy + part.first * sort->size, part.count * sort->size);
}

static void sort_into_copy(recasm_job *job, record_sort *sort) {
    static const task pairing = {TASK_RULE("pair"), make_pairs, pair_spans, 0};
    static const task gathering = {TASK_RULE("gather"), gather, gather_spans, 0};
    const task_part all = {sort, 0, sort->count, 0};
    recasm_job_buffer(job, sort->pairs, sort->count * sizeof *sort->pairs, RECASM_BUFFER_RESULT);
    task_run(job, &pairing, all, parts_of(sort->count, STRIPE), NULL);
    recasm_sort_pairs(job, RECASM_MERGESORT, RECASM_U64, sort->pairs, sort->count);
    if (sort->key_size > sizeof(uint64_t))
        break_ties(job, sort);
    recasm_job_buffer(job, sort->copy, sort->count * sort->size, RECASM_BUFFER_RESULT);
    task_run(job, &gathering, all, parts_of(sort->count, STRIPE), NULL);
}

static recasm_status sort_records(recasm_job *job, record_sort sort) {
    if ((sort.count && !sort.records) || !sort.key_size || sort.key_size > sort.size ||
        sort.key_offset > sort.size - sort.key_size)
        return job_fail(job, RECASM_INVALID,
                        "the array is null, or the key is empty or not inside the record");
    if (sort.count &&
        (sort.copy = job_alloc(job, sort.count, sort.size, "a copy of the records")) &&
        (sort.pairs = job_alloc(job, sort.count, sizeof *sort.pairs, "keys with their indices")))
        sort_into_copy(job, &sort);
    const recasm_status status = atomic_load(&job->status);
    /* This is no move, so that cancelling cannot leave it half done. */
    if (sort.copy && status == RECASM_OK)
        memcpy(sort.records, sort.copy, sort.count * sort.size);
    job_free(job, sort.pairs, sort.count, sizeof *sort.pairs);
    job_free(job, sort.copy, sort.count, sort.size);
    return status;
}

recasm_status recasm_sort_records(recasm_job *job, void *records, size_t count, size_t size,
                                  size_t key_offset, recasm_type type) {
    if (!job)
        return RECASM_INVALID;
    if ((unsigned)type > RECASM_F64)
        return job_fail(job, RECASM_INVALID, "the type of key is unknown");
    const sorting typed = sorting_of(type, false);
    return sort_records(
        job, (record_sort){records, count, size, key_offset, typed.order.size, .typed = &typed});
}

recasm_status recasm_sort_records_bytes(recasm_job *job, void *records, size_t count, size_t size,
                                        size_t key_offset, size_t key_size) {
    return job ? sort_records(
                     job, (record_sort){records, count, size, key_offset, key_size, .typed = NULL})
               : RECASM_INVALID;
}
