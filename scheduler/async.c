/* The asynchronous schedule: work stealing.
 *
 * A worker goes depth first. After each commit it keeps the youngest ready agent and pushes the
 * others, so a thief takes the oldest, which is likely to be the most work. An entry of a deque is
 * a list. Past SINGLES agents the lists grow geometrically, and whoever takes one splits it again,
 * so that a wide fan-out spreads as a tree.
 *
 * A worker whose deque has an entry is in `offering`, where thieves look. It adds itself after a
 * push. A thief that finds the deque empty takes it out and then looks again, so one of the two
 * sees what the other did.
 *
 * Agents in a batch are private, so a batch must not keep a resting worker waiting. It ends:
 *   - before a kernel;
 *   - at its first move with several calls, if its worker has been asked for work;
 *   - before its next move, when its worker is asked;
 *   - after BATCH_MOVES moves.
 * A worker that goes to rest asks those in `unasked`. One that has been asked stays so until it has
 * offered something and nobody rests, so each question is paid for by an offer. A worker spins
 * before it rests, which bounds how often it can cut the others' batches short. */
#include "scheduler/deque.h"
#include "scheduler/pool.h"
#include "scheduler/schedules.h"

#include <string.h>

enum { BATCH_MOVES = 1 << 17, SINGLES = 16 };

typedef struct {
    team team; /* first */
    worker_set offering, unasked;
    recasm_job *job;
    deque *deques;
    agent *first; /* ready agents, until the leader takes them */
    int64_t fuel;
} async_run;

static bool has_work(team *team) {
    const async_run *const run = (async_run *)(void *)team;
    return !job_over(run->job) && worker_set_next(&run->offering, team->size, 0) != NO_WORKER;
}

static void ask(void *job, unsigned id) {
    worker *const asked = &((recasm_job *)job)->workers[id];
    atomic_store(&asked->asked, true);
    worker_interrupt(asked);
}

static void ask_for_work(team *team) {
    async_run *const run = (async_run *)(void *)team;
    worker_set_drain(&run->unasked, team->size, ask, run->job);
}

/* Either this sees the next worker to rest, or that one finds this worker in `unasked`. */
static void work_in_private(async_run *run, unsigned id) {
    atomic_bool *const asked = &run->job->workers[id].asked;
    if (!atomic_load(asked) || team_is_resting(&run->team))
        return;
    atomic_store(asked, false);
    worker_set_add(&run->unasked, id);
    if (team_is_resting(&run->team))
        atomic_store(asked, true);
}

static agent *steal_from(async_run *run, unsigned victim) {
    deque *const deque = &run->deques[victim];
    agent *const stolen = deque_steal(deque);
    if (deque_is_empty(deque) && worker_set_remove(&run->offering, victim) &&
        !deque_is_empty(deque))
        worker_set_add(&run->offering, victim);
    return stolen;
}

static agent *steal(async_run *run, unsigned thief) {
    worker *const self = &run->job->workers[thief];
    for (uint64_t since = 0; !job_over(run->job);) {
        const unsigned victim = team_victim(&run->team, &run->offering, &self->seed);
        agent *const stolen = victim == NO_WORKER ? NULL : steal_from(run, victim);
        if (stolen) {
            worker_count(self, RECASM_STEALS, 1);
            team_call(&run->team, has_work(&run->team) ? CALLS_AT_ONCE : 0);
            return stolen;
        }
        if (victim == NO_WORKER && !team_spin(&since))
            break;
    }
    return NULL;
}

/* Offers all of a list but its last agent, and returns that one. */
static agent *offer(async_run *run, unsigned id, agent *ready) {
    if (!ready || !ready->next)
        return ready;
    size_t offered = 0;
    while (ready->next) {
        const size_t end = offered + 1 + (run->team.size > 1 ? offered / SINGLES : 0);
        agent *last = ready;
        while (++offered < end && last->next->next)
            last = last->next;
        agent *const rest = last->next;
        last->next = NULL;
        if (!deque_push(&run->deques[id], &run->job->quota, ready)) {
            job_fail_memory(run->job, "ready agents");
            return ready;
        }
        ready = rest;
    }
    worker_set_add(&run->offering, id);
    team_call(&run->team, offered);
    work_in_private(run, id);
    return ready;
}

/* Swaps an agent for the one that has been ready for longest. */
static agent *next_turn(async_run *run, unsigned id, agent *current) {
    agent *const oldest = deque_steal(&run->deques[id]);
    if (!oldest)
        return current;
    current->next = oldest;
    return offer(run, id, current);
}

static agent *take(async_run *run, unsigned id) {
    agent *const own = job_failed(run->job) ? NULL : deque_pop(&run->deques[id]);
    return offer(run, id, own ? own : steal(run, id));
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
    while (next || (next = take(run, id))) {
        const advance done = worker_advance(self, next, run->fuel);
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
    run.team.ask_for_work = ask_for_work;
    memset(&run.offering, 0, sizeof run.offering);
    memset(&run.unasked, 0, sizeof run.unasked);
    run.job = job;
    run.first = ready;
    run.fuel = stepwise ? 1 : takes_turns(job) ? TURN_MOVES : BATCH_MOVES;
    run.deques = job_alloc(job, threads, sizeof *run.deques, "ready agents");
    if (!run.deques)
        return;
    memset(run.deques, 0, threads * sizeof *run.deques);
    const uint64_t agents_before =
        recasm_job_count(job, RECASM_AGENTS) - (uint64_t)job->workers[0].live;
    for (unsigned id = 0; id < threads; id++)
        atomic_store_explicit(&job->workers[id].asked, threads > 1, memory_order_relaxed);
    team_run(&run.team, job->runtime, threads);

    uint64_t peak = 0;
    for (unsigned id = 0; id < threads; id++) {
        atomic_store_explicit(&job->workers[id].asked, false, memory_order_relaxed);
        peak += (uint64_t)job->workers[id].peak;
        deque_destroy(&run.deques[id], &job->quota);
    }
    const uint64_t agents = recasm_job_count(job, RECASM_AGENTS) - agents_before;
    job_count_peak(job, RECASM_PEAK_AGENTS, peak < agents ? peak : agents);
    job_free(job, run.deques, threads, sizeof *run.deques);
}
