/* The asynchronous schedule: work stealing.
 *
 * A worker goes depth first. After each commit it keeps the youngest ready agent and pushes the
 * others, so a thief takes the oldest, which is likely to be the most work.
 *
 * Agents in a batch are private, so a batch must not keep a resting worker waiting. It ends:
 *   - before a kernel;
 *   - at its first move with several calls, if it began while a worker rested;
 *   - before its next move, when a worker goes to rest;
 *   - after BATCH_MOVES moves.
 * A worker spins before it rests, which bounds how often it can cut the others' batches short. */
#include "scheduler/deque.h"
#include "scheduler/pool.h"
#include "scheduler/schedules.h"

#include <string.h>

enum { BATCH_MOVES = 1 << 17 };

typedef struct {
    team team; /* first */
    recasm_job *job;
    deque *deques;
    agent *first; /* ready agents, until the leader takes them */
    int64_t fuel;
} async_run;

static bool has_work(team *team) {
    const async_run *const run = (async_run *)(void *)team;
    if (job_over(run->job))
        return false;
    for (unsigned id = 0; id < team->size; id++)
        if (!deque_is_empty(&run->deques[id]))
            return true;
    /* This worker already counts as resting, so the batches that follow will offer it work. */
    job_interrupt(run->job);
    return false;
}

static agent *steal(async_run *run, unsigned thief) {
    const unsigned size = run->team.size;
    uint64_t since = 0;
    while (!job_over(run->job)) {
        for (unsigned i = 1; i < size; i++) {
            agent *const stolen = deque_steal(&run->deques[(thief + i) % size]);
            if (stolen) {
                worker_count(&run->job->workers[thief], RECASM_STEALS, 1);
                return stolen;
            }
        }
        if (!team_spin(&since))
            break;
    }
    return NULL;
}

/* Offers all of a list but its last agent, and returns that one. */
static agent *offer(async_run *run, unsigned id, agent *ready) {
    size_t offered = 0;
    for (; ready && ready->next; offered++) {
        agent *const next = ready->next; /* a thief may change it */
        if (!deque_push(&run->deques[id], &run->job->quota, ready)) {
            job_fail_memory(run->job, "ready agents");
            return ready;
        }
        ready = next;
    }
    team_call(&run->team, offered);
    return ready;
}

/* Swaps an agent for the one that has been ready for longest. */
static agent *next_turn(async_run *run, unsigned id, agent *current) {
    agent *const oldest = deque_steal(&run->deques[id]);
    if (!oldest)
        return current;
    current->next = oldest;
    oldest->next = NULL;
    return offer(run, id, current);
}

static void work(team *team, unsigned id) {
    async_run *const run = (async_run *)(void *)team;
    worker *const self = &run->job->workers[id];
    const bool turns = takes_turns(run->job);
    uint64_t turn = 0;
    agent *next = NULL;
    if (id == 0) {
        next = offer(run, id, run->first);
        run->first = NULL;
    }
    while (next || (!job_failed(run->job) && (next = deque_pop(&run->deques[id]))) ||
           (next = steal(run, id))) {
        const advance done = worker_advance(self, next, run->fuel, &team->resting);
        worker_count(self, RECASM_STEPS, done.moves != 0);
        next = offer(run, id, done.ready);
        if (turns && (turn += done.moves) >= TURN_MOVES && next) {
            next = next_turn(run, id, next);
            turn = 0;
        }
    }
}

void schedule_async(recasm_job *job, agent *ready, unsigned threads) {
    const bool stepwise = job->options[RECASM_COMMIT] == RECASM_COMMIT_STEP ||
                          job->options[RECASM_TIMED] == TIMED_MOVES;
    async_run run;
    run.team.work = work;
    run.team.has_work = has_work;
    run.job = job;
    run.first = ready;
    run.fuel = stepwise ? 1 : takes_turns(job) ? TURN_MOVES : BATCH_MOVES;
    run.deques = job_alloc(job, threads, sizeof *run.deques, "ready agents");
    if (!run.deques)
        return;
    memset(run.deques, 0, threads * sizeof *run.deques);
    const uint64_t agents_before =
        recasm_job_count(job, RECASM_AGENTS) - (uint64_t)job->workers[0].live;
    team_run(&run.team, job->runtime, threads);

    uint64_t peak = 0;
    for (unsigned id = 0; id < threads; id++) {
        peak += (uint64_t)job->workers[id].peak;
        deque_destroy(&run.deques[id], &job->quota);
    }
    const uint64_t agents = recasm_job_count(job, RECASM_AGENTS) - agents_before;
    job_count_peak(job, RECASM_PEAK_AGENTS, peak < agents ? peak : agents);
    job_free(job, run.deques, threads, sizeof *run.deques);
}
