/* How a state is written: as a short string of bytes.
 *
 * A slot is a shared location, or the position of an agent: the main one, a caller's nth callee, or
 * a creator's nth spawned agent. Each thing that a slot has ever held has a code, and 0 is what it
 * holds in the initial state. A slot gets a byte of the string with its second code, and three more
 * with its 257th; so what never changes takes no room. A string is as if followed by zeros and is
 * kept without them, so it stays good as the layout grows, and equal states have equal strings.
 *
 * A chain of calls or spawns would make the string as long as itself. So the slots of agents more
 * than SHALLOW_LEVELS down get no bytes. Their codes are in a store, which shares most of its nodes
 * with that of the state before, and which is the content of a single slot. A reduced
 * search goes through a wide tree of calls too, so there all but the first SHALLOW_AGENTS are deep.
 *
 * All threads share one layout. Whatever returns NULL or false here lacks memory. */
#ifndef CHECK_EXPLORE_STATES_LAYOUT_H
#define CHECK_EXPLORE_STATES_LAYOUT_H

#include "check/explore/catalog.h"

enum { MAX_STATE_BYTES = 8 * 0xffff, SHALLOW_LEVELS = 64, SHALLOW_AGENTS = 256 };

/* `head` has the number of words, above the address of the parent: the state from which this one
 * was first reached. The parent of an initial state is a dummy, whose own parent is NULL. The three
 * lowest bits are marks. */
typedef struct {
    uint64_t head;
    uint64_t words[];
} state;

enum { ADDRESS_BITS = 48 };

/* They are set only while one thread is at work. */
typedef enum {
    MARK_EXPANDED = 1,    /* it is on the current level, or an earlier one */
    MARK_FAIR_SEARCH = 2, /* these searches of loops.c have finished with it */
    MARK_LOCAL_SEARCH = 4
} state_mark;

static inline void state_set_mark(const state *marked, state_mark mark) {
    ((state *)marked)->head |= mark;
}

static inline const state *state_at(uint64_t word) {
    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    return (const state *)(uintptr_t)(word & (((uint64_t)1 << ADDRESS_BITS) - 8));
}

static inline const state *state_parent(const state *state) {
    return state_at(state->head);
}

static inline bool state_is_initial(const state *state) {
    return !state_parent(state_parent(state));
}

static inline size_t state_words(const state *state) {
    return state->head >> ADDRESS_BITS;
}

typedef enum {
    SLOT_MAIN,
    SLOT_CALLEE,
    SLOT_SPAWNED,
    SLOT_INVARIANT,
    SLOT_PLACE,
    SLOT_FUNCTION, /* it holds nothing, and stands for all places of a function */
    SLOT_DEEP      /* it holds the store of deep agents */
} slot_kind;

typedef struct slot slot;
struct slot {
    _Atomic uint32_t low, high; /* where its bytes are; UINT32_MAX until it has them */
    uint32_t number;            /* among all slots */
    slot_kind kind;
    slot *next;                       /* in the layout's list */
    slot *parent;                     /* the caller, the creator, or the function */
    place place;                      /* for any other kind, the argument is its index */
    _Atomic(const tuple **) contents; /* by code */
    uint32_t codes;
    uint32_t depth;
    uint64_t path; /* a hash of its position, which does not depend on when it was made */
    bool deep;
    atomic_bool shares; /* an agent in it, or below it, has touched a shared location */
};

/* Orders slots by position alone: the deepest first, and callees in the order of their calls. */
int slot_compare(const slot *a, const slot *b);

/* A slot with a code. */
typedef struct {
    slot *slot;
    uint32_t code;
} patch;

typedef struct {
    const program *program; /* or NULL */
    catalog catalog;
    _Atomic(slot *) places, agents; /* the newest first, and no deep ones */
    slot *deep, *invariant;         /* the second may be NULL */
    _Atomic uint32_t bytes;         /* of the longest string */
    uint32_t slots, shallow_agents;
    bool reduces;
    bool begun; /* the first initial state is encoded, so code 0 of a new slot is "empty" */
} layout;

slot *layout_place(layout *layout, place place);
/* Sets `begun`, and makes the slot of the deep agents. */
bool layout_begin(layout *layout);
/* A slot that is no shared location. */
slot *layout_slot(layout *layout, slot_kind kind, slot *parent, uint64_t index);

/* The code for what a slot holds, which is `cells[1]` onward. The first cell is for this to fill
 * in, and with no other the slot is empty. */
bool layout_code(layout *layout, slot *slot, cell *cells, size_t count, uint32_t *code);
/* The same, but false if there is no such code yet. */
bool layout_knows(const layout *layout, const slot *slot, cell *cells, size_t count,
                  uint32_t *code);

/* What follows is for deep agents. `all` is the content of `layout.deep`. */

uint32_t deep_read(const tuple *all, const slot *agent);
/* Visits those that do not wait, in the order of slot_compare. The argument of each place is a
 * slot. */
bool deep_each_ready(const tuple *all, store_visitor *visit, void *context);
/* The code for `all` with the deep ones among these patches. */
bool deep_patch(layout *layout, const tuple *all, const patch *patches, size_t count,
                uint32_t *code);

/* What an agent's slot holds. The main agent leaves its output behind, as the only cell. */
enum { CELL_RULE = 1, CELL_STATUS, CELL_COUNTS, CELL_LOCATIONS, CELL_RESULT = 1 };

static inline bool holds_agent(const tuple *content) {
    return content->count > CELL_LOCATIONS;
}

static inline const recasm_rule *agent_rule(const tuple *content) {
    return content->cells[CELL_RULE].value.p;
}

/* It borrows them. */
static inline void agent_locations(const tuple *content, recasm_value *locations) {
    for (size_t i = CELL_LOCATIONS; i < content->count; i++)
        locations[i - CELL_LOCATIONS] = content->cells[i].value;
}

static inline uint32_t running_callees(const tuple *content) {
    return (uint32_t)(content->cells[CELL_STATUS].value.u >> 32);
}

/* The acquire pairs with the release of a longer array of contents. */
static inline const tuple *slot_content(const slot *slot, uint32_t code) {
    return atomic_load_explicit(&slot->contents, memory_order_acquire)[code];
}

/* Relaxed loads will do for the places of bytes: whoever has a code has it through the catalog or
 * from an earlier level, and so after they were set. */
static inline uint32_t slot_read(const slot *slot, const state *from) {
    const uint8_t *const bytes = (const uint8_t *)from->words;
    const size_t length = 8 * state_words(from);
    const size_t low = atomic_load_explicit(&slot->low, memory_order_relaxed);
    const size_t high = atomic_load_explicit(&slot->high, memory_order_relaxed);
    uint32_t code = low < length ? bytes[low] : 0;
    for (size_t i = 0; high + i < length && i < 3; i++)
        code |= (uint32_t)bytes[high + i] << 8 * (i + 1);
    return code;
}

/* What any slot holds in a state. */
static inline const tuple *layout_content(const layout *layout, const slot *slot, const state *in) {
    const struct slot *const shallow = slot->deep ? layout->deep : slot;
    const tuple *const content = slot_content(shallow, slot_read(shallow, in));
    return slot->deep ? slot_content(slot, deep_read(content, slot)) : content;
}

/* The position in a state of byte `index` of the slot's code. */
static inline size_t slot_byte(const slot *slot, unsigned index) {
    return index ? (size_t)slot->high + index - 1 : slot->low;
}

#endif
