/* One thread's cache of expansions, so that a rule is seldom stepped.
 *
 * Each agent's slot has a tree of decisions. A fork names a slot, and has a branch for each code
 * that was found there. A leaf has an answer, and the forks above it name at least all slots that
 * its expansion looked at, in any order. */
#ifndef CHECK_EXPLORE_STATES_MEMO_H
#define CHECK_EXPLORE_STATES_MEMO_H

#include "check/explore/states/expand.h"

/* Bits to flip in a word of the state. A move is one or more of these. */
typedef struct {
    uint64_t bits;
    uint32_t word;
    bool ends_move;
} edit;

/* All that most visits need of an expansion, in few cache lines. */
typedef struct {
    const slot *no_slot; /* tells it from a fork */
    const expansion *expansion;
    uint32_t flags, count;
    edit edits[]; /* of the moves that are no repeats, in order */
} memo_leaf;

typedef struct {
    slot *slot;
    uint32_t base, size, used; /* the branches are for the codes from `base` on */
    void *branches[];
} memo_fork;

typedef struct {
    expander expander;
    arena trees, expansions;
    size_t most_bytes;  /* of those two */
    slot *local;        /* see graph_find_local */
    LIST(void *) roots; /* by the number of the slot */
    LIST(edit) edits;
} memo;

/* The slow path of memo_expand. */
const memo_leaf *memo_learn(memo *memo, const state *from, slot *agent);
/* Empties the cache if it is too large, which frees every leaf that it has returned. */
void memo_trim(memo *memo);
void memo_destroy(memo *memo);

/* NULL if memory is short, or the job has failed. */
static inline const memo_leaf *memo_expand(memo *memo, const state *from, slot *agent) {
    const void *node = agent->number < memo->roots.count ? memo->roots.at[agent->number] : NULL;
    while (node && *(const slot *const *)node) {
        const memo_fork *const fork = node;
        const uint32_t branch = slot_read(fork->slot, from) - fork->base;
        node = branch < fork->size ? fork->branches[branch] : NULL;
    }
    return node ? node : memo_learn(memo, from, agent);
}

/* Adds to the batch the state that one move leads to. Returns the next move, or NULL as
 * inserter_add does. */
static inline const edit *memo_add_successor(const memo *memo, inserter *to, const state *from,
                                             const edit *edits) {
    uint64_t *const words = inserter_add(
        to, from, atomic_load_explicit(&memo->expander.layout->bytes, memory_order_relaxed));
    if (!words)
        return NULL;
    do
        words[edits->word] ^= edits->bits;
    while (!edits++->ends_move);
    return edits;
}

#endif
