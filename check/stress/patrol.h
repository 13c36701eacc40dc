/* A sequential run that looks for trouble in every state that it passes: a step that fails, a
 * broken invariant, two moves that race, a kernel that writes outside its spans.
 *
 * What it finds fails the job, and `script` then leads there. Whatever returns false here has
 * failed the job. A patrol is used inside observer.replace. */
#ifndef CHECK_STRESS_PATROL_H
#define CHECK_STRESS_PATROL_H

#include "check/race.h"
#include "check/stress/guard.h"
#include "check/stress/index.h"
#include "check/trace/script.h"
#include "check/world.h"

typedef enum {
    FOUND_NOTHING,
    FOUND_RACE,
    FOUND_STRAY, /* a write outside the move's spans */
    FOUND_ERROR,
    FOUND_DIFFERENCE /* the run did not go as another did */
} finding_kind;

/* Whether the trial is to blame for the job's failure, and not a limit or the system. */
static inline bool is_finding(const recasm_job *job) {
    const recasm_status status = atomic_load(&job->status);
    return status == RECASM_FAILED || status == RECASM_INCONSISTENT || status == RECASM_INVALID;
}

/* What the patrol knows of an agent's next step. */
typedef struct {
    footprint *footprint; /* while it hunts races, of a move that could be in one */
    bool moves;
} prospect;

typedef LIST(uint64_t) path_list;

typedef struct patrol patrol;

struct patrol {
    /* Set by the owner. */
    bool hunts_races;
    bool (*enabled)(patrol *self, uint32_t agent); /* optional: it has come to have a move */

    /* What the last patrol did and found. They last until patrol_free. */
    script script;
    path_list paths; /* to which each move led: unlike its number, the same in every run */
    finding_kind found;

    world world;
    guard guard;
    LIST(prospect) prospects;
    agent_index index; /* of the ready agents, by their next paths and by what their steps touch */
    LIST(uint32_t) stale; /* those whose steps the last move may have changed */
};

/* End it in either case. */
bool patrol_begin(patrol *self, recasm_job *job, const recasm_rule *rule,
                  const recasm_value *inputs);
/* Makes the agent's move: with `picks`, or if that is NULL, as the seed says. */
bool patrol_move(patrol *self, uint32_t agent, const pick_list *picks, move_visitor *made,
                 void *context);
/* Call it when no agent has a move. */
bool patrol_conclude(patrol *self, outcome *outcome);
void patrol_end(patrol *self);
void patrol_free(patrol *self);

/* The ready agent whose next move leads to `path`, or NOBODY. */
uint32_t patrol_find(const patrol *self, uint64_t path);
/* An agent that has a move, or NOBODY. */
uint32_t patrol_any_mover(const patrol *self);
/* Fails the job, and names the agent unless that is NOBODY. */
bool patrol_fail(patrol *self, finding_kind kind, uint32_t agent, const char *message);
bool patrol_short_of_memory(const patrol *self);

#endif
