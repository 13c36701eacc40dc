#include "check/stress/finding.h"

#include <inttypes.h>

void finding_take(finding *self, finding_kind kind, recasm_job *job, script *taken, size_t moves) {
    const script spare = self->script;
    self->script = *taken;
    *taken = spare;
    self->script.race = kind == FOUND_RACE;
    self->moves = moves;
    self->kind = kind;
    self->seed = job->options[RECASM_SEED];
    self->status = atomic_load(&job->status);
    self->positioned = job->positioned;
    buffer_clear(&self->message);
    buffer_clear(&self->details);
    buffer_puts(&self->message, recasm_job_message(job));
    buffer_puts(&self->details, recasm_job_calls(job));
    job_clear_failure(job);
    if (self->message.failed || self->details.failed)
        job_fail_memory(job, "a finding");
}

void finding_raise(const finding *self, recasm_job *job) {
    if (self->kind && job_end(job, self->status)) {
        (void)snprintf(job->message, sizeof job->message, "%s", buffer_text(&self->message));
        (void)snprintf(job->calls, sizeof job->calls, "%s", buffer_text(&self->details));
        job->positioned = self->positioned;
    }
}

void finding_free(finding *self) {
    buffer_free(&self->message);
    buffer_free(&self->details);
    script_free(&self->script);
    *self = (finding){0};
}

bool count_move(recasm_job *job) {
    const uint64_t limit = job->options[RECASM_MAX_MOVES];
    if (limit != RECASM_UNLIMITED && recasm_job_count(job, RECASM_MOVES) >= limit) {
        job_fail(job, RECASM_MOVE_LIMIT, "the limit of %" PRIu64 " moves was reached", limit);
        return false;
    }
    worker_count(job->workers, RECASM_MOVES, 1);
    return true;
}
