#include "check/stress/search.h"

#include "base/table.h"
#include "check/outcome.h"

/* Work is counted in agents that are hashed. A move costs about as much as this many. */
enum { AGENTS_PER_MOVE = 8 };

uint64_t hash_agent(const world *world, uint32_t number, uint64_t *work) {
    const world_agent *const agents = world->agents.at;
    uint64_t hash = 0;
    for (; number != NOBODY; number = agents[number].caller) {
        const world_agent *const at = &agents[number];
        hash = hash_mix(hash + (uintptr_t)at->rule + at->stopped) +
               locations_digest(at->rule, at->locations, at->rule->count);
        if (at->caller != NOBODY)
            hash = hash_mix(hash) + number - agents[at->caller].first_callee;
        const uint32_t callees = at->state == RECASM_WAITING ? at->callees : 0;
        for (const world_agent *callee = agents + at->first_callee;
             callee < agents + at->first_callee + callees; callee++)
            hash =
                hash_mix(hash + callee->into) + locations_digest(callee->rule, &callee->output, 1);
        *work += 1 + callees;
    }
    return hash_mix(hash);
}

/* Every agent that has not terminated is ready, or waits for one that is. */
uint64_t hash_state(const world *world, uint64_t *work) {
    uint64_t hash = store_hash(world->shared);
    for (size_t i = 0; i < world->ready.count; i++)
        hash += hash_agent(world, world->ready.at[i], work);
    return hash;
}

/* A state. The step that first led to it is in `steps`, at the same index. Node 0 is the start. */
typedef struct {
    uint32_t parent, depth;
} node;

/* A node on the way to the world's present state, and the mark that goes back there. */
typedef struct {
    uint32_t node;
    size_t mark;
} waypoint;

typedef struct {
    world *world;
    const search_goal *goal;
    LIST(node) nodes;
    script steps;
    TABLE(struct { uint64_t hash; }) seen;
    LIST(waypoint) way;
    LIST(uint32_t) pending; /* the nodes that enter has yet to pass; then the agents to try */
    pick_list picks;
    uint64_t work; /* in agents */
    finding_kind found;
    uint32_t best;
    size_t rating;
} search;

static bool short_of_memory(const search *self) {
    job_fail_memory(self->world->job, "the search of short runs");
    return false;
}

static bool goes_on(const search *self) {
    return self->work / AGENTS_PER_MOVE < self->goal->work && (self->goal->rate || !self->found) &&
           !job_failed(self->world->job);
}

static bool make_move(search *self, uint32_t agent) {
    self->work += AGENTS_PER_MOVE;
    return count_move(self->world->job) && world_move(self->world, agent, NULL, NULL);
}

/* Takes the world to a node, by way of the last ancestor that it shares with the present one. */
static bool enter(search *self, uint32_t target) {
    const node *const nodes = self->nodes.at;
    self->pending.count = 0;
    for (;
         nodes[target].depth >= self->way.count || self->way.at[nodes[target].depth].node != target;
         target = nodes[target].parent)
        if (!LIST_ADD(self->pending, target))
            return short_of_memory(self);
    self->way.count = nodes[target].depth + 1;
    world_undo(self->world, self->way.at[nodes[target].depth].mark);
    while (self->pending.count) {
        const uint32_t next = self->pending.at[--self->pending.count];
        if (ending_take(self->world, &self->steps, next) != STEP_MOVES ||
            !make_move(self, self->steps.steps.at[next].agent))
            return false;
        if (!LIST_ADD(self->way, (waypoint){next, world_mark(self->world)}))
            return short_of_memory(self);
    }
    return true;
}

static void note_best(search *self, finding_kind kind, size_t node) {
    self->found = kind;
    self->best = (uint32_t)node;
}

