/* A world is one state of a run, in a plain table of agents, with a sequential stepper that makes
 * one move at a time. The checks judge real runs against it. So it shares with the runtime only the
 * taking of a step (runtime/step.h): it applies updates and delivers outputs by code of its own.
 *
 * Termination is found at once, so an agent that is not waiting and has not terminated has a move,
 * is idle, or is about to fail. Whatever returns false here has failed the job for want of memory.
 * A world is used inside observer.replace, by one thread. */
#ifndef CHECK_WORLD_H
#define CHECK_WORLD_H

#include "runtime/job.h"

typedef struct {
    const recasm_rule *rule;
    recasm_value *locations; /* NULL once it has terminated */
    recasm_value output;     /* from then until its caller has it; the main agent's stays */
    uint64_t path;
    uint32_t caller;                /* NOBODY for the main agent and spawned ones */
    uint32_t first_callee, callees; /* of its last move */
    uint32_t running;               /* those that have not terminated */
    uint32_t moves;
    uint32_t ready_at; /* its index in `ready` */
    uint8_t into;
    bool stopped; /* its last move said `stop` */
    recasm_state state;
} world_agent;

typedef struct world_change world_change;

typedef struct world {
    recasm_job *job;
    worker *worker; /* the step that was last taken is `worker->step` */
    store *shared;
    /* In order of creation: of one move, the callees and then the spawned ones. With a main rule,
     * its agent is 0. */
    LIST(world_agent) agents;
    LIST(uint32_t) ready; /* the agents in RECASM_READY, in no order */
    bool undoable;
    bool keeps_outputs; /* of callees, after their callers have them; may be set at any time */
    LIST(world_change) history;
    /* The last rule whose step has read a location that it lacks, or NULL; and that location. */
    const recasm_rule *misreader;
    unsigned misread;
} world;

/* The initial state: the main agent, or what `init` sets up, whose failure fails the job. Destroy
 * the world in either case. An undoable one keeps what it overwrites, but cannot undo kernels. */
bool world_begin(world *world, recasm_job *job, worker *worker, const recasm_rule *rule,
                 const recasm_value *inputs, bool undoable);
/* The same, with these picks for `init` in place of the seed's. */
bool world_begin_with(world *world, recasm_job *job, worker *worker, const recasm_rule *rule,
                      const recasm_value *inputs, bool undoable, const pick_list *picks);
void world_destroy(world *world);

/* Takes a ready agent's step: with `picks`, or if that is NULL, as the seed says. A step that fails
 * for want of memory has failed the job, so that it cannot pass for the model's doing. */
step_kind world_step(world *world, uint32_t agent, const pick_list *picks);
/* For recasm_describe. */
static inline recasm_agent world_view(const world *world, uint32_t agent) {
    const world_agent *const at = &world->agents.at[agent];
    return (recasm_agent){.rule = at->rule, .locations = at->locations, .state = at->state};
}

/* What an agent's step depends on. */
step_input world_step_input(const world *world, uint32_t agent);
/* Makes the move that the worker's step holds, which `agent` took. It calls `made`, unless that is
 * NULL, when the move has been applied and before anything terminates. That uses up the step. */
typedef void move_visitor(void *context, const observed_move *move);
bool world_move(world *world, uint32_t agent, move_visitor *made, void *context);

/* Gives the output of a terminated callee to the locations of its caller, whose rule is `rule`. */
void world_deliver(const recasm_rule *rule, recasm_value *locations, const world_agent *callee);

/* Steps the program's invariant. If it is broken, the worker's step says how. */
bool world_keeps_invariant(world *world);
/* In a state with no move: an idle agent for which a caller waits, or NOBODY. */
uint32_t world_deadlock(const world *world);
/* The main agent's output and the shared locations, which the caller releases. */
outcome world_outcome(const world *world);

/* In an undoable world: world_undo goes back to the state in which the mark was taken. */
size_t world_mark(const world *world);
void world_undo(world *world, size_t mark);

#endif
