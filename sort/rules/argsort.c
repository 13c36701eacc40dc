/* Argsort: each key is joined with its index, those records are sorted, and the indices extracted.
 *
 * A short row goes through all three in one move. For a long row each is a parallel run. */
#include "sort/rules/argsort.h"

#include "runtime/job.h"

enum { STRIPE = 1 << 16, SHORT_ROW = 1 << 12, CACHED_ROW = 1 << 17 };

/* One row, and its records. Packed records lie where the indices will, if those are as wide. */
typedef struct {
    argsorting table;
    sorting records;
} row;

static sorting records_of(const argsorting *table) {
    sorting records = sorting_of(RECASM_U64, !argsort_packs(table));
    if (table->order.size == 8) {
        records.order.negative = table->order.negative;
        records.order.offset = table->order.offset;
    }
    return records;
}

static bool needs_space(const argsorting *table) {
    return !argsort_packs(table) || sizeof(size_t) < sizeof(uint64_t);
}

/* `space` is for the records, if they need any. */
static void enter_row(row *at, const argsorting *table, size_t index, void *space) {
    at->table.keys = (const char *)table->keys + index * table->columns * table->order.size;
    at->table.indices = table->indices + index * table->columns;
    at->records.elements = needs_space(table) ? space : at->table.indices;
}

RECASM_INLINE uint32_t rank_at(const argsorting *table, bool by_value, size_t index) {
    const uint32_t infinity = 0xffU << 23;
    uint32_t key = 0;
    memcpy(&key, (const char *)table->keys + index * sizeof key, sizeof key);
    if (by_value)
        key = (key & INT32_MAX) > infinity ? infinity + 1 : key & INT32_MAX ? key : 0;
    return (key ^ (-(key >> 31) & (uint32_t)table->order.negative)) + (uint32_t)table->order.offset;
}

RECASM_INLINE uint64_t key_at(const argsorting *table, bool by_value, size_t index) {
    const uint64_t infinity = UINT64_C(0x7ff) << 52;
    uint64_t key = 0;
    memcpy(&key, (const char *)table->keys + index * sizeof key, sizeof key);
    if (by_value)
        key = (key & INT64_MAX) > infinity ? infinity + 1 : key & INT64_MAX ? key : 0;
    return key;
}

/* The table is a copy, so that stores to records cannot be taken to change it. */
RECASM_INLINE void join_with(argsorting table, bool by_value, uint64_t *records, size_t first,
                             size_t end) {
    if (argsort_packs(&table)) {
        for (size_t i = first; i < end; i++)
            records[i] = (uint64_t)rank_at(&table, by_value, i) << 32 | i;
    } else {
        for (size_t i = first; i < end; i++) {
            records[2 * i] =
                table.order.size == 4 ? rank_at(&table, by_value, i) : key_at(&table, by_value, i);
            records[2 * i + 1] = i;
        }
    }
}

static void join(const row *at, size_t first, size_t end) {
    if (at->table.by_value)
        join_with(at->table, true, (void *)at->records.elements, first, end);
    else
        join_with(at->table, false, (void *)at->records.elements, first, end);
}

static void extract(const row *at, size_t first, size_t end) {
    const uint64_t *const records = (void *)at->records.elements;
    size_t *const indices = at->table.indices;
    if (argsort_packs(&at->table))
        for (size_t i = first; i < end; i++)
            indices[i] = (uint32_t)records[i];
    else
        for (size_t i = first; i < end; i++)
            indices[i] = (size_t)records[2 * i + 1];
}

/* Rows that fit in cache */

static uint64_t sort_group(task_part part, void *scratch) {
    const argsorting *const table = part.context;
    const size_t count = table->columns;
    void *const after_records = (recasm_pair *)scratch + parts_of(count, 4) * 4;
    row at = {*table, records_of(table)};
    const kernels *const kernels = at.records.kernels;
    part = task_share(part, rows_in_group(count));
    for (size_t i = part.first; i < part.first + part.count; i++) {
        enter_row(&at, table, i, scratch);
        join(&at, 0, count);
        if (kernels->trend(&at.records.order, at.records.elements, count) & TREND_FALLS)
            kernels->sort(&at.records.order, at.records.elements, at.records.elements, count,
                          after_records);
        extract(&at, 0, count);
    }
    return 0;
}

