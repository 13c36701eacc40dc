#include "check/explore/quest.h"
#include "check/outcome.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* As in any step, choices that do nothing count only if all do. */
static bool find_starts(quest *quest) {
    recasm_job *const job = quest->job;
    worker *const worker = job->workers;
    recasm_value locations[RECASM_MAX_LOCATIONS];
    const stance from = stance_at_start(job, quest->rule, quest->inputs, locations);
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
            going = catalog_effect(&effects, job->program, &worker->step, &cells) &&
                    (effects.count == known || script_add_step(&quest->starts, 0, &worker->step));
        more = !job_failed(job) && step_next_picks(worker, &picks);
    }
    catalog_destroy(&effects);
    LIST_FREE(picks);
    LIST_FREE(cells);
    going = going && (quest->starts.steps.count || script_add(&quest->starts, 0, NULL, 0));
    return kept_going(job, going) && !job_failed(job);
}

bool quest_begin_world(const quest *quest, size_t start, world *world, bool undoable) {
    const script_step at = quest->starts.steps.at[start];
    const pick_list picks = {at.pick_count ? quest->starts.picks.at + at.first_pick : NULL,
                             at.pick_count, 0};
    return world_begin_with(world, quest->job, quest->job->workers, quest->rule, quest->inputs,
                            undoable, &picks);
}

bool quest_within_limits(quest *quest) {
    exploration *const result = quest->result;
    const uint64_t max_moves = quest->job->options[RECASM_MAX_MOVES];
    if (result->states > quest->goal.max_states) {
        result->states = quest->goal.max_states;
        job_fail(quest->job, RECASM_MOVE_LIMIT, "the limit of %" PRIu64 " states was reached",
                 result->states);
    }
    if (result->edges > max_moves) {
        result->edges = max_moves;
        job_fail(quest->job, RECASM_MOVE_LIMIT, "the limit of %" PRIu64 " moves was reached",
                 max_moves);
    }
    return !job_failed(quest->job);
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

static bool greet_outcome(void *context, tuple *made) {
    quest *const quest = context;
    made->note.p = (void *)quest->last_outcome;
    quest->last_outcome = made;
    return true;
}

bool quest_add_outcome(quest *quest, outcome outcome, cell_list *scratch) {
    collector to = {quest->job->program, scratch};
    const cell result = to.program ? object_cell(to.program, outcome.result)
                                   : location_cell(quest->rule, 0, outcome.result);
    scratch->count = 0;
    return kept_going(
        quest->job,
        LIST_ADD(*scratch, result) &&
            store_each(outcome.shared, EVERY_FUNCTION, collect_entry, &to) &&
            catalog_intern(&quest->outcomes, scratch->at, scratch->count, greet_outcome, quest));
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

static void write_outcome(const quest *quest, const tuple *outcome, buffer *to) {
    const object_type *const type = quest->job->program ? quest->job->program->type : NULL;
    const bool json = quest->goal.json;
    store *shared = NULL;
    for (size_t i = 1; i < outcome->count && !to->failed; i += 3) {
        const cell *const entry = outcome->cells + i;
        const place at = {(uint32_t)entry[0].value.u, entry[1].value};
        to->failed = !store_put(type, &shared, at, &entry[2].value);
    }
    buffer_puts(to, json ? "{" : "");
    if (!to->failed)
        outcome_write(to, json ? OUTCOME_MEMBERS : OUTCOME_PHRASE, quest->model,
                      &outcome->cells[0].value, shared);
    buffer_puts(to, json ? "}\n" : "\n");
    store_release(type, shared);
}

/* Off the ledger, since this also follows a limit on memory. */
static bool write_outcomes(const quest *quest) {
    exploration *const result = quest->result;
    const tuple **const sorted = calloc(quest->outcomes.count + 1, sizeof *sorted);
    if (!sorted)
        return false;
    for (const tuple *at = quest->last_outcome; at; at = at->note.p)
        sorted[result->outcome_count++] = at;
    qsort_r(sorted, result->outcome_count, sizeof *sorted, by_cells, (void *)quest->job->program);
    purse *const outer = heap_use(NULL);
    for (size_t i = 0; i < result->outcome_count; i++)
        write_outcome(quest, sorted[i], &result->outcomes);
    heap_use(outer);
    free(sorted);
    return !result->outcomes.failed;
}

static void replace(observer *self, recasm_job *job, const recasm_rule *rule,
                    const recasm_value *inputs, outcome *unused) {
    quest *const quest = (struct quest *)self;
    (void)unused;
    quest->rule = rule;
    quest->inputs = inputs;
    catalog_init(&quest->outcomes, &job->ledger);
    if (find_starts(quest)) {
        if (!quest->goal.runs)
            search_states(quest);
        else if (!search_only_run(quest) && !job_failed(job))
            search_runs(quest);
    }
    script_free(&quest->starts);
    if (!kept_going(job, write_outcomes(quest)))
        buffer_clear(&quest->result->outcomes);
    catalog_destroy(&quest->outcomes);
}

recasm_status explore(workload *model, recasm_job *job, explore_goal goal, exploration *result) {
    *result = (exploration){0};
    quest quest = {
        .observer.replace = replace, .goal = goal, .result = result, .job = job, .model = model};
    if (model->reset)
        model->reset(model);
    job->observer = &quest.observer;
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
