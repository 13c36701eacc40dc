/* The single run of a recursive model that has no choice. With nothing to come back to, it goes
 * depth first as the driver does, and copies no value. It differs from the driver in knowing how
 * many moves each callee made, from which it counts the interleavings. */
#include "base/basics.h"
#include "check/explore/searches.h"

#include <string.h>

enum { PROGRESS_MOVES = 4096, DEEP_LEVELS = 64 };

/* An agent that has begun. Positions are in `frames`. */
typedef struct {
    size_t self;
    size_t first, next; /* of the callees that it waits for, and the one that is to begin next */
    uint64_t moves;     /* its own and those of the agents below it */
    uint64_t parallel;  /* those of the callees that it waits for, as far as they have ended */
    bool ended;         /* it has no further move */
} level;

typedef struct {
    const explorer *explorer;
    worker *worker;
    LIST(char) frames;
    LIST(level) levels;
    uint64_t moves;
    big_count interleavings;
} run;

static void release_frames(char *first, const char *end) {
    for (char *at = first; at < end; at = frame_after(at))
        recasm_release_all_(frame_at(at)->rule, recasm_values_(frame_at(at)), 0);
}

static bool is_forced(const step *step) {
    for (size_t i = 0; i < step->choices.count; i++)
        if (step->choices.at[i].count > 1)
            return false;
    return !step->failure && !step_has_kernel(step);
}

/* An unusual step is taken again in full, to see whether the run can go on. */
static bool take_again(worker *worker, recasm_move *move) {
    const step_input from = {move->rule, move->now, 0, NULL};
    worker->step.move = *move;
    worker->step.held = true;
    step_take(worker, &from);
    if (!is_forced(&worker->step))
        return false;
    *move = worker->step.move;
    worker->step.held = false;
    step_discard(worker);
    return true;
}

/* The move's objects pass to the run. */
static bool move_on(run *run, level *agent) {
    worker *const worker = run->worker;
    struct recasm_frame *const self = frame_at(run->frames.at + agent->self);
    recasm_move move =
        recasm_begin_(self->rule, recasm_values_(self), &worker->batch, worker->stack, 0, false);
    self->rule->step(&move);
    if (move.unusual && !take_again(worker, &move))
        return false;
    recasm_update_(&move, recasm_values_(self));
    const bool moves = recasm_moves_(&move);
    worker_count(worker, RECASM_MOVES, moves);
    run->moves += moves;
    agent->moves += moves;
    if (run->moves % PROGRESS_MOVES == 0)
        explorer_show_progress(run->explorer, run->moves + 1, run->moves);
    agent->ended = !moves || move.stops || (move.settles && !move.calls);
    if (!move.calls)
        return true;
    const size_t bytes = (size_t)(move.top - move.first);
    run->frames.count = agent->next = agent->first;
    agent->parallel = 0;
    if (!check_memory(worker->job, LIST_RESERVE(run->frames, bytes))) {
        release_frames(move.first, move.top);
        return false;
    }
    memcpy(run->frames.at + run->frames.count, move.first, bytes);
    run->frames.count += bytes;
    return true;
}

static recasm_agent agent_at(const run *run, size_t depth) {
    struct recasm_frame *const frame = frame_at(run->frames.at + run->levels.at[depth].self);
    return (recasm_agent){.rule = frame->rule, .locations = recasm_values_(frame)};
}

/* Brent's way to find a cycle: compare with the caller at the last power of two. */
static void look_for_repeated_call(const run *run) {
    const size_t depth = run->levels.count - 1;
    const recasm_agent caller = agent_at(run, (size_t)1 << (63 - __builtin_clzll(depth - 1)));
    const recasm_agent callee = agent_at(run, depth);
    explorer_compare_calls(run->explorer, &caller, &callee);
}

