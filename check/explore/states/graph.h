/* The graph of states. Only its states are kept: edges are found again from a memo when needed.
 *
 * In the full graph every move is an edge. The reduced graph uses ample sets of one agent. An agent
 * is local in a state if it has a move, and none of its choices touches a shared location. No other
 * agent can then disable or alter its moves, which commute with all others. So where there is a
 * local agent, the moves of the first one are the state's only edges, and the state is "reduced".
 *
 * A run of the full graph can be reordered, and padded with local moves, into one of the reduced
 * graph that goes through the same shared values. That keeps every final state, race, fault and
 * fair loop, provided that no cycle has only reduced states: a local agent that loops would put the
 * others off for ever. Such cycles are rare, so the search assumes that there is none and checks
 * afterwards. If there is one, it starts again with that agent's rule among `looping`.
 *
 * Whatever returns false here lacks memory, or has failed the job. */
#ifndef CHECK_EXPLORE_STATES_GRAPH_H
#define CHECK_EXPLORE_STATES_GRAPH_H

#include "check/explore/states/memo.h"

typedef LIST(const recasm_rule *) rule_list;

typedef struct {
    visited visited;
    explorer *explorer;
    layout layout;
    LIST(block) blocks; /* all states, level after level */
    bool reduced;
    rule_list looping; /* their agents never count as local */
} graph;

typedef struct {
    slot *agent;
    const state *to;
} edge;

typedef LIST(edge) edge_list;

/* The slots whose moves are a state's edges. Some may hold no agent that can move. The array is the
 * memo's, until its agents are next listed. */
typedef struct {
    slot *const *first, *const *end;
    bool reduced;
} agent_set;

/* The slow path of graph_movers. An agent whose step fails counts as local, so that it is seen. */
bool graph_find_local(const graph *graph, memo *memo, const state *from, agent_set *movers);

static inline bool graph_all_agents(memo *memo, const state *from, agent_set *agents) {
    expander *const expander = &memo->expander;
    if (!expander_list_agents(expander, from))
        return false;
    *agents = (agent_set){expander->agents.at, expander->agents.at + expander->agents.count, false};
    return true;
}

static inline bool graph_movers(const graph *graph, memo *memo, const state *from,
                                agent_set *movers) {
    return graph->reduced ? graph_find_local(graph, memo, from, movers)
                          : graph_all_agents(memo, from, movers);
}

/* Once the search is complete: appends the edges that those agents have. */
bool graph_add_edges(const graph *graph, memo *memo, inserter *scratch, const state *from,
                     agent_set movers, edge_list *to);

bool rule_is_listed(const rule_list *rules, const recasm_rule *rule);

#endif
