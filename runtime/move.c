/* The rare cases of <recasm/detail/move.h> and <recasm/detail/driver.h>. */
#include "runtime/describe.h"
#include "runtime/job.h"

static worker *worker_of(struct recasm_batch *batch) {
    return (worker *)(void *)batch;
}

uint64_t recasm_drive_any_(struct recasm_batch *batch, struct recasm_frame *self, char *top,
                           uint64_t path, uint64_t span, size_t live) {
    return recasm_drive_(self->rule, self->rule->step, batch, self, top, path, span, live);
}

/* The worker's job, which its step is about to fail. */
static recasm_job *faulty_job(struct recasm_batch *batch) {
    worker *const worker = worker_of(batch);
    worker->faulty |= !job_failed(worker->job);
    return worker->job;
}

void recasm_fault_(struct recasm_batch *batch, const recasm_rule *rule, enum recasm_fault_ fault,
                   unsigned location, recasm_value value) {
    recasm_job *const job = faulty_job(batch);
    const char *const name = location_name(rule, location);
    char first[VALUE_TEXT_BYTES];
    char second[VALUE_TEXT_BYTES];
    switch (fault) {
    case RECASM_NOT_ASSIGNABLE_:
        if (location < rule->count)
            job_fail(job, RECASM_INVALID, "rule %s assigns its input %s", rule->name, name);
        else
            job_fail(job, RECASM_INVALID, "rule %s has no location %u", rule->name, location);
        break;
    case RECASM_TWO_VALUES_:
        describe_value(rule, location, batch->next[location], first, sizeof first);
        describe_value(rule, location, value, second, sizeof second);
        job_fail(job, RECASM_INCONSISTENT, "rule %s assigns both %s and %s to %s in one move",
                 rule->name, first, second, name);
        break;
    case RECASM_TWO_WRITERS_:
        job_fail(job, RECASM_INCONSISTENT,
                 "rule %s calls into %s, which the same move also assigns or calls into",
                 rule->name, name);
        break;
    case RECASM_TWO_KERNELS_:
        job_fail(job, RECASM_INVALID, "rule %s applies a null kernel, or two in one move",
                 rule->name);
        break;
    case RECASM_BAD_CALLEE_:
        if (location == RECASM_DROP)
            job_fail(job, RECASM_INVALID, "rule %s calls a malformed rule", rule->name);
        else
            job_fail(job, RECASM_INVALID, "rule %s calls a rule whose output %s cannot hold",
                     rule->name, name);
        break;
    }
}

void recasm_failed_(struct recasm_batch *batch, const char *message) {
    job_fail(faulty_job(batch), RECASM_FAILED, "%s", message ? message : "");
}

void recasm_spanned_(struct recasm_batch *batch, const void *span, size_t bytes, bool writes) {
    const worker *const worker = worker_of(batch);
    if (bytes)
        worker->visit_span(worker->visitor_context, span, bytes, writes);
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

static bool reserve_scratch(worker *worker, size_t bytes) {
    if (bytes <= worker->scratch_bytes)
        return true;
    job_free(worker->job, worker->scratch, worker->scratch_bytes, 1);
    worker->scratch = job_alloc(worker->job, bytes, 1, "a kernel's scratch");
    worker->scratch_bytes = worker->scratch ? bytes : 0;
    return worker->scratch;
}

bool recasm_admit_(struct recasm_batch *batch, const recasm_rule *rule, unsigned unusual,
                   uint64_t assigned, char *first, char *top, size_t calls) {
    worker *const worker = worker_of(batch);
    const bool opens_batch = batch->fuel == worker->lease;
    /* A kernel may take long, so what came before it is committed first, for others to take. */
    if (unusual == RECASM_BULK_ && opens_batch && reserve_scratch(worker, batch->scratch_bytes))
        return true;
    if (unusual & RECASM_OVERFLOWED_ && opens_batch) {
        /* Double it, and add room for as many frames as there were calls if all are like the first.
         */
        worker->stack_wanted =
            2 * worker->stack_bytes + calls * (size_t)(frame_after(first) - first);
    }
    worker_discard(worker, rule, assigned, first, top);
    return false;
}

void recasm_run_kernel_(struct recasm_batch *batch, recasm_value *locations) {
    batch->kernel(locations, worker_of(batch)->scratch);
}
