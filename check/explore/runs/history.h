/* The run that the search for partial-order runs is in: its moves, and what each depends on.
 *
 * A move's causes are the moves that gave its agent its locations, and the latest on which it
 * depends. All lists are stacks that follow the run. Whatever returns false here lacks memory, or
 * has failed the job. */
#ifndef CHECK_EXPLORE_RUNS_HISTORY_H
#define CHECK_EXPLORE_RUNS_HISTORY_H

#include "check/explore/runs/actions.h"

#define NO_EVENT UINT32_MAX

/* A state of the run, and the move that is made in it. */
typedef struct {
    store *shared; /* the world's, whose history keeps it */
    size_t world_mark;
    range asleep;           /* the sleep set: all runs that begin with these have been seen */
    struct wakeup *wakeups; /* what is still to be tried here */
    range options;          /* of the agent that was last examined here */
    bool touches;           /* its step reads or assigns something shared */
    bool tries_all;         /* each of its options is tried here */
    size_t option, first_reversal; /* of the one that is made */

    const action *action;
    uint32_t agent, previous; /* what `latest` had for it */
    const recasm_rule *rule;
    size_t first_location;
    range causes;
    size_t own_causes; /* where those end that gave the agent its locations */
    uint32_t first_new, callees, newcomers;
    bool cut_off;
    uint64_t seen; /* by which walk */
    uint64_t name; /* scratch for history_fingerprint */
} event;

typedef struct history {
    world world;
    catalog catalog;
    examiner examiner;
    LIST(event) events;
    uint32_t made;             /* how many of them have their move */
    index_list latest;         /* for each agent: its last move, else the one that created it */
    LIST(const tuple *) names; /* of the agents; each one's note is its number in this run */
    index_list causes;
    LIST(const action *) asleep;
    LIST(recasm_value) locations; /* of each move's agent, before it */
    index_list removed;           /* the events that are cut off */
    index_list to_visit;
    uint64_t walks;
} history;

/* Destroy it in either case. */
bool history_begin(history *history, const explorer *explorer, size_t start);
void history_destroy(history *history);

/* Makes the last event's option, and takes it back. */
bool history_make(history *history);
void history_unmake(history *history);

/* Cuts off an event and all that follows from it; and puts back all but so many. */
bool history_cut_off(history *history, uint32_t first);
void history_put_back(history *history, size_t removed);

/* These add to `to`. They pass over events that are cut off. */
bool history_own_causes(const history *history, uint32_t agent, index_list *to);
bool history_writers(const history *history, const site *site, index_list *to);
bool history_readers(const history *history, const site *site, index_list *to);
bool history_dependences(const history *history, const action *action, index_list *to);

/* For a run of widened moves: a hash of the partial order that their exact accesses give. */
uint64_t history_fingerprint(history *history);

/* Sets `*precedes` to whether `earlier` is one of `later`, or among the causes that lead to one. */
bool history_precedes(history *history, uint32_t earlier, const uint32_t *later, size_t count,
                      bool *precedes);

#endif
