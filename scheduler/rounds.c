/* The synchronous and random schedules: rounds, in each of which all ready agents, or a random
 * half of them, make one move on all threads.
 *
 * An agent's locations are its own, and shared ones are read as they were when the round began, so
 * each agent can be published as soon as it has moved. So a round is one step of the schedule, and
 * as many commits as it has moves.
 *
 * Each worker works through the agents that it made ready itself, then helps the others, which it
 * finds in `offering` as in async.c. There is no barrier to sleep at: whoever finishes the last
 * agent of a round begins the next, and visits only the workers that took part. The sets are read
 * only after a successful claim, which keeps the round open, so they can be swapped safely while
 * other workers are still looking for work. */
#include "scheduler/pool.h"
#include "scheduler/schedules.h"

#include <string.h>

enum { LARGEST_CLAIM = 256 };

typedef struct {
    _Alignas(CACHE_LINE) _Atomic size_t unclaimed; /* the first so many of `now` */
    ready_set now;
    _Alignas(CACHE_LINE) ready_set next;
    uint64_t moves; /* the worker's counts, when the run's last had them added */
    int64_t live;
} worker_sets;

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): it keeps the counter apart */
typedef struct {
    team team; /* first */
    recasm_job *job;
    worker_sets *sets;
    bool random, begun;
    bool spans_are_rounds; /* an agent's span is the round in which it last moved */
    atomic_bool waited;    /* some agent has missed a round, which ends that */
    uint64_t round;        /* counts from 1 */
    worker_set offering, took_part;
    _Alignas(CACHE_LINE) _Atomic size_t unfinished;

    /* Only for whoever closes a round. */
    _Alignas(CACHE_LINE) bool moved;
    int64_t live;
    size_t ready;
    unsigned opening; /* so many workers have agents for the next round */
    uint16_t openers[MAX_THREADS];
} rounds_run;

static void gather(void *context, unsigned id) {
    rounds_run *const run = context;
    worker_sets *const sets = &run->sets[id];
    const worker *const worker = &run->job->workers[id];
    const ready_set emptied = {sets->now.at, 0, sets->now.capacity};
    sets->now = sets->next;
    sets->next = emptied;
    run->ready += sets->now.count;
    if (sets->now.count)
        run->openers[run->opening++] = (uint16_t)id;
    const uint64_t moves = atomic_load(&worker->counts[RECASM_MOVES]);
    run->moved |= moves != sets->moves;
    run->live += worker->live - sets->live;
    sets->moves = moves;
    sets->live = worker->live;
}

/* Closes a round and opens the next. Runs alone: every claim has been finished. Returns whether
 * there is a next round, in which case the caller holds one claim on it with nothing to move. */
static bool next_round(rounds_run *run, worker *closer) {
    recasm_job *const job = run->job;
    run->ready = run->opening = run->moved = 0;
    worker_set_drain(&run->took_part, run->team.size, gather, run);
    const size_t ready = run->ready;
    if (run->moved) {
        atomic_fetch_add(&job->counts[RECASM_STEPS], 1);
        atomic_fetch_add(&job->states, 1);
    }
    if (job->program && job->program->shares)
        shared_next_round(closer);
    run->spans_are_rounds = !run->random && !atomic_load(&run->waited);
    job_count_peak(job, RECASM_PEAK_AGENTS, (uint64_t)run->live);
    run->round++;
    if (ready == 0)
        return false;
    if (job->observer && job->observer->round)
        job->observer->round(job->observer, ready);
    atomic_store(&run->unfinished, ready + 1);
    for (unsigned i = 0; i < run->opening; i++) {
        worker_sets *const sets = &run->sets[run->openers[i]];
        atomic_store(&sets->unclaimed, sets->now.count); /* pairs with claim */
        worker_set_add(&run->offering, run->openers[i]);
    }
    team_call(&run->team, ready - 1);
    return true;
}

/* Each finisher releases its moves here, and the last acquires them all for next_round. */
static void finish(rounds_run *run, unsigned id, size_t claimed) {
    worker_set_add(&run->took_part, id);
    while (atomic_fetch_sub(&run->unfinished, claimed) == claimed &&
           next_round(run, &run->job->workers[id]))
        claimed = 1;
}

