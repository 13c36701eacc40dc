/* Cycles in a complete graph of states, found on one thread.
 *
 * A cycle is fair if every agent that can move in all of its states also moves in it. A finite
 * model has an endless, weakly fair run exactly if it has a fair cycle, which need not be a simple
 * one.
 *
 * Each function may be called once for a graph. It returns false if memory is short, or the job has
 * failed. */
#ifndef CHECK_EXPLORE_STATES_LOOPS_H
#define CHECK_EXPLORE_STATES_LOOPS_H

#include "check/explore/states/graph.h"

/* Sets `loop` to a fair cycle, whose last edge leads to its first state, or leaves it empty.
 * `cyclic` says whether there is any cycle. */
bool loops_find_fair(const graph *graph, memo *memo, edge_list *loop, bool *cyclic);
/* For the cycles that have only reduced states: adds the rules of the agents that loop. */
bool loops_find_local(const graph *graph, memo *memo, rule_list *looping);

#endif
