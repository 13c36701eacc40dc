/* From one run to the others: which moves could have been made in place of which.
 *
 * An agent's move may vanish, or read other locations, once it comes before a move that it now
 * follows. So such pairs are not read off the run. Instead the agent is stepped again on each cut
 * of the run (a set of events with all their causes) in which it has the same locations but finds
 * other values. The cuts are reached by taking away, in turn, the last writer of something that it
 * touched. If it has a move there that depends on the earliest event taken away, that is a
 * reversal: the rest of the cut and then that move are to be tried in place of that event.
 *
 * No run is missed. Suppose that from some state, a run w can begin with no move that is tried or
 * asleep there, so each of those depends on some move of w. Let e be the one for which that
 * move, f, comes last in w, and the first to be tried if there are several. The part of w before f
 * commutes with e, so by induction a run was seen with e and that part. Among its cuts is one with
 * that part, without e, and in which f is offered. So a move was tried here that can begin that
 * part and f, against the choice of w or of e. */
#ifndef CHECK_EXPLORE_RUNS_REVERSE_H
#define CHECK_EXPLORE_RUNS_REVERSE_H

#include "check/explore/runs/wakeup.h"

typedef struct {
    store *shared;
    uint32_t without, earliest; /* the last event that was taken away, and the earliest */
    size_t removed, kept;
    range writers; /* those still to be taken away */
} cut;

typedef struct {
    const action *action;
    uint32_t instead;
    range without; /* its cut lacks these events, and all that follows from them */
} reversal;

/* All but `history` starts as zero. */
typedef struct {
    history *history;
    LIST(reversal) reversals; /* a stack, for the events that are settled */
    index_list without;
    index_list unsettled;

    /* Of the agent that is being stepped. */
    const tuple *agent;
    uint32_t own_event;
    step_input step_input;
    bool settled;
    LIST(cut) cuts;
    index_list kept; /* events that stay in the cut, the agent's own causes first */
    index_list writers, others;
    action_list moves;
} reverser;

/* Each is false if memory is short, or the job has failed. */

/* After a move is made. It is settled if, in every cut, its agent touches only what it does: no
 * later move can then add to its reversals. */
bool reverse_move(reverser *self);
/* At the end of a run: puts every reversal into a wakeup tree. Those of idle agents count too, and
 * the invariant is as an agent whose only move is to fail. */
bool reverse_run(reverser *self);
/* After a move is taken back. */
void reverse_forget(reverser *self);
void reverser_destroy(reverser *self);

#endif
