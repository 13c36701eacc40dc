/* Why a search may never be complete: two patterns that give a model infinitely many states.
 *
 * A net is unbounded if a marking covers an earlier one on the way to it, since the firings between
 * the two can then be repeated for ever (Karp and Miller). Recursion can go on for ever if an agent
 * has the rule and the inputs of one of its callers, and nothing shared was involved. */
#ifndef CHECK_EXPLORE_STATES_GROWTH_H
#define CHECK_EXPLORE_STATES_GROWTH_H

#include "check/explore/states/graph.h"

/* Looks for them in a few states of the level that starts at that block, and sets the result's
 * `growth` and `cause`. Where growth is certain, `*shown_by` is the state. False if memory is
 * short. */
bool growth_look(const graph *graph, memo *memo, size_t first_block, const state **shown_by);

#endif
