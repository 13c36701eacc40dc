/* Repeats a run on threads in a monitor; see threaded.h. */
#include "base/basics.h"
#include "check/stress/threaded.h"

#include <stdlib.h>

/* An agent that the snapshot shows, and that has not terminated. Its path says where the snapshot
 * cuts its moves. */
typedef struct {
    uint64_t path; /* first */
    uint32_t agent;
    /* As its last move left them, before any callee's output. NULL until the monitor gets there. */
    recasm_value *locations;
} cut_agent;

typedef struct {
    threaded_run *seen_run;
    monitor *monitor;
    LIST(cut_agent) cuts; /* by path */
    const seen_move *move;
} repetition;

static cut_agent *cut_at(const repetition *self, uint64_t path) {
    return self->cuts.count ? bsearch(&path, self->cuts.at, self->cuts.count, sizeof(cut_agent),
                                      compare_words_at)
                            : NULL;
}

/* Keeps the locations of an agent that has just come to its cut. */
static void reach(repetition *self, uint32_t number) {
    const world_agent *const agent = &self->monitor->world.agents.at[number];
    cut_agent *const found = cut_at(self, agent->path);
    if (!found || found->agent != NOBODY)
        return;
    found->agent = number;
    if (!agent->locations)
        return; /* it was found to have terminated as the run began */
    if ((found->locations = heap_alloc(agent->rule->count * sizeof *found->locations)))
        locations_copy(agent->rule, found->locations, agent->locations);
    else
        monitor_short_of_memory(self->monitor);
}

static void on_made(void *context, const observed_move *made) {
    repetition *const self = context;
    const recasm_rule *const rule = made->step->move.rule;
    if (locations_digest(rule, made->before, rule->count) != self->move->before)
        monitor_fail(
            self->monitor, FOUND_DIFFERENCE, made->agent,
            "read locations on threads that its earlier moves and its callees do not give");
    else if (locations_digest(rule, made->after, rule->count) != self->move->after)
        monitor_fail(self->monitor, FOUND_DIFFERENCE, made->agent,
                     "made a move on threads that it does not make alone in the same state");
    reach(self, made->agent);
    for (size_t i = made->first_new; self->cuts.count && i < self->monitor->world.agents.count; i++)
        reach(self, (uint32_t)i);
}

static bool is_due(const threaded_run *seen_run, const seen_move *move) {
    return move->run == seen_run->repeated && !move->repeated;
}

static bool repeat(repetition *self, seen_move *move, uint32_t agent) {
    const pick_list picks = {(uint64_t *)move->picks, move->pick_count, 0};
    if (agent == NOBODY)
        return monitor_fail(
            self->monitor, FOUND_DIFFERENCE, NOBODY,
            "an agent moved on threads that was waiting, had terminated, or had made that move");
    self->move = move;
    move->repeated = true;
    return monitor_move(self->monitor, agent, &picks, on_made, self);
}

/* Whether the world's agent is as the snapshot shows it. `*first_listed` becomes the first of its
 * callees whose output it does not have yet. */
static bool matches(const repetition *self, const seen_agent *seen, uint32_t number,
                    uint32_t *first_listed) {
    const world_agent *const agents = self->monitor->world.agents.at;
    const world_agent *const agent = &agents[number];
    if (seen->state == RECASM_TERMINATED)
        return agent->state == RECASM_TERMINATED &&
               locations_digest(agent->rule, &agent->output, 1) == seen->digest;
    const cut_agent *const found = cut_at(self, seen->path);
    if (found->agent != number || agent->path != seen->path || seen->callees > agent->callees)
        return false;
    *first_listed = agent->first_callee + agent->callees - (uint32_t)seen->callees;
    for (uint32_t i = agent->first_callee; i < *first_listed; i++) {
        if (agents[i].state != RECASM_TERMINATED)
            return false;
        world_deliver(agent->rule, found->locations, &agents[i]);
    }
    return !found->locations ||
           locations_digest(agent->rule, found->locations, agent->rule->count) == seen->digest;
}

static bool shows_every_root(const repetition *self) {
    const world *const world = &self->monitor->world;
    for (size_t i = 0; i < world->agents.count; i++) {
        const world_agent *const agent = &world->agents.at[i];
        if (agent->caller == NOBODY && agent->state != RECASM_TERMINATED &&
            !cut_at(self, agent->path))
            return false;
    }
    return true;
}

