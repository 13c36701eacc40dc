#include "check/verify/segments.h"

#include "check/trace/ending.h"
#include "check/verify/effect.h"

#include <stdlib.h>

enum { MAX_SEARCHED_PICKS = 1 << 20 };
static const size_t LOOKAHEAD = 4;

typedef struct {
    observer observer;
    const order *order;
    const tour *tour;
    const index_list *moves;
    uint64_t shared;
    step_watcher watcher;

    world world;
    index_list numbers; /* by agent of the order: its number in the world, once it exists */
    pick_list picks;
    uint64_t effect; /* of the last move with a kernel */
    /* On a tour: the spans that the moves so far have written, and what those held before. */
    LIST(memory_span) written;
    LIST(char) overwritten;
} rerun;

static void note_effect(void *context, const observed_move *move) {
    rerun *const self = context;
    self->effect = effect_of(self->world.job->program, move);
}

/* Whether the worker's step, which has no kernel, would have that effect. */
static bool would_have(const rerun *self, const step_input *from, uint64_t effect) {
    const observed_move move = {.step = &self->world.worker->step, .before = from->locations};
    return !move.step->failure && effect_of(self->world.job->program, &move) == effect;
}

/* A pick counts among the candidates, and a move that is unordered with this one may change which
 * others there are. Then the same move has other picks. */
static bool take_chosen(rerun *self, const step_input *from, const order_node *move) {
    trace *const trace = self->order->trace;
    worker *const worker = self->world.worker;
    if (!trace_picks(trace, trace_reread(trace, move->line).members[MEMBER_PICKS], &self->picks))
        return false;
    step_take_with(worker, from, self->picks.at, self->picks.count);
    if (step_has_kernel(&worker->step) || would_have(self, from, move->effect))
        return true;
    self->picks.count = 0;
    for (unsigned tried = 0; tried < MAX_SEARCHED_PICKS; tried++) {
        step_take_with(worker, from, self->picks.at, self->picks.count);
        if (would_have(self, from, move->effect))
            return true;
        if (job_failed(worker->job) || !step_next_picks(worker, &self->picks))
            return false;
    }
    job_fail(worker->job, RECASM_MOVE_LIMIT, "%s has too many choices to be found in another order",
             trace_name(trace, move->line).text);
    return false;
}

static bool incoherent(rerun *self, const order_node *move, const char *how) {
    if (self->world.worker->step.failure == RECASM_NO_MEMORY)
        step_raise(self->world.worker);
    return !job_failed(self->world.job) &&
           trace_fail(self->order->trace, RECASM_FAILED,
                      "the run is not coherent: in another linearisation, %s %s",
                      trace_name(self->order->trace, move->line).text, how);
}

static bool save_spans(rerun *self) {
    const step *const step = &self->world.worker->step;
    for (size_t i = 0; i < step->spans.count; i++) {
        const memory_span span = step->spans.at[i];
        if (!span.writes || span.bytes == 0)
            continue;
        if (!LIST_RESERVE(self->overwritten, span.bytes) || !LIST_ADD(self->written, span))
            return trace_fail_memory(self->order->trace);
        memcpy(self->overwritten.at + self->overwritten.count, span.first, span.bytes);
        self->overwritten.count += span.bytes;
    }
    return true;
}

static void restore_spans(rerun *self, size_t kept) {
    while (self->written.count > kept) {
        const memory_span span = self->written.at[--self->written.count];
        self->overwritten.count -= span.bytes;
        memcpy((char *)span.first, self->overwritten.at + self->overwritten.count, span.bytes);
    }
}

/* Makes the worker's step, and returns whether it has that effect. */
static bool apply(rerun *self, uint32_t agent, const step_input *from, uint64_t effect) {
    world *const world = &self->world;
    if (!step_has_kernel(&world->worker->step))
        return would_have(self, from, effect) && world_move(world, agent, NULL, NULL);
    return (!self->tour || save_spans(self)) && world_move(world, agent, note_effect, self) &&
           self->effect == effect;
}

/* A step that now changes nothing is made all the same: a move that is unordered with it may have
 * assigned the same values. */
static bool make(rerun *self, uint32_t node) {
    const order_node *const move = &self->order->nodes.at[node];
    world *const world = &self->world;
    const uint32_t agent = self->numbers.at[move->agent];
    const size_t first_new = world->agents.count;
    if (world->agents.at[agent].state != RECASM_READY)
        return incoherent(self, move, "is not enabled");
    const step_input from = world_step_input(world, agent);
    const bool taken = move->picks ? take_chosen(self, &from, move)
                                   : step_take_with(world->worker, &from, NULL, 0) != STEP_FAILS;
    if (taken && self->watcher.see &&
        !self->watcher.see(self->watcher.context, node, &world->worker->step))
        return false;
    if (!taken || job_failed(world->job) || !apply(self, agent, &from, move->effect) ||
        world->agents.count - first_new > self->numbers.count - move->first_new)
        return incoherent(self, move, "does something else");
    for (size_t i = first_new; i < world->agents.count; i++)
        self->numbers.at[move->first_new + i - first_new] = (uint32_t)i;
    worker_count(world->worker, RECASM_MOVES, 1);
    return true;
}

