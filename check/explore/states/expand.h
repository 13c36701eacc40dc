/* What one agent can do in one state, found by stepping its rule with every choice.
 *
 * The answer depends only on the slots that were looked at, and which comes next only on what those
 * before it held. That is what lets a memo keep it. Termination is found at once, and an output
 * reaches its caller in the same move, so a rule in C must not mind the order in which it
 * collects. */
#ifndef CHECK_EXPLORE_STATES_EXPAND_H
#define CHECK_EXPLORE_STATES_EXPAND_H

#include "check/explore/states/layout.h"
#include "check/world.h"

/* A slot with a code. Among a move's reads, one with no slot is all of the function `code`. */
typedef struct {
    slot *slot;
    uint32_t code;
} patch;

/* Its patches are the shared locations that it changes; the agents that it creates, in a world's
 * order; the other agents that it changes; and the shared locations that it reads or assigns in
 * vain. The counts say where each of the four ends. */
typedef struct {
    uint32_t first, changes, created, written, count;
    bool repeats;    /* an earlier choice has the same effect, so only its reads matter */
    uint64_t choice; /* how many come before it, in the order of step_next_picks */
} transition;

typedef enum {
    AGENT_IDLE = 1 << 0,
    AGENT_WAITS = 1 << 1,
    AGENT_FAILS = 1 << 2,
    AGENT_ASSIGNS_IN_VAIN = 1 << 3 /* it is idle, but for a net that is an enabled transition */
} agent_flag;

typedef struct {
    uint32_t count, flags;
    uint64_t reads, changes; /* of all moves: a bit for each slot's number, modulo 64 */
    const transition *moves; /* if it fails, the last is the choice that does */
    const patch *patches;
} expansion;

typedef struct draft draft;

/* One for each thread. All but the first two members start as zero. */
typedef struct {
    layout *layout;
    worker *worker;

    /* The latest expansion, which the next one overwrites. */
    expansion expansion;
    LIST(transition) moves;
    LIST(patch) patches;
    LIST(patch) looks;  /* in order, and each slot once */
    bool looked_at_all; /* at every location of a function, so also at those with no slot yet */

    const state *from;
    uint64_t serial;
    LIST(struct slot_memory {
        uint64_t looked; /* in which expansion */
        uint32_t stored; /* its code in `shared` */
    })
    memories;
    store *shared, *after; /* of `stored_for`, and after the current move */
    bool has_after;
    const state *stored_for;
    LIST(draft) drafts;
    LIST(patch) reads;
    pick_list picks;
    cell_list cells;
} expander;

/* Each is false or NULL once the job has failed. */

/* Sets `patches` to what makes an initial state of the empty string, which is the first of them. */
bool expander_begin(expander *self, const world *initial);
/* Of an agent of an initial state. */
slot *expander_root(expander *self, size_t agent);
const expansion *expander_expand(expander *self, const state *from, slot *agent);
/* It is the expander's, and lasts until the next call. `main` is NULL for a model with `init`. */
bool expander_outcome(expander *self, const state *final, const slot *main, outcome *found);
void expander_destroy(expander *self);

#endif
