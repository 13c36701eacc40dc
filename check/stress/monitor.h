/* A sequential run that looks for trouble in every state that it passes: a step that fails, a
 * broken invariant, two moves that race, a kernel that writes outside its spans.
 *
 * What it finds fails the job, and `script` then leads there. Whatever returns false here has
 * failed the job. A monitor is used inside observer.replace. */
#ifndef CHECK_STRESS_MONITOR_H
#define CHECK_STRESS_MONITOR_H

#include "check/race.h"
#include "check/stress/guard.h"
#include "check/stress/index.h"
#include "check/trace/ending.h"

typedef enum {
    FOUND_NOTHING,
    FOUND_RACE,
    FOUND_STRAY, /* a write outside the move's spans */
    FOUND_ERROR,
    FOUND_DIFFERENCE /* the run did not go as another did */
} finding_kind;

/* What the monitor knows of an agent's next step. */
typedef struct {
    footprint *footprint; /* while it hunts races, of a move that could be in one */
    bool moves;
} pending_step;

typedef LIST(uint64_t) path_list;

typedef struct monitor monitor;

struct monitor {
    /* Set by the owner. */
    bool finds_races;
    bool (*enabled)(monitor *self, uint32_t agent); /* optional: it has come to have a move */

    /* What the last monitor did and found. They last until monitor_free. */
    script script;
    path_list paths; /* to which each move led: unlike its number, the same in every run */
    finding_kind found;

    world world;
    guard guard;
    LIST(pending_step) pending;
    agent_index index; /* of the ready agents, by their next paths and by what their steps touch */
    LIST(uint32_t) stale; /* those whose steps the last move may have changed */
};

/* End it in either case. */
bool monitor_begin(monitor *self, recasm_job *job, const recasm_rule *rule,
                   const recasm_value *inputs);
/* Makes the agent's move: with `picks`, or if that is NULL, as the seed says. */
bool monitor_move(monitor *self, uint32_t agent, const pick_list *picks, move_visitor *made,
                  void *context);
/* Call it when no agent has a move. */
bool monitor_conclude(monitor *self, outcome *outcome);
void monitor_end(monitor *self);
void monitor_free(monitor *self);

/* The ready agent whose next move leads to `path`, or NOBODY. */
uint32_t monitor_find(const monitor *self, uint64_t path);
/* An agent that has a move, or NOBODY. */
uint32_t monitor_any_mover(const monitor *self);
/* Fails the job, and names the agent unless that is NOBODY. */
bool monitor_fail(monitor *self, finding_kind kind, uint32_t agent, const char *message);
bool monitor_short_of_memory(const monitor *self);

#endif
