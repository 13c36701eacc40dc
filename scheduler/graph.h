/* The graph of a run's moves with their measured times, from which `recasm bench` predicts.
 *
 * Set `job->graph`, and run under the interleaved schedule, depth first, with moves timed. A node
 * follows the move that made its agent ready, and a join follows the last nodes of several callees.
 * Every edge leads to a later node. Each run follows the one before it.
 *
 * The size is bounded. At first a node is one move. In a longer run, neighbours that are in series
 * or in parallel are merged, up to a small share of the work so far; a merged node keeps its work
 * and its span. If the nodes run out even so, the graph holds only the start of the run.
 *
 * It has no pointers, so another process can fill it in. All zero is an empty one. Times are in
 * nanoseconds, without those in which the system gave the CPU to another thread. */
#ifndef SCHEDULER_GRAPH_H
#define SCHEDULER_GRAPH_H

#include "runtime/worker.h"

/* The last of the rules stands for all that found no room. */
enum { GRAPH_NODES = 1 << 17, GRAPH_RULES = 32, RULE_NAME_BYTES = 64 };

#define NO_NODE UINT32_MAX

/* Some moves, and the sum of their times. */
typedef struct {
    uint64_t moves, time;
} effort;

typedef struct {
    uint32_t parent;    /* NO_NODE for the first node, and for a join */
    uint32_t join;      /* the join that waits for it, if that is a later node */
    uint32_t followers; /* the nodes, and ready agents, whose parent it is */
    uint32_t forks;     /* parallel parts that were merged into it one after another */
    effort work, span;
    uint64_t first_round, end_round; /* in which the synchronous schedule would make its moves */
    float span_by_rule[GRAPH_RULES];
} graph_node;

typedef struct {
    char name[RULE_NAME_BYTES];
    effort work;
} graph_rule;

/* A reading of the recording thread's clocks. */
typedef struct {
    uint64_t wall, cpu;
    long sleeps;
} thread_clocks;

typedef struct move_graph {
    effort work, recorded;  /* of all runs, and of the nodes */
    effort span;            /* through shared locations too, for which there are no edges */
    effort earlier_span;    /* of the runs before the current one */
    uint64_t shared_moves;  /* those that are committed under the lock */
    uint64_t shortest_move; /* mostly the time that it takes to read the clock */
    thread_clocks clocks;
    uint32_t count, rule_count;
    bool full;
    graph_rule rules[GRAPH_RULES];
    graph_node nodes[GRAPH_NODES];
} move_graph;

void graph_begin_run(move_graph *graph, agent *ready);
/* As worker_advance for one move, which it records. */
advance graph_advance(move_graph *graph, worker *worker, agent *base);

/* Whether its counts, edges and names can be trusted not to lead outside it. */
bool graph_is_sound(const move_graph *graph);

static inline bool has_join(const move_graph *graph, uint32_t node) {
    return graph->nodes[node].join != NO_NODE && graph->nodes[node].join > node;
}

#endif
