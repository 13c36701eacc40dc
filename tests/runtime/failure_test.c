/* Runs that end early: errors in a rule, limits, cancellation and a lack of memory. */
#include "models/models.h"
#include "tests/support/rules.h"
#include "tests/support/support.h"

#include <pthread.h>
#include <string.h>

enum { OUT, FAULT, DEPTH, X };
enum {
    AGREES,
    TWO_VALUES,
    SET_AND_CALL,
    TWO_CALLS,
    CALL_AND_COLLECT,
    INPUT,
    NOWHERE,
    FAILS,
    NO_RULE,
    NO_INPUTS,
    REAL_OUTPUT,
    MISFIT
};

static const recasm_rule faulty;

static void rest(recasm_move *move) {
    (void)move;
}

static const recasm_location real_output = {"real", RECASM_REAL};
static const recasm_rule real_rule = {"real", rest, &real_output, .count = 1};

static void commit_fault(recasm_move *move, int64_t fault) {
    const recasm_value three = {3};
    if (fault == TWO_CALLS || fault == CALL_AND_COLLECT)
        recasm_call(move, X, &fib_rule, &three);
    else
        recasm_set(move, X, recasm_int(1));
    if (fault == AGREES || fault == TWO_VALUES)
        recasm_set(move, X, recasm_int(fault == AGREES ? 1 : 2));
    else if (fault == SET_AND_CALL || fault == TWO_CALLS)
        recasm_call(move, X, &fib_rule, &three);
    else if (fault == CALL_AND_COLLECT)
        recasm_collect(move, X, &fib_rule, &three);
    else if (fault == INPUT || fault == NOWHERE)
        recasm_set(move, fault == INPUT ? DEPTH : 99, three);
    else if (fault == FAILS)
        recasm_fail(move, "100% wrong");
    else if (fault == NO_RULE)
        recasm_call(move, OUT, NULL, NULL);
    else if (fault == NO_INPUTS)
        recasm_call(move, OUT, &fib_rule, NULL);
    else if (fault == REAL_OUTPUT)
        recasm_collect(move, OUT, &real_rule, NULL);
    else
        recasm_call(move, OUT, &tree_rule, (recasm_value[]){{1}, box(1)});
}

/* Goes `depth` deep beside other work, and commits its fault there. */
static void faulty_step(recasm_move *move) {
    const recasm_value *const now = recasm_locations(move);
    recasm_stop(move);
    if (now[DEPTH].i == 0) {
        commit_fault(move, now[FAULT].i);
        return;
    }
    recasm_call(move, RECASM_DROP, &tree_rule, (recasm_value[]){now[DEPTH], box(3)});
    recasm_call(move, OUT, &faulty, (recasm_value[]){now[FAULT], {now[DEPTH].i - 1}});
    recasm_call(move, RECASM_DROP, &tree_rule, (recasm_value[]){now[DEPTH], box(2)});
}

static const recasm_location locations[] = {{"out", RECASM_INTEGER},
                                            {"fault", RECASM_INTEGER},
                                            {"depth", RECASM_INTEGER},
                                            {"x", RECASM_INTEGER}};
static const recasm_rule faulty = {"faulty", faulty_step, locations, .count = 4, .inputs = 2};

static void a_fault_ends_the_run_with_its_cause(void **state) {
    (void)state;
    static const struct {
        recasm_status status;
        const char *message;
    } expected[] = {{RECASM_OK, "success"},
                    {RECASM_INCONSISTENT, "rule faulty assigns both 1 and 2 to x in one move"},
                    {RECASM_INCONSISTENT, "calls into x"},
                    {RECASM_INCONSISTENT, "calls into x"},
                    {RECASM_INCONSISTENT, "calls into x"},
                    {RECASM_INVALID, "assigns its input depth"},
                    {RECASM_INVALID, "has no location 99"},
                    {RECASM_FAILED, "100% wrong"},
                    {RECASM_INVALID, "malformed"},
                    {RECASM_INVALID, "inputs are null"},
                    {RECASM_INVALID, "output out cannot hold"},
                    {RECASM_INVALID, "output out cannot hold"}};
    for (size_t fault = 0; fault < LENGTH(expected); fault++) {
        for (size_t i = 0; i < MODES; i++) {
            recasm_job *const job = job_in(&modes[i]);
            const recasm_value inputs[] = {{.u = fault}, {fault == FAILS ? 300 : SCALED(300, 20)}};
            assert_int_equal(recasm_run(job, &faulty, inputs, NULL), expected[fault].status);
            assert_non_null(strstr(recasm_job_message(job), expected[fault].message));
            if (fault == FAILS) {
                const char *const calls = recasm_job_calls(job);
                assert_ptr_equal(strstr(calls, "in faulty(7, 0)\ncalled by faulty(7, 1)\n"), calls);
                assert_non_null(strstr(calls, "\n... 290 more ...\ncalled by faulty(7, 298)\n"));
            }
            assert_int_equal(recasm_run(job, &fib_rule, inputs, NULL), expected[fault].status);
            recasm_job_destroy(job);
            assert_int_equal(boxes_alive, 0);
        }
    }
}

static void a_malformed_rule_is_refused_with_its_flaw(void **state) {
    (void)state;
    static const recasm_location object = {"object", RECASM_OBJECT};
    static const recasm_hooks none = {0};
    static const struct {
        recasm_rule rule;
        const char *flaw;
    } cases[] = {{{"r", NULL, &real_output, .count = 1}, "a step"},
                 {{"r", rest, &real_output, .count = 65}, "at most 64"},
                 {{"r", rest, &real_output, .count = 1, .reserved = &none}, "reserved"},
                 {{"r", rest, &object, .count = 1}, "hooks"},
                 {{"r", rest, &object, .count = 1, .hooks = &none}, "hooks"}};
    for (size_t i = 0; i < LENGTH(cases); i++) {
        recasm_job *const job = job_in(NULL);
        assert_int_equal(recasm_run(job, &cases[i].rule, NULL, NULL), RECASM_INVALID);
        assert_non_null(strstr(recasm_job_message(job), cases[i].flaw));
        recasm_job_destroy(job);
    }
}

