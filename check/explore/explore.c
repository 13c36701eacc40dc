#include "check/explore/explorer.h"
#include "check/outcome.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* As in any step, choices that do nothing count only if all do. */
static bool find_starts(explorer *explorer) {
    recasm_job *const job = explorer->job;
    worker *const worker = job->workers;
    recasm_value locations[RECASM_MAX_LOCATIONS];
    const stance from = stance_at_start(job, explorer->rule, explorer->inputs, locations);
    catalog effects;
    catalog_init(&effects, &job->ledger);
    pick_list picks = {0};
    cell_list cells = {0};
    bool going = true;
    for (bool more = job->program && job->program->has_init; going && more;) {
        const step_kind kind = step_take_with(worker, &from, picks.at, picks.count);
        const size_t known = effects.count;
        if (kind == STEP_FAILS)
            step_raise(worker);
        else if (kind == STEP_MOVES)
            going =
                catalog_effect(&effects, job->program, &worker->step, &cells) &&
                (effects.count == known || script_add_step(&explorer->starts, 0, &worker->step));
        more = !job_failed(job) && step_next_picks(worker, &picks);
    }
    catalog_destroy(&effects);
    LIST_FREE(picks);
    LIST_FREE(cells);
    going = going && (explorer->starts.steps.count || script_add(&explorer->starts, 0, NULL, 0));
    return check_memory(job, going) && !job_failed(job);
}

bool explorer_begin_world(const explorer *explorer, size_t start, world *world, bool undoable) {
    const script_step at = explorer->starts.steps.at[start];
    const pick_list picks = {at.pick_count ? explorer->starts.picks.at + at.first_pick : NULL,
                             at.pick_count, 0};
    return world_begin_with(world, explorer->job, explorer->job->workers, explorer->rule,
                            explorer->inputs, undoable, &picks);
}

bool explorer_within_limits(explorer *explorer) {
    exploration *const result = explorer->result;
    const uint64_t max_moves = explorer->job->options[RECASM_MAX_MOVES];
    if (result->states > explorer->goal.max_states) {
        result->states = explorer->goal.max_states;
        job_fail(explorer->job, RECASM_MOVE_LIMIT, "the limit of %" PRIu64 " states was reached",
                 result->states);
    }
    if (result->edges > max_moves) {
        result->edges = max_moves;
        job_fail(explorer->job, RECASM_MOVE_LIMIT, "the limit of %" PRIu64 " moves was reached",
                 max_moves);
    }
    return !job_failed(explorer->job);
}

/* An outcome is the result, and then a function, an argument and a value for each location. */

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

bool explorer_add_outcome(explorer *explorer, outcome outcome, cell_list *scratch) {
    collector to = {explorer->job->program, scratch};
    const cell result = to.program ? object_cell(to.program, outcome.result)
                                   : location_cell(explorer->rule, 0, outcome.result);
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
    return (a->count > b->count) - (a->count < b->count);
}

static void write_outcome(const explorer *explorer, const tuple *outcome, buffer *to) {
    const object_type *const type = explorer->job->program ? explorer->job->program->type : NULL;
    const bool json = explorer->goal.json;
    store *shared = NULL;
    for (size_t i = 1; i < outcome->count && !to->failed; i += 3) {
        const cell *const entry = outcome->cells + i;
        const place at = {(uint32_t)entry[0].value.u, entry[1].value};
        to->failed = !store_put(type, &shared, at, &entry[2].value);
    }
    buffer_puts(to, json ? "{" : "");
    if (!to->failed)
        outcome_write(to, json ? OUTCOME_MEMBERS : OUTCOME_PHRASE, explorer->model,
                      &outcome->cells[0].value, shared);
    buffer_puts(to, json ? "}\n" : "\n");
    store_release(type, shared);
}

/* Off the ledger, since this also follows a limit on memory. */
static bool write_outcomes(const explorer *explorer) {
    exploration *const result = explorer->result;
    const tuple **const sorted = calloc(explorer->outcomes.count + 1, sizeof *sorted);
    if (!sorted)
        return false;
    for (const tuple *at = explorer->last_outcome; at; at = at->note.p)
        sorted[result->outcome_count++] = at;
    qsort_r(sorted, result->outcome_count, sizeof *sorted, by_cells,
            (void *)explorer->job->program);
    purse *const outer = heap_use(NULL);
    for (size_t i = 0; i < result->outcome_count; i++)
        write_outcome(explorer, sorted[i], &result->outcomes);
    heap_use(outer);
    free(sorted);
    return !result->outcomes.failed;
}

static void replace(observer *self, recasm_job *job, const recasm_rule *rule,
                    const recasm_value *inputs, outcome *unused) {
    explorer *const explorer = (struct explorer *)self;
    (void)unused;
    explorer->rule = rule;
    explorer->inputs = inputs;
    catalog_init(&explorer->outcomes, &job->ledger);
    if (find_starts(explorer)) {
        if (!explorer->goal.runs)
            search_states(explorer);
        else if (!search_single_run(explorer) && !job_failed(job))
            search_runs(explorer);
    }
    script_free(&explorer->starts);
    if (!check_memory(job, write_outcomes(explorer)))
        buffer_clear(&explorer->result->outcomes);
    catalog_destroy(&explorer->outcomes);
}

recasm_status explore(workload *model, recasm_job *job, explore_goal goal, exploration *result) {
    *result = (exploration){0};
    explorer explorer = {
        .observer.replace = replace, .goal = goal, .result = result, .job = job, .model = model};
    if (model->reset)
        model->reset(model);
    job->observer = &explorer.observer;
    const recasm_status status = model->run(model, job);
    job->observer = NULL;
    result->complete = result->complete && status == RECASM_OK;
    return status;
}

static void example_free(example *example) {
    script_free(&example->script);
    buffer_free(&example->moves);
    buffer_free(&example->race);
}

void exploration_free(exploration *result) {
    buffer_free(&result->outcomes);
    example_free(&result->fault);
    example_free(&result->race);
    example_free(&result->stuck_state);
}
