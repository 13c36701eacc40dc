/* From one run to the others: which agents must also be tried, and where.
 *
 * An agent's move may vanish, or read other locations, once it comes before a move that it now
 * follows. So conflicts are not read off the run. Instead the agent is stepped again on each cut of
 * the run (a set of events with all their causes) in which it has the same locations but finds
 * other values. The cuts are reached by taking away, in turn, the last writer of something that it
 * touched. If it has a move there that conflicts with the earliest event taken away, some first
 * move on the way to it is tried in place of that event, unless one is tried there already.
 *
 * No run is missed. Suppose that from some state, a run w can begin with no move that is tried or
 * asleep there. Each tried move then conflicts with some move of w. Let e be the one for which that
 * move, f, comes last in w, and the last to be tried if there are several. The part of w before f
 * commutes with e, so by induction a run was seen with e and that part, and among its cuts is one
 * without e in which f is offered. A first move on the way to f either begins w, or commutes with
 * that part and is tried after e. Both contradict the choice of w or of e. */
#ifndef CHECK_EXPLORE_REVERSE_H
#define CHECK_EXPLORE_REVERSE_H

#include "check/explore/history.h"

typedef struct {
    store *shared;
    uint32_t earliest; /* of the events that were taken away */
    size_t removed, kept;
    range writers; /* those still to be taken away */
} cut;

/* All but `history` starts as zero. */
typedef struct {
    history *history;
    uint32_t agent, own_event;
    stance stance;
    bool self_contained;
    LIST(cut) cuts;
    index_list removed, writers, readers, past;
    index_list kept; /* events that stay in the cut, the agent's own causes first */
    size_t own_causes;
} reverser;

/* For the agent of an event, as it was before it. `*settled` says that no later move can add to
 * this, since in every cut the step touched only what the event does. */
bool reverse_event(reverser *self, uint32_t index, bool *settled);
/* At the end of a run: for an agent that is ready, or with NOBODY, for the invariant. That is as an
 * agent whose only move is to fail. */
bool reverse_pending(reverser *self, uint32_t agent);
void reverser_destroy(reverser *self);

#endif
