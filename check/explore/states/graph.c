#include "check/explore/states/graph.h"

bool rule_is_listed(const rule_list *rules, const recasm_rule *rule) {
    for (size_t i = 0; i < rules->count; i++)
        if (rules->at[i] == rule)
            return true;
    return false;
}

typedef struct {
    const graph *graph;
    memo *memo;
    const state *from;
    slot *found;
    bool failed;
} local_search;

/* Returns whether to go on to the next slot in order. */
static bool try_agent(local_search *self, slot *agent) {
    if (self->found && slot_compare(self->found, agent) < 0)
        return false;
    const tuple *const content = layout_content(&self->graph->layout, agent, self->from);
    if (agent->kind == SLOT_INVARIANT || !holds_agent(content) ||
        rule_is_listed(&self->graph->looping, agent_rule(content)))
        return true;
    const memo_leaf *const leaf = memo_expand(self->memo, self->from, agent);
    self->failed = !leaf;
    if (leaf &&
        (leaf->flags & AGENT_FAILS || (leaf->flags & (AGENT_MOVES | AGENT_SHARES)) == AGENT_MOVES))
        self->found = agent;
    return leaf && self->found != agent;
}

static bool try_deep_agent(void *context, place place, const recasm_value *code) {
    (void)code;
    return try_agent(context, place.argument.p);
}

/* The deep agents and the others are each in order, so neither is looked at past its first local
 * one. */
bool graph_find_local(const graph *graph, memo *memo, const state *from, agent_set *movers) {
    expander *const expander = &memo->expander;
    local_search self = {graph, memo, .from = from};
    if (!expander_list_shallow(expander))
        return false;
    deep_each_ready(layout_content(&graph->layout, graph->layout.deep, from), try_deep_agent,
                    &self);
    for (size_t i = 0;
         !self.failed && i < expander->agents.count && try_agent(&self, expander->agents.at[i]);)
        i++;
    if (self.failed || !self.found)
        return !self.failed && graph_all_agents(memo, from, movers);
    memo->local = self.found;
    *movers = (agent_set){&memo->local, &memo->local + 1, true};
    return true;
}

bool graph_add_edges(const graph *graph, memo *memo, inserter *scratch, const state *from,
                     agent_set movers, edge_list *to) {
    size_t next = to->count;
    memo_trim(memo);
    for (; movers.first < movers.end; movers.first++) {
        const memo_leaf *const leaf = memo_expand(memo, from, *movers.first);
        if (!leaf)
            return false;
        for (const edit *at = leaf->edits; at < leaf->edits + leaf->count;)
            if (!(at = memo_add_successor(memo, scratch, from, at)) ||
                !LIST_ADD(*to, (edge){*movers.first, NULL}))
                return false;
    }
    if (!visited_find(&graph->visited, scratch))
        return false;
    for (size_t i = 0; next < to->count; i++)
        to->at[next++].to = scratch->found.at[i].state;
    return true;
}
