/* A thread that ends a job at its limit on time, so that no worker need watch the clock.
 *
 * Each run starts its own, unless the job has one already. So whoever makes many short runs starts
 * one around them all, and then the time between them counts too. */
#ifndef SCHEDULER_WATCHDOG_H
#define SCHEDULER_WATCHDOG_H

#include <recasm/recasm.h>

#include <pthread.h>
#include <semaphore.h>

typedef struct {
    recasm_job *job; /* NULL if it has nothing to do */
    uint64_t deadline;
    bool has_thread;
    sem_t stopped;
    pthread_t thread;
} watchdog;

/* It must stay where it was started. */
void watchdog_start(watchdog *dog, recasm_job *job);
void watchdog_stop(watchdog *dog);

#endif
