/* The comparison of schedules, on a workload whose times and results are scripted. */
#include "bench/results.h"
#include "tests/support/support.h"

#include <math.h>
#include <string.h>

enum { REPEATS = 5, TURNS = REPEATS + 1, ROWS = 4, ROUNDS = 2 * PROFILE_BINS + 1 };

/* The rows are interleave, and sync on 1, 2 and 3 threads. */
static const double times[ROWS][TURNS] = {
    {99, 8, 9, 7, 10, 6}, {99, 12, 12, 12, 12, 12}, {99, 6, 5, 4, 6.5, 4}, {99, 3, 3, 3, 3, 3}};

static struct script {
    workload workload;
    size_t runs[ROWS], resets, total;
    /* What happens in the second run of the last row. */
    recasm_status odd_status;
    uint64_t odd_result;
    bool odd_is_wrong, odd;
} script;

static comparison compared;

static void reset(workload *self) {
    (void)self;
    script.resets++;
}

static bool check(workload *self, uint64_t *digest) {
    (void)self;
    *digest = script.odd ? script.odd_result : 0;
    return !(script.odd && script.odd_is_wrong);
}

static recasm_status run(void *context, workload *workload, measurement *run) {
    (void)context, (void)workload;
    const size_t row = run->how.schedule == RECASM_SYNC ? run->how.threads : 0;
    const size_t turn = script.runs[row]++;
    assert_int_equal(script.resets, ++script.total);
    assert_int_equal(run->timing, turn == TURNS ? TIMED_MOVES : UNTIMED);
    assert_true(script.runs[0] + 1 >= script.runs[row]);
    run->seconds = times[row][turn % TURNS];
    run->counts[RECASM_MOVES] = 600;
    run->counts[RECASM_SPAN] = 20;
    if (run->timing) {
        run->counts[RECASM_NANOSECONDS] = 1000;
        run->counts[RECASM_WORK_NANOSECONDS] = 500 + row;
        run->counts[RECASM_SPAN_NANOSECONDS] = 53 - row;
        run->counts[RECASM_COMMIT_NANOSECONDS] = 300;
        run->counts[RECASM_WAIT_NANOSECONDS] = row < 2 ? 200 : 1200;
    }
    for (size_t round = 0; run->observer && round < ROUNDS; round++)
        run->observer->round(run->observer, round == 6 ? 5000 : ROUNDS - round);
    script.odd = row == ROWS - 1 && turn == 1;
    return script.odd ? script.odd_status : RECASM_OK;
}

static recasm_status compare(struct script given) {
    script = given;
    script.workload = (workload){.reset = reset, .check = check};
    compared = (comparison){.workload = &script.workload, .repeats = REPEATS, .run = run};
    comparison_add(&compared, (configuration){RECASM_INTERLEAVE, RECASM_COMMIT_STEP, 1});
    comparison_add(&compared, (configuration){RECASM_SYNC, RECASM_COMMIT_STEP, 3});
    assert_int_equal(compared.row_count, ROWS);
    return comparison_run(&compared);
}

static void expect_figure(size_t row, figure figure, double expected) {
    assert_true(fabs(figure_of(&compared, &compared.rows[row], figure) - expected) < 1e-9);
}

static bool says(void (*write)(const results *, buffer *), const char *words) {
    const results results = {.title = "", .cpus = 4, .comparisons = &compared, .count = 1};
    buffer text = {0};
    write(&results, &text);
    const bool found = strstr(buffer_text(&text), words);
    buffer_free(&text);
    return found;
}

