/* Argsort: each key's rank is joined with its index, and those records are sorted. */
#include "runtime/job.h"
#include "sort/rules/sorting.h"

enum { STRIPE = 1 << 16 };

/* A 32-bit rank and its index share one word if the index fits, and otherwise they make a pair. */
typedef struct {
    sorting keys;
    uint64_t *records;
    size_t words; /* in a record */
    size_t *order;
} argsorting;

static uint64_t join(task_part part, void *scratch) {
    (void)scratch;
    const argsorting *const sort = part.context;
    part = task_share(part, STRIPE);
    for (size_t i = part.first; i < part.first + part.count; i++) {
        const uint64_t rank =
            sort->keys.kernels->rank(&sort->keys.order, element_at(&sort->keys, i));
        if (sort->words == 1) {
            sort->records[i] = rank << 32 | i;
        } else {
            sort->records[2 * i] = rank;
            sort->records[2 * i + 1] = i;
        }
    }
    return 0;
}

static void join_spans(task_part part, recasm_move *move) {
    const argsorting *const sort = part.context;
    part = task_share(part, STRIPE);
    recasm_reads(move, element_at(&sort->keys, part.first), part.count * sort->keys.order.size);
    recasm_writes(move, sort->records + part.first * sort->words,
                  part.count * sort->words * sizeof(uint64_t));
}

static uint64_t extract(task_part part, void *scratch) {
    (void)scratch;
    const argsorting *const sort = part.context;
    part = task_share(part, STRIPE);
    for (size_t i = part.first; i < part.first + part.count; i++)
        sort->order[i] = sort->words == 1 ? (uint32_t)sort->records[i] : sort->records[2 * i + 1];
    return 0;
}

static void extract_spans(task_part part, recasm_move *move) {
    const argsorting *const sort = part.context;
    part = task_share(part, STRIPE);
    recasm_reads(move, sort->records + part.first * sort->words,
                 part.count * sort->words * sizeof(uint64_t));
    recasm_writes(move, sort->order + part.first, part.count * sizeof *sort->order);
}

static const task join_task = {TASK_RULE("join"), join, join_spans, 0};
static const task extract_task = {TASK_RULE("extract"), extract, extract_spans, 0};

recasm_status recasm_argsort(recasm_job *job, recasm_algorithm algorithm, recasm_type type,
                             const void *keys, size_t count, size_t *order) {
    if (!job)
        return RECASM_INVALID;
    if ((unsigned)type > RECASM_F64 || (count && (!keys || !order)))
        return job_fail(job, RECASM_INVALID, "the type of key is unknown, or an array is null");
    argsorting sort = {.keys = sorting_of(type, false), .order = order};
    sort.keys.elements = (char *)keys;
    sort.words = sort.keys.order.size == 4 && count <= UINT32_MAX ? 1 : 2;
    sort.records = job_alloc(job, count, sort.words * sizeof(uint64_t), "keys with their indices");
    if (!sort.records)
        return atomic_load(&job->status);

    /* After a failure the job does nothing more, so only the last status need be looked at. */
    const task_part all = {&sort, 0, count, 0};
    recasm_job_buffer(job, sort.records, count * sort.words * sizeof(uint64_t),
                      RECASM_BUFFER_RESULT);
    task_run(job, &join_task, all, parts_of(count, STRIPE), NULL);
    if (sort.words == 1)
        recasm_sort(job, algorithm, RECASM_U64, sort.records, count);
    else
        recasm_sort_pairs(job, algorithm, RECASM_U64, (void *)sort.records, count);
    recasm_job_buffer(job, order, count * sizeof *order, RECASM_BUFFER_RESULT);
    const recasm_status status = task_run(job, &extract_task, all, parts_of(count, STRIPE), NULL);
    job_free(job, sort.records, count, sort.words * sizeof(uint64_t));
    return status;
}
