/* Every allocation of an exploration fails in turn. It must then give no verdict, or the right
 * one. */
#include "check/explore/explore.h"
#include "lang/model.h"
#include "tests/support/support.h"

#include <string.h>

typedef struct {
    workload base;
    recasm_model *model;
} loaded;

static const explore_goal by_states = {0};
static const explore_goal by_runs = {.runs = true};
static const explore_goal reduced = {.reduce = true};

static recasm_status run(workload *base, recasm_job *job) {
    outcome outcome = {0};
    const recasm_status status =
        model_run(((loaded *)base)->model, job, (output_sink){0}, &outcome);
    outcome_release(&outcome);
    return status;
}

static void write_result(const workload *base, buffer *to, recasm_value result, bool json) {
    base->program->type->write(to, result, json);
}

static void fail_each_allocation(const char *text, explore_goal goal, recasm_status expected) {
    loaded model = {.base = {.run = run, .write = write_result}};
    assert_int_equal(recasm_model_parse("model", text, strlen(text), &model.model), RECASM_OK);
    model.base.program = &model.model->unit->program;
    goal.max_states = UINT64_MAX;
    exploration right;
    recasm_job *job = job_in(NULL);
    assert_int_equal(explore(&model.base, job, goal, &right), expected);
    recasm_job_destroy(job);

    long refusals = 0;
    bool failed = true;
    for (long successes = 0; failed; successes++) {
        exploration result;
        job = job_in(NULL);
        fail_after(successes);
        const recasm_status status = explore(&model.base, job, goal, &result);
        failed = failure_came();
        if (status == expected) {
            assert_int_equal(result.states, right.states);
            assert_int_equal(result.edges, right.edges);
            assert_int_equal(result.runs, right.runs);
            assert_int_equal(result.race.found, right.race.found);
            assert_int_equal(result.loop.found, right.loop.found);
            assert_int_equal(result.sought_loops, right.sought_loops);
            if (expected == RECASM_OK)
                assert_string_equal(buffer_text(&result.outcomes), buffer_text(&right.outcomes));
        } else {
            assert_int_equal(status, RECASM_NO_MEMORY);
            assert_false(result.complete);
            refusals++;
        }
        exploration_free(&result);
        recasm_job_destroy(job);
    }
    assert_true(refusals > 0);
    exploration_free(&right);
    recasm_model_destroy(model.model);
}

static void in_every_way(const char *text, recasm_status expected) {
    fail_each_allocation(text, reduced, expected);
    fail_each_allocation(text, by_states, expected);
    fail_each_allocation(text, by_runs, expected);
}

static void test_calls(void **state) {
    (void)state;
    in_every_way("rule r <- main = { if a(1) = undef then forall i in [1, 2] do a(i) <- f([i])"
                 "  else r := [a(1), a(2)] }  rule r <- f(x) = r := concat(x, x)",
                 RECASM_OK);
}

static void test_races_choices_and_idle_agents(void **state) {
    (void)state;
    in_every_way("shared x(i)  invariant x(3) = undef"
                 "  init = { choose k in [1, 2] do spawn f(k)  spawn g() }"
                 "  rule f(k) = { choose i in [1..k] do x(i) := [k]  spawn g()  stop }"
                 "  rule g = if domain(x) = {1} then { x(2) := [0]  stop }",
                 RECASM_OK);
}

static void test_a_fault(void **state) {
    (void)state;
    in_every_way("shared x = 0  init = { spawn f()  spawn g() }  rule f = { x := 1  stop }"
                 "  rule g = { assert x = 0  stop }",
                 RECASM_FAILED);
}

static void test_deep_agents_and_a_deadlock(void **state) {
    (void)state;
    fail_each_allocation("shared x = 0  rule f(n) = { if n > 0 then call f(n - 1)"
                         "  else { call g(1)  call g(2) }  stop }  rule main = { call f(64)  stop }"
                         "  rule g(k) = if x = 0 then { x := k  stop }",
                         by_states, RECASM_FAILED);
}

/* The table of states grows, and all threads work. */
static void test_many_states(void **state) {
    (void)state;
    fail_each_allocation("init = forall k in [1..3] do spawn f()"
                         "  rule f = local i = 0 in if i < 23 then i := i + 1",
                         by_states, RECASM_OK);
}

static void test_a_single_run_that_meets_a_choice(void **state) {
    (void)state;
    fail_each_allocation("rule main = { call f([1])  call f([1, 2])  call f([3])  stop }"
                         "  rule r <- f(xs) = { choose x in xs do r := [x]  stop }",
                         by_runs, RECASM_OK);
}

static void test_loops(void **state) {
    (void)state;
    const char *const text = "shared x = 0  init = { spawn f()  spawn g() }  rule g = x := 1 - x"
                             "  rule f = local t = 0 in t := 1 - t";
    fail_each_allocation(text, by_states, RECASM_OK);
    fail_each_allocation(text, reduced, RECASM_OK);
}

static void test_equal_choices(void **state) {
    (void)state;
    fail_each_allocation("shared x = 0  init = { spawn f()  spawn g() }  rule g = { x := 1  stop }"
                         "  rule f = choose { if x = 1 then stop } | stop",
                         by_runs, RECASM_OK);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_calls),
                                       cmocka_unit_test(test_races_choices_and_idle_agents),
                                       cmocka_unit_test(test_a_fault),
                                       cmocka_unit_test(test_loops),
                                       cmocka_unit_test(test_equal_choices),
                                       cmocka_unit_test(test_many_states),
                                       cmocka_unit_test(test_deep_agents_and_a_deadlock),
                                       cmocka_unit_test(test_a_single_run_that_meets_a_choice)};
    return RUN_TESTS(tests);
}
