/* The path-based search for strongly connected components, as in Couvreur's emptiness check.
 *
 * A state is live from its first visit until its component is finished. An edge to a live state
 * closes a cycle, and merges the partial components on it. Each partial component knows its starved
 * agents: those that can move in all of its states, and on none of its edges so far. Once there is
 * none, a tour of the component is a fair cycle, so a loop is mostly found long before the end.
 *
 * Finished states are marked in place, so extra memory is needed only for the live ones. */
#include "check/explore/states/loops.h"

#include "base/table.h"

typedef LIST(slot *) slot_list;

typedef struct {
    size_t first;         /* among the live states */
    size_t first_starved; /* its part of that stack; empty until it has a cycle */
    slot *entered_by;
    slot *outermost; /* of the agents that move in it; NULL until it has a cycle */
} component;

/* A state on the path of the search. */
typedef struct {
    size_t live, first_pending;
} visit;

typedef struct {
    uint64_t hash; /* the state's address */
    size_t index;
} live_entry;

typedef struct {
    const graph *graph;
    memo *memo;
    state_mark mark;
    rule_list *looping; /* only for MARK_LOCAL_SEARCH */
    bool cyclic, fair;
    inserter scratch;
    LIST(const state *) live;
    TABLE(live_entry) indices;
    LIST(component) components;
    LIST(visit) path;
    edge_list pending;
    slot_list starved;
} finder;

static component *top_of(const finder *self) {
    return &self->components.at[self->components.count - 1];
}

static live_entry *live_entry_of(const finder *self, const state *state) {
    return TABLE_FIND(self->indices, (uintptr_t)state);
}

static bool list_edges(finder *self, const state *from, edge_list *to) {
    agent_set movers;
    return !job_failed(self->graph->explorer->job) &&
           graph_movers(self->graph, self->memo, from, &movers) &&
           ((self->mark == MARK_LOCAL_SEARCH && !movers.reduced) ||
            graph_add_edges(self->graph, self->memo, &self->scratch, from, movers, to));
}

/* Starved agents */

/* Drops the agents from `first` on that cannot move in the state. */
static bool keep_enabled(finder *self, size_t first, const state *in) {
    const size_t end = self->starved.count;
    for (self->starved.count = first; first < end; first++) {
        const memo_leaf *const leaf = memo_expand(self->memo, in, self->starved.at[first]);
        if (!leaf)
            return false;
        if (leaf->count)
            self->starved.at[self->starved.count++] = self->starved.at[first];
    }
    return true;
}

static bool push_enabled(finder *self, const state *in) {
    const size_t first = self->starved.count;
    agent_set all;
    if (!graph_all_agents(self->memo, in, &all) ||
        !LIST_RESERVE(self->starved, (size_t)(all.end - all.first)))
        return false;
    while (all.first < all.end)
        self->starved.at[self->starved.count++] = *all.first++;
    return keep_enabled(self, first, in);
}

/* `end` if it is not there. */
static size_t find_agent(const slot_list *agents, size_t first, size_t end, const slot *agent) {
    while (first < end && agents->at[first] != agent)
        first++;
    return first;
}

static void drop_agent(slot_list *agents, size_t first, const slot *agent) {
    const size_t index = find_agent(agents, first, agents->count, agent);
    if (index < agents->count)
        agents->at[index] = agents->at[--agents->count];
}

/* Replaces the two topmost parts of the stack by their intersection. */
static void intersect(slot_list *agents, size_t lower, size_t upper) {
    const size_t end = agents->count;
    for (agents->count = lower; lower < upper; lower++)
        if (find_agent(agents, upper, end, agents->at[lower]) < end)
            agents->at[agents->count++] = agents->at[lower];
}

/* Components */

static void note_mover(finder *self, slot *agent) {
    component *const top = top_of(self);
    drop_agent(&self->starved, top->first_starved, agent);
    if (!top->outermost || slot_compare(top->outermost, agent) < 0)
        top->outermost = agent;
}

