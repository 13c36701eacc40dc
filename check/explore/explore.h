/* Exploration: every reachable state of a model, or every partial-order run of it once.
 *
 * States are compared in full, never by a hash alone. The counts of an exploration that is complete
 * do not depend on the number of threads. */
#ifndef CHECK_EXPLORE_EXPLORE_H
#define CHECK_EXPLORE_EXPLORE_H

#include "check/explore/big_count.h"
#include "check/story.h"
#include "runtime/observer.h"

enum {
    /* With more states, termination is decided only if it is required, or the search is reduced. */
    TERMINATION_STATES = 1000000,
    /* A search that may give up visits so many, for the faults that they hold. */
    GIVE_UP_STATES = 10000
};

/* For another thread to show while the search goes on. The depth is in moves. */
typedef struct {
    _Atomic uint64_t states, depth;
} explore_progress;

typedef struct {
    bool runs;   /* in place of states */
    bool reduce; /* among states: follow one order of the moves that touch nothing shared */
    /* As for a Petri net: an idle agent that assigns a shared location gives an edge, and a state
     * with no edge is stuck. */
    bool net;
    bool until_race, until_stuck; /* finding one ends it */
    bool until_loop;              /* decide termination, however many states there are */
    bool may_give_up;             /* once it is certain that the states have no end */
    bool json;                    /* how outcomes are written */
    uint64_t max_states;
    explore_progress *progress; /* or NULL */
} explore_goal;

/* A run to something that was found. In the full search of states, none is shorter. */
typedef struct {
    bool found;
    script script;
    size_t start; /* which of the initial states it begins in */
    /* A script does not say what `init` chose. With this seed it chooses so, if one was found. */
    bool has_seed;
    uint64_t seed;
    story story;
} example;

/* What is known of a model's having infinitely many states. The last two are certain. */
typedef enum {
    GROWTH_UNSEEN,
    GROWTH_POSSIBLE,
    GROWTH_UNBOUNDED_NET,
    GROWTH_ENDLESS_RECURSION
} growth;

typedef struct {
    bool complete;
    bool sought_loops;   /* in all states: the model terminates unless `loop` is found */
    bool starts_nothing; /* `init` spawns no agent, whatever it chooses */
    uint64_t states, edges, stuck;
    /* With `runs`, the three above count visits, and so a state as often as a run comes to it. */
    uint64_t runs;
    uint64_t abandoned;      /* beginnings that turned out to lead only to runs already seen */
    big_count interleavings; /* of all runs; zero if they cannot be counted */
    size_t outcome_count;
    buffer outcomes; /* ascending: the elements of a JSON array, or lines for the first few */
    example fault, race, stuck_state, loop;
    growth growth;
    buffer cause;    /* of the growth, as a sentence */
    example growing; /* found only if growth is certain */
} exploration;

/* What shows that the model need not terminate, or NULL. */
static inline const example *exploration_loop(const exploration *result) {
    if (result->loop.found || result->fault.found)
        return result->loop.found ? &result->loop : NULL;
    return result->growth == GROWTH_ENDLESS_RECURSION && result->growing.found ? &result->growing
                                                                               : NULL;
}

/* Returns the job's status. An error, a broken invariant or a deadlock fails the job as it would a
 * run, and has `fault`. Free the result in any case. */
recasm_status explore(workload *model, recasm_job *job, explore_goal goal, exploration *result);
void exploration_free(exploration *result);

#endif
