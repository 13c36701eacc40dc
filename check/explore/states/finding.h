/* What the search of states finds: a race, a stuck state, a fault or a loop. Whatever returns false
 * here lacks memory, or has failed the job. */
#ifndef CHECK_EXPLORE_STATES_FINDING_H
#define CHECK_EXPLORE_STATES_FINDING_H

#include "check/explore/states/graph.h"

/* One step of an agent, or with no agent, none. */
typedef struct {
    slot *agent;
    uint64_t choice;
} agent_step;

/* The first of its kind that any thread saw: a state, and the steps in it that matter. */
typedef struct {
    atomic_bool claimed;
    const state *state;
    agent_step steps[2]; /* one that fails, or two that race */
    edge_list loop;      /* from that state, and back to it */
} finding;

/* The other members are read only between passes, when no other thread is at work. */
static inline void finding_note(finding *finding, const state *in, agent_step first,
                                agent_step second) {
    if (finding->claimed || atomic_exchange(&finding->claimed, true))
        return;
    finding->state = in;
    finding->steps[0] = first;
    finding->steps[1] = second;
}

/* Gives the example its start and its script. `memo` is the first worker's. */
bool finding_retrace(const finding *finding, const graph *graph, memo *memo, example *to);

typedef struct {
    slot *agent;
    const expansion *expansion;
} mover;

/* One for each thread. All zero at first. */
typedef struct {
    LIST(mover) movers;         /* of a state, if they touch anything shared */
    LIST(struct slot_use) uses; /* by the number of the slot */
    uint64_t serial;            /* of the state */
} race_finder;

/* Notes a race between two of the movers, if there is one, and empties their list. */
bool race_finder_look(race_finder *self, const program *program, const state *in, finding *race);
void race_finder_destroy(race_finder *self);

#endif
