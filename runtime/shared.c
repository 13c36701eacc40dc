#include "base/clock.h"
#include "runtime/describe.h"
#include "runtime/job.h"

#include <stdio.h>
#include <string.h>

/* Marks the place that stands for all locations of a function. */
#define WHOLE (1U << 31)

enum { SHOWN_READS = 32 };

void shared_init(shared *shared) {
    shared->lock = (pthread_mutex_t)PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
}

void shared_lock(worker *worker) {
    if (!worker->locked)
        pthread_mutex_lock(&worker->job->shared.lock);
    worker->locked = true;
    worker_interrupt(worker);
}

void shared_unlock(worker *worker) {
    worker->locked = false;
    pthread_mutex_unlock(&worker->job->shared.lock);
}

/* Either free_retired sees the pin, or this sees that the store has been replaced. */
static store *pin(worker *worker) {
    _Atomic(store *) *const state = &worker->job->shared.state;
    store *view = NULL;
    for (store *latest; (latest = atomic_load(state)) != view; view = latest)
        atomic_store(&worker->pinned, latest);
    return view;
}

store *shared_view(worker *worker) {
    recasm_job *const job = worker->job;
    if (job_has_rounds(job))
        return job->shared.round_state;
    if (worker->locked || !job_observed(job) || !job->options[RECASM_STALE_READS] ||
        worker->batch.fuel != worker->lease)
        return pin(worker);
    /* An observer is told which state was read, so the store and its number must match. */
    pthread_mutex_lock(&job->shared.lock);
    worker->state_read = atomic_load(&job->states);
    store *const view = pin(worker);
    pthread_mutex_unlock(&job->shared.lock);
    return view;
}

static void free_retired(recasm_job *job) {
    shared *const shared = &job->shared;
    size_t kept = 0;
    for (unsigned id = 0; id < job_threads(job); id++) {
        store *const pinned = atomic_load(&job->workers[id].pinned);
        size_t at = kept;
        while (pinned && at < shared->retired.count && shared->retired.at[at] != pinned)
            at++;
        if (pinned && at < shared->retired.count) {
            shared->retired.at[at] = shared->retired.at[kept];
            shared->retired.at[kept++] = pinned;
        }
    }
    while (shared->retired.count > kept)
        store_release(job->program->type, shared->retired.at[--shared->retired.count]);
}

/* The list has room. It is swept so seldom that a commit looks at one pin, on average. */
static void publish(recasm_job *job, store *next) {
    shared *const shared = &job->shared;
    shared->retired.at[shared->retired.count++] = atomic_exchange(&shared->state, next);
    if (shared->retired.count >= (size_t)2 * job_threads(job))
        free_retired(job);
}

static bool is_other_function(void *function, place place, const recasm_value *value) {
    (void)value;
    return place.function != *(const uint32_t *)function;
}

static bool agree_at(const object_type *type, const store *a, const store *b, place place) {
    return entries_equal(type, store_find(type, a, place), store_find(type, b, place));
}

static bool reads_hold(const object_type *type, const step *step, const store *now) {
    for (size_t i = 0; step->state != now && i < step->reads.count; i++) {
        place place = step->reads.at[i].place;
        if (step->reads.at[i].whole
                ? !store_changes(type, step->state, now, is_other_function, &place.function)
                : !agree_at(type, step->state, now, place))
            return false;
    }
    return true;
}

/* Whether each of its assignments still makes a change if it did. */
static bool writes_hold(const object_type *type, const step *step, const store *now) {
    for (size_t i = 0; step->state != now && i < step->writes.count; i++)
        if (!agree_at(type, step->state, now, step->writes.at[i].place))
            return false;
    return true;
}

static void report_clash(worker *worker, const shared_write *second) {
    const program *const program = worker->job->program;
    const shared_write *first = worker->job->shared.writes.at;
    while (place_compare(program->type, first->place, second->place) != 0)
        first++;
    buffer place = {.limit = MESSAGE_BYTES / 4};
    char values[2][MESSAGE_BYTES / 8];
    program->write_place(program, &place, second->place);
    program->type->hooks.print(first->value, values[0], sizeof *values);
    program->type->hooks.print(second->value, values[1], sizeof *values);
    worker->step.positioned = true;
    step_fail(
        &worker->step, RECASM_INCONSISTENT,
        "%s:%u: error: two agents clash in one step: this assigns %s to %s, and %s:%u assigns %s",
        program->file, second->line, values[1], buffer_text(&place), program->file, first->line,
        values[0]);
    step_raise(worker);
    buffer_free(&place);
}