static void figures_follow_from_the_runs(void **state) {
    (void)state;
    assert_int_equal(compare((struct script){0}), RECASM_OK);
    expect_figure(0, FIGURE_SECONDS, 8);
    expect_figure(0, FIGURE_LEAST, 6);
    expect_figure(0, FIGURE_MOST, 10);
    expect_figure(2, FIGURE_SPEEDUP, 1.6);
    expect_figure(2, FIGURE_SELF_SPEEDUP, 2.4);
    expect_figure(2, FIGURE_PARALLELISM, 30);
    expect_figure(3, FIGURE_COMMIT_SHARE, 0.1);
    expect_figure(1, FIGURE_WAIT_SHARE, 0);
    expect_figure(2, FIGURE_WAIT_SHARE, 0.5);
    assert_true(says(results_to_text, "All runs gave the same result."));
    assert_true(says(results_to_text, "apart: sync on 2 threads and interleave on 1 thread.\n"));
    assert_true(says(results_to_text, "2.67 times as fast as interleave on 1 thread, since its "
                                      "threads give it a speed-up of 4.00"));
    assert_true(says(results_to_text, "sync on 3 threads is above its bound"));
    assert_true(says(results_to_csv, "\nsync,step,3,terminated,true,false,3,"));

    /* The work is 500 and the span 50. */
    static const bound expected[] = {{1, 1, 1},        {2, 2, 20. / 11}, {3, 3, 2.5},
                                     {4, 4, 40. / 13}, {8, 8, 80. / 17}, {16, 10, 6.4}};
    bound bounds[MAX_WORKER_COUNTS];
    assert_int_equal(bounds[bounds_of(&compared, bounds) - 1].workers, 256);
    for (size_t i = 0; i < LENGTH(expected); i++) {
        assert_int_equal(bounds[i].workers, expected[i].workers);
        assert_float_equal(bounds[i].at_most, expected[i].at_most, 1e-6);
        assert_float_equal(bounds[i].greedy, expected[i].greedy, 1e-6);
    }
}

static void many_rounds_keep_their_peaks(void **state) {
    (void)state;
    assert_int_equal(compare((struct script){0}), RECASM_OK);
    const round_profile *const profile = &compared.profile;
    assert_int_equal(profile->rounds, ROUNDS);
    assert_int_equal(profile->rounds_per_bin, 4);
    assert_int_equal(profile_bins(profile), ROUNDS / 4 + 1);
    for (size_t bin = 0; bin < profile_bins(profile); bin++)
        assert_int_equal(profile->most[bin], bin == 1 ? 5000 : ROUNDS - 4 * bin);
}

static void one_odd_result_is_enough_to_dissent(void **state) {
    (void)state;
    for (int wrong = 0; wrong < 2; wrong++) {
        assert_int_equal(compare((struct script){.odd_result = !wrong, .odd_is_wrong = wrong}),
                         RECASM_OK);
        for (size_t row = 0; row < ROWS; row++)
            assert_int_equal(compared.rows[row].disagrees, row == ROWS - 1);
        assert_true(says(results_to_html, "A result of sync on 3 threads was wrong"));
        assert_false(says(results_to_text, "same result"));
    }
}

static void a_limit_ends_a_row_and_a_failure_ends_all(void **state) {
    (void)state;
    assert_int_equal(compare((struct script){.odd_status = RECASM_TIME_LIMIT}), RECASM_OK);
    assert_int_equal(script.runs[ROWS - 1], 2);
    expect_figure(2, FIGURE_SECONDS, 5);
    assert_true(says(results_to_json, "\"seconds\": null"));
    assert_false(says(results_to_html, "=nan") || says(results_to_html, ">nan"));
    assert_int_equal(compare((struct script){.odd_status = RECASM_FAILED}), RECASM_FAILED);
    assert_true(script.total <= 2 * (size_t)ROWS);
}

static void an_interrupt_keeps_what_was_measured(void **state) {
    (void)state;
    assert_int_equal(compare((struct script){.odd_status = RECASM_CANCELLED}), RECASM_OK);
    assert_true(script.total <= 2 * (size_t)ROWS);
    expect_figure(ROWS - 1, FIGURE_SECONDS, 99);
    assert_true(says(results_to_text, "too few runs to name a winner"));
    assert_true(says(results_to_json, "Interrupted"));
}

/* Interleaving always takes 10 s. The other times are at `context`: the first two turns give the
 * first, and the rest the second. */
