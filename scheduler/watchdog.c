#include "scheduler/watchdog.h"

#include "runtime/job.h"
#include "scheduler/pool.h"

#include <errno.h>

static void *watchdog_main(void *argument) {
    watchdog *const dog = argument;
    const struct timespec deadline = clock_timespec(dog->deadline);
    while (sem_clockwait(&dog->stopped, CLOCK_MONOTONIC, &deadline) != 0) {
        if (errno != EINTR) {
            job_time_out(dog->job);
            break;
        }
    }
    return NULL;
}

/* Where no thread can be had, the workers watch the clock after all. 0 ends that. */
static void poll_clock(recasm_job *job, uint64_t deadline) {
    atomic_store(&job->deadline, deadline);
    for (unsigned i = 0; i < job->worker_count; i++)
        job->workers[i].allocator.deadline = deadline;
}

void watchdog_start(watchdog *dog, recasm_job *job) {
    const uint64_t limit = job->options[RECASM_MAX_NANOSECONDS];
    dog->job = NULL;
    if (limit == RECASM_UNLIMITED || job->watched)
        return;
    const uint64_t spent = recasm_job_count(job, RECASM_NANOSECONDS);
    if (spent >= limit)
        job_time_out(job);
    if (spent >= limit || __builtin_add_overflow(clock_now(), limit - spent, &dog->deadline))
        return;
    dog->job = job;
    job->watched = true;
    sem_init(&dog->stopped, 0, 0);
    dog->has_thread = thread_start(&dog->thread, watchdog_main, dog);
    if (!dog->has_thread)
        poll_clock(job, dog->deadline);
}

void watchdog_stop(watchdog *dog) {
    if (!dog->job)
        return;
    sem_post(&dog->stopped);
    if (dog->has_thread)
        pthread_join(dog->thread, NULL);
    else
        poll_clock(dog->job, 0);
    sem_destroy(&dog->stopped);
    dog->job->watched = false;
}
