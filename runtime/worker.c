#include "runtime/worker.h"

#include "base/clock.h"
#include "runtime/annotate.h"
#include "runtime/commit.h"
#include "runtime/job.h"

enum {
    FIRST_STACK = 32 << 10,
    LARGEST_FRAME = sizeof(struct recasm_frame) + RECASM_MAX_LOCATIONS * sizeof(recasm_value),
    LEASE_WAIT_NANOSECONDS = 20000
};

void worker_init(worker *worker, recasm_job *job) {
    worker->job = job;
    worker->seed = (uint64_t)(worker - job->workers) << 32;
    worker->allocator.quota = &job->quota;
    worker->stack_wanted = FIRST_STACK;
    step_discard(worker);
}

void worker_finish_run(worker *worker) {
    step_destroy(worker);
    retired_free(&worker->retired, &worker->allocator);
    if (worker->allocator.credit)
        allocator_close(&worker->allocator);
    worker->live = worker->peak = 0;
    worker->span = worker->span_nanoseconds = 0;
}

void worker_destroy(worker *worker) {
    job_free(worker->job, worker->stack, worker->stack_bytes, 1);
    job_free(worker->job, worker->scratch, worker->scratch_bytes, 1);
}

bool worker_reserve_stack(worker *worker) {
    if (worker->stack_wanted <= worker->stack_bytes)
        return true;
    job_free(worker->job, worker->stack, worker->stack_bytes, 1);
    worker->stack = job_alloc(worker->job, worker->stack_wanted, 1, "the calls of a move");
    worker->stack_bytes = worker->stack ? worker->stack_wanted : 0;
    if (worker->stack)
        worker->batch.limit = worker->stack + worker->stack_bytes - LARGEST_FRAME;
    return worker->stack;
}

bool worker_reserve_scratch(worker *worker, size_t bytes) {
    if (bytes <= worker->scratch_bytes)
        return true;
    job_free(worker->job, worker->scratch, worker->scratch_bytes, 1);
    worker->scratch = job_alloc(worker->job, bytes, 1, "a kernel's scratch");
    worker->scratch_bytes = worker->scratch ? bytes : 0;
    return worker->scratch;
}

/* Takes up to `wanted` moves from the job's budget. Returns 0 only when all of it has been spent;
 * while the rest is merely leased to others, waits for them. */
static int64_t lease_moves(recasm_job *job, int64_t wanted) {
    const uint64_t limit = job->options[RECASM_MAX_MOVES];
    if (limit == RECASM_UNLIMITED)
        return wanted;
    while (atomic_load(&job->moves_spent) < limit && !job_failed(job)) {
        uint64_t leased = atomic_load(&job->moves_leased);
        if (leased == limit) {
            const struct timespec pause = clock_timespec(LEASE_WAIT_NANOSECONDS);
            nanosleep(&pause, NULL);
            continue;
        }
        const uint64_t share = (limit - leased - 1) / ((uint64_t)2 * job->worker_count) + 1;
        const uint64_t taken = share < (uint64_t)wanted ? share : (uint64_t)wanted;
        if (atomic_compare_exchange_weak(&job->moves_leased, &leased, leased + taken))
            return (int64_t)taken;
    }
    return 0;
}

static void settle_lease(recasm_job *job, uint64_t spent, uint64_t left) {
    if (job->options[RECASM_MAX_MOVES] == RECASM_UNLIMITED)
        return;
    atomic_fetch_add(&job->moves_spent, spent);
    atomic_fetch_sub(&job->moves_leased, left);
}

/* Copies a ready agent to the bottom of the stack, with the outputs of its callees. */
static struct recasm_frame *load(worker *worker, agent *base) {
    version *const now = agent_version(base);
    struct recasm_frame *const frame = frame_at(worker->stack);
    frame->rule = base->rule;
    frame->number = base->number;
    locations_copy(base->rule, recasm_values_(frame), now->locations);
    for (uint32_t i = 0; i < now->callees; i++) {
        const agent *const callee = version_callees(now)[i];
        recasm_deliver_(base->rule, recasm_values_(frame), callee->into, callee->rule,
                        value_copy(callee->rule, 0, callee->output));
    }
    return frame;
}

/* The move lengthens its agent's chain, which goes on in those that it spawned or woke. */
static void count_time(worker *worker, uint64_t taken) {
    const uint64_t chain = worker->base->nanoseconds += taken;
    for (agent *woken = worker->woken; woken; woken = woken->next)
        woken->nanoseconds = chain > woken->nanoseconds ? chain : woken->nanoseconds;
    worker->span_nanoseconds = chain > worker->span_nanoseconds ? chain : worker->span_nanoseconds;
    worker_count(worker, RECASM_WORK_NANOSECONDS, taken);
}