static recasm_status run_settling(void *context, workload *workload, measurement *run) {
    (void)workload;
    const bool sync = run->how.schedule == RECASM_SYNC;
    run->seconds = sync ? ((const double *)context)[script.runs[1]++ >= 2] : 10;
    return RECASM_OK;
}

static void compare_within(uint64_t budget, double early, double late) {
    script = (struct script){.workload.check = check};
    compared = (comparison){&script.workload, REPEATS, budget, .run = run_settling,
                            .context = (double[]){early, late}};
    comparison_add(&compared, (configuration){RECASM_INTERLEAVE, RECASM_COMMIT_STEP, 1});
    comparison_add(&compared, (configuration){RECASM_SYNC, RECASM_COMMIT_STEP, 1});
    assert_int_equal(comparison_run(&compared), RECASM_OK);
}

static void turns_are_added_until_the_result_is_clear(void **state) {
    (void)state;
    compare_within(UINT64_MAX, 5, 5);
    assert_int_equal(compared.repeats, REPEATS);
    assert_true(says(results_to_text, "The winner is sync on 1 thread: 2.00 times as fast as "
                                      "interleave on 1 thread, since its moves cost less"));
    /* Nine times are the fewest whose interval leaves out the slowest. */
    compare_within(UINT64_MAX, 20, 5);
    assert_int_equal(compared.repeats, 9);
    assert_false(says(results_to_text, "noisy"));
    compare_within(UINT64_MAX, 10, 10);
    assert_int_equal(compared.repeats, REPEATS);
    assert_true(says(results_to_text, "It is a tie"));

    compare_within(1, 20, 5);
    assert_true(says(results_to_text, "too noisy to name a winner"));
    assert_true(says(results_to_text, "still not clear after 5 runs"));
}

/* The ranks are those of the sign test's tables. */
static void more_repeats_narrow_the_spread(void **state) {
    (void)state;
    static const size_t cases[][2] = {{1, 1}, {5, 1}, {8, 1}, {10, 2}, {20, 6}, {100, 40}};
    for (size_t i = 0; i < LENGTH(cases); i++) {
        const size_t count = cases[i][0];
        double ranks[100];
        for (size_t at = 0; at < count; at++)
            ranks[at] = (double)(count - at);
        const spread found = spread_of(ranks, count);
        assert_int_equal(2 * found.median, count + 1);
        assert_int_equal(found.low, cases[i][1]);
        assert_int_equal(found.high, count + 1 - cases[i][1]);
    }
}

static void a_comparison_reports_a_failed_allocation(void **state) {
    (void)state;
    fail_after(0);
    assert_int_equal(compare((struct script){0}), RECASM_NO_MEMORY);
    assert_true(failure_came());
}

static void writers_report_each_failed_allocation(void **state) {
    (void)state;
    void (*const writers[])(const results *, buffer *) = {results_to_text, results_to_json,
                                                          results_to_csv, results_to_html};
    assert_int_equal(compare((struct script){0}), RECASM_OK);
    const results results = {.title = "", .comparisons = &compared, .count = 1};
    for (size_t i = 0; i < LENGTH(writers); i++) {
        bool failed = true;
        for (long successes = 0; failed; successes++) {
            buffer text = {0};
            fail_after(successes);
            writers[i](&results, &text);
            failed = failure_came();
            assert_int_equal(text.failed, failed);
            buffer_free(&text);
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(figures_follow_from_the_runs),
                                       cmocka_unit_test(many_rounds_keep_their_peaks),
                                       cmocka_unit_test(one_odd_result_is_enough_to_dissent),
                                       cmocka_unit_test(a_limit_ends_a_row_and_a_failure_ends_all),
                                       cmocka_unit_test(an_interrupt_keeps_what_was_measured),
                                       cmocka_unit_test(turns_are_added_until_the_result_is_clear),
                                       cmocka_unit_test(more_repeats_narrow_the_spread),
                                       cmocka_unit_test(a_comparison_reports_a_failed_allocation),
                                       cmocka_unit_test(writers_report_each_failed_allocation)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
