/* The schedules. Each moves the agents of a run, starting from a list of ready ones, until none is
 * ready or the job has failed. Each counts its steps and its peak of live agents. */
#ifndef SCHEDULER_SCHEDULES_H
#define SCHEDULER_SCHEDULES_H

#include "runtime/job.h"

void schedule_async(recasm_job *job, agent *ready, unsigned threads);
/* RECASM_SYNC and RECASM_RANDOM. */
void schedule_rounds(recasm_job *job, agent *ready, unsigned threads);
void schedule_interleave(recasm_job *job, agent *ready);

/* For the stepwise schedules. It is charged to the workers' allocators. */
typedef LIST(agent *) ready_set;

/* Appends a list of agents. If memory is short, the job fails. */
static inline void ready_add(worker *worker, ready_set *set, agent *list) {
    for (; list; list = list->next) {
        if (set->count == set->capacity) {
            allocator *const outer = heap_use(&worker->allocator);
            const bool grown = LIST_RESERVE(*set, 64);
            heap_use(outer);
            if (!grown) {
                job_fail_memory(worker->job, "ready agents");
                return;
            }
        }
        set->at[set->count++] = list;
    }
}

/* Agents that can affect each other take turns of so many moves, or one that never ends could keep
 * the others from moving. */
enum { TURN_MOVES = 32 };

static inline bool takes_turns(const recasm_job *job) {
    return job->program && (job->program->spawns || job->program->shares);
}

/* One step of a stepwise schedule: makes one move, unless the agents that are tried turn out to
 * have terminated. Finding that out is no move, so it goes on with the caller that this makes
 * ready, as long as that caller's span is below `span_limit`. An agent that was merely
 * interrupted is tried again. */
static inline advance advance_one_move(worker *worker, agent *ready, uint64_t span_limit) {
    advance done = {.ready = ready};
    do
        done = worker_advance(worker, done.ready, 1);
    while (done.moves == 0 && done.ready && !done.waits &&
           (done.ready == ready || done.ready->span < span_limit));
    return done;
}

#endif
