/* The verifier must not share the commit's code, or a fault there would be made twice and pass. So
 * faults are planted in the two functions that apply a move, for all of their callers: by the
 * linker in step_apply_shared, and by compiling the worker and the world again in recasm_deliver_.
 */
#include "check/trace/ending.h"
#include "check/trace/record.h"
#include "check/verify/verify.h"
#include "lang/model.h"
#include "tests/support/support.h"

#include <stdlib.h>
#include <unistd.h>

static enum { NO_FAULT, LOST_OUTPUT, LOST_UPDATE } planted;
static unsigned strikes;

static void faulty_deliver(const recasm_rule *rule, recasm_value *locations, size_t into,
                           const recasm_rule *callee, recasm_value output) {
    const bool loses = planted == LOST_OUTPUT && strcmp(callee->name, "two") == 0;
    strikes += loses;
    recasm_deliver_(rule, locations, loses ? RECASM_DROP : into, callee, output);
}

#define recasm_deliver_ faulty_deliver
#include "check/world.c"    /* NOLINT(bugprone-suspicious-include) */
#include "runtime/worker.c" /* NOLINT(bugprone-suspicious-include) */

bool __real_step_apply_shared(worker *worker, store **shared);
bool __wrap_step_apply_shared(worker *worker, store **shared);

bool __wrap_step_apply_shared(worker *worker, store **shared) {
    const bool loses = planted == LOST_UPDATE && strcmp(worker->step.move.rule->name, "two") == 0;
    strikes += loses;
    return loses || __real_step_apply_shared(worker, shared);
}

static recasm_model *parsed;

static recasm_status run_model(workload *self, recasm_job *job) {
    outcome_release(&self->outcome);
    return model_run(parsed, job, (output_sink){0}, &self->outcome);
}

static bool digest_outcome(workload *self, uint64_t *digest) {
    *digest =
        store_hash(self->outcome.shared) + self->program->type->hooks.hash(self->outcome.result);
    return true;
}

static void a_fault_in_the_commit_is_caught(void **state) {
    (void)state;
    static const char text[] = "shared x = 0\n"
                               "rule r <- main = if asked = undef then { a <- two()  asked := 1 }"
                               "                 else { r := [a, x]  stop }\n"
                               "rule r <- two = { r := 2  x := 3  stop }";
    char path[] = "commit-XXXXXX";
    close(mkstemp(path));
    assert_int_equal(recasm_model_parse("model", text, strlen(text), &parsed), RECASM_OK);
    workload model = {.run = run_model,
                      .check = digest_outcome,
                      .recipe = {.name = "model"},
                      .program = &parsed->unit->program};
    for (planted = NO_FAULT; planted <= LOST_UPDATE; planted++) {
        recasm_job *job = job_in(&(mode){RECASM_ASYNC, RECASM_COMMIT_STEP, .threads = 1});
        recorder *const recorder = recorder_open(job, path);
        assert_non_null(recorder);
        strikes = 0;
        assert_int_equal(run_replaced(&model, job, recorder_observer(recorder)), RECASM_OK);
        const trace_end end = end_of_run(job, RECASM_OK, &model);
        assert_int_equal(recorder_close(recorder, &model, "test", &end, NULL), 0);
        assert_int_equal(strikes, planted != NO_FAULT);
        recasm_job_destroy(job);

        job = job_in(NULL);
        trace trace;
        verdict verdict;
        assert_true(trace_open(&trace, path));
        assert_int_equal(verify_trace(&trace, &model, job, &verdict), planted == NO_FAULT);
        assert_true(!planted || strstr(buffer_text(&trace.message), "is not what the rule does"));
        assert_int_equal(strikes, planted != NO_FAULT);
        verdict_free(&verdict);
        trace_close(&trace);
        recasm_job_destroy(job);
    }
    outcome_release(&model.outcome);
    recasm_model_destroy(parsed);
    unlink(path);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_fault_in_the_commit_is_caught)};
    return RUN_TESTS(tests);
}