static void the_limit_on_moves_is_exact(void **state) {
    (void)state;
    for (uint64_t seed = 1; seed < SCALED(12, 3); seed++) {
        const uint64_t moves = tree_reference(seed, 6).moves;
        const uint64_t limits[] = {0, 1, moves / 2, moves - 1, moves, moves + 1};
        for (size_t i = 0; i < MODES * LENGTH(limits); i++) {
            const uint64_t limit = limits[i / MODES];
            recasm_job *const job = job_in(&modes[i % MODES]);
            uint64_t sum = 0;
            recasm_job_set(job, RECASM_MAX_MOVES, limit);
            assert_int_equal(tree_run(job, seed, 6, &sum),
                             limit < moves ? RECASM_MOVE_LIMIT : RECASM_OK);
            assert_int_equal(recasm_job_count(job, RECASM_MOVES), limit < moves ? limit : moves);
            recasm_job_destroy(job);
            assert_int_equal(boxes_alive, 0);
        }
    }
}

static void *cancel_once_under_way(void *job) {
    while (recasm_job_count(job, RECASM_MOVES) < 1000)
        sched_yield();
    recasm_job_cancel(job);
    return NULL;
}

static void endless_runs_can_be_ended(void **state) {
    (void)state;
    const recasm_value endless = {90};
    for (size_t i = 0; i < MODES; i++) {
        recasm_job *job = job_in(&modes[i]);
        pthread_t canceller;
        assert_int_equal(pthread_create(&canceller, NULL, cancel_once_under_way, job), 0);
        assert_int_equal(recasm_run(job, &fib_rule, &endless, NULL), RECASM_CANCELLED);
        pthread_join(canceller, NULL);
        recasm_job_destroy(job);

        job = job_in(&modes[i]);
        recasm_job_set(job, RECASM_MAX_NANOSECONDS, 5000000);
        assert_int_equal(recasm_run(job, &fib_rule, &endless, NULL), RECASM_TIME_LIMIT);
        recasm_job_destroy(job);

        job = job_in(&modes[i]);
        recasm_job_set(job, RECASM_MAX_BYTES, 1 << 20);
        assert_int_equal(recasm_run(job, &chain_rule, (recasm_value[]){{INT64_MAX}}, NULL),
                         RECASM_MEMORY_LIMIT);
        assert_in_range(recasm_job_count(job, RECASM_PEAK_BYTES), 1 << 19, 1 << 20);
        assert_non_null(strstr(recasm_job_calls(job), "in chain("));
        recasm_job_destroy(job);
    }
}

static void every_allocation_fails_in_turn(void **state) {
    (void)state;
    const uint64_t expected = tree_reference(1, 3).sum;
    for (size_t i = 0; i < MODES; i++) {
        long successes = 0;
        long survived = 0;
        for (bool failed = true; failed; successes++) {
            recasm_job *const job = job_in(&modes[i]);
            uint64_t sum = 0;
            recasm_job_set(job, RECASM_MAX_NANOSECONDS, (uint64_t)1 << 60);
            fail_after(successes);
            const recasm_status status = tree_run(job, 1, 3, &sum);
            failed = failure_came();
            assert_true(status == RECASM_OK ? sum == expected
                                            : failed && status == RECASM_NO_MEMORY);
            survived += failed && status == RECASM_OK;
            recasm_job_destroy(job);
            assert_int_equal(boxes_alive, 0);
        }
        assert_true(successes > 3);
        assert_int_equal(survived, 1); /* without the watchdog's thread, workers poll the clock */
    }
}

static void every_thread_fails_in_turn(void **state) {
    (void)state;
    for (long successes = 0; successes <= 4; successes++) {
        recasm_runtime *made = NULL;
        fail_after(successes);
        const recasm_status status = recasm_create(4, &made);
        assert_int_equal(failure_came(), successes < 4);
        assert_int_equal(status, successes == 0  ? RECASM_NO_MEMORY
                                 : successes < 4 ? RECASM_SYSTEM
                                                 : RECASM_OK);
        assert_int_equal(made != NULL, status == RECASM_OK);
        recasm_destroy(made);
    }
}

static void bad_arguments_are_refused(void **state) {
    (void)state;
    recasm_runtime *made = NULL;
    recasm_job *const job = job_in(NULL);
    assert_int_equal(recasm_create(100000, &made), RECASM_INVALID);
    assert_int_equal(recasm_job_set(job, RECASM_SCHEDULE, 4), RECASM_INVALID);
    assert_int_equal(recasm_job_set(job, (recasm_option)99, 0), RECASM_INVALID);
    assert_int_equal(recasm_run(NULL, &fib_rule, NULL, NULL), RECASM_INVALID);
    assert_int_equal(recasm_run(job, &fib_rule, NULL, NULL), RECASM_INVALID);
    recasm_job_destroy(job);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_fault_ends_the_run_with_its_cause),
                                       cmocka_unit_test(a_malformed_rule_is_refused_with_its_flaw),
                                       cmocka_unit_test(the_limit_on_moves_is_exact),
                                       cmocka_unit_test(endless_runs_can_be_ended),
                                       cmocka_unit_test(every_allocation_fails_in_turn),
                                       cmocka_unit_test(every_thread_fails_in_turn),
                                       cmocka_unit_test(bad_arguments_are_refused)};
    return RUN_TESTS(tests);
}
