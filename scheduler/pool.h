/* The pool of threads, and how they sleep.
 *
 * A run has a team of workers, numbered from 0. Worker 0, the leader, is the thread that started
 * the run. Each other worker borrows a helper thread from the pool when there is work for it, and
 * gives that back when there is none. The leader can finish a run alone, so runs may nest or share
 * a pool without deadlock.
 *
 * A worker is resting, called or working, and changes only under the pool's lock, in constant time.
 * No wake-up is lost, since each side announces itself before it looks at the other, with
 * sequential consistency:
 *
 *     who has work to offer            who has run out
 *     1. makes `has_work` true         1. counts itself in `resting`
 *     2. reads `resting`; if it is     2. takes the lock and asks `has_work`;
 *        not 0, calls a worker            if so, it goes on, and otherwise sleeps
 *
 * One of the two first steps comes first, so the other side's second step sees it. A caller takes
 * the lock too, so it comes before that question or finds the sleeper. It calls at most two
 * workers, and each that finds work to spare calls two more, so a large team wakes as a tree.
 *
 * models/pool.rasm is this protocol as a model, every run of which the tests explore. */
#ifndef SCHEDULER_POOL_H
#define SCHEDULER_POOL_H

#include "scheduler/worker_set.h"

#include <recasm/recasm.h>

#include <pthread.h>

enum { SPIN_NANOSECONDS = 30000, CALLS_AT_ONCE = 2 };

typedef struct team team;

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): it keeps `resting` apart */
struct team {
    /* Returns when it has found nothing to do for a while. */
    void (*work)(team *team, unsigned id);
    bool (*has_work)(team *team);
    /* May be NULL. For a worker that has counted itself as resting, before it takes the lock. */
    void (*ask_for_work)(team *team);

    /* The rest belongs to the pool. */
    recasm_runtime *runtime;
    team *next;
    unsigned size;
    _Alignas(CACHE_LINE) atomic_uint resting;
    _Alignas(CACHE_LINE) unsigned working;
    enum { LEADER_CALLED, LEADER_WORKING, LEADER_RESTING } leader;
    pthread_cond_t leader_wakes;
    unsigned asleep, called; /* the other workers that are not working, in that order in `idle` */
    uint16_t idle[MAX_THREADS];
};

/* Starts a thread that leaves signals from outside to the threads of the program. */
bool thread_start(pthread_t *thread, void *(*main)(void *), void *argument);

/* After a fork the pool has no threads. This starts them again. */
recasm_status pool_ready(recasm_runtime *runtime);

/* A job that the runtime keeps between uses, for the scratch that it holds. NULL if memory is
 * short. */
recasm_job *pool_take_job(recasm_runtime *runtime);
void pool_keep_job(recasm_runtime *runtime, recasm_job *job);

/* Works as the leader, and returns when every worker rests and there is no work. */
void team_run(team *team, recasm_runtime *runtime, unsigned size);
/* Says that there is work for up to `count` more workers. */
void team_call(team *team, size_t count);

static inline bool team_is_resting(const team *team) {
    return atomic_load(&team->resting) != 0;
}

/* A member of `offering` to steal from, at random so that thieves spread out; or NO_WORKER. `seed`
 * is the thief's own. */
unsigned team_victim(const team *team, const worker_set *offering, uint64_t *seed);

/* Spins once. False when a worker that began to look for work at `*since` (0 at first) should rest:
 * looking longer would cost more than being woken. */
bool team_spin(uint64_t *since);

#endif
