/* The one run of a recursive model that has no choice. With nothing to come back to, it needs only
 * the agents that are alive, depth first, and one step a move. */
#include "check/explore/explorer.h"

/* Its locations are on a stack of their own. */
typedef struct {
    const recasm_rule *rule;
    size_t first_location;
    size_t caller;
    uint64_t moves;    /* its own and those of the agents below it */
    uint64_t parallel; /* those of the callees that it waits for, as far as they have ended */
    uint8_t into;
    bool stopped;
} frame;

typedef struct {
    explorer *explorer;
    worker *worker;
    LIST(frame) frames;
    LIST(recasm_value) locations;
    uint64_t moves;
    big_count ways;
} run;

/* The first callee goes on top, since outputs are collected in the order of the calls. */
static bool push_callees(run *run, const recasm_move *move) {
    const size_t caller = run->frames.count - 1;
    const size_t words = (size_t)(move->top - move->first) / sizeof(recasm_value) -
                         move->calls * sizeof(struct recasm_frame) / sizeof(recasm_value);
    if (!LIST_RESERVE(run->frames, move->calls) || !LIST_RESERVE(run->locations, words))
        return false;
    size_t index = run->frames.count += move->calls;
    size_t location = run->locations.count += words;
    for (char *at = move->first; at < move->top; at = frame_after(at)) {
        const recasm_rule *const rule = frame_at(at)->rule;
        location -= rule->count;
        run->frames.at[--index] =
            (frame){rule, location, caller, .into = (uint8_t)frame_at(at)->into};
        locations_copy(rule, run->locations.at + location, recasm_values_(frame_at(at)));
    }
    return true;
}

static void pop(run *run) {
    const frame *const ended = &run->frames.at[--run->frames.count];
    recasm_release_all_(ended->rule, run->locations.at + ended->first_location, 0);
    run->locations.count = ended->first_location;
}

static void return_to_caller(run *run, const frame *callee) {
    frame *const caller = &run->frames.at[callee->caller];
    recasm_deliver_(caller->rule, run->locations.at + caller->first_location, callee->into,
                    callee->rule,
                    value_copy(callee->rule, 0, run->locations.at[callee->first_location]));
    if (caller->parallel)
        big_count_interleave(&run->ways, caller->parallel, callee->moves);
    caller->parallel += callee->moves;
    caller->moves += callee->moves;
    pop(run);
}

static bool is_plain(const step *step) {
    for (size_t i = 0; i < step->choices.count; i++)
        if (step->choices.at[i].count > 1)
            return false;
    return !step->failure && !step->reads.count && !step->writes.count && !step->spawns.count &&
           !step_has_kernel(step);
}

static bool run_to_end(run *run) {
    recasm_job *const job = run->explorer->job;
    const uint64_t most = run->explorer->goal.max_states - 1 < job->options[RECASM_MAX_MOVES]
                              ? run->explorer->goal.max_states - 1
                              : job->options[RECASM_MAX_MOVES];
    while (!job_failed(job)) {
        frame *const top = &run->frames.at[run->frames.count - 1];
        recasm_value *const locations = run->locations.at + top->first_location;
        const stance from = {top->rule, locations, 0, NULL};
        const step_kind kind = top->stopped ? STEP_TERMINATES : step_take(run->worker, &from);
        const step *const step = &run->worker->step;
        if (!top->stopped && !is_plain(step))
            return false;
        if (kind == STEP_TERMINATES) {
            if (run->frames.count == 1)
                return true;
            return_to_caller(run, top);
            continue;
        }
        top->moves++;
        top->parallel = 0;
        top->stopped = step->move.stops;
        worker_count(run->worker, RECASM_MOVES, 1);
        if (run->moves++ == most || !step_apply(run->worker, locations) ||
            (step->move.calls && !push_callees(run, &step->move)))
            return false;
    }
    return false;
}

bool search_single_run(explorer *explorer) {
    const program *const program = explorer->job->program;
    if (program && program->has_init)
        return false;
    run run = {explorer, explorer->job->workers, .ways = {1, 0}};
    recasm_value locations[RECASM_MAX_LOCATIONS];
    stance_at_start(explorer->job, explorer->rule, explorer->inputs, locations);
    bool ended = LIST_RESERVE(run.locations, explorer->rule->count) &&
                 LIST_ADD(run.frames, (frame){.rule = explorer->rule});
    if (ended) {
        locations_copy(explorer->rule, run.locations.at, locations);
        run.locations.count = explorer->rule->count;
        ended = run_to_end(&run) && step_finds_sound(run.worker, NULL);
    }
    if (ended) {
        cell_list scratch = {0};
        *explorer->result =
            (exploration){true, run.moves + 1, run.moves, .runs = 1, .interleavings = run.ways};
        explorer_add_outcome(explorer, (outcome){run.locations.at[0], NULL}, &scratch);
        LIST_FREE(scratch);
    }
    step_discard(run.worker);
    while (run.frames.count)
        pop(&run);
    LIST_FREE(run.frames);
    LIST_FREE(run.locations);
    return ended;
}
