#include "runtime/worker.h"

#include "runtime/clock.h"
#include "runtime/commit.h"
#include "runtime/job.h"

#include <inttypes.h>

enum {
    FIRST_STACK = 32 << 10,
    LARGEST_FRAME = sizeof(struct recasm_frame) + RECASM_MAX_LOCATIONS * sizeof(recasm_value),
    LEASE_WAIT_NANOSECONDS = 20000
};

void worker_init(worker *worker, recasm_job *job) {
    worker->job = job;
    worker->purse.ledger = &job->ledger;
    worker->stack_wanted = FIRST_STACK;
}

void worker_finish_run(worker *worker) {
    retired_free(&worker->retired, &worker->purse);
    if (worker->purse.credit)
        purse_close(&worker->purse);
    worker->live = worker->peak = 0;
    worker->span = 0;
}

void worker_destroy(worker *worker) {
    job_free(worker->job, worker->stack, worker->stack_bytes, 1);
    job_free(worker->job, worker->scratch, worker->scratch_bytes, 1);
}

/* The stack can be replaced only while it is empty. */
static bool reserve_stack(worker *worker) {
    if (worker->stack_wanted <= worker->stack_bytes)
        return true;
    job_free(worker->job, worker->stack, worker->stack_bytes, 1);
    worker->stack = job_alloc(worker->job, worker->stack_wanted, 1, "the calls of a move");
    worker->stack_bytes = worker->stack ? worker->stack_wanted : 0;
    if (worker->stack)
        worker->batch.limit = worker->stack + worker->stack_bytes - LARGEST_FRAME;
    return worker->stack;
}

bool worker_step(worker *worker, const recasm_rule *rule, const recasm_value *locations,
                 uint64_t path, recasm_move *move) {
    while (reserve_stack(worker)) {
        *move = recasm_begin_(rule, locations, &worker->batch, worker->stack, path);
        move->inspected = worker->visit_span;
        rule->step(move);
        if (!(move->unusual & RECASM_OVERFLOWED_))
            return true;
        worker_discard(worker, rule, move->assigned, move->first, move->top);
        worker->stack_wanted *= 2;
    }
    return false;
}

void worker_discard(worker *worker, const recasm_rule *rule, uint64_t assigned, char *first,
                    const char *top) {
    for (; assigned; assigned &= assigned - 1) {
        const size_t i = (size_t)__builtin_ctzll(assigned);
        recasm_release_(rule, i, worker->batch.next[i]);
    }
    for (; first != top; first = frame_after(first))
        recasm_release_all_(frame_at(first)->rule, recasm_values_(frame_at(first)), 0);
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
    locations_copy(base->rule, recasm_values_(frame), now->locations);
    for (uint32_t i = 0; i < now->callees; i++) {
        const agent *const callee = version_callees(now)[i];
        recasm_deliver_(base->rule, recasm_values_(frame), callee->into, callee->rule,
                        value_copy(callee->rule, 0, callee->output));
    }
    return frame;
}

/* With the budget spent, an agent can still be found to have terminated: that is no move. */
static uint64_t look_ahead(worker *worker, agent *base, struct recasm_frame *frame) {
    recasm_move move = recasm_begin_(base->rule, recasm_values_(frame), &worker->batch,
                                     frame_after(worker->stack), base->path);
    base->rule->step(&move);
    worker_discard(worker, base->rule, move.assigned, move.first, move.top);
    if (!recasm_moves_(&move)) {
        recasm_release_all_(base->rule, recasm_values_(frame), 1);
        return base->span;
    }
    job_fail(worker->job, RECASM_MOVE_LIMIT, "the limit of %" PRIu64 " moves was reached",
             worker->job->options[RECASM_MAX_MOVES]);
    return recasm_pause_ready_(&worker->batch, frame, base->path, base->span);
}

/* Returns the span at which `base` terminated, or RECASM_PAUSED_. */
static uint64_t drive(worker *worker, agent *base, struct recasm_frame *frame, int64_t fuel) {
    struct recasm_batch *const batch = &worker->batch;
    if (agent_version(base)->stopped) {
        recasm_release_all_(base->rule, recasm_values_(frame), 1);
        return base->span;
    }
    batch->fuel = worker->lease = lease_moves(worker->job, fuel);
    if (worker->lease == 0)
        return look_ahead(worker, base, frame);
    const bool timed = worker->job->options[RECASM_TIMED];
    const uint64_t began = timed ? clock_now() : 0;
    recasm_driver *const driver = base->rule->driver ? base->rule->driver : recasm_drive_any_;
    const uint64_t ended =
        driver(batch, frame, frame_after(worker->stack), base->path, base->span, 1);
    if (timed) {
        const uint64_t taken = clock_now() - began;
        base->nanoseconds += taken;
        worker_count(worker, RECASM_WORK_NANOSECONDS, taken);
    }
    settle_lease(worker->job, (uint64_t)(worker->lease - batch->fuel), (uint64_t)batch->fuel);
    return ended;
}

static void blame(recasm_job *job, agent *culprit) {
    agent *nobody = NULL;
    atomic_compare_exchange_strong(&job->culprit, &nobody, culprit);
}

advance worker_advance(worker *worker, agent *base, int64_t fuel, const atomic_uint *idle) {
    recasm_job *const job = worker->job;
    struct recasm_batch *const batch = &worker->batch;
    if (__atomic_load_n(&batch->floor, __ATOMIC_RELAXED) != 0)
        __atomic_store_n(&batch->floor, 0, __ATOMIC_SEQ_CST);
    if (job_failed(job) || !reserve_stack(worker)) {
        blame(job, base);
        return (advance){NULL, 0};
    }
    batch->fuel = worker->lease = 0;
    batch->agents = 0;
    batch->mark = worker->frames = 1;
    worker->offer = idle && atomic_load(idle) != 0;
    worker->pause_count = 0;
    worker->faulty = false;

    struct recasm_frame *const frame = load(worker, base);
    const uint64_t ended = drive(worker, base, frame, fuel);
    advance done = {.moves = (uint64_t)(worker->lease - batch->fuel)};
    worker_count(worker, RECASM_MOVES, done.moves);
    worker_count(worker, RECASM_AGENTS, batch->agents);
    if (worker->live + (int64_t)worker->frames - 1 > worker->peak)
        worker->peak = worker->live + (int64_t)worker->frames - 1;

    if (ended != RECASM_PAUSED_) {
        done.ready = commit_termination(worker, base, recasm_values_(frame)[0], ended);
        return done;
    }
    done.ready = commit_batch(worker, base);
    if (job_failed(job)) {
        agent *last = done.ready ? done.ready : base;
        while (done.ready && last->next)
            last = last->next;
        /* The agent whose step failed is to blame, whoever else saw the failure first. */
        if (worker->faulty)
            atomic_store(&job->culprit, last);
        blame(job, last);
        done.ready = NULL;
    }
    return done;
}