static bool begin_callee(run *run, size_t self) {
    const size_t end = run->frames.count;
    if (!LIST_ADD(run->levels, (level){self, .first = end, .next = end}))
        return check_memory(run->worker->job, false);
    run->levels.at[run->levels.count - 2].next +=
        recasm_frame_bytes_(frame_at(run->frames.at + self)->rule);
    if (run->levels.count > DEEP_LEVELS)
        look_for_repeated_call(run);
    return true;
}

static void return_to_caller(run *run) {
    const level *const callee = &run->levels.at[--run->levels.count];
    level *const caller = &run->levels.at[run->levels.count - 1];
    struct recasm_frame *const from = frame_at(run->frames.at + callee->self);
    struct recasm_frame *const to = frame_at(run->frames.at + caller->self);
    recasm_release_all_(from->rule, recasm_values_(from), 1);
    recasm_deliver_(to->rule, recasm_values_(to), from->into, from->rule, recasm_values_(from)[0]);
    if (caller->parallel)
        big_count_interleave(&run->interleavings, caller->parallel, callee->moves);
    caller->parallel += callee->moves;
    caller->moves += callee->moves;
    run->frames.count = callee->first;
}

static bool run_to_end(run *run, uint64_t most_moves) {
    for (bool going = true; going && run->moves <= most_moves && !job_failed(run->worker->job);) {
        level *const top = &run->levels.at[run->levels.count - 1];
        if (top->next < run->frames.count)
            going = begin_callee(run, top->next);
        else if (!top->ended)
            going = move_on(run, top);
        else if (run->levels.count > 1)
            return_to_caller(run);
        else
            return true;
    }
    return false;
}

static bool begin(run *run, const explorer *explorer) {
    const size_t bytes = recasm_frame_bytes_(explorer->rule);
    if (!worker_reserve_stack(run->worker) || !LIST_RESERVE(run->frames, bytes) ||
        !LIST_ADD(run->levels, (level){.first = bytes, .next = bytes}))
        return check_memory(explorer->job, false);
    recasm_value locations[RECASM_MAX_LOCATIONS];
    first_step_input(explorer->job, explorer->rule, explorer->inputs, locations);
    frame_at(run->frames.at)->rule = explorer->rule;
    locations_copy(explorer->rule, recasm_values_(frame_at(run->frames.at)), locations);
    run->frames.count = bytes;
    step_discard(run->worker);
    return true;
}

static void destroy(run *run) {
    step_discard(run->worker);
    while (run->levels.count) {
        const level *const agent = &run->levels.at[--run->levels.count];
        char *const self = run->frames.at + agent->self;
        release_frames(run->frames.at + agent->next, run->frames.at + run->frames.count);
        release_frames(self, frame_after(self));
        run->frames.count = agent->first;
    }
    LIST_FREE(run->frames);
    LIST_FREE(run->levels);
}

bool search_single_run(explorer *explorer) {
    recasm_job *const job = explorer->job;
    if (job->program && (job->program->has_init || job->program->shares || job->program->spawns))
        return false;
    const uint64_t by_states = explorer->goal.max_states - 1;
    const uint64_t by_moves = job->options[RECASM_MAX_MOVES];
    run run = {explorer, job->workers, .interleavings = {1, 0}};
    const bool ended = begin(&run, explorer) && run_to_end(&run, smaller(by_states, by_moves)) &&
                       step_keeps_invariant(run.worker, NULL);
    exploration *const result = explorer->result;
    result->runs = result->complete = ended;
    result->states = run.moves + 1;
    result->edges = run.moves;
    result->interleavings = run.interleavings;
    const bool answered = !explorer_within_limits(explorer) || ended;
    if (ended) {
        cell_list scratch = {0};
        outcomes_add(explorer, (outcome){recasm_values_(frame_at(run.frames.at))[0], NULL},
                     &scratch);
        LIST_FREE(scratch);
    }
    if (!answered)
        result->states = result->edges = 0;
    destroy(&run);
    return answered;
}