static bool merge_top(finder *self) {
    const component upper = self->components.at[--self->components.count];
    const component *const lower = top_of(self);
    if (lower->outermost)
        intersect(&self->starved, lower->first_starved, upper.first_starved);
    else if (!keep_enabled(self, lower->first_starved, self->live.at[lower->first]))
        return false;
    note_mover(self, upper.entered_by);
    note_mover(self, upper.outermost);
    return true;
}

static bool close_cycle(finder *self, slot *agent, size_t target) {
    const bool seeks_fair = self->mark == MARK_FAIR_SEARCH;
    if (seeks_fair && !top_of(self)->outermost &&
        !push_enabled(self, self->live.at[top_of(self)->first]))
        return false;
    note_mover(self, agent);
    while (top_of(self)->first > target)
        if (!merge_top(self))
            return false;
    self->cyclic = true;
    self->fair |= seeks_fair && self->starved.count == top_of(self)->first_starved;
    return true;
}

/* Deals with an edge, unless it leads to a state that is yet to be visited. */
static bool follow_back(finder *self, edge along, bool *is_new) {
    const bool finished = along.to->head & self->mark;
    const live_entry *const entry = finished ? NULL : live_entry_of(self, along.to);
    *is_new = !finished && !entry;
    return !entry || close_cycle(self, along.agent, entry->index);
}

/* Edges back are dealt with first, so that cycles are found while they are small. */
static bool enter(finder *self, edge along) {
    const visit made = {self->live.count, self->pending.count};
    live_entry *const entry = TABLE_ADD(self->indices, (uintptr_t)along.to);
    if (!entry || !LIST_ADD(self->live, along.to) || !LIST_ADD(self->path, made) ||
        !LIST_ADD(self->components,
                  (component){made.live, self->starved.count, along.agent, NULL}) ||
        !list_edges(self, along.to, &self->pending))
        return false;
    entry->index = made.live;
    const size_t end = self->pending.count;
    self->pending.count = made.first_pending;
    for (size_t i = made.first_pending; i < end; i++) {
        bool is_new = false;
        if (!follow_back(self, self->pending.at[i], &is_new))
            return false;
        if (is_new)
            self->pending.at[self->pending.count++] = self->pending.at[i];
    }
    return true;
}

/* In a cycle, the outermost agent that moves is the one that loops: it has called the others. */
static bool leave(finder *self) {
    const component done = *top_of(self);
    if (self->path.at[--self->path.count].live != done.first)
        return true;
    if (self->looping && done.outermost) {
        const recasm_rule *const rule = agent_rule(
            layout_content(&self->graph->layout, done.outermost, self->live.at[done.first]));
        if (!rule_is_listed(self->looping, rule) && !LIST_ADD(*self->looping, rule))
            return false;
    }
    while (self->live.count > done.first) {
        const state *const finished = self->live.at[--self->live.count];
        state_set_mark(finished, self->mark);
        TABLE_REMOVE(self->indices, live_entry_of(self, finished));
    }
    self->starved.count = done.first_starved;
    self->components.count--;
    return true;
}

static bool search_from(finder *self, const state *root) {
    bool going = root->head & self->mark || enter(self, (edge){NULL, root});
    while (going && self->path.count && !self->fair) {
        if (self->pending.count == self->path.at[self->path.count - 1].first_pending) {
            going = leave(self);
            continue;
        }
        const edge next = self->pending.at[--self->pending.count];
        bool is_new = false;
        going = follow_back(self, next, &is_new) && (!is_new || enter(self, next));
    }
    return going;
}

/* Every state of the full search can be reached from an initial one, and those come first. */
static bool search_all(finder *self) {
    for (size_t i = 0; i < self->graph->blocks.count; i++)
        for (block left = self->graph->blocks.at[i]; left.count--;
             left.first = state_after(left.first)) {
            if (self->fair || (self->mark == MARK_FAIR_SEARCH && !state_is_initial(left.first)))
                return true;
            if (!search_from(self, left.first))
                return false;
        }
    return true;
}

static void finder_destroy(finder *self) {
    inserter_destroy(&self->scratch);
    LIST_FREE(self->live);
    TABLE_FREE(self->indices);
    LIST_FREE(self->components);
    LIST_FREE(self->path);
    LIST_FREE(self->pending);
    LIST_FREE(self->starved);
}

