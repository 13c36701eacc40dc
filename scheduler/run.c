/* Starting a run, under its schedule and its limit on time. */
#include "runtime/clock.h"
#include "scheduler/pool.h"
#include "scheduler/schedules.h"

#include <errno.h>
#include <semaphore.h>

/* A thread that ends the run at a deadline, so that no worker need watch the clock. */
typedef struct {
    recasm_job *job;
    uint64_t deadline;
    sem_t run_ended;
    pthread_t thread;
} watchdog;

static void time_out(recasm_job *job) {
    job_fail(job, RECASM_TIME_LIMIT, "the limit of %g seconds was reached",
             (double)job->options[RECASM_MAX_NANOSECONDS] / NANOSECONDS_PER_SECOND);
}

static void *watchdog_main(void *argument) {
    watchdog *const dog = argument;
    const struct timespec deadline = clock_timespec(dog->deadline);
    while (sem_clockwait(&dog->run_ended, CLOCK_MONOTONIC, &deadline) != 0) {
        if (errno != EINTR) {
            time_out(dog->job);
            break;
        }
    }
    return NULL;
}

/* Returns whether there is a thread to stop. */
static bool watchdog_start(watchdog *dog, recasm_job *job, uint64_t now) {
    const uint64_t limit = job->options[RECASM_MAX_NANOSECONDS];
    const uint64_t spent = recasm_job_count(job, RECASM_NANOSECONDS);
    if (spent >= limit) {
        time_out(job);
        return false;
    }
    dog->job = job;
    if (limit == RECASM_UNLIMITED || __builtin_add_overflow(now, limit - spent, &dog->deadline))
        return false;
    sem_init(&dog->run_ended, 0, 0);
    if (thread_start(&dog->thread, watchdog_main, dog))
        return true;
    sem_destroy(&dog->run_ended);
    job_fail(job, RECASM_SYSTEM, "cannot start the thread that keeps the limit on time");
    return false;
}

static void watchdog_stop(watchdog *dog) {
    sem_post(&dog->run_ended);
    pthread_join(dog->thread, NULL);
    sem_destroy(&dog->run_ended);
}

static void schedule(recasm_job *job, agent *root) {
    const uint64_t wanted = job->options[RECASM_THREADS];
    const unsigned threads =
        wanted && wanted < job->worker_count ? (unsigned)wanted : job->worker_count;
    if (pool_ready(job->runtime) != RECASM_OK)
        job_fail(job, RECASM_SYSTEM, "cannot start the worker threads");
    else if (job->options[RECASM_SCHEDULE] == RECASM_ASYNC)
        schedule_async(job, root, threads);
    else if (job->options[RECASM_SCHEDULE] == RECASM_INTERLEAVE)
        schedule_interleave(job, root);
    else
        schedule_rounds(job, root, threads);
}

recasm_status recasm_job_create(recasm_runtime *runtime, recasm_job **job) {
    if (!runtime || !job)
        return RECASM_INVALID;
    *job = job_create(runtime, recasm_threads(runtime));
    return *job ? RECASM_OK : RECASM_NO_MEMORY;
}

recasm_status recasm_run(recasm_job *job, const recasm_rule *rule, const recasm_value *inputs,
                         recasm_value *output) {
    if (!job || atomic_exchange(&job->busy, true))
        return RECASM_INVALID;
    if (!recasm_well_formed_(rule) || (rule->inputs && !inputs))
        job_fail(job, RECASM_INVALID, "the main rule is malformed, or has no inputs");
    agent *const root = job_failed(job) ? NULL : job_begin_run(job, rule, inputs);
    recasm_status status = atomic_load(&job->status);
    if (root) {
        const uint64_t began = clock_now();
        watchdog dog;
        const bool watched = watchdog_start(&dog, job, began);
        schedule(job, root);
        if (watched)
            watchdog_stop(&dog);
        status = job_finish_run(job, output);
        atomic_fetch_add(&job->counts[RECASM_NANOSECONDS], clock_now() - began);
    }
    atomic_store(&job->busy, false);
    return status;
}
