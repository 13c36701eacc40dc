/* A bounded breadth-first search from a world's state, over every agent's move and every pick.
 *
 * Stress uses it to try all short runs, which chance would be slow to hit on, and to find short
 * cuts in a run that it has found. It knows states only by their hashes and may stop anywhere, so
 * it proves nothing; that is the explorer's job. The world must be undoable, and is left as it was.
 */
#ifndef CHECK_STRESS_SEARCH_H
#define CHECK_STRESS_SEARCH_H

#include "check/stress/finding.h"

/* Hashes of an agent with its callers, and of a whole state. Neither depends on how agents are
 * numbered. `*work` grows by the agents that were looked at. */
uint64_t hash_agent(const world *world, uint32_t number, uint64_t *work);
uint64_t hash_state(const world *world, uint64_t *work);

typedef struct {
    uint64_t work, depth; /* the most: about so many moves in all, and in one run */
    /* Rates a state that is `depth` moves away, and the search is for the best above 0. With NULL
     * it is for the nearest fault, or with `finds_stuck` for a stuck state too. */
    size_t (*rate)(void *context, uint64_t state, size_t depth);
    void *context;
    bool finds_stuck, net;
} search_goal;

/* Returns what it found, which is FOUND_DIFFERENCE for a rated state, and sets `way` to the steps
 * that lead there. At a limit, or if memory is short, it fails the job. */
finding_kind search_from(world *world, const search_goal *goal, script *way);

#endif
