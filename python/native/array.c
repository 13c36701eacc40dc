/* The library sorts contiguous rows. Any other axis is transposed into rows, and back. */
#include "python/native/array.h"

#include "runtime/job.h"

/* Copying */

enum { COPIED_BYTES = 1 << 19, TILE = 32 };

/* From [planes][rows][columns] to [planes][columns][rows]. */
typedef struct {
    const char *from;
    char *to;
    size_t size, planes, rows, columns;
} transposition;

static uint64_t copy_stripe(task_part part, void *scratch) {
    (void)scratch;
    const transposition *const t = part.context;
    part = task_share(part, COPIED_BYTES);
    memcpy(t->to + part.first, t->from + part.first, part.count);
    return 0;
}

/* The longer side of a tile is the inner loop. */
RECASM_INLINE void copy_tile(const char *restrict from, char *restrict to, size_t size,
                             transposition t, size_t height, size_t width) {
    if (height >= width) {
        for (size_t j = 0; j < width; j++)
#pragma GCC unroll 4
            for (size_t i = 0; i < height; i++)
                memcpy(to + (j * t.rows + i) * size, from + (i * t.columns + j) * size, size);
    } else {
        for (size_t i = 0; i < height; i++)
#pragma GCC unroll 4
            for (size_t j = 0; j < width; j++)
                memcpy(to + (j * t.rows + i) * size, from + (i * t.columns + j) * size, size);
    }
}

static size_t tiles_in_part(const transposition *t) {
    return COPIED_BYTES / (t->size * smaller(t->rows, TILE) * smaller(t->columns, TILE));
}

static uint64_t transpose_tiles(task_part part, void *scratch) {
    (void)scratch;
    const transposition t = *(const transposition *)part.context;
    const size_t across = parts_of(t.columns, TILE);
    const size_t down = parts_of(t.rows, TILE);
    part = task_share(part, tiles_in_part(&t));
    size_t plane = part.first / across / down * t.rows * t.columns;
    size_t row = part.first / across % down * TILE;
    size_t column = part.first % across * TILE;
    for (size_t left = part.count; left; left--) {
        const char *const from = t.from + (plane + row * t.columns + column) * t.size;
        char *const to = t.to + (plane + column * t.rows + row) * t.size;
        const size_t height = smaller(TILE, t.rows - row);
        const size_t width = smaller(TILE, t.columns - column);
        if (t.size == 1)
            copy_tile(from, to, 1, t, height, width);
        else if (t.size == 2)
            copy_tile(from, to, 2, t, height, width);
        else if (t.size == 4)
            copy_tile(from, to, 4, t, height, width);
        else
            copy_tile(from, to, 8, t, height, width);
        if ((column += TILE) < t.columns)
            continue;
        column = 0;
        if ((row += TILE) < t.rows)
            continue;
        row = 0;
        plane += t.rows * t.columns;
    }
    return 0;
}

static const task copy_task = {TASK_RULE("copy"), copy_stripe, no_spans, 0};
static const task transpose_task = {TASK_RULE("transpose"), transpose_tiles, no_spans, 0};

/* One part is not worth a run. With `whole`, a cancelled job does not leave it half done. */
static void share_out(recasm_job *job, const task *task, transposition *t, size_t count,
                      size_t in_part, bool whole) {
    const size_t parts = parts_of(count, in_part);
    if (parts == 1 || (task_run(job, task, (task_part){t, 0, count, 0}, parts, NULL) && whole))
        for (size_t i = 0; i < parts; i++)
            task->run((task_part){t, 0, count, i}, NULL);
}

static void transpose(recasm_job *job, transposition t, bool whole) {
    share_out(job, &transpose_task, &t,
              t.planes * parts_of(t.rows, TILE) * parts_of(t.columns, TILE), tiles_in_part(&t),
              whole);
}

/* Sorting */

static bool is_time(const array_sort *sort) {
    return sort->kind == 'm' || sort->kind == 'M';
}

static recasm_type type_of(const array_sort *sort) {
    if (sort->size == 4)
        return sort->kind == 'f' ? RECASM_F32 : sort->kind == 'u' ? RECASM_U32 : RECASM_I32;
    return sort->kind == 'f' ? RECASM_F64 : sort->kind == 'u' ? RECASM_U64 : RECASM_I64;
}

/* NaT is the least integer, but comes last. */
static void move_nats(int64_t *row, size_t count) {
    size_t nats = 0;
    while (nats < count && row[nats] == INT64_MIN)
        nats++;
    if (nats)
        memmove(row, row + nats, (count - nats) * sizeof *row);
    for (size_t i = count - nats; i < count; i++)
        row[i] = INT64_MIN;
}

static recasm_status sort_keys(recasm_job *job, const array_sort *sort) {
    transposition copy = {.from = sort->source, .to = sort->target};
    if (sort->target != sort->source)
        share_out(job, &copy_task, &copy, sort->outer * sort->length * sort->size, COPIED_BYTES,
                  false);
    const recasm_status status =
        recasm_sort_rows(job, type_of(sort), sort->target, sort->outer, sort->length);
    for (size_t i = 0; is_time(sort) && status == RECASM_OK && i < sort->outer; i++)
        move_nats((int64_t *)sort->target + i * sort->length, sort->length);
    return status;
}

static recasm_status sort_indices(recasm_job *job, const array_sort *sort) {
    const bool stable = sort->result == STABLE_INDICES;
    argsorting table = {sorting_of(type_of(sort), false).order,
                        stable && sort->kind == 'f',
                        sort->source,
                        sort->outer,
                        sort->length,
                        sort->target};
    table.order.offset -= is_time(sort); /* NaT's rank wraps round to the top */
    return argsort_rows(job, stable && !argsort_packs(&table) ? RECASM_MERGESORT : RECASM_QUICKSORT,
                        table);
}

static recasm_status run_on_rows(recasm_job *job, const array_sort *sort) {
    return sort->size < 4                ? narrow_run(job, sort)
           : sort->result == SORTED_KEYS ? sort_keys(job, sort)
                                         : sort_indices(job, sort);
}

recasm_status array_run(recasm_job *job, const array_sort *sort) {
    if (sort->inner == 1)
        return run_on_rows(job, sort);
    const size_t count = sort->outer * sort->length * sort->inner;
    const bool indexed = sort->result != SORTED_KEYS;
    const size_t size = indexed ? sizeof(size_t) : sort->size;
    char *const results = job_alloc(job, count, size, "a transposed array");
    if (!results)
        return atomic_load(&job->status);
    /* Until the indices come, the target is free to hold the transposed keys. */
    const bool lodged = indexed && sort->size <= size;
    char *const keys = !indexed ? results
                       : lodged ? sort->target
                                : job_alloc(job, count, sort->size, "a transposed array");
    if (keys) {
        transpose(
            job,
            (transposition){sort->source, keys, sort->size, sort->outer, sort->length, sort->inner},
            false);
        const array_sort rows = {sort->kind,   sort->size, sort->outer * sort->inner,
                                 sort->length, 1,          sort->result,
                                 keys,         results};
        if (run_on_rows(job, &rows) == RECASM_OK)
            transpose(job,
                      (transposition){results, sort->target, size, sort->outer, sort->inner,
                                      sort->length},
                      sort->target == sort->source);
    }
    if (indexed && !lodged)
        job_free(job, keys, count, sort->size);
    job_free(job, results, count, size);
    return atomic_load(&job->status);
}
