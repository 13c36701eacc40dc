#include "runtime/job.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void step_fail(step *step, recasm_status status, const char *format, ...) {
    if (step->failure)
        return;
    step->failure = status;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(step->message, sizeof step->message, format, arguments);
    va_end(arguments);
}

void step_raise(worker *worker) {
    const step *const step = &worker->step;
    recasm_job *const job = worker->job;
    if (step->failure == RECASM_NO_MEMORY && !step->positioned) {
        worker->faulty |= !job_failed(job);
        job_fail_memory(job, step->message);
    } else if (job_end(job, step->failure)) {
        /* The message is one line, and the source that follows it opens the chain of calls. */
        const char *const rest = strchrnul(step->message, '\n');
        const bool ended = !*rest || rest[strlen(rest) - 1] == '\n';
        (void)snprintf(job->message, sizeof job->message, "%.*s", (int)(rest - step->message),
                       step->message);
        (void)snprintf(job->calls, sizeof job->calls, "%s%s", rest + (*rest != '\0'),
                       ended ? "" : "\n");
        job->positioned = step->positioned;
        worker->faulty = true;
    }
}

static void release_move(const recasm_move *move) {
    for (uint64_t left = move->assigned; left; left &= left - 1) {
        const size_t i = (size_t)__builtin_ctzll(left);
        recasm_release_(move->rule, i, move->batch->next[i]);
    }
    for (char *at = move->first; at != move->top; at = frame_after(at))
        recasm_release_all_(frame_at(at)->rule, recasm_values_(frame_at(at)), 0);
}

/* Forgets all but what was read. */
static void drop_effects(worker *worker) {
    step *const step = &worker->step;
    if (step->held)
        release_move(&step->move);
    step->held = false;
    if (step->writes.count || step->outputs.count || step->spawns.count) {
        const recasm_hooks *const hooks = &worker->job->program->type->hooks;
        for (size_t i = 0; i < step->writes.count; i++) {
            hooks->release(step->writes.at[i].place.argument);
            hooks->release(step->writes.at[i].value);
        }
        for (size_t i = 0; i < step->outputs.count; i++)
            hooks->release(step->outputs.at[i].value);
        for (size_t i = 0; i < step->spawns.count; i++)
            recasm_release_all_(step->spawns.at[i].rule,
                                step->spawned_locations.at + step->spawns.at[i].first, 0);
    }
    step->writes.count = step->outputs.count = step->spawns.count = 0;
    step->spawned_locations.count = step->spans.count = step->choices.count = 0;
    step->scope = (choice_scope){.attempt = step->attempt, .combinations = 1};
}

void step_discard(worker *worker) {
    step *const step = &worker->step;
    step->attempt = step->attempts = 0;
    drop_effects(worker);
    for (size_t i = 0; i < step->reads.count; i++)
        worker->job->program->type->hooks.release(step->reads.at[i].place.argument);
    if (step->state && step->owns_state)
        store_release(worker->job->program->type, step->state);
    atomic_store_explicit(&worker->pinned, NULL,
                          memory_order_release); /* pairs with free_retired */
    step->reads.count = step->marked = step->searched = 0;
    step->state = NULL;
    step->failure = RECASM_OK;
    step->lacking = 0;
    step->has_state = step->owns_state = step->scripted = step->positioned = false;
}

void step_destroy(worker *worker) {
    step *const step = &worker->step;
    step_discard(worker);
    LIST_FREE(step->reads);
    LIST_FREE(step->writes);
    LIST_FREE(step->outputs);
    LIST_FREE(step->spawns);
    LIST_FREE(step->spawned_locations);
    LIST_FREE(step->spans);
    LIST_FREE(step->choices);
}

bool step_again(worker *worker) {
    step *const step = &worker->step;
    if (recasm_moves_(&step->move) || step->failure || step->attempt + 1 >= step->attempts ||
        move_abandoned(&step->move))
        return false;
    for (size_t i = step->reads.count; i-- > step->searched;)
        step->reads.at[i].own = false;
    step->searched = step->reads.count;
    step->attempt++;
    drop_effects(worker);
    return true;
}

/* Returns false if it must be taken again, on a larger stack. */
static bool take(worker *worker, const step_input *from) {
    step *const step = &worker->step;
    step->state = store_copy(from->shared);
    step->has_state = step->owns_state = true;
    if (!worker_reserve_stack(worker)) {
        step_fail(step, RECASM_NO_MEMORY, "the calls of a move");
        return true;
    }
    do {
        step->move = recasm_begin_(from->rule, from->locations, &worker->batch, worker->stack,
                                   from->path, true);
        if (step->coverage)
            worker->job->program->step_covered(&step->move, step->coverage);
        else
            from->rule->step(&step->move);
        step->held = true;
    } while (step_again(worker));
    if (!(step->move.unusual & RECASM_OVERFLOWED_))
        return true;
    worker->stack_wanted *= 2;
    return false;
}

static step_kind kind_of(const step *step) {
    if (step->failure)
        return STEP_FAILS;
    return recasm_moves_(&step->move) ? STEP_MOVES
           : step->reads.count        ? STEP_IDLE
                                      : STEP_TERMINATES;
}

step_kind step_take(worker *worker, const step_input *from) {
    do
        step_discard(worker);
    while (!take(worker, from));
    return kind_of(&worker->step);
}

step_kind step_take_with(worker *worker, const step_input *from, const uint64_t *picks,
                         size_t count) {
    do {
        step_discard(worker);
        worker->step.scripted = true;
        worker->step.script = picks;
        worker->step.script_length = count;
    } while (!take(worker, from));
    return kind_of(&worker->step);
}

bool step_apply(worker *worker, recasm_value *locations) {
    const recasm_move *const move = &worker->step.move;
    const bool bulk = step_has_kernel(&worker->step);
    if (bulk && !worker_reserve_scratch(worker, worker->batch.scratch_bytes))
        return false;
    for (uint64_t left = move->assigned; left; left &= left - 1) {
        const size_t i = (size_t)__builtin_ctzll(left);
        recasm_release_(move->rule, i, locations[i]);
        locations[i] = value_copy(move->rule, i, worker->batch.next[i]);
    }
    if (bulk)
        worker->batch.kernel(locations, worker->scratch);
    return true;
}

bool step_apply_shared(worker *worker, store **shared) {
    for (size_t i = 0; i < worker->step.writes.count; i++) {
        const shared_write *const write = &worker->step.writes.at[i];
        const object_type *const type = worker->job->program->type;
        if (!write->changes &&
            entries_equal(type, store_find(type, *shared, write->place), written_entry(write)))
            continue;
        if (!store_put(type, shared, write->place, written_entry(write))) {
            job_fail_memory(worker->job, "shared locations");
            return false;
        }
    }
    return true;
}

bool step_keeps_invariant(worker *worker, store *shared) {
    static const recasm_value zeros[RECASM_MAX_LOCATIONS];
    const program *const program = worker->job->program;
    step *const step = &worker->step;
    step_discard(worker);
    if (!program || !program->invariant)
        return true;
    /* It makes no calls, so it leaves the stack of frames alone. */
    step->state = store_copy(shared);
    step->has_state = step->owns_state = true;
    step->move = recasm_begin_(program->invariant, zeros, &worker->batch, NULL, 0, true);
    program->invariant->step(&step->move);
    return !step->failure;
}
