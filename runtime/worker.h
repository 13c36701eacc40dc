/* A worker: all that one thread needs to move a job's agents. A schedule decides which agent and
 * for how long; worker_advance does the rest.
 *
 * One call of it is a batch: moves made in private, on a stack of frames, and then a commit. A
 * batch has fuel, the number of moves that it may make. Between batches a worker holds no agent. */
#ifndef RUNTIME_WORKER_H
#define RUNTIME_WORKER_H

#include "runtime/reclaim.h"
#include "runtime/step.h"

enum {
    /* A batch ends when it has more frames alive. That also bounds its use of the C stack. */
    BATCH_FRAMES = 256,
    WORKER_COUNTS = RECASM_WAIT_NANOSECONDS + 1
};

typedef struct worker {
    _Alignas(CACHE_LINE) struct recasm_batch batch; /* first: drivers know a worker by it */
    atomic_bool asked; /* for work, by a worker that rests; whoever sets it then interrupts */
    recasm_job *job;
    allocator allocator;
    retired retired;
    char *stack; /* of frames */
    size_t stack_bytes, stack_wanted;
    void *scratch;
    size_t scratch_bytes;
    uint64_t seed;           /* for its choice of victims */
    _Atomic(store *) pinned; /* the shared locations that its step reads: see shared.h */

    /* Of the current batch. */
    agent *base;       /* the published agent from which it began */
    int64_t lease;     /* the fuel with which it began */
    agent *woken;      /* the agents that it spawned or woke */
    bool out_of_moves; /* a step may still find that its agent terminates, but make no move */
    bool locked;       /* it holds the lock of shared.h */
    bool idle;         /* its base has gone to sleep */
    bool deferred;     /* its base has a move that must wait for the next round */
    bool offer;    /* it has been asked, so the batch ends as soon as it has an agent to spare */
    bool faulty;   /* one of its steps caused the job to fail */
    size_t frames; /* the most that were alive */
    size_t pause_count;
    uint64_t began;       /* by clock_now, if moves are timed */
    uint64_t shared_span; /* what shared locations add to the span of its move */

    /* Of the current run. An agent may terminate on another worker than made it, so `live` can be
     * negative. */
    int64_t live, peak;
    uint64_t span, span_nanoseconds;
    _Atomic uint64_t counts[WORKER_COUNTS];
    struct recasm_pause pauses[BATCH_FRAMES + 1]; /* callees before callers */
    step step;

    /* While moves are observed. */
    uint64_t state_read, move_began;
    recasm_value before[RECASM_MAX_LOCATIONS];
} worker;

typedef struct {
    agent *ready; /* a list, in which the one that a depth-first run would move next comes last */
    uint64_t moves;
    bool waits;  /* the agent is idle, or must wait for the next round */
    bool locked; /* it was committed under the lock of shared.h */
} advance;

void worker_init(worker *worker, recasm_job *job);
void worker_finish_run(worker *worker);
void worker_destroy(worker *worker);

/* Makes at most `fuel` moves of the ready agent `base` and its new callees, and commits them. A
 * worker that has been asked stops at the first move that makes several calls. The job may have
 * failed on return. */
advance worker_advance(worker *worker, agent *base, int64_t fuel);

/* The rule for which `rule->driver` was compiled, or NULL if it does not say, as those of release
 * 0.1 do not. Outside a batch. It discards the worker's step. */
const recasm_rule *worker_rule_of_driver(worker *worker, const recasm_rule *rule);

/* These fail the job if memory is short. The stack can be replaced only while it is empty. */
bool worker_reserve_stack(worker *worker);
bool worker_reserve_scratch(worker *worker, size_t bytes);

static inline worker *worker_of(struct recasm_batch *batch) {
    return (worker *)(void *)batch;
}

/* Sequentially consistent with the reset in worker_advance, which then looks at the job's status
 * and at `asked`: a change to those is seen either there or by the driver. */
static inline void worker_interrupt(worker *worker) {
    __atomic_store_n(&worker->batch.floor, INT64_MAX, __ATOMIC_SEQ_CST);
}

/* Only the worker writes its counts, so this needs no read-modify-write. */
static inline void worker_count(worker *worker, recasm_count count, uint64_t more) {
    const uint64_t before = atomic_load_explicit(&worker->counts[count], memory_order_relaxed);
    atomic_store_explicit(&worker->counts[count], before + more, memory_order_relaxed);
}

#endif