/* The first assignment of the step that does not go with the round's earlier moves, or NULL. */
static const shared_write *conflict(const shared *shared, const object_type *type,
                                    const step *step) {
    for (size_t i = 0; i < step->writes.count; i++) {
        const shared_write *const write = &step->writes.at[i];
        const recasm_value *const earlier = store_find(type, shared->assigned, write->place);
        const place whole = {.function = write->place.function | WHOLE};
        if ((earlier && !entries_equal(type, earlier, &write->value)) ||
            (write->changes && (store_find(type, shared->read, write->place) ||
                                store_find(type, shared->read, whole))))
            return write;
    }
    return NULL;
}

static bool join_round(shared *shared, const object_type *type, const step *step, bool stale) {
    for (size_t i = 0; !stale && i < step->reads.count; i++) {
        place place = step->reads.at[i].place;
        place.function |= step->reads.at[i].whole ? WHOLE : 0;
        if (!store_put(type, &shared->read, place, &(recasm_value){0}))
            return false;
    }
    for (size_t i = 0; i < step->writes.count; i++) {
        const shared_write *const write = &step->writes.at[i];
        if (!store_find(type, shared->assigned, write->place) &&
            !(store_put(type, &shared->assigned, write->place, &write->value) &&
              LIST_ADD(shared->writes, *write)))
            return false;
    }
    return true;
}

static enum recasm_verdict_ admit_to_round(worker *worker) {
    shared *const shared = &worker->job->shared;
    const object_type *const type = worker->job->program->type;
    const bool stale = worker->job->options[RECASM_STALE_READS];
    const shared_write *const write = conflict(shared, type, &worker->step);
    if (write && stale)
        report_clash(worker, write);
    else if (write)
        worker->deferred = true;
    else if (join_round(shared, type, &worker->step, stale))
        return RECASM_APPLY_;
    else
        job_fail_memory(worker->job, "shared locations");
    return RECASM_LATER_;
}

enum recasm_verdict_ shared_admit(worker *worker) {
    recasm_job *const job = worker->job;
    const object_type *const type = job->program->type;
    const step *const step = &worker->step;
    const bool moves = recasm_moves_(&step->move);
    const bool rounds = job_has_rounds(job);
    shared_lock(worker);
    if (job_failed(job))
        return RECASM_LATER_;
    const store *const now = atomic_load(&job->shared.state);
    if (!(moves && job->options[RECASM_STALE_READS]) &&
        !(reads_hold(type, step, now) && (rounds || writes_hold(type, step, now)))) {
        worker->deferred = rounds;
        return rounds ? RECASM_LATER_ : RECASM_AGAIN_;
    }
    if (moves)
        return rounds ? admit_to_round(worker) : RECASM_APPLY_;
    worker->idle = idle_add(&job->shared.idle, type, worker->base, step);
    if (!worker->idle)
        job_fail_memory(job, "idle agents");
    return RECASM_LATER_;
}

/* Makes room in the list, first by dropping the agents that have terminated, unless a snapshot may
 * be about to visit them. */
static bool reserve_spawned(worker *worker, size_t more) {
    shared *const shared = &worker->job->shared;
    if (more <= shared->spawned.capacity - shared->spawned.count)
        return true;
    const bool read = atomic_load(&worker->job->readers);
    size_t kept = 0;
    for (size_t i = 0; i < shared->spawned.count; i++) {
        agent *const spawned = shared->spawned.at[i];
        if (read || atomic_load(&spawned->version))
            shared->spawned.at[kept++] = spawned;
        else
            agent_destroy(&worker->allocator, spawned);
    }
    shared->spawned.count = kept;
    return LIST_RESERVE(shared->spawned, more + kept);
}

static bool create_spawned(worker *worker, uint64_t path, uint64_t span, uint32_t first_new) {
    const step *const step = &worker->step;
    shared *const shared = &worker->job->shared;
    if (!reserve_spawned(worker, step->spawns.count))
        return false;
    for (size_t i = 0; i < step->spawns.count; i++) {
        const spawn *const spawn = &step->spawns.at[i];
        agent *const made = agent_create(&worker->allocator, spawn->rule,
                                         step->spawned_locations.at + spawn->first, 0);
        if (!made)
            return false;
        agent_version(made)->path = path + 1 + step->move.calls + i;
        made->span = span;
        made->next = worker->woken;
        made->number = first_new + (uint32_t)(step->move.calls + i);
        shared->spawned.at[shared->spawned.count++] = worker->woken = made;
        worker->live++;
        worker_count(worker, RECASM_AGENTS, 1);
    }
    return true;
}

/* Returns the span of the worker's move, counting chains through shared locations. `span` counts
 * only those through its agent, and is 0 for `init`. */
