/* How a run that is played in a world ends: by a step that fails, a broken invariant, a deadlock, a
 * race or a stuck state. Stress, replay and the explorer never take a failure on trust. They find
 * it again here, by stepping the rules, and it then fails the job with the message that a real run
 * gives. */
#ifndef CHECK_TRACE_ENDING_H
#define CHECK_TRACE_ENDING_H

#include "check/trace/script.h"
#include "check/world.h"

/* Resets the model and runs it with `observer->replace` for a schedule. */
recasm_status run_replaced(workload *model, recasm_job *job, observer *observer);

/* Whether the rules are to blame for the job's failure, and not a limit or the system. */
static inline bool is_finding(const recasm_job *job) {
    const recasm_status status = atomic_load(&job->status);
    return status == RECASM_FAILED || status == RECASM_INCONSISTENT || status == RECASM_INVALID;
}

/* How many agents are idle, if none has a move. Otherwise 0. */
size_t ending_idle_agents(world *world);
/* Whether that is more than 0. In a `net`, a transition that can fire and would leave the marking
 * as it is counts as a move. */
bool ending_is_stuck(world *world, bool net);
/* Says that a run is stuck with so many idle agents. */
void ending_write_stuck(buffer *to, size_t idle);
/* An agent whose step is a move or fails, or NOBODY. */
uint32_t ending_next_mover(world *world);
/* Takes a step of the script. An agent that is not ready counts as terminated. */
step_kind ending_take(world *world, const script *script, size_t index);

/* Appends the agent and its callers to a text of CALLS_BYTES. */
void ending_describe(const world *world, uint32_t agent, char *text);

/* Whether the script's last two steps race. If so, it says how. */
bool ending_write_race(world *world, const script *script, buffer *to);

/* Each returns whether the world has that failure, and if so has failed the job. */

/* `mover` made the last move, or is NOBODY. */
bool ending_by_invariant(world *world, uint32_t mover);
bool ending_by_deadlock(world *world);
bool ending_by_stuck(world *world, bool net);
/* The script's last step fails; its last two race. */
bool ending_by_step(world *world, const script *script);
bool ending_by_race(world *world, const script *script);
/* Any step that fails with this message, and best with this chain of calls. With NULL any message
 * will do, since another release may have worded it otherwise. */
bool ending_by_message(world *world, const char *message, const char *where);

#endif
