/* Snapshots. commit.h says why they are consistent. */
#include "runtime/snapshot.h"

#include "runtime/annotate.h"
#include "runtime/job.h"

#include <stdlib.h>

typedef struct {
    recasm_agent view;
    agent *source; /* valid only during the walk */
    size_t first;  /* of its values */
    uint64_t path;
} entry;

/* Not on the job's quota, since a snapshot may outlive its job. */
struct recasm_snapshot {
    LIST(entry) entries;
    size_t copied; /* the entries after these are still to be visited */
    LIST(recasm_value) values;
    const object_type *type;
    store *shared;
    bool complete;
};

static bool enqueue(recasm_snapshot *snapshot, agent *source, size_t caller, size_t max_agents) {
    if (snapshot->entries.count == max_agents) {
        snapshot->complete = false;
        return true;
    }
    const recasm_agent view = {
        .rule = source->rule, .caller = caller, .into = source->into & ~RECASM_ADD_};
    return LIST_ADD(snapshot->entries, (entry){.view = view, .source = source});
}

static unsigned count_values(const recasm_agent *view) {
    return view->state == RECASM_TERMINATED ? 1 : view->rule->count;
}

/* Copies the first agent in the queue, and enqueues its callees. */
static bool visit(recasm_snapshot *snapshot, recasm_job *job, size_t max_agents) {
    const size_t index = snapshot->copied;
    entry *const at = &snapshot->entries.at[index];
    version *seen = atomic_load(&at->source->version); /* both pair with publish in commit.c */
    if (atomic_load(&at->source->epoch) == atomic_load(&job->epoch))
        seen = at->source->before;
    annotate_acquire(&job->root);
    at->view.state = seen ? RECASM_READY : RECASM_TERMINATED;
    at->path = seen ? seen->path : 0;
    at->first = snapshot->values.count;
    const unsigned count = count_values(&at->view);
    if (!LIST_RESERVE(snapshot->values, count))
        return false;
    for (unsigned i = 0; i < count; i++)
        snapshot->values.at[snapshot->values.count++] =
            value_copy(at->view.rule, i, seen ? seen->locations[i] : at->source->output);
    snapshot->copied++;
    if (!seen || seen->callees == 0)
        return true;
    at->view.state = RECASM_WAITING;
    for (uint32_t i = 0; i < seen->callees && snapshot->complete; i++)
        if (!enqueue(snapshot, version_callees(seen)[i], index, max_agents))
            return false;
    return true;
}

/* Only the agents without a caller, and the store, are taken under the lock. */
static bool walk(recasm_snapshot *snapshot, recasm_job *job, size_t max_agents) {
    pthread_mutex_lock(&job->shared.lock);
    agent *const root = atomic_load(&job->root);
    bool copied = !root || enqueue(snapshot, root, 0, max_agents);
    for (size_t i = 0; copied && snapshot->complete && i < job->shared.spawned.count; i++)
        if (atomic_load(&job->shared.spawned.at[i]->version))
            copied =
                enqueue(snapshot, job->shared.spawned.at[i], snapshot->entries.count, max_agents);
    snapshot->shared = store_copy(atomic_load(&job->shared.state));
    snapshot->type = snapshot->shared ? job->program->type : NULL;
    atomic_fetch_add(&job->epoch, 1);
    pthread_mutex_unlock(&job->shared.lock);
    while (copied && snapshot->copied < snapshot->entries.count)
        copied = visit(snapshot, job, max_agents);
    return copied;
}

recasm_status recasm_job_snapshot(recasm_job *job, size_t max_agents, recasm_snapshot **snapshot) {
    if (!job || !snapshot)
        return RECASM_INVALID;
    *snapshot = NULL;
    recasm_snapshot *const taken = reader_register() ? calloc(1, sizeof *taken) : NULL;
    if (!taken)
        return RECASM_NO_MEMORY;
    taken->complete = true;

    /* Locking fails in an output's callback, whose thread holds the lock already. */
    if (pthread_mutex_lock(&job->shared.lock) != 0) {
        free(taken);
        return RECASM_INVALID;
    }
    pthread_mutex_unlock(&job->shared.lock);
    pthread_mutex_lock(&job->snapshot_lock);
    reader_enter(&job->readers);
    allocator *const outer = heap_use(NULL);
    const bool copied = walk(taken, job, max_agents);
    heap_use(outer);
    reader_leave(&job->readers);
    pthread_mutex_unlock(&job->snapshot_lock);
    /* A batch of slow moves can last long. This way the next snapshot is newer than this one. */
    job_interrupt(job);

    for (size_t i = 0; i < taken->copied; i++)
        taken->entries.at[i].view.locations = taken->values.at + taken->entries.at[i].first;
    if (!copied) {
        recasm_snapshot_destroy(taken);
        return RECASM_NO_MEMORY;
    }
    *snapshot = taken;
    return RECASM_OK;
}

const recasm_agent *recasm_snapshot_agent(const recasm_snapshot *snapshot, size_t index) {
    return snapshot && index < snapshot->copied ? &snapshot->entries.at[index].view : NULL;
}

uint64_t snapshot_path(const recasm_snapshot *snapshot, size_t index) {
    return snapshot->entries.at[index].path;
}

const store *snapshot_shared(const recasm_snapshot *snapshot) {
    return snapshot->shared;
}

bool recasm_snapshot_complete(const recasm_snapshot *snapshot) {
    return snapshot && snapshot->complete;
}

void recasm_snapshot_destroy(recasm_snapshot *snapshot) {
    if (!snapshot)
        return;
    for (size_t i = 0; i < snapshot->copied; i++) {
        const recasm_agent *const view = &snapshot->entries.at[i].view;
        for (unsigned location = 0; location < count_values(view); location++)
            recasm_release_(view->rule, location, view->locations[location]);
    }
    store_release(snapshot->type, snapshot->shared);
    allocator *const outer = heap_use(NULL);
    LIST_FREE(snapshot->entries);
    LIST_FREE(snapshot->values);
    heap_use(outer);
    free(snapshot);
}
