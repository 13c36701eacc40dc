/* The synchronous and random schedules: rounds, in each of which all ready agents, or a random
 * half of them, make one move on all threads.
 *
 * An agent's locations are its own, and shared ones are read as they were when the round began, so
 * each agent can be published as soon as it has moved. The step is committed when the last has
 * been.
 *
 * Each seat works through the agents that it made ready itself, then helps the others. There is no
 * barrier to sleep at: whoever finishes the last agent of a round begins the next. The sets are
 * read only after a successful claim, which keeps the round open, so they can be swapped safely
 * while other seats are still looking for work. */
#include "scheduler/pool.h"
#include "scheduler/ready.h"
#include "scheduler/schedules.h"

enum { LARGEST_CLAIM = 256 };

typedef struct {
    _Alignas(CACHE_LINE) _Atomic size_t unclaimed; /* the first so many of `now` */
    ready_set now;
    _Alignas(CACHE_LINE) ready_set next;
} seat_sets;

typedef struct {
    team team; /* first */
    recasm_job *job;
    seat_sets *sets;
    bool random, begun;
    bool spans_tell;        /* in which round an agent last moved */
    atomic_bool waited;     /* some agent has missed a round, so they no longer will */
    uint64_t round;         /* counts from 1 */
    uint64_t moves;         /* of the job, when the round began */
    char apart[CACHE_LINE]; /* what is read all the time, from what is written all the time */
    _Atomic size_t unfinished;
} rounds_run;

/* Closes a round and opens the next. Runs alone: every claim has been finished. Returns whether
 * there is a next round, in which case the caller holds one claim on it with nothing to move. */
static bool next_round(rounds_run *run, worker *closer) {
    recasm_job *const job = run->job;
    const unsigned seats = run->team.seats;
    size_t ready = 0;
    int64_t live = 0;
    for (unsigned seat = 0; seat < seats; seat++) {
        seat_sets *const sets = &run->sets[seat];
        const ready_set emptied = {sets->now.agents, 0, sets->now.capacity};
        sets->now = sets->next;
        sets->next = emptied;
        ready += sets->now.count;
        live += job->workers[seat].live;
    }
    const uint64_t moves = recasm_job_count(job, RECASM_MOVES);
    if (moves != run->moves) {
        atomic_fetch_add(&job->counts[RECASM_STEPS], 1);
        atomic_fetch_add(&job->states, 1);
    }
    if (job->program && job->program->shares)
        shared_next_round(closer);
    run->spans_tell = !run->random && !atomic_load(&run->waited);
    job_count_peak(job, RECASM_PEAK_AGENTS, (uint64_t)live);
    run->moves = moves;
    run->round++;
    if (ready == 0)
        return false;
    if (job->observer && job->observer->round)
        job->observer->round(job->observer, ready);
    atomic_store(&run->unfinished, ready + 1);
    for (unsigned seat = 0; seat < seats; seat++)
        atomic_store(&run->sets[seat].unclaimed, run->sets[seat].now.count); /* pairs with claim */
    team_call(&run->team, ready - 1);
    return true;
}

/* Each finisher releases its moves here, and the last acquires them all for next_round. */
static void finish(rounds_run *run, unsigned seat, size_t claimed) {
    while (atomic_fetch_sub(&run->unfinished, claimed) == claimed &&
           next_round(run, &run->job->workers[seat]))
        claimed = 1;
}

/* Takes agents from the end of a seat's set: many while there are many, to share lines seldom, and
 * few at the end, to finish together. Returns how many, and the first in `*first`. */
static size_t claim(rounds_run *run, seat_sets *sets, size_t *first) {
    size_t left = atomic_load(&sets->unclaimed);
    while (left) {
        const size_t share = (left - 1) / ((size_t)4 * run->team.seats) + 1;
        const size_t count = share < LARGEST_CLAIM ? share : LARGEST_CLAIM;
        if (atomic_compare_exchange_weak(&sets->unclaimed, &left, left - count)) {
            *first = left - count;
            return count;
        }
    }
    return 0;
}

static void move_agents(rounds_run *run, unsigned seat, agent *const *agents, size_t count) {
    worker *const self = &run->job->workers[seat];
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
            done = advance_one_move(self, done.ready, run->spans_tell ? round : 0);
        if (done.waits)
            atomic_store(&run->waited, true);
        ready_add(run->job, &run->sets[seat].next, done.ready);
    }
}

static bool has_work(team *team) {
    const rounds_run *const run = (rounds_run *)(void *)team;
    for (unsigned seat = 0; seat < team->seats; seat++)
        if (atomic_load(&run->sets[seat].unclaimed))
            return true;
    return false;
}

static void work(team *team, unsigned seat) {
    rounds_run *const run = (rounds_run *)(void *)team;
    if (seat == 0 && !run->begun) {
        run->begun = true;
        finish(run, seat, 1);
    }
    for (uint64_t since = 0;;) {
        size_t first = 0;
        size_t count = 0;
        seat_sets *sets = NULL;
        for (unsigned i = 0; count == 0 && i < team->seats; i++) {
            sets = &run->sets[(seat + i) % team->seats];
            count = claim(run, sets, &first);
        }
        if (count) {
            if (sets != &run->sets[seat])
                worker_count(&run->job->workers[seat], RECASM_STEALS, count);
            move_agents(run, seat, sets->now.agents + first, count);
            finish(run, seat, count);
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
        .sets = job_alloc(job, threads, sizeof(seat_sets), "ready agents"),
        .random = job->options[RECASM_SCHEDULE] == RECASM_RANDOM,
        .moves = recasm_job_count(job, RECASM_MOVES),
        .unfinished = 1,
    };
    if (!run.sets)
        return;
    memset(run.sets, 0, threads * sizeof(seat_sets));
    ready_add(job, &run.sets[0].next, ready);
    team_run(&run.team, job->runtime, threads);
    for (unsigned seat = 0; seat < threads; seat++) {
        ready_destroy(job, &run.sets[seat].now);
        ready_destroy(job, &run.sets[seat].next);
    }
    job_free(job, run.sets, threads, sizeof(seat_sets));
}
