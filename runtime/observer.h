/* Observers: callbacks through which the checks watch a job's runs, or do them in its place. Set
 * `job->observer` before a run. Every callback is optional.
 *
 * Workers call in at the same time, with no lock held. `id` is the index of the calling worker,
 * below `job->worker_count`. To end the run, call job_fail.
 *
 * With `move` set, the runtime numbers the agents and the states of each run from 0. The main agent
 * is 0; callees and spawned agents take the next free numbers as they are made. */
#ifndef RUNTIME_OBSERVER_H
#define RUNTIME_OBSERVER_H

#include "runtime/step.h"

#define NOBODY UINT32_MAX

/* Valid during the call. */
typedef struct {
    uint32_t agent; /* NOBODY for `init`, which is no move and has no commit */
    const step *step;
    const recasm_value *before, *after; /* the agent's locations; the kernel has run */
    uint32_t first_new;                 /* the number of its first callee; spawned agents follow */
    uint64_t began, ended;              /* by clock_now */
    uint64_t path;                      /* that the move leads to */
} observed_move;

typedef struct observer observer;

struct observer {
    /* Does the run in place of a schedule, on the calling thread, and under the job's limits on
     * time and memory. `rule` may be the `init` of `job->program`. What it puts in `*outcome`
     * becomes the run's. */
    void (*replace)(observer *self, recasm_job *job, const recasm_rule *rule,
                    const recasm_value *inputs, outcome *outcome);

    void (*begin)(observer *self, recasm_job *job, const recasm_rule *rule,
                  const recasm_value *inputs);
    /* Before each batch. Returns how many moves it may make, from 1 to `fuel`. It may sleep, to
     * disturb the schedule. */
    int64_t (*batch)(observer *self, unsigned id, int64_t fuel);
    void (*move)(observer *self, unsigned id, const observed_move *move);
    bool untimed; /* `move` has no use for `began` and `ended` */
    /* With `move` set, these are called in place of a rule's step and of its kernel, and call it.
     */
    void (*step)(observer *self, recasm_move *move);
    void (*kernel)(observer *self, recasm_kernel *kernel, recasm_value *locations, void *scratch);
    /* The worker's moves since its last commit are about to be published. The first of them read
     * S[read] and finished in S[write]. Each of the others read the state in which the one before
     * it finished, and wrote the next. Moves of one step of a schedule share both numbers. */
    void (*commit)(observer *self, unsigned id, uint64_t read, uint64_t write);
    /* A round of the synchronous or the random schedule begins. */
    void (*round)(observer *self, size_t ready_agents);
    /* The run has succeeded, under a schedule or `replace`. */
    void (*end)(observer *self, recasm_job *job, const recasm_rule *rule, const outcome *outcome);
};

/* The runtime's side. */

int64_t observe_batch(struct worker *worker, int64_t fuel);
/* Gives numbers to the agents that the worker's step makes, and returns the first. */
uint32_t observe_new_agents(struct worker *worker);
/* `worker->before` holds copies of the agent's locations, which this releases. */
void observe_move(struct worker *worker, uint32_t agent, const recasm_value *after,
                  uint32_t first_new, uint64_t path);
void observe_commit(struct worker *worker, uint64_t moves);

#endif
