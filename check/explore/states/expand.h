/* Expanding an agent: finding its moves in one state, by stepping its rule with every choice. A
 * move is given as patches, each of which is a new code for a slot.
 *
 * The answer depends only on the slots that were looked at, which is what lets a memo keep it.
 * Termination is found at once, and an output reaches its caller in the same move, so a rule in C
 * must not mind the order in which it collects. */
#ifndef CHECK_EXPLORE_STATES_EXPAND_H
#define CHECK_EXPLORE_STATES_EXPAND_H

#include "check/explore/explorer.h"
#include "check/explore/states/visited.h"

/* One move. Its patches begin at `first` among the expansion's, and come in four groups. Counted
 * from there:
 *
 *   - up to `changes` are the shared locations that it changes;
 *   - up to `created`, the agents that it creates, in the order in which a world numbers them;
 *   - up to `written`, the other agents that it changes;
 *   - up to `count`, the shared locations that it reads, or assigns the value that they have. */
typedef struct {
    uint32_t first, changes, created, written, count;
    bool repeats;    /* an earlier choice has the same effect, so only its reads matter */
    uint64_t choice; /* how many come before it, in the order of step_next_picks */
} transition;

typedef enum {
    AGENT_IDLE = 1 << 0,
    AGENT_AWAITED = 1 << 1, /* it is idle, and has a caller */
    AGENT_FAILS = 1 << 2,
    AGENT_MOVES = 1 << 3,
    AGENT_SHARES = 1 << 4,      /* some choice reads or assigns a shared location */
    AGENT_KEEPS_VALUES = 1 << 5 /* it only assigns what is there: in a net, an enabled transition */
} agent_flag;

typedef struct {
    uint32_t count, flags;
    uint64_t reads, changes; /* of all moves: a bit for each slot's number, modulo 64 */
    const transition *moves; /* if it fails, the last is the choice that does */
    const patch *patches;
} expansion;

/* An agent that a move changes or creates. It owns its objects. */
typedef struct {
    slot *slot;
    const recasm_rule *rule;
    uint32_t running;
    uint8_t into;
    bool stopped;
    uint32_t spawned;
    uint32_t nth; /* among the callees whose outputs are collected with its own */
    recasm_value locations[RECASM_MAX_LOCATIONS];
} draft;

/* One for each thread. All but the first two members start as zero. */
typedef struct {
    layout *layout;
    worker *worker;

    /* The latest expansion, which the next one overwrites. */
    expansion expansion;
    LIST(transition) moves;
    LIST(patch) patches;
    LIST(patch) looks;  /* the slots that it looked at, each once */
    bool looked_at_all; /* it scanned a function, so also locations that have no slot yet */

    LIST(slot *) agents; /* see expander_list_agents */
    const slot *newest;  /* of the layout's, when they were listed */
    size_t shallow;      /* how many those were */

    const state *from;
    uint64_t serial; /* of the expansion */
    LIST(struct slot_cache {
        uint64_t looked; /* in which expansion */
        uint32_t stored; /* its code in `shared` */
    })
    cached;
    store *shared, *after; /* of `stored_for`, and after the current move */
    bool has_after;
    const state *stored_for;
    LIST(draft) drafts;
    LIST(patch) reads;
    pick_list picks;
    cell_list cells;
} expander;

/* Whatever returns false or NULL here lacks memory, or has failed the job. */

/* Adds an initial state to the batch. Destroy its world in either case. */
bool expander_add_start(expander *self, const explorer *explorer, size_t start, world *initial,
                        inserter *to);
/* The slot of an agent of an initial state. */
slot *expander_root(expander *self, size_t agent);
/* Sets `agents` to the slots of agents that are not deep. For a reduced search they are in order.
 */
bool expander_list_shallow(expander *self);
/* Sets `agents` to slots among which is every agent of the state that does not wait. */
bool expander_list_agents(expander *self, const state *from);
const expansion *expander_expand(expander *self, const state *from, slot *agent);
/* Adds the outcome of a final state to the explorer's. */
bool expander_add_outcome(expander *self, explorer *explorer, const state *final);
void expander_destroy(expander *self);

/* Between expand.c and agents.c. A slot that is NULL could not be made. */

/* What a slot holds in `from`. The expansion then depends on it. */
const tuple *expander_look(expander *self, slot *slot);
/* Adds a patch, with cells as for layout_code. */
bool expander_patch(expander *self, slot *slot, cell *cells, size_t count);
/* For the worker's step, which it uses up. The mover's slot held `content`. */
bool expander_patch_agents(expander *self, slot *slot, const tuple *content, transition *move);
/* For an agent of an initial state. */
bool expander_patch_initial(expander *self, slot *slot, const world_agent *agent);

#endif
