/* The part of the global state that is no agent's own: shared locations, spawned agents, outputs.
 *
 * The shared locations are one immutable store, which a commit replaces. A step reads it with no
 * lock, and writes to no line but its worker's: it pins the store there, as a hazard pointer, and
 * commits free the old stores that nobody has pinned. A grace period would not do, since a step may
 * take long and then wait for the lock. If it touched any of the above, it makes a batch of its
 * own, and its worker holds the lock from validating it until its agent is published. So such moves
 * are atomic. A step that proves out of date is taken again under the lock, and so cannot starve.
 *
 * No wake-up is lost: an agent goes idle under the lock, after its reads have been validated, and
 * whoever changes one of them holds the lock later and finds it.
 *
 * In a round, every step reads the store with which the round began, and one that races with an
 * earlier move of the round waits for the next. That is a little stricter than the checks' races,
 * since reads for the candidates of a `choose` count too. RECASM_STALE_READS validates no move. */
#ifndef RUNTIME_SHARED_H
#define RUNTIME_SHARED_H

#include "runtime/chains.h"
#include "runtime/idle.h"
#include "runtime/worker.h"

#include <pthread.h>

typedef struct {
    _Alignas(CACHE_LINE) _Atomic(store *) state;
    output_sink sink;

    _Alignas(CACHE_LINE) pthread_mutex_t lock; /* guards the rest, and stores to `state` */
    LIST(store *) retired;
    LIST(agent *) spawned; /* some may have terminated */
    idle_table idle;
    chain_table chains;
    bool broken; /* the invariant is, and the job's calls already say where */

    /* Of the current round. */
    store *round_state, *read, *assigned;
    LIST(shared_write) writes; /* for the lines of a clash; the objects are in `assigned` */
} shared;

void shared_init(shared *shared);
/* Hands the store to `outcome`, and frees the rest. */
void shared_finish_run(recasm_job *job, outcome *outcome);

/* Taking the lock also ends the batch after its current move. */
void shared_lock(worker *worker);
void shared_unlock(worker *worker);

/* The store that the worker's step is to read. It stays until the step is discarded. */
store *shared_view(worker *worker);
/* Takes the lock, and validates the worker's step. If that is no move, its agent goes idle. */
enum recasm_verdict_ shared_admit(worker *worker);
/* Applies the step, and adds the agents that it spawns and wakes to `worker->woken`. */
void shared_commit(worker *worker, uint64_t path, uint64_t span, uint32_t first_new);
/* Fails the job if the store breaks the invariant. No other worker may be changing it. `mover`, if
 * there is one, is to blame. The states within a round are no states of the run. */
void shared_check(worker *worker, agent *mover);

/* Between two rounds. */
void shared_next_round(worker *worker);

#endif
