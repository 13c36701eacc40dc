/* The distinct moves of an agent, in a form that outlives the run in which they were found.
 * Each lists its accesses, from which follows the dependence of check/race.h. Choices with one
 * effect are one move, with the accesses of them all. If those differ, what the move depends on
 * varies with the state, which reverse.h does not allow for. The examiner then has to widen each
 * move: to let it read all that any choice of its step touches.
 *
 * Whatever returns false here lacks memory, or has failed the job. */
#ifndef CHECK_EXPLORE_RUNS_ACTIONS_H
#define CHECK_EXPLORE_RUNS_ACTIONS_H

#include "check/explore/explorer.h"
#include "check/race.h"

typedef struct {
    size_t first, end;
} range;

/* A shared location, or a whole function. */
typedef struct {
    place place;
    bool whole;
    uint64_t bit;
    index_list readers, writers; /* events of the current run that depend on it, and assign it */
    uint64_t assigned;           /* scratch for history_fingerprint */
} site;

typedef struct {
    site *site;
    uint32_t option; /* while an agent is examined: whose it is, if anyone's */
    bool assigns;
    bool depends; /* on every assignment to the site by another agent */
} site_access;

/* Of two dependent accesses one is an assignment, so these two flags are enough to decide. */
static inline site_access site_access_of(site *site, uint32_t option, access_kind kind) {
    return (site_access){site, option, kind != ACCESS_READS,
                         accesses_depend(kind, ACCESS_CHANGES, site->whole)};
}

/* A move, or a choice with which a step fails. */
typedef struct action {
    const tuple *agent;  /* a name that is the same in every run; NULL for the invariant */
    const tuple *effect; /* NULL if the step has no choice */
    bool fails;
    const struct action *exact; /* if it is widened: the same with only its own accesses */
    uint64_t assigns, depends;  /* the bits of those sites */
    size_t count;
    site_access accesses[]; /* in order of address, each site once */
} action;

/* An action that is possible in the current state, with the picks that make it. */
typedef struct {
    const action *action;
    range picks;
} option;

typedef struct {
    const tuple *effect;
    bool fails;
    range picks;
    uint64_t footprint; /* a hash of the accesses of its latest choice */
} draft_action;

/* All but the first three members start as zero. */
typedef struct {
    worker *worker;
    catalog *catalog;
    bool widens;
    bool must_widen;      /* it does not, and has met equal choices with different accesses */
    LIST(option) options; /* a stack */
    pick_list picks;
    LIST(site_access) touched; /* by any choice of the agent that was last examined */
    LIST(site_access) widened;
    LIST(site *) sites;
    LIST(draft_action) drafts;
    pick_list next_picks;
    cell_list cells;
} examiner;

/* Pushes the agent's options. One that fails is the last. */
bool examiner_examine(examiner *self, const tuple *agent, const step_input *from);
void examiner_drop(examiner *self, size_t first_option);
void examiner_destroy(examiner *self);

/* NULL if it has none. */
const site_access *action_access(const action *action, const site *site);
bool actions_overlap(const action *a, const action *b);

static inline bool actions_depend(const action *a, const action *b) {
    return ((a->assigns & b->depends) | (a->depends & b->assigns)) && actions_overlap(a, b);
}

/* For two of one agent with the same locations. */
static inline bool same_move(const action *a, const action *b) {
    return a->effect == b->effect && a->fails == b->fails;
}

/* It borrows them. */
static inline pick_list option_picks(const examiner *self, const option *option) {
    const size_t count = option->picks.end - option->picks.first;
    return (pick_list){count ? self->picks.at + option->picks.first : NULL, count, 0};
}

#endif
