#include "base/clock.h"
#include "runtime/job.h"

static unsigned id_of(const worker *worker) {
    return (unsigned)(worker - worker->job->workers);
}

static uint64_t time_for(const observer *observer) {
    return observer->untimed ? 0 : clock_now();
}

int64_t observe_batch(worker *worker, int64_t fuel) {
    observer *const observer = worker->job->observer;
    if (observer->batch)
        fuel = observer->batch(observer, id_of(worker), fuel);
    if (observer->move) {
        worker->state_read = atomic_load(&worker->job->states);
        worker->move_began = time_for(observer);
    }
    return fuel;
}

uint32_t observe_new_agents(worker *worker) {
    const step *const step = &worker->step;
    const size_t count = step->move.calls + step->spawns.count;
    if (count == 0 || !job_observed(worker->job))
        return 0;
    const uint64_t first = atomic_fetch_add(&worker->job->numbers, count);
    if (first + count >= NOBODY)
        job_fail(worker->job, RECASM_MOVE_LIMIT, "a run of more than %u agents cannot be observed",
                 NOBODY);
    uint32_t number = (uint32_t)first;
    for (char *at = step->move.first; at != step->move.top; at = frame_after(at))
        frame_at(at)->number = number++;
    return (uint32_t)first;
}

void observe_move(worker *worker, uint32_t agent, const recasm_value *after, uint32_t first_new,
                  uint64_t path) {
    observer *const observer = worker->job->observer;
    const observed_move move = {agent,     &worker->step,      worker->before,     after,
                                first_new, worker->move_began, time_for(observer), path};
    observer->move(observer, id_of(worker), &move);
    recasm_release_all_(worker->step.move.rule, worker->before, 0);
    worker->move_began = time_for(observer);
}

/* The states are numbered before the batch is published, so what follows from it reads later
 * ones. */
void observe_commit(worker *worker, uint64_t moves) {
    recasm_job *const job = worker->job;
    const uint64_t last =
        job_has_rounds(job) ? atomic_load(&job->states) : atomic_fetch_add(&job->states, moves);
    const bool validated = worker->locked && !job->options[RECASM_STALE_READS];
    if (job->observer->commit)
        job->observer->commit(job->observer, id_of(worker), validated ? last : worker->state_read,
                              last + 1);
}
