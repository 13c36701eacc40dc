/* One thread's memory of expansions, so that a rule is seldom stepped.
 *
 * Each agent's slot has a tree of decisions. A fork names the slot that the expansion looked at
 * next, and has a branch for each code that was found there; a leaf has the answer. */
#ifndef CHECK_EXPLORE_MEMO_H
#define CHECK_EXPLORE_MEMO_H

#include "check/explore/expand.h"

/* A leaf has no slot, and a prospect where the branches would be. */
typedef struct memo_node {
    const slot *slot;
    uint32_t base, size, used; /* the branches are for the codes from `base` on */
    struct memo_node *branches[];
} memo_node;

typedef struct {
    expander expander;
    depot memory;
    LIST(memo_node *) roots; /* by the number of the slot */
} memo;

const prospect *memo_learn(memo *memo, const state *from, slot *agent);
/* Ends the life of every prospect that it gave. */
void memo_forget(memo *memo);
void memo_destroy(memo *memo);

/* NULL once the job has failed. */
static inline const prospect *memo_expand(memo *memo, const state *from, slot *agent) {
    const memo_node *node =
        agent->number < memo->roots.count ? memo->roots.at[agent->number] : NULL;
    while (node && node->slot) {
        const uint32_t branch = slot_read(node->slot, from) - node->base;
        node = branch < node->size ? node->branches[branch] : NULL;
    }
    return node ? (const prospect *)(const void *)node->branches : memo_learn(memo, from, agent);
}

#endif
