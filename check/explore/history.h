/* The run that the search for partial-order runs is in: its moves, what each depends on, and what
 * is still to be tried before each.
 *
 * Two moves conflict if one assigns a shared location that the other reads or assigns. A move's
 * causes are the moves that gave its agent its locations, and the latest that conflict with it. All
 * lists are stacks that follow the run. Whatever returns false here lacks memory, or has failed the
 * job. */
#ifndef CHECK_EXPLORE_HISTORY_H
#define CHECK_EXPLORE_HISTORY_H

#include "check/explore/quest.h"

#define NO_EVENT UINT32_MAX

typedef LIST(uint32_t) index_list;

typedef struct {
    size_t first, end;
} range;

/* A shared location; or the whole of a function, which every assignment to a location of it also
 * assigns, though two of those do not conflict. */
typedef struct {
    place place;
    bool whole;
    index_list readers, writers; /* events */
} site;

typedef struct {
    site *site;
    uint32_t offer; /* while an agent is examined: whose it is, or NO_EVENT */
    bool reads, assigns;
} site_access;

/* A move that an agent can make, or a choice with which it fails. */
typedef struct {
    uint32_t agent;
    bool fails;
    const tuple *effect; /* NULL if the step has no choice */
    range accesses;      /* in order of address, each site once */
    range picks;
} offer;

/* A state of the run, and the move that is made in it. */
typedef struct {
    store *shared; /* the world's, whose history keeps it */
    size_t world_mark, first_offer;
    range asleep; /* offers with which every run from here has been seen */
    uint32_t first_agent;
    index_list wanted; /* the other agents to be tried */
    size_t tried;      /* how many of them */
    range untried;     /* offers of the current agent */
    size_t agents_offers;
    bool touches; /* its step reads or assigns something shared */

    uint32_t agent, previous; /* what `latest` had for it */
    size_t offer, first_location;
    const recasm_rule *rule;
    range causes;
    size_t own_causes; /* where those end that gave the agent its locations */
    uint32_t first_new, callees, newcomers;
    uint64_t seen; /* by which walk */
    bool cut_off;
} event;

typedef struct history {
    quest *quest;
    world world;
    LIST(event) events;
    uint32_t made;     /* how many of them have their move */
    index_list latest; /* for each agent: its last move, else the one that created it */
    LIST(offer) offers;
    LIST(site_access) accesses;
    pick_list picks;
    index_list causes, asleep;
    LIST(recasm_value) locations; /* of each move's agent, before it */

    catalog catalog; /* sites and effects */
    LIST(site *) sites;
    LIST(site_access) touched; /* by any choice of the agent that was last examined */
    uint64_t walks;
    index_list to_visit;
    pick_list next_picks;
    cell_list cells;
} history;

/* Pushes the agent's distinct offers. One that fails is the last. */
bool history_examine(history *history, uint32_t agent, const stance *from);
void history_drop_offers(history *history, size_t first);

bool offers_conflict(const history *history, const offer *a, const offer *b);
bool history_is_asleep(const history *history, const event *before, const offer *offer);

/* These add to `to`. They pass over events that are cut off. */
bool history_own_causes(const history *history, uint32_t agent, index_list *to);
bool history_writers(const history *history, const site *site, index_list *to);
bool history_readers(const history *history, const site *site, index_list *to);
bool history_conflicts(const history *history, const offer *offer, index_list *to);

/* Sets `*precedes` to whether the event is one of `later`, or among the causes that lead to one. */
bool history_precedes(history *history, uint32_t event, const uint32_t *later, size_t count,
                      bool *precedes);

/* Makes the last event's offer, and takes it back. */
bool history_make(history *history);
void history_unmake(history *history);
void history_destroy(history *history);

#endif