static bool reaches(rerun *self, uint32_t node, uint64_t shared) {
    return store_hash(self->world.shared) == shared ||
           incoherent(self, &self->order->nodes.at[node], "leads to other shared locations");
}

/* How to take a move back. */
typedef struct {
    size_t world, spans;
} undo_mark;

static bool follow_tour(rerun *self) {
    uint64_t *const states = calloc(self->tour->segments, sizeof *states);
    undo_mark *const marks = calloc(self->order->moves, sizeof *marks);
    bool good = states && marks;
    if (!good)
        trace_fail_memory(self->order->trace);
    for (size_t i = 0, seen = 1, depth = 0; good && i < self->tour->steps.count; i++) {
        const tour_step next = self->tour->steps.at[i];
        if (next.node == NOBODY) {
            world_undo(&self->world, marks[--depth].world);
            restore_spans(self, marks[depth].spans);
            continue;
        }
        marks[depth++] = (undo_mark){world_mark(&self->world), self->written.count};
        good = make(self, next.node);
        if (next.segment == seen)
            states[seen++] = store_hash(self->world.shared);
        good = good && reaches(self, next.node, states[next.segment]);
    }
    free(states);
    free(marks);
    return good;
}

static void follow_moves(rerun *self) {
    const index_list moves = *self->moves;
    const order_node *const nodes = self->order->nodes.at;
    for (size_t i = 0; i < moves.count; i++) {
        /* In a large run these are out of the cache, or time would grow faster than the moves. */
        if (i + 2 * LOOKAHEAD < moves.count) {
            __builtin_prefetch(&nodes[moves.at[i + 2 * LOOKAHEAD]]);
            __builtin_prefetch(&self->numbers.at[nodes[moves.at[i + LOOKAHEAD]].agent]);
        }
        if (!make(self, moves.at[i]))
            return;
    }
    reaches(self, moves.at[moves.count - 1], self->shared);
}

static bool make_room(rerun *self) {
    world *const world = &self->world;
    const size_t agents = self->order->agents.count;
    if (!LIST_RESERVE(self->numbers, agents) || !LIST_RESERVE(world->agents, agents))
        return trace_fail_memory(self->order->trace);
    self->numbers.count = agents;
    for (uint32_t i = 0; i < world->agents.count && i < agents; i++)
        self->numbers.at[i] = i;
    return true;
}

static void make_moves(observer *base, recasm_job *job, const recasm_rule *rule,
                       const recasm_value *inputs, outcome *outcome) {
    rerun *const self = (rerun *)base;
    if (world_begin(&self->world, job, job->workers, rule, inputs, self->tour != NULL) &&
        make_room(self) && (!self->tour || follow_tour(self)))
        follow_moves(self);
    *outcome = world_outcome(&self->world);
    world_destroy(&self->world);
    LIST_FREE(self->numbers);
    LIST_FREE(self->picks);
    LIST_FREE(self->written);
    LIST_FREE(self->overwritten);
}

typedef struct {
    observer observer;
    observer *stepper;
    const trace *trace;
    bool cancelled;
} canceller;

static void step_then_cancel(observer *base, recasm_job *job, const recasm_rule *rule,
                             const recasm_value *inputs, outcome *outcome) {
    canceller *const self = (canceller *)base;
    self->stepper->replace(self->stepper, job, rule, inputs, outcome);
    if (self->trace->status != RECASM_OK || self->trace->ending != ENDED_TERMINATED)
        self->cancelled |= job_end(job, RECASM_CANCELLED);
}

bool segments_run(const trace *trace, workload *model, recasm_job *job, observer *stepper) {
    canceller self = {{.replace = step_then_cancel}, stepper, trace, false};
    (void)run_replaced(model, job, &self.observer);
    if (self.cancelled)
        job_clear_failure(job);
    return !job_failed(job) && trace->status == RECASM_OK;
}

bool segments_check(const order *order, const tour *tour, const index_list *moves, uint64_t shared,
                    workload *model, recasm_job *job, step_watcher watcher) {
    rerun self = {{.replace = make_moves}, order, tour, moves, shared, .watcher = watcher};
    return segments_run(order->trace, model, job, &self.observer);
}