/* Takes agents from the end of a worker's set: many while there are many, to share lines seldom,
 * and few at the end, to finish together. Returns how many, and the first in `*first`. */
static size_t claim(rounds_run *run, worker_sets *sets, size_t *first) {
    size_t left = atomic_load(&sets->unclaimed);
    while (left) {
        const size_t share = (left - 1) / ((size_t)4 * run->team.size) + 1;
        const size_t count = share < LARGEST_CLAIM ? share : LARGEST_CLAIM;
        if (atomic_compare_exchange_weak(&sets->unclaimed, &left, left - count)) {
            *first = left - count;
            return count;
        }
    }
    return 0;
}

static void move_agents(rounds_run *run, unsigned id, agent *const *agents, size_t count) {
    worker *const self = &run->job->workers[id];
    const uint64_t round = run->round;
    for (size_t i = 0; i < count; i++) {
        /* A wide round outgrows the cache: fetch an agent, and later its version. */
        if (i + 8 < count) {
            __builtin_prefetch(agents[i + 8]);
            __builtin_prefetch(agent_version(agents[i + 4]));
        }
        advance done = {.ready = agents[i]};
        done.ready->next = NULL;
        /* A caller whose callees all made their last moves in earlier rounds is ready in this
         * one. */
        if (!run->random || recasm_mix_(agent_version(done.ready)->path ^ recasm_mix_(round)) & 1)
            done = advance_one_move(self, done.ready, run->spans_are_rounds ? round : 0);
        if (done.waits)
            atomic_store(&run->waited, true);
        ready_add(self, &run->sets[id].next, done.ready);
    }
}

static bool has_work(team *team) {
    const rounds_run *const run = (rounds_run *)(void *)team;
    return worker_set_next(&run->offering, team->size, 0) != NO_WORKER;
}

/* Moves the owner's agents until none is unclaimed, and reports them all at once. */
static bool work_through(rounds_run *run, unsigned id, unsigned owner) {
    worker_sets *const sets = &run->sets[owner];
    size_t claimed = 0;
    for (size_t first = 0, count; (count = claim(run, sets, &first)); claimed += count) {
        if (claimed == 0)
            team_call(&run->team, first);
        move_agents(run, id, sets->now.at + first, count);
    }
    if (owner != id)
        worker_count(&run->job->workers[id], RECASM_STEALS, claimed);
    if (claimed)
        finish(run, id, claimed);
    return claimed;
}

static void work(team *team, unsigned id) {
    rounds_run *const run = (rounds_run *)(void *)team;
    if (id == 0 && !run->begun) {
        run->begun = true;
        finish(run, id, 1);
    }
    for (uint64_t since = 0;;) {
        const unsigned owner = atomic_load(&run->sets[id].unclaimed)
                                   ? id
                                   : team_victim(team, &run->offering, &run->job->workers[id].seed);
        if (owner == NO_WORKER) {
            if (job_over(run->job) || !team_spin(&since))
                return;
        } else if (work_through(run, id, owner)) {
            since = 0;
        } else if (worker_set_remove(&run->offering, owner) &&
                   atomic_load(&run->sets[owner].unclaimed)) {
            worker_set_add(&run->offering, owner);
        }
    }
}

void schedule_rounds(recasm_job *job, agent *ready, unsigned threads) {
    rounds_run run = {
        .team = {.work = work, .has_work = has_work},
        .job = job,
        .sets = job_alloc(job, threads, sizeof(worker_sets), "ready agents"),
        .random = job->options[RECASM_SCHEDULE] == RECASM_RANDOM,
        .unfinished = 1,
    };
    if (!run.sets)
        return;
    memset(run.sets, 0, threads * sizeof(worker_sets));
    for (unsigned id = 0; id < threads; id++)
        run.sets[id].moves = atomic_load(&job->workers[id].counts[RECASM_MOVES]);
    ready_add(job->workers, &run.sets[0].next, ready);
    team_run(&run.team, job->runtime, threads);
    for (unsigned id = 0; id < threads; id++) {
        LIST_FREE(run.sets[id].now);
        LIST_FREE(run.sets[id].next);
    }
    job_free(job, run.sets, threads, sizeof(worker_sets));
}
