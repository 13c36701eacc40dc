#include "check/verify/segments.h"

#include "check/trace/ending.h"

#include <stdlib.h>

enum { MAX_SEARCHED_PICKS = 1 << 20 };

typedef struct {
    observer observer;
    const order *order;
    const tour *tour; /* or else these two */
    const index_list *moves;
    uint64_t shared;

    world world;
    index_list residents; /* the world's number for each agent of the order that exists */
    scribe scribe;
    buffer text;
    pick_list picks;
    uint64_t effect; /* of the last move */
} examiner;

static void note_effect(void *context, const observed_move *move) {
    examiner *const self = context;
    self->effect = scribe_effect(&self->scribe, &self->text, move);
}

/* Whether the worker's step, which has no kernel, would have that effect. */
static bool would_have(examiner *self, const stance *from, uint64_t effect) {
    const step *const step = &self->world.worker->step;
    if (step->failure)
        return false;
    recasm_value after[RECASM_MAX_LOCATIONS];
    for (unsigned i = 0; i < from->rule->count; i++)
        after[i] = step->move.assigned >> i & 1 ? step->move.batch->next[i] : from->locations[i];
    note_effect(self, &(observed_move){.step = step, .before = from->locations, .after = after});
    return self->effect == effect;
}

/* A pick counts among the candidates, and a move that is unordered with this one may change which
 * others there are. Then the same move has other picks. */
static bool take_chosen(examiner *self, const stance *from, const order_node *move) {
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

static bool incoherent(examiner *self, const order_node *move, const char *how) {
    if (self->world.worker->step.failure == RECASM_NO_MEMORY)
        step_raise(self->world.worker);
    if (self->text.failed)
        return trace_fail_memory(self->order->trace);
    return !job_failed(self->world.job) &&
           trace_fail(self->order->trace, RECASM_FAILED,
                      "the run is not coherent: in another linearisation, %s %s",
                      trace_name(self->order->trace, move->line).text, how);
}

/* A step that now changes nothing is made all the same: a move that is unordered with it may have
 * assigned the same values. */
static bool make(examiner *self, uint32_t node) {
    const order_node *const move = &self->order->nodes.at[node];
    world *const world = &self->world;
    const uint32_t agent = self->residents.at[move->agent];
    const size_t first_new = world->agents.count;
    if (world->agents.at[agent].state != RECASM_READY)
        return incoherent(self, move, "is not enabled");
    const stance from = world_stance(world, agent);
    const bool taken = move->picks ? take_chosen(self, &from, move)
                                   : step_take_with(world->worker, &from, NULL, 0) != STEP_FAILS;
    if (!taken || job_failed(world->job) || !world_move(world, agent, note_effect, self) ||
        self->effect != move->effect ||
        world->agents.count - first_new > self->residents.count - move->first_new)
        return incoherent(self, move, "does something else");
    for (size_t i = first_new; i < world->agents.count; i++)
        self->residents.at[move->first_new + i - first_new] = (uint32_t)i;
    worker_count(world->worker, RECASM_MOVES, 1);
    return true;
}

static bool reaches(examiner *self, uint32_t node, uint64_t shared) {
    return store_hash(self->world.shared) == shared ||
           incoherent(self, &self->order->nodes.at[node], "leads to other shared locations");
}

static void follow_tour(examiner *self) {
    uint64_t *const states = calloc(self->tour->segments, sizeof *states);
    size_t *const marks = calloc(self->order->moves, sizeof *marks);
    bool good = states && marks;
    if (!good)
        trace_fail_memory(self->order->trace);
    for (size_t i = 0, seen = 1, depth = 0; good && i < self->tour->legs.count; i++) {
        const tour_leg leg = self->tour->legs.at[i];
        if (leg.node == NOBODY) {
            world_undo(&self->world, marks[--depth]);
            continue;
        }
        marks[depth++] = world_mark(&self->world);
        good = make(self, leg.node);
        if (leg.segment == seen)
            states[seen++] = store_hash(self->world.shared);
        good = good && reaches(self, leg.node, states[leg.segment]);
    }
    free(states);
    free(marks);
}

static void follow_moves(examiner *self) {
    for (size_t i = 0; i < self->moves->count; i++)
        if (!make(self, self->moves->at[i]))
            return;
    reaches(self, self->moves->at[self->moves->count - 1], self->shared);
}

static void examine(observer *base, recasm_job *job, const recasm_rule *rule,
                    const recasm_value *inputs, outcome *outcome) {
    examiner *const self = (examiner *)base;
    self->scribe.program = job->program;
    if (world_begin(&self->world, job, job->workers, rule, inputs, self->tour != NULL) &&
        (LIST_RESERVE(self->residents, self->order->agents.count) ||
         trace_fail_memory(self->order->trace))) {
        self->residents.count = self->order->agents.count;
        for (uint32_t i = 0; i < self->world.agents.count; i++)
            self->residents.at[i] = i;
        (self->tour ? follow_tour : follow_moves)(self);
    }
    *outcome = world_outcome(&self->world);
    world_destroy(&self->world);
    LIST_FREE(self->residents);
    LIST_FREE(self->picks);
    buffer_free(&self->text);
    scribe_free(&self->scribe);
}

bool segments_tour(const order *order, const tour *tour, workload *model, recasm_job *job) {
    examiner self = {{.replace = examine}, order, .tour = tour};
    return run_replaced(model, job, &self.observer) == RECASM_OK && !order->trace->status;
}

bool segments_along(const order *order, const index_list *moves, uint64_t shared, workload *model,
                    recasm_job *job) {
    examiner self = {{.replace = examine}, order, .moves = moves, .shared = shared};
    return run_replaced(model, job, &self.observer) == RECASM_OK && !order->trace->status;
}
