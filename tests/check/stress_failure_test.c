/* Every allocation and thread of a stress test of a model fails in turn. It must then give no
 * verdict, or the right one. */
#include "base/clock.h"
#include "check/stress/stress.h"
#include "lang/model.h"
#include "tests/support/support.h"

#include <string.h>

typedef struct {
    workload base;
    recasm_model *model;
} loaded;

static recasm_status run(workload *base, recasm_job *job) {
    outcome_release(&base->outcome);
    return model_run(((loaded *)base)->model, job, (output_sink){0}, &base->outcome);
}

static bool check(workload *base, uint64_t *digest) {
    (void)base;
    *digest = 0;
    return true;
}

static void write_result(const workload *base, buffer *to, recasm_value result, bool json) {
    base->program->type->write(to, result, json);
}

static void fail_each_allocation(const char *text, finding_kind race, finding_kind fault) {
    loaded model = {.base = {.run = run, .check = check, .write = write_result}};
    assert_int_equal(recasm_model_parse("model", text, strlen(text), &model.model), RECASM_OK);
    model.base.program = &model.model->unit->program;
    long refusals = 0;
    bool failed = true;
    for (long successes = 0; failed; successes += SCALED(1, 3)) {
        stress test = {&model.base, 3, .nanoseconds = (uint64_t)1000 * NANOSECONDS_PER_SECOND};
        recasm_job *const job = job_in(NULL);
        fail_after(successes);
        const recasm_status status = stress_run(&test, job);
        failed = failure_came();
        if (status == RECASM_OK) {
            assert_int_equal(test.race.kind, race);
            assert_int_equal(test.fault.kind, fault);
            assert_true(fault || strstr(buffer_text(&test.outcomes.at->text), "\"x(1)\": ["));
        } else {
            assert_true(failed && (status == RECASM_NO_MEMORY || status == RECASM_SYSTEM));
            refusals++;
        }
        stress_free(&test);
        outcome_release(&model.base.outcome);
        recasm_job_destroy(job);
    }
    assert_true(refusals > 0);
    recasm_model_destroy(model.model);
}

static void with_calls_choices_and_idle_agents(void **state) {
    (void)state;
    fail_each_allocation("shared x(i)  init = { spawn a()  spawn b() }"
                         "rule a = if v = undef then v <- f() else { x(1) := v  stop }"
                         "rule b = if domain(x) != {} then { x(2) := x(1)  stop }"
                         "rule r <- f = choose k in [1..3] do { r := [k]  stop }",
                         FOUND_NOTHING, FOUND_NOTHING);
}

static void with_a_race(void **state) {
    (void)state;
    fail_each_allocation("shared x(i)  init = forall k in [1, 2] do spawn a(k)"
                         "rule a(k) = if v = undef then v := [k] else { x(1) := v  stop }",
                         FOUND_RACE, FOUND_NOTHING);
}

static void with_a_broken_invariant(void **state) {
    (void)state;
    fail_each_allocation("shared x(i)  invariant x(2) != [2]"
                         "init = forall k in [1, 2] do spawn a(k)  rule a(k) = x(k) := [k]",
                         FOUND_NOTHING, FOUND_ERROR);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(with_calls_choices_and_idle_agents),
                                       cmocka_unit_test(with_a_race),
                                       cmocka_unit_test(with_a_broken_invariant)};
    return RUN_TESTS(tests);
}