static void group_spans(task_part part, recasm_move *move) {
    const argsorting *const table = part.context;
    part = task_share(part, rows_in_group(table->columns));
    const size_t first = part.first * table->columns;
    const size_t count = part.count * table->columns;
    recasm_reads(move, (const char *)table->keys + first * table->order.size,
                 count * table->order.size);
    recasm_writes(move, table->indices + first, count * sizeof *table->indices);
}

#define GROUP_TASK(columns)                                                                        \
    {                                                                                              \
        TASK_RULE("argsort"), sort_group, group_spans,                                             \
            sizeof(recasm_pair) * (columns) + SORT_SCRATCH(sizeof(recasm_pair) * (columns))        \
    }

static const task short_task = GROUP_TASK(SHORT_ROW);
static const task cached_task = GROUP_TASK(CACHED_ROW);

/* Long rows */

static uint64_t join_stripe(task_part part, void *scratch) {
    (void)scratch;
    part = task_share(part, STRIPE);
    join(part.context, part.first, part.first + part.count);
    return 0;
}

static void join_spans(task_part part, recasm_move *move) {
    const row *const at = part.context;
    const size_t size = at->table.order.size;
    part = task_share(part, STRIPE);
    recasm_reads(move, (const char *)at->table.keys + part.first * size, part.count * size);
    recasm_writes(move, element_at(&at->records, part.first), part.count * at->records.order.size);
}

static uint64_t extract_stripe(task_part part, void *scratch) {
    (void)scratch;
    part = task_share(part, STRIPE);
    extract(part.context, part.first, part.first + part.count);
    return 0;
}

static void extract_spans(task_part part, recasm_move *move) {
    const row *const at = part.context;
    part = task_share(part, STRIPE);
    recasm_reads(move, element_at(&at->records, part.first), part.count * at->records.order.size);
    recasm_writes(move, at->table.indices + part.first, part.count * sizeof(size_t));
}

static const task join_task = {TASK_RULE("join"), join_stripe, join_spans, 0};
static const task extract_task = {TASK_RULE("extract"), extract_stripe, extract_spans, 0};

/* After a failure the job does nothing more, so only the last status need be looked at. */
static recasm_status sort_long_row(recasm_job *job, recasm_algorithm algorithm, row *at) {
    const size_t count = at->table.columns;
    const task_part all = {at, 0, count, 0};
    recasm_job_buffer(job, at->records.elements, count * at->records.order.size,
                      RECASM_BUFFER_RESULT);
    task_run(job, &join_task, all, parts_of(count, STRIPE), NULL);
    sorting_run(job, at->records, algorithm, at->records.elements, count);
    recasm_job_buffer(job, at->table.indices, count * sizeof(size_t), RECASM_BUFFER_RESULT);
    return task_run(job, &extract_task, all, parts_of(count, STRIPE), NULL);
}

recasm_status argsort_rows(recasm_job *job, recasm_algorithm algorithm, argsorting table) {
    if (table.columns <= (table.rows > 1 ? CACHED_ROW : SHORT_ROW)) {
        recasm_job_buffer(job, table.indices, table.rows * table.columns * sizeof(size_t),
                          RECASM_BUFFER_RESULT);
        return task_run(job, table.columns <= SHORT_ROW ? &short_task : &cached_task,
                        (task_part){&table, 0, table.rows, 0},
                        table.columns ? parts_of(table.rows, rows_in_group(table.columns)) : 0,
                        NULL);
    }
    row at = {table, records_of(&table)};
    const size_t size = at.records.order.size;
    void *space = NULL;
    if (needs_space(&table) &&
        !(space = job_alloc(job, table.columns, size, "keys with their indices")))
        return atomic_load(&job->status);
    recasm_status status = RECASM_OK;
    for (size_t i = 0; i < table.rows && status == RECASM_OK; i++) {
        enter_row(&at, &table, i, space);
        status = sort_long_row(job, algorithm, &at);
    }
    job_free(job, space, table.columns, size);
    return status;
}

recasm_status recasm_argsort(recasm_job *job, recasm_algorithm algorithm, recasm_type type,
                             const void *keys, size_t count, size_t *order) {
    if (!job)
        return RECASM_INVALID;
    if ((unsigned)algorithm > RECASM_MERGESORT || (unsigned)type > RECASM_F64 ||
        (count && (!keys || !order)))
        return job_fail(job, RECASM_INVALID,
                        "the algorithm or the type of key is unknown, or an array is null");
    return argsort_rows(job, algorithm,
                        (argsorting){sorting_of(type, false).order, false, keys, 1, count, order});
}