/* The last node is the state after the worker's step. Returns whether to keep it. */
static bool visit(search *self, uint32_t agent, step_kind kind) {
    world *const world = self->world;
    const search_goal *const goal = self->goal;
    const size_t last = self->nodes.count - 1;
    const bool assigns = world->worker->step.writes.count;
    if (kind == STEP_MOVES && !make_move(self, agent))
        return false;
    if (kind == STEP_FAILS || (assigns && !world_keeps_invariant(world))) {
        if (world->worker->step.failure == RECASM_NO_MEMORY)
            return short_of_memory(self);
        if (!goal->rate)
            note_best(self, FOUND_ERROR, last);
        return !goal->rate;
    }
    const uint64_t state = hash_state(world, &self->work);
    if (TABLE_FIND(self->seen, state))
        return false;
    const size_t rating =
        goal->rate ? goal->rate(goal->context, state, self->nodes.at[last].depth) : 0;
    if (rating > self->rating) {
        self->rating = rating;
        note_best(self, FOUND_DIFFERENCE, last);
    }
    return TABLE_ADD(self->seen, state) || short_of_memory(self);
}

/* Returns whether the agent has a move. */
static bool try_picks(search *self, uint32_t from, uint32_t agent) {
    world *const world = self->world;
    const size_t mark = world_mark(world);
    bool moves = false;
    self->picks.count = 0;
    for (bool more = true; more && goes_on(self);) {
        const step_kind kind = world_step(world, agent, &self->picks);
        self->work += AGENTS_PER_MOVE / 2;
        more = step_next_picks(world->worker, &self->picks);
        if (kind != STEP_MOVES && kind != STEP_FAILS)
            continue;
        moves = true;
        if (!script_add_step(&self->steps, agent, &world->worker->step) ||
            !LIST_ADD(self->nodes, (node){from, self->nodes.at[from].depth + 1}))
            return short_of_memory(self);
        if (!visit(self, agent, kind))
            self->steps.picks.count =
                self->steps.steps.at[self->steps.steps.count = --self->nodes.count].first_pick;
        world_undo(world, mark);
    }
    return moves;
}

static void expand(search *self, uint32_t from) {
    world *const world = self->world;
    if (!enter(self, from))
        return;
    /* Moves and their undoing reorder the world's own list. */
    for (size_t i = 0; i < world->ready.count; i++)
        if (!LIST_ADD(self->pending, world->ready.at[i]))
            short_of_memory(self);
    bool moves = false;
    for (size_t i = 0; i < self->pending.count && self->nodes.at[from].depth < self->goal->depth;
         i++)
        moves |= try_picks(self, from, self->pending.at[i]);
    if (moves || self->goal->rate || !goes_on(self) || !ending_idle_agents(world))
        return;
    if (world_deadlock(world) != NOBODY)
        note_best(self, FOUND_ERROR, from);
    else if (self->goal->finds_stuck && ending_is_stuck(world, self->goal->net))
        note_best(self, FOUND_STUCK, from);
}

static bool write_way(search *self, script *way) {
    self->pending.count = way->steps.count = way->picks.count = 0;
    for (uint32_t at = self->best; at; at = self->nodes.at[at].parent)
        if (!LIST_ADD(self->pending, at))
            return false;
    while (self->pending.count) {
        const uint32_t at = self->pending.at[--self->pending.count];
        const pick_list picks = script_picks(&self->steps, at);
        if (!script_add(way, self->steps.steps.at[at].agent, picks.at, picks.count))
            return false;
    }
    return true;
}

finding_kind search_from(world *world, const search_goal *goal, script *way) {
    search self = {world, .goal = goal};
    const size_t start = world_mark(world);
    if (!LIST_ADD(self.nodes, (node){0}) || !script_add(&self.steps, NOBODY, NULL, 0) ||
        !LIST_ADD(self.way, (waypoint){0, start}) ||
        !TABLE_ADD(self.seen, hash_state(world, &self.work)))
        short_of_memory(&self);
    for (uint32_t next = 0; next < self.nodes.count && goes_on(&self); next++)
        expand(&self, next);
    world_undo(world, start);
    if (self.found && !job_failed(world->job) && !write_way(&self, way))
        short_of_memory(&self);
    LIST_FREE(self.nodes);
    script_free(&self.steps);
    TABLE_FREE(self.seen);
    LIST_FREE(self.way);
    LIST_FREE(self.pending);
    LIST_FREE(self.picks);
    return job_failed(world->job) ? FOUND_NOTHING : self.found;
}