/* From a fair component to a short fair cycle. It starts in the component's state that is nearest
 * to an initial one, and goes by shortest ways to relieve each starved agent, and then back. */

typedef struct {
    edge along;
    size_t before; /* its place in the queue */
} arrival;

typedef struct {
    finder *finder;
    size_t first; /* the component is the live states from here on */
    const state *start;
    LIST(arrival) queue;
    LIST(bool) queued; /* by index among the live states */
} tour;

static const live_entry *member_of(const tour *self, const state *state) {
    const live_entry *const entry = live_entry_of(self->finder, state);
    return entry && entry->index >= self->first ? entry : NULL;
}

static const state *nearest_member(const tour *self) {
    for (const block *at = self->finder->graph->blocks.at;; at++)
        for (block left = *at; left.count--; left.first = state_after(left.first))
            if (member_of(self, left.first))
                return left.first;
}

/* Whether the edge ends a leg of the tour. If so, it has dropped the agents that it relieves. */
static bool ends_leg(const tour *self, edge along, bool *ends) {
    slot_list *const starved = &self->finder->starved;
    const size_t before = starved->count;
    drop_agent(starved, 0, along.agent);
    if (!keep_enabled(self->finder, 0, along.to))
        return false;
    *ends = before ? starved->count < before : along.to == self->start;
    return true;
}

/* Appends the way to the last arrival. */
static bool add_leg(const tour *self, edge_list *loop) {
    size_t length = 0;
    for (size_t i = self->queue.count - 1; i; i = self->queue.at[i].before)
        length++;
    if (!LIST_RESERVE(*loop, length))
        return false;
    size_t next = loop->count += length;
    for (size_t i = self->queue.count - 1; i; i = self->queue.at[i].before)
        loop->at[--next] = self->queue.at[i].along;
    return true;
}

static bool try_edges(tour *self, size_t from, bool *ends) {
    edge_list *const edges = &self->finder->pending;
    edges->count = 0;
    if (!list_edges(self->finder, self->queue.at[from].along.to, edges))
        return false;
    for (size_t i = 0; i < edges->count && !*ends; i++) {
        const live_entry *const member = member_of(self, edges->at[i].to);
        if (!member)
            continue;
        if (!ends_leg(self, edges->at[i], ends) ||
            ((*ends || !self->queued.at[member->index]) &&
             !LIST_ADD(self->queue, (arrival){edges->at[i], from})))
            return false;
        self->queued.at[member->index] = true;
    }
    return true;
}

static bool find_leg(tour *self, const state *from, edge_list *loop) {
    memset(self->queued.at, false, self->finder->live.count);
    self->queue.count = 0;
    bool ends = false;
    bool going = LIST_ADD(self->queue, (arrival){{NULL, from}, 0});
    for (size_t next = 0; going && !ends; next++)
        going = next < self->queue.count && try_edges(self, next, &ends);
    return going && add_leg(self, loop);
}

static bool find_tour(finder *finder, edge_list *loop) {
    tour self = {finder, .first = top_of(finder)->first};
    const state *at = self.start = nearest_member(&self);
    finder->starved.count = 0;
    bool going = LIST_RESERVE(self.queued, finder->live.count) && push_enabled(finder, at);
    while (going && (finder->starved.count || at != self.start))
        if ((going = find_leg(&self, at, loop)))
            at = loop->at[loop->count - 1].to;
    LIST_FREE(self.queue);
    LIST_FREE(self.queued);
    return going;
}

bool loops_find_fair(const graph *graph, memo *memo, edge_list *loop, bool *cyclic) {
    finder self = {graph, memo, .mark = MARK_FAIR_SEARCH};
    const bool going = search_all(&self) && (!self.fair || find_tour(&self, loop));
    *cyclic = self.cyclic;
    finder_destroy(&self);
    return going;
}

bool loops_find_local(const graph *graph, memo *memo, rule_list *looping) {
    finder self = {graph, memo, MARK_LOCAL_SEARCH, .looping = looping};
    const bool going = search_all(&self);
    finder_destroy(&self);
    return going;
}
