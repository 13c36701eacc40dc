/* The rare cases of <recasm/detail/driver.h>: ending a batch, and applying unusual moves. */
#include "runtime/job.h"

#include <inttypes.h>

uint64_t recasm_drive_any_(struct recasm_batch *batch, struct recasm_frame *self, char *top,
                           uint64_t path, uint64_t span, size_t live) {
    return recasm_drive_(self->rule, self->rule->step, NULL, false, batch, self, top, path, span,
                         live);
}

static void inspected_step(recasm_move *move) {
    observer *const observer = worker_of(move->batch)->job->observer;
    if (observer && observer->step)
        observer->step(observer, move);
    else
        move->rule->step(move);
}

uint64_t recasm_drive_inspected_(struct recasm_batch *batch, struct recasm_frame *self, char *top,
                                 uint64_t path, uint64_t span, size_t live) {
    return recasm_drive_(self->rule, inspected_step, NULL, true, batch, self, top, path, span,
                         live);
}

struct recasm_pause *recasm_pause_(struct recasm_batch *batch) {
    worker *const worker = worker_of(batch);
    return &worker->pauses[worker->pause_count++];
}

uint64_t recasm_pause_ready_(struct recasm_batch *batch, struct recasm_frame *self, uint64_t path,
                             uint64_t span) {
    *recasm_pause_(batch) =
        (struct recasm_pause){.self = self, .path = path, .span = span, .reach = span};
    return RECASM_PAUSED_;
}

bool recasm_deepen_(struct recasm_batch *batch, size_t live, size_t calls) {
    worker *const worker = worker_of(batch);
    if (live > worker->frames)
        worker->frames = live;
    if (worker->offer)
        return calls == 1 && live <= BATCH_FRAMES;
    batch->mark = live;
    return live <= BATCH_FRAMES;
}

/* Whether the step must be committed by itself, under the lock. */
static bool touches_shared_state(const step *step) {
    return step->reads.count || (recasm_moves_(&step->move) &&
                                 (step->writes.count || step->outputs.count || step->spawns.count));
}

static enum recasm_verdict_ admission(worker *worker) {
    const step *const step = &worker->step;
    const recasm_move *const move = &step->move;
    const bool opens_batch = worker->batch.fuel == worker->lease;
    if (worker->out_of_moves && (recasm_moves_(move) || step->failure)) {
        job_fail(worker->job, RECASM_MOVE_LIMIT, "the limit of %" PRIu64 " moves was reached",
                 worker->job->options[RECASM_MAX_MOVES]);
        return RECASM_LATER_;
    }
    if (step->failure) {
        step_raise(worker);
        return RECASM_LATER_;
    }
    /* A kernel may take long, so what came before it is committed first, for others to take. */
    if (!opens_batch && (move->unusual != RECASM_NOTED_ || touches_shared_state(step)))
        return RECASM_LATER_;
    if (move->unusual & RECASM_OVERFLOWED_) {
        /* Doubled, with room for all of the calls if they are like the first. */
        const size_t frame_bytes = (size_t)(frame_after(move->first) - move->first);
        worker->stack_wanted = 2 * worker->stack_bytes + move->calls * frame_bytes;
        return RECASM_LATER_;
    }
    if (step_has_kernel(step) && !worker_reserve_scratch(worker, worker->batch.scratch_bytes))
        return RECASM_LATER_;
    return touches_shared_state(step) ? shared_admit(worker) : RECASM_APPLY_;
}

enum recasm_verdict_ recasm_admit_(recasm_move move) {
    worker *const worker = worker_of(move.batch);
    step *const step = &worker->step;
    step->move = move;
    step->held = true;
    if (step_again(worker))
        return RECASM_AGAIN_;
    const enum recasm_verdict_ verdict = admission(worker);
    step->held = verdict != RECASM_APPLY_;
    if (step->held || !recasm_moves_(&move))
        step_discard(worker);
    else if (move.inspected)
        locations_copy(move.rule, worker->before, move.now);
    return verdict;
}

void recasm_complete_(struct recasm_batch *batch, struct recasm_frame *self, uint64_t path,
                      uint64_t span) {
    worker *const worker = worker_of(batch);
    const step *const step = &worker->step;
    const bool writes = step->writes.count;
    observer *const observer = worker->job->observer;
    if (step_has_kernel(step) && observer && observer->kernel)
        observer->kernel(observer, batch->kernel, recasm_values_(self), worker->scratch);
    else if (step_has_kernel(step))
        batch->kernel(recasm_values_(self), worker->scratch);
    const uint32_t first_new = observe_new_agents(worker);
    if (worker->locked)
        shared_commit(worker, path, span, first_new);
    if (step->move.inspected)
        observe_move(worker, self->number, recasm_values_(self), first_new, path);
    step_discard(worker);
    if (writes && !job_has_rounds(worker->job))
        shared_check(worker, worker->base);
}
