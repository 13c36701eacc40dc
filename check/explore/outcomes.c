/* The distinct outcomes. Each is a tuple of the result, and then a function, an argument and a
 * value for each shared location. */
#include "base/basics.h"
#include "base/json_writer.h"
#include "check/explore/explorer.h"
#include "check/outcome.h"

#include <stdlib.h>

enum { SHOWN_OUTCOMES = 10, LINE_BYTES = 4096 };

typedef struct {
    const program *program;
    cell_list *cells;
} collector;

static bool collect_entry(void *context, place place, const recasm_value *value) {
    const collector *const to = context;
    return LIST_ADD(*to->cells, word_cell(place.function)) &&
           LIST_ADD(*to->cells, object_cell(to->program, place.argument)) &&
           LIST_ADD(*to->cells, object_cell(to->program, *value));
}

static bool prepare_outcome(void *context, tuple *made) {
    explorer *const explorer = context;
    made->note.p = (void *)explorer->last_outcome;
    explorer->last_outcome = made;
    return true;
}

bool outcomes_add(explorer *explorer, outcome outcome, cell_list *scratch) {
    collector to = {explorer->job->program, scratch};
    const cell result = to.program ? object_cell(to.program, outcome.result)
                                   : location_cell(NULL, explorer->rule, 0, outcome.result);
    scratch->count = 0;
    return check_memory(explorer->job,
                        LIST_ADD(*scratch, result) &&
                            store_each(outcome.shared, EVERY_FUNCTION, collect_entry, &to) &&
                            catalog_intern(&explorer->outcomes, scratch->at, scratch->count,
                                           prepare_outcome, explorer));
}

static int by_cells(const void *left, const void *right, void *context) {
    const program *const program = context;
    const tuple *const a = *(const tuple *const *)left;
    const tuple *const b = *(const tuple *const *)right;
    for (size_t i = 0; i < a->count && i < b->count; i++) {
        const recasm_value x = a->cells[i].value;
        const recasm_value y = b->cells[i].value;
        const int order =
            program && a->cells[i].hooks ? program->type->compare(x, y) : (x.i > y.i) - (x.i < y.i);
        if (order)
            return order;
    }
    return compare_words(a->count, b->count);
}

static void write_outcome(const explorer *explorer, const tuple *outcome, buffer *to) {
    const object_type *const type = explorer->job->program ? explorer->job->program->type : NULL;
    store *shared = NULL;
    for (size_t i = 1; i < outcome->count && !to->failed; i += 3) {
        const cell *const entry = outcome->cells + i;
        const place at = {(uint32_t)entry[0].value.u, entry[1].value};
        to->failed = !store_put(type, &shared, at, &entry[2].value);
    }
    if (!to->failed)
        outcome_write(to, explorer->goal.json ? OUTCOME_MEMBERS : OUTCOME_PHRASE, explorer->model,
                      &outcome->cells[0].value, shared);
    store_release(type, shared);
}

static void write_json(const explorer *explorer, const tuple *const *sorted, size_t count,
                       buffer *to) {
    json_writer out = {.to = to};
    for (size_t i = 0; i < count && !buffer_closed(to); i++) {
        json_open(&out, NULL, '{');
        write_outcome(explorer, sorted[i], to);
        json_close(&out, '}');
    }
}

static void write_lines(const explorer *explorer, const tuple *const *sorted, size_t count,
                        buffer *to) {
    buffer line = {.limit = LINE_BYTES};
    for (size_t i = 0; i < count && i < SHOWN_OUTCOMES; i++) {
        buffer_clear(&line);
        write_outcome(explorer, sorted[i], &line);
        buffer_printf(to, "  %s%s\n", buffer_text(&line), line.cut ? "..." : "");
    }
    if (count > SHOWN_OUTCOMES)
        buffer_printf(to, "  and %zu more, which --json lists\n", count - SHOWN_OUTCOMES);
    to->failed |= line.failed;
    buffer_free(&line);
}

/* The text is not charged to the job, since outcomes are also written after it has run out of
 * memory. But a value that shares its parts can have an enormous text, so the same limit is applied
 * to it. */
void outcomes_write(const explorer *explorer) {
    recasm_job *const job = explorer->job;
    buffer *const to = &explorer->result->outcomes;
    const size_t count = explorer->result->outcome_count = explorer->outcomes.count;
    const tuple **const sorted = calloc(count + 1, sizeof *sorted);
    if (!sorted) {
        check_memory(job, false);
        return;
    }
    const tuple **next = sorted;
    for (const tuple *at = explorer->last_outcome; at; at = at->note.p)
        *next++ = at;
    qsort_r(sorted, count, sizeof *sorted, by_cells, (void *)job->program);
    allocator *const outer = heap_use(NULL);
    to->limit = job->quota.limit;
    (explorer->goal.json ? write_json : write_lines)(explorer, sorted, count, to);
    heap_use(outer);
    free(sorted);
    if (to->cut)
        job_fail(job, RECASM_MEMORY_LIMIT,
                 "the limit on memory leaves no room for the text of the outcomes");
    if (!check_memory(job, !to->failed) || to->cut)
        buffer_clear(to);
}
