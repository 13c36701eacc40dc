/* The schedules. Each moves the agents of a run, starting from `root`, until the main agent has
 * terminated or the job has failed. Each counts its steps and its peak of live agents. */
#ifndef SCHEDULER_SCHEDULES_H
#define SCHEDULER_SCHEDULES_H

#include "runtime/job.h"

void schedule_async(recasm_job *job, agent *root, unsigned threads);
/* RECASM_SYNC and RECASM_RANDOM. */
void schedule_rounds(recasm_job *job, agent *root, unsigned threads);
void schedule_interleave(recasm_job *job, agent *root);

/* One step of a stepwise schedule: makes one move, unless the agents that are tried turn out to
 * have terminated. Finding that out is no move, so it goes on with the caller that this makes
 * ready, as long as that caller's span is below `span_limit`. An agent that was merely
 * interrupted is tried again. */
static inline advance advance_one_move(worker *worker, agent *ready, uint64_t span_limit) {
    advance done = {.ready = ready};
    do
        done = worker_advance(worker, done.ready, 1, NULL);
    while (done.moves == 0 && done.ready && (done.ready == ready || done.ready->span < span_limit));
    return done;
}

#endif
