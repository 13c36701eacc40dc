/* Exploration: every reachable state of a model, or every partial-order run of it once.
 *
 * States are compared in full, never by a hash alone. The counts of an exploration that is complete
 * do not depend on the number of threads. */
#ifndef CHECK_EXPLORE_EXPLORE_H
#define CHECK_EXPLORE_EXPLORE_H

#include "check/explore/big_count.h"
#include "check/trace/script.h"
#include "runtime/observer.h"

typedef struct {
    bool runs; /* in place of states */
    /* As for a Petri net: an idle agent that assigns a shared location gives an edge, and a state
     * with no edge is stuck. */
    bool net;
    bool until_race, until_stuck; /* finding one ends it */
    bool json;                    /* how outcomes are written */
    uint64_t max_states;
} explore_goal;

/* A run to something that was found. Among states, none is shorter. */
typedef struct {
    bool found;
    script script;
    size_t start; /* which of the initial states it begins in */
    /* A script does not say what `init` chose. With this seed it chooses so, if one was found. */
    bool has_seed;
    uint64_t seed;
    buffer moves; /* a line for each, with the middle of a long run left out */
    buffer race;  /* what the script says of one */
} example;

typedef struct {
    bool complete;
    uint64_t states, edges, stuck;
    /* With `runs`, the three above count visits, and so a state as often as a run comes to it. */
    uint64_t runs;
    uint64_t abandoned;      /* beginnings that turned out to lead only to runs already seen */
    big_count interleavings; /* of all runs; zero if they cannot be counted */
    size_t outcome_count;
    buffer outcomes; /* ascending: the elements of a JSON array, or lines for the first few */
    example fault, race, stuck_state;
} exploration;

/* Returns the job's status. An error, a broken invariant or a deadlock fails the job as it would a
 * run, and has `fault`. Free the result in any case. */
recasm_status explore(workload *model, recasm_job *job, explore_goal goal, exploration *result);
void exploration_free(exploration *result);

#endif
