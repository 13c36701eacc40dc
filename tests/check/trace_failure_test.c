/* Every allocation of recording, verifying, replaying and drawing fails in turn. Each must then say
 * that memory is short, or do what it would have done. */
#include "check/story.h"
#include "check/trace/ending.h"
#include "check/trace/record.h"
#include "check/trace/replay.h"
#include "check/verify/verify.h"
#include "check/view/view.h"
#include "lang/model.h"
#include "tests/support/support.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

static char path[] = "/tmp/recasm-test-XXXXXX";

/* The model that is being tried: one in the language, or else `kernels`. */
static recasm_model *parsed;
static recasm_status ends_with;

static char memory[4];

static void mark(recasm_value *values, void *scratch) {
    (void)scratch;
    memory[values[1].u] = 1;
}

static void kernels_step(recasm_move *move) {
    const int64_t id = recasm_get(move, 1).i;
    for (int64_t callee = 1; id == 0 && callee <= 2; callee++)
        recasm_call(move, RECASM_DROP, move->rule, (recasm_value[]){{callee}});
    recasm_writes(move, &memory[id], 1);
    recasm_apply(move, mark, 0);
    recasm_stop(move);
}

static recasm_status run(workload *base, recasm_job *job) {
    static const recasm_location locations[] = {{"out", RECASM_INTEGER}, {"id", RECASM_INTEGER}};
    static const recasm_rule kernels = {"mark", kernels_step, locations, .count = 2, .inputs = 1};
    (void)base;
    if (!parsed)
        return recasm_run(job, &kernels, (recasm_value[]){{0}}, NULL);
    outcome outcome = {0};
    const recasm_status status = model_run(parsed, job, (output_sink){0}, &outcome);
    outcome_release(&outcome);
    return status;
}

static bool check(workload *base, uint64_t *digest) {
    (void)base;
    *digest = 0;
    return true;
}

static workload model = {.run = run, .check = check, .recipe = {.name = "model"}};

/* Each returns false for want of memory, and asserts that nothing else goes wrong. */
typedef bool activity(recasm_job *job);

static bool is(recasm_status status, recasm_status expected) {
    if (status != RECASM_NO_MEMORY)
        assert_int_equal(status, expected);
    return status == expected;
}

static bool is_no_error(int error) {
    assert_true(error == 0 || error == ENOMEM);
    return error == 0;
}

static bool verify(recasm_job *job) {
    trace trace;
    verdict verdict = {0};
    const bool passed = trace_open(&trace, path) && verify_trace(&trace, &model, job, &verdict);
    const recasm_status why = trace.status ? trace.status : atomic_load(&job->status);
    verdict_free(&verdict);
    trace_close(&trace);
    if (!passed)
        assert_int_equal(why, RECASM_NO_MEMORY);
    return passed;
}

static bool record(recasm_job *job) {
    recorder *const recorder = recorder_open(job, path);
    if (!recorder)
        return is_no_error(errno);
    const recasm_status status = run_replaced(&model, job, recorder_observer(recorder));
    const trace_end end = end_of_run(job, status, &model);
    return is_no_error(recorder_close(recorder, &model, "test", &end, NULL)) &&
           is(status, ends_with);
}

/* The first two agents race. */
static bool write_race(recasm_job *job) {
    script_step steps[] = {{.agent = 0}, {.agent = 1}};
    buffer error = {0};
    const bool written =
        script_write(&(script){{steps, 2, 2}, .race = true}, &model, job, path, &error);
    assert_true(written || strstr(buffer_text(&error), "memory"));
    buffer_free(&error);
    return written;
}

static bool replay(recasm_job *job) {
    trace trace;
    replayer replayer = replayer_of(&trace);
    const recasm_status status =
        trace_open(&trace, path) ? run_replaced(&model, job, &replayer.observer) : trace.status;
    trace_close(&trace);
    return is(status, ends_with);
}

static bool draw(recasm_job *job) {
    (void)job;
    trace trace;
    drawing drawing = {0};
    static outfile out;
    const bool read = trace_open(&trace, path) && drawing_read(&drawing, &trace);
    bool drawn = is(trace.status, RECASM_OK) && read && drawing_fold(&drawing, 5) &&
                 is_no_error(outfile_open(&out, "/dev/null"));
    if (drawn) {
        view_page(&drawing, &out);
        view_dot(&drawing, &out);
        view_timeline(&drawing, &out);
        drawn = is_no_error(outfile_finish(&out));
    }
    drawing_destroy(&drawing);
    trace_close(&trace);
    return drawn;
}

static bool in_a_job(activity *act, long successes) {
    recasm_job *const job = job_in(&(mode){.schedule = RECASM_INTERLEAVE});
    if (successes >= 0)
        fail_after(successes);
    const bool done = act(job);
    recasm_job_destroy(job);
    return done;
}

static void fail_each_allocation(activity *act) {
    long refusals = 0;
    bool came = true;
    for (long successes = 0; came; successes++) {
        const bool done = in_a_job(act, successes);
        came = failure_came();
        assert_true(came || done);
        refusals += !done;
        if (done && (act == record || act == write_race))
            assert_true(in_a_job(verify, -1));
    }
    assert_true(refusals > 0);
}

static void try_model(const char *text, activity *write, recasm_status ending) {
    parsed = NULL;
    ends_with = ending;
    if (text)
        assert_int_equal(recasm_model_parse("model", text, strlen(text), &parsed), RECASM_OK);
    activity *const activities[] = {write, verify, replay, draw};
    for (size_t i = 0; i < LENGTH(activities); i++)
        fail_each_allocation(activities[i]);
    recasm_model_destroy(parsed);
}

static void rules_with_kernels(void **state) {
    (void)state;
    try_model(NULL, record, RECASM_OK);
}

static void calls_families_choices_and_large_values(void **state) {
    (void)state;
    try_model("output log\n"
              "rule r <- main = if big = undef then {\n"
              "    forall i in [1..2] do part(i) <- leaf(i)  note(\"é\") := 1  big := [1..99] }\n"
              "  else { r := part(1)  log := [r]  stop }\n"
              "rule r <- leaf(i) = { choose x in [1..3] do r := i * x  stop }",
              record, RECASM_OK);
}

static void shared_locations(void **state) {
    (void)state;
    try_model("shared n = 0  shared mark(i)  invariant n < 9\n"
              "rule add(i) = { n := n + 1  mark([1..99 * i]) := domain(mark)  stop }\n"
              "init = forall i in [0..2] do spawn add(i)",
              record, RECASM_OK);
}

static void a_run_that_is_sampled(void **state) {
    (void)state;
    try_model("rule leaf = stop  rule main = { forall i in [1..17] do call leaf()  stop }", record,
              RECASM_OK);
}

static void a_failure_and_a_race(void **state) {
    (void)state;
    try_model("rule r <- f(n) = r := head([n][n])  rule main = call f(0)", record, RECASM_FAILED);
    try_model("shared n = 0  rule add = { n := n + 1  stop }  init = { spawn add()  spawn add() }",
              write_race, RECASM_FAILED);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(rules_with_kernels),
                                       cmocka_unit_test(calls_families_choices_and_large_values),
                                       cmocka_unit_test(shared_locations),
                                       cmocka_unit_test(a_run_that_is_sampled),
                                       cmocka_unit_test(a_failure_and_a_race)};
    const int file = mkstemp(path);
    const int failures = file < 0 || RUN_TESTS(tests);
    close(file);
    unlink(path);
    return failures;
}