static uint64_t extend_chains(worker *worker, uint64_t span) {
    recasm_job *const job = worker->job;
    const chain own = {span != 0, span && worker->began ? clock_now() - worker->began : 0};
    chain after = {span - own.moves, span ? worker->base->nanoseconds : 0};
    if (!chains_add(&job->shared.chains, job->program->type, &worker->step, own, &after))
        job_fail_memory(job, "shared locations");
    else if (span && !job->options[RECASM_STALE_READS]) {
        worker->base->nanoseconds = after.nanoseconds - own.nanoseconds;
        worker->shared_span = after.moves - span;
    }
    return span + (span ? worker->shared_span : 0);
}

void shared_commit(worker *worker, uint64_t path, uint64_t span, uint32_t first_new) {
    shared *const shared = &worker->job->shared;
    const object_type *const type = worker->job->program->type;
    const step *const step = &worker->step;
    if (step->writes.count && !LIST_RESERVE(shared->retired, 1)) {
        job_fail_memory(worker->job, "shared locations");
        return;
    }
    if (step->writes.count) {
        store *const before = atomic_load(&shared->state);
        store *next = store_copy(before);
        if (!step_apply_shared(worker, &next)) {
            store_release(type, next);
            return;
        }
        for (size_t i = 0; shared->idle.count && i < step->writes.count; i++)
            if (!agree_at(type, before, next, step->writes.at[i].place))
                idle_wake(&shared->idle, type, step->writes.at[i].place, &worker->woken);
        publish(worker->job, next);
    }
    if (!create_spawned(worker, path, extend_chains(worker, span), first_new)) {
        char purpose[128];
        (void)snprintf(purpose, sizeof purpose, "more agents of rule %s",
                       step->spawns.at->rule->name);
        job_fail_memory(worker->job, purpose);
    }
    for (size_t i = 0; shared->sink.print && i < step->outputs.count; i++)
        shared->sink.print(shared->sink.context, step->outputs.at[i].stream,
                           step->outputs.at[i].value);
}

/* Says where each location that the invariant has read was last changed. */
static void write_last_changes(const worker *worker, buffer *to) {
    const program *const program = worker->job->program;
    const step *const step = &worker->step;
    for (size_t i = 0; i < step->reads.count && i < SHOWN_READS; i++) {
        const shared_read *const read = &step->reads.at[i];
        const unsigned line = chains_last_change(&worker->job->shared.chains, program->type, read);
        bool shown = read->whole || !line;
        for (size_t k = 0; k < i; k++)
            shown |= place_compare(program->type, step->reads.at[k].place, read->place) == 0;
        if (shown)
            continue;
        buffer_printf(to, "%s:%u: this last changed ", program->file, line);
        program->write_place(program, to, read->place);
        buffer_puts(to, "\n");
    }
}

void shared_check(worker *worker, agent *mover) {
    recasm_job *const job = worker->job;
    if (!job_failed(job) && !step_keeps_invariant(worker, atomic_load(&job->shared.state))) {
        step_raise(worker);
        job->shared.broken = worker->faulty;
    }
    if (job->shared.broken && worker->step.failure) {
        buffer changes = {.limit = CALLS_BYTES / 4};
        write_last_changes(worker, &changes);
        size_t length = strlen(job->calls);
        (void)snprintf(job->calls + length, CALLS_BYTES - length, "%s%s", buffer_text(&changes),
                       changes.cut ? "...\n" : "");
        length = strlen(job->calls);
        describe_calls(mover, job->calls + length, CALLS_BYTES - length);
        buffer_free(&changes);
    }
    step_discard(worker);
}

static void end_round(shared *shared, const object_type *type) {
    store_release(type, shared->round_state);
    store_release(type, shared->read);
    store_release(type, shared->assigned);
    shared->round_state = shared->read = shared->assigned = NULL;
    shared->writes.count = 0;
}

void shared_next_round(worker *worker) {
    shared *const shared = &worker->job->shared;
    allocator *const outer = heap_use(&worker->allocator);
    if (shared->writes.count)
        shared_check(worker, NULL);
    end_round(shared, worker->job->program->type);
    shared->round_state = store_copy(atomic_load(&shared->state));
    heap_use(outer);
}

void shared_finish_run(recasm_job *job, outcome *outcome) {
    shared *const shared = &job->shared;
    pthread_mutex_lock(&job->snapshot_lock);
    store *const last = atomic_exchange(&shared->state, NULL);
    outcome->shared = last ? last : outcome->shared; /* an observer may have done the run */
    while (shared->retired.count)
        store_release(job->program->type, shared->retired.at[--shared->retired.count]);
    LIST_FREE(shared->retired);
    end_round(shared, job->program->type);
    idle_destroy(&shared->idle);
    TABLE_FREE(shared->chains);
    shared->broken = false;
    for (size_t i = 0; i < shared->spawned.count; i++)
        tree_destroy(&job->workers[0].allocator, shared->spawned.at[i], true);
    LIST_FREE(shared->spawned);
    LIST_FREE(shared->writes);
    pthread_mutex_unlock(&job->snapshot_lock);
}
