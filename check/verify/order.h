/* The causal order of a trace: an agent's own moves, calls, returns and spawns, and moves that use
 * one shared location, in the order in which the run made them.
 *
 * Each edge is checked against the paper's order, in which m precedes m' iff write(m) <= read(m').
 * So every initial segment of that order is one of this. No rule is run here.
 *
 * Nodes are in the order of the file, and edges lead forwards. A node is a move, or a junction,
 * which stands for all that precedes it, so that n readers and n writers need no n * n edges. */
#ifndef CHECK_VERIFY_ORDER_H
#define CHECK_VERIFY_ORDER_H

#include "check/trace/reader.h"

typedef struct {
    const char *line; /* NULL for a junction */
    uint64_t write;
    uint64_t effect; /* for whoever runs the rules; see effect.h */
    uint32_t agent;
    uint32_t first_new; /* the first agent that it creates, or that the next move would */
    uint32_t first_edge;
    bool picks;
} order_node;

typedef struct {
    uint32_t creator, last;         /* nodes, or NOBODY */
    uint32_t first_callee, callees; /* of its last move */
    uint32_t closed_by;             /* the move that found it terminated, or its own `stop` */
} order_agent;

typedef struct {
    trace *trace;
    LIST(order_node) nodes;
    index_list edges; /* the nodes that precede, from each node's `first_edge` on */
    LIST(order_agent) agents;
    uint32_t moves;
    index_list pending;
} order;

/* Whatever returns false here has failed the trace. Destroy the order in either case. */
bool order_begin(order *order, trace *trace);
void order_destroy(order *order);
/* Adds the move that was last read, with the edges of its agent, its creator and its callees.
 * sharing.h adds those of shared locations. `*node` is its place. */
bool order_add(order *order, const trace_move *move, uint32_t *node);

static inline size_t order_edges_end(const order *order, uint32_t node) {
    return node + 1 < order->nodes.count ? order->nodes.at[node + 1].first_edge
                                         : order->edges.count;
}

/* An edge leads to the newest node. */
bool order_add_node(order *order, order_node node);
bool order_add_edge(order *order, uint32_t from);

#endif
