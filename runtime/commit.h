/* The commit: how a batch of private moves becomes part of the global state.
 *
 * A batch begins from one published agent, its base, and touches only that agent and callees that
 * the batch itself created. So all that it did hangs from the base's next version. The commit
 * builds that version and the agents below it in private, and publishes them with one store.
 *
 * Why a snapshot is then always the state after an initial segment of the causal order: it reads
 * each agent's version once, callers before callees. A version names the callees that the agent
 * waits for, which were complete before it was published. Until they have all terminated the
 * caller makes no move, and after that they never change. So whichever later version of a callee
 * the snapshot finds, the moves that it has seen are closed under "must come before".
 *
 * Moves on shared locations order agents of any kinship. So a snapshot begins a new epoch as it
 * takes the store, under the lock, and sees no commit of that epoch: an agent's first keeps the
 * version that it replaces. Whatever follows an unseen move is of the new epoch too. */
#ifndef RUNTIME_COMMIT_H
#define RUNTIME_COMMIT_H

#include "runtime/worker.h"

/* Publishes the agents that paused, and returns those that are ready. If memory is short, the job
 * fails, the batch's agents are abandoned, and none is returned. */
agent *commit_batch(worker *worker, agent *base);

/* Publishes that `base` has terminated. Returns its caller if that is now ready. Cannot fail. */
agent *commit_termination(worker *worker, agent *base, recasm_value output, uint64_t span);

#endif