static bool check_snapshot(const repetition *self) {
    const threaded_run *const seen_run = self->seen_run;
    LIST(uint32_t) next_callees = {0}; /* of each agent of the snapshot, in the world */
    if (!LIST_RESERVE(next_callees, seen_run->snapshot.count))
        return monitor_short_of_memory(self->monitor);
    bool true_state = store_hash(self->monitor->world.shared) == seen_run->snapshot_shared &&
                      shows_every_root(self);
    for (size_t i = 0; true_state && i < seen_run->snapshot.count; i++) {
        const seen_agent *const seen = &seen_run->snapshot.at[i];
        if (seen->caller == i && seen->state == RECASM_TERMINATED)
            continue;
        const uint32_t number =
            seen->caller == i ? cut_at(self, seen->path)->agent : next_callees.at[seen->caller]++;
        true_state = number != NOBODY && matches(self, seen, number, &next_callees.at[i]);
    }
    LIST_FREE(next_callees);
    return true_state ||
           monitor_fail(self->monitor, FOUND_DIFFERENCE, NOBODY,
                        "a snapshot is not the state after any initial segment of the run");
}

/* Makes the moves that the snapshot reflects: each agent's, up to the path at which it shows it. */
static bool reach_snapshot(repetition *self) {
    const threaded_run *const seen_run = self->seen_run;
    world *const world = &self->monitor->world;
    for (size_t i = 0; i < seen_run->snapshot.count; i++)
        if (seen_run->snapshot.at[i].state != RECASM_TERMINATED &&
            !LIST_ADD(self->cuts, (cut_agent){seen_run->snapshot.at[i].path, NOBODY, NULL}))
            return monitor_short_of_memory(self->monitor);
    if (self->cuts.count)
        qsort(self->cuts.at, self->cuts.count, sizeof(cut_agent), compare_words_at);
    world->keeps_outputs = true;
    for (size_t i = 0; i < world->agents.count; i++)
        reach(self, (uint32_t)i);
    for (size_t i = 0; i < seen_run->moves.count; i++) {
        seen_move *const move = &seen_run->moves.at[i];
        const uint32_t agent =
            is_due(seen_run, move) ? monitor_find(self->monitor, move->path) : NOBODY;
        if (agent != NOBODY && !cut_at(self, world->agents.at[agent].path) &&
            !repeat(self, move, agent))
            return false;
    }
    world->keeps_outputs = false;
    return self->seen_run->snapshot_checked = check_snapshot(self);
}

static bool repeat_run(repetition *self, bool whole) {
    const threaded_run *const seen_run = self->seen_run;
    if ((whole || seen_run->end == THREADED_CUT) && seen_run->snapshot.count &&
        seen_run->snapshot_run == seen_run->repeated && !reach_snapshot(self))
        return false;
    for (size_t i = 0; i < seen_run->moves.count; i++) {
        seen_move *const move = &seen_run->moves.at[i];
        if (is_due(seen_run, move) && !repeat(self, move, monitor_find(self->monitor, move->path)))
            return false;
    }
    const uint32_t mover = monitor_any_mover(self->monitor);
    if (mover != NOBODY && !whole)
        job_fail(seen_run->job, RECASM_MOVE_LIMIT, "the run on threads ended early");
    return mover == NOBODY || monitor_fail(self->monitor, FOUND_DIFFERENCE, mover,
                                           "had a move left when the run on threads ended");
}

void threaded_repeat(threaded_run *self, monitor *monitor, const recasm_rule *rule,
                     const recasm_value *inputs, outcome *outcome) {
    repetition repetition = {.seen_run = self, .monitor = monitor};
    self->repeated++;
    if (monitor_begin(monitor, self->job, rule, inputs) &&
        repeat_run(&repetition, self->end == THREADED_WHOLE || self->repeated < self->runs))
        monitor_conclude(monitor, outcome);
    for (size_t i = 0; i < repetition.cuts.count; i++) {
        const cut_agent *const at = &repetition.cuts.at[i];
        if (at->locations) {
            const recasm_rule *const its = monitor->world.agents.at[at->agent].rule;
            recasm_release_all_(its, at->locations, 0);
            heap_free(at->locations, its->count * sizeof *at->locations);
        }
    }
    LIST_FREE(repetition.cuts);
    monitor_end(monitor);
}

void threaded_rewind(threaded_run *self) {
    self->repeated = 0;
    for (size_t i = 0; i < self->moves.count; i++)
        self->moves.at[i].repeated = false;
}