/* Returns the span at which the base terminated, or RECASM_PAUSED_. */
static uint64_t drive(worker *worker, struct recasm_frame *frame, int64_t fuel) {
    struct recasm_batch *const batch = &worker->batch;
    agent *const base = worker->base;
    if (base->stopped) {
        recasm_release_all_(base->rule, recasm_values_(frame), 1);
        return base->span;
    }
    const int64_t leased = lease_moves(worker->job, fuel);
    worker->out_of_moves = leased == 0;
    batch->fuel = worker->lease = leased + worker->out_of_moves;
    worker->began = worker->job->options[RECASM_TIMED] ? clock_now() : 0;
    recasm_driver *const driver =
        recasm_driver_of_(base->rule, worker->out_of_moves || job_observed(worker->job));
    const uint64_t ended =
        driver(batch, frame, frame_after(worker->stack), agent_version(base)->path, base->span, 1);
    if (worker->began)
        count_time(worker, clock_now() - worker->began);
    if (leased)
        settle_lease(worker->job, (uint64_t)(leased - batch->fuel), (uint64_t)batch->fuel);
    /* A move on shared locations is its batch's only one, so all that paused follows it. */
    for (size_t i = 0; worker->shared_span && i < worker->pause_count; i++) {
        worker->pauses[i].span += worker->shared_span;
        worker->pauses[i].reach += worker->shared_span;
    }
    return ended == RECASM_PAUSED_ ? ended : ended + worker->shared_span;
}

/* Chooses the agent in which a failure is reported: the one whose step failed, or else that of the
 * first worker to notice. */
static void blame(const worker *worker, agent *ready) {
    agent *nobody = NULL;
    agent *culprit = ready ? ready : worker->base;
    while (ready && culprit->next)
        culprit = culprit->next;
    if (worker->faulty)
        atomic_store(&worker->job->culprit, culprit);
    else
        atomic_compare_exchange_strong(&worker->job->culprit, &nobody, culprit);
}

/* Publishes the batch, and returns the agents that are ready. */
static agent *commit(worker *worker, uint64_t ended) {
    agent *ready = NULL;
    if (ended != RECASM_PAUSED_) {
        const recasm_value output = recasm_values_(frame_at(worker->stack))[0];
        ready = commit_termination(worker, worker->base, output, ended);
    } else {
        ready = commit_batch(worker, worker->base);
        if (job_failed(worker->job)) {
            blame(worker, ready);
            ready = NULL;
        }
    }
    if (!worker->locked)
        return ready;
    shared_unlock(worker);
    agent **last = &worker->woken;
    while (*last)
        last = &(*last)->next;
    *last = worker->idle ? NULL : ready;
    return worker->woken;
}

static void begin_batch(worker *worker, agent *base) {
    struct recasm_batch *const batch = &worker->batch;
    if (__atomic_load_n(&batch->floor, __ATOMIC_RELAXED) != 0)
        __atomic_store_n(&batch->floor, 0, __ATOMIC_SEQ_CST);
    batch->fuel = worker->lease = 0;
    batch->agents = 0;
    batch->mark = worker->frames = 1;
    worker->base = base;
    worker->woken = NULL;
    worker->offer = atomic_load(&worker->asked);
    worker->pause_count = worker->shared_span = 0;
    worker->faulty = worker->idle = worker->deferred = false;
}

/* A driver with no fuel pauses before its first step, and leaves its rule behind. */
const recasm_rule *worker_rule_of_driver(worker *worker, const recasm_rule *rule) {
    step_discard(worker);
    worker->batch.fuel = 0;
    worker->batch.next[0].p = NULL;
    worker->pause_count = 0;
    rule->driver(&worker->batch, &(struct recasm_frame){.rule = rule}, NULL, 0, 0, 1);
    return worker->batch.next[0].p;
}

advance worker_advance(worker *worker, agent *base, int64_t fuel) {
    recasm_job *const job = worker->job;
    if (job->observer)
        fuel = observe_batch(worker, fuel);
    begin_batch(worker, base);
    if (job_failed(job) || !worker_reserve_stack(worker)) {
        blame(worker, NULL);
        return (advance){0};
    }
    allocator *const outer = heap_use(&worker->allocator);
    annotate_acquire(base);
    if (job->program)
        annotate_ignore(true);
    const uint64_t ended = drive(worker, load(worker, base), fuel);
    advance done = {.moves = (uint64_t)(worker->lease - worker->batch.fuel),
                    .waits = worker->idle || worker->deferred,
                    .locked = worker->locked};
    worker_count(worker, RECASM_MOVES, done.moves);
    worker_count(worker, RECASM_COMMITS, done.moves != 0);
    worker_count(worker, RECASM_AGENTS, worker->batch.agents);
    if (worker->live + (int64_t)worker->frames - 1 > worker->peak)
        worker->peak = worker->live + (int64_t)worker->frames - 1;
    if (job_observed(job) && done.moves)
        observe_commit(worker, done.moves);

    const uint64_t began = job->options[RECASM_TIMED] ? clock_now() : 0;
    done.ready = commit(worker, ended);
    reclaim(&worker->retired, &worker->allocator, &job->readers);
    if (began)
        worker_count(worker, RECASM_COMMIT_NANOSECONDS, clock_now() - began);
    if (job->program)
        annotate_ignore(false);
    heap_use(outer);
    return done;
}
