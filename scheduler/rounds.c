/* The synchronous and random schedules: rounds, in each of which all ready agents, or a random
 * half of them, make one move on all threads.
 *
 * An agent's locations are its own, and shared ones are read as they were when the round began, so
 * each agent can be published as soon as it has moved. So a round is one step of the schedule, and
 * as many commits as it has moves.
 *
 * Each worker works through the agents that it made ready itself, then helps the others. There is
 * no barrier to sleep at: whoever finishes the last agent of a round begins the next. The sets are
 * read only after a successful claim, which keeps the round open, so they can be swapped safely
 * while other workers are still looking for work. */
#include "scheduler/pool.h"
#include "scheduler/schedules.h"

#include <string.h>

enum { LARGEST_CLAIM = 256 };

typedef struct {
    _Alignas(CACHE_LINE) _Atomic size_t unclaimed; /* the first so many of `now` */
    ready_set now;
    _Alignas(CACHE_LINE) ready_set next;
} worker_sets;

typedef struct {
    team team; /* first */
    recasm_job *job;
    worker_sets *sets;
    bool random, begun;
    bool spans_are_rounds;  /* an agent's span is the round in which it last moved */
    atomic_bool waited;     /* some agent has missed a round, which ends that */
    uint64_t round;         /* counts from 1 */
    uint64_t moves;         /* of the job, when the round began */
    char apart[CACHE_LINE]; /* keeps the contended counter off the line of the rest */
    _Atomic size_t unfinished;
} rounds_run;

/* Closes a round and opens the next. Runs alone: every claim has been finished. Returns whether
 * there is a next round, in which case the caller holds one claim on it with nothing to move. */
static bool next_round(rounds_run *run, worker *closer) {
    recasm_job *const job = run->job;
    const unsigned size = run->team.size;
    size_t ready = 0;
    int64_t live = 0;
    for (unsigned id = 0; id < size; id++) {
        worker_sets *const sets = &run->sets[id];
        const ready_set emptied = {sets->now.at, 0, sets->now.capacity};
        sets->now = sets->next;
        sets->next = emptied;
        ready += sets->now.count;
        live += job->workers[id].live;
    }
    const uint64_t moves = recasm_job_count(job, RECASM_MOVES);
    if (moves != run->moves) {
        atomic_fetch_add(&job->counts[RECASM_STEPS], 1);
        atomic_fetch_add(&job->states, 1);
    }
    if (job->program && job->program->shares)
        shared_next_round(closer);
    run->spans_are_rounds = !run->random && !atomic_load(&run->waited);
    job_count_peak(job, RECASM_PEAK_AGENTS, (uint64_t)live);
    run->moves = moves;
    run->round++;
    if (ready == 0)
        return false;
    if (job->observer && job->observer->round)
        job->observer->round(job->observer, ready);
    atomic_store(&run->unfinished, ready + 1);
    for (unsigned id = 0; id < size; id++)
        atomic_store(&run->sets[id].unclaimed, run->sets[id].now.count); /* pairs with claim */
    team_call(&run->team, ready - 1);
    return true;
}

/* Each finisher releases its moves here, and the last acquires them all for next_round. */
static void finish(rounds_run *run, unsigned id, size_t claimed) {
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
    for (unsigned id = 0; id < team->size; id++)
        if (atomic_load(&run->sets[id].unclaimed))
            return true;
    return false;
}

static void work(team *team, unsigned id) {
    rounds_run *const run = (rounds_run *)(void *)team;
    if (id == 0 && !run->begun) {
        run->begun = true;
        finish(run, id, 1);
    }
    for (uint64_t since = 0;;) {
        size_t first = 0;
        size_t count = 0;
        worker_sets *sets = NULL;
        for (unsigned i = 0; count == 0 && i < team->size; i++) {
            sets = &run->sets[(id + i) % team->size];
            count = claim(run, sets, &first);
        }
        if (count) {
            if (sets != &run->sets[id])
                worker_count(&run->job->workers[id], RECASM_STEALS, count);
            move_agents(run, id, sets->now.at + first, count);
            finish(run, id, count);
            since = 0;
        } else if (job_over(run->job) || !team_spin(&since)) {
            return;
        }
    }
}

void schedule_rounds(recasm_job *job, agent *ready, unsigned threads) {
    rounds_run run = {
        .team = {.work = work, .has_work = has_work},
        .job = job,
        .sets = job_alloc(job, threads, sizeof(worker_sets), "ready agents"),
        .random = job->options[RECASM_SCHEDULE] == RECASM_RANDOM,
        .moves = recasm_job_count(job, RECASM_MOVES),
        .unfinished = 1,
    };
    if (!run.sets)
        return;
    memset(run.sets, 0, threads * sizeof(worker_sets));
    ready_add(job->workers, &run.sets[0].next, ready);
    team_run(&run.team, job->runtime, threads);
    for (unsigned id = 0; id < threads; id++) {
        LIST_FREE(run.sets[id].now);
        LIST_FREE(run.sets[id].next);
    }
    job_free(job, run.sets, threads, sizeof(worker_sets));
}
