/* What the searches have in common: the model, its initial states, the limits, the set of outcomes,
 * and the identity of moves. Whatever returns false here has failed the job. */
#ifndef CHECK_EXPLORE_EXPLORER_H
#define CHECK_EXPLORE_EXPLORER_H

#include "check/explore/catalog.h"
#include "check/explore/explore.h"
#include "check/world.h"

typedef struct explorer {
    observer observer;
    explore_goal goal;
    exploration *result;
    recasm_job *job;
    const workload *model;
    const recasm_rule *rule;
    const recasm_value *inputs;
    script starts; /* a step for each initial state, with the picks of `init` */
    catalog outcomes;
    const tuple *last_outcome; /* the head of a list, linked through the notes */
} explorer;

/* Makes the world of an initial state, on the first worker. Destroy it in either case. */
bool explorer_begin_world(const explorer *explorer, size_t start, world *world, bool undoable);
/* Fails the job if the result has more states or moves than the limits allow, and caps them. */
bool explorer_within_limits(explorer *explorer);

/* Sets the result's growth and cause, for a callee with the rule and the inputs of one of its
 * callers. */
void explorer_name_recursion(exploration *result, const recasm_agent *callee, bool certain);
/* For the searches of runs: names the recursion if the callee repeats the caller, and then gives up
 * if the goal allows. */
void explorer_compare_calls(const explorer *explorer, const recasm_agent *caller,
                            const recasm_agent *callee);
/* Fails the job, because the states are known to have no end. */
void explorer_give_up(const explorer *explorer);

/* It copies what it keeps. Any thread may call it. */
bool outcomes_add(explorer *explorer, outcome outcome, cell_list *scratch);
/* Puts them into the result. */
void outcomes_write(const explorer *explorer);

/* Tells the story of the example's script, which must be one of the result's. The fault fails the
 * job. */
bool example_describe(const explorer *explorer, example *example);
/* The worker's step is that of `init`, and fails. Makes that the result's fault, which has no
 * moves, and fails the job. */
void example_of_failing_init(const explorer *explorer, const step_input *from);

/* What a move does: the locations that it changes, its calls, spawns and outputs, and whether it
 * stops. Two choices of one step are one move if they have the same. NULL if memory is short. */
tuple *effect_intern(catalog *catalog, const program *program, step *move, cell_list *scratch);

/* Relaxed stores will do, since nothing is read in consequence. */
static inline void explorer_show_progress(const explorer *explorer, uint64_t states,
                                          uint64_t depth) {
    if (explorer->goal.progress) {
        atomic_store_explicit(&explorer->goal.progress->states, states, memory_order_relaxed);
        atomic_store_explicit(&explorer->goal.progress->depth, depth, memory_order_relaxed);
    }
}

/* Returns `allocated`, and fails the job unless it is true. */
static inline bool check_memory(recasm_job *job, bool allocated) {
    if (!allocated)
        job_fail_memory(job, "the exploration");
    return allocated;
}

static inline bool is_models_fault(recasm_status status) {
    return status == RECASM_FAILED || status == RECASM_INCONSISTENT;
}

/* Whether the search can go on from the worker's step. An error in the model is a finding, so it
 * can; a kernel or a lack of memory fails the job. */
static inline bool explorable(worker *worker, step_kind kind) {
    if (kind == STEP_FAILS && !is_models_fault(worker->step.failure))
        step_raise(worker);
    else if (kind == STEP_MOVES && step_has_kernel(&worker->step))
        job_fail(worker->job, RECASM_INVALID,
                 "%s works on memory that is in no location, so its states cannot be explored",
                 worker->step.move.rule->name);
    return !job_failed(worker->job);
}

#endif
