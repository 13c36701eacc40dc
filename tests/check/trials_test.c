/* Mistakes that users make in rules and trials of their own, and correct programs that look like
 * them. */
#include "tests/support/support.h"

#include <recasm/check.h>

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { CELLS = 8, TRIALS = 20 };
enum { OUT, FIRST, COUNT, BASE, BLOCK, LOCATIONS };

static const recasm_location locations[] = {{"out", RECASM_INTEGER},
                                            {"first", RECASM_INTEGER},
                                            {"count", RECASM_INTEGER},
                                            {"base", RECASM_POINTER},
                                            {"block", RECASM_POINTER}};

static recasm_status run_on(recasm_job *job, const recasm_rule *rule, void *base, int64_t count,
                            recasm_value *output) {
    return recasm_run(job, rule, (recasm_value[]){{0}, {count}, recasm_pointer(base)}, output);
}

/* Unevenly, so that siblings are not in step. Returns whether the agent is no leaf. */
static bool split(recasm_move *move) {
    const recasm_value *const now = recasm_locations(move);
    const int64_t part = (now[COUNT].i + 2) / 3;
    if (now[COUNT].i < 2)
        return false;
    recasm_collect(move, OUT, move->rule, (recasm_value[]){now[FIRST], {part}, now[BASE]});
    recasm_collect(move, OUT, move->rule,
                   (recasm_value[]){{now[FIRST].i + part}, {now[COUNT].i - part}, now[BASE]});
    recasm_stop(move);
    return true;
}

static void expect(recasm_job *job, recasm_status status, recasm_status wanted, const char *words) {
    if (status != wanted || !strstr(recasm_job_message(job), words))
        fail_msg("wanted \"%s\", and got status %d: %s", words, status, recasm_job_message(job));
    recasm_job_destroy(job);
}

static void expect_stress(recasm_trial *trial, const void *context, recasm_status wanted,
                          const char *words) {
    recasm_job *const job = job_in(NULL);
    expect(job, recasm_stress(job, trial, (void *)context, TRIALS), wanted, words);
}

static recasm_status plain_trial(recasm_job *job, void *rule) {
    return run_on(job, rule, NULL, CELLS, NULL);
}

/* Buffers */

static enum { CLEAN, STRAYS, VARIES } behaviour;
static unsigned trials_made;

static void fill_cell(recasm_value *now, void *scratch) {
    (void)scratch;
    char *const cells = now[BASE].p;
    cells[now[FIRST].i] = (char)(behaviour == VARIES && now[FIRST].i == 5 ? trials_made : 1);
    if (behaviour == STRAYS && now[FIRST].i == 3)
        cells[CELLS] = 9;
}

static void fill_step(recasm_move *move) {
    if (split(move))
        return;
    recasm_writes(move, (char *)recasm_get(move, BASE).p + recasm_get(move, FIRST).i, 1);
    recasm_apply(move, fill_cell, 0);
    recasm_stop(move);
}

static const recasm_rule fill = {"fill", fill_step, locations, .count = LOCATIONS, .inputs = 3};

typedef struct {
    char *cells;
    unsigned behaviours[2];
} two_runs;

/* Registers its buffer once. */
static recasm_status two_run_trial(recasm_job *job, void *context) {
    const two_runs *const plan = context;
    memset(plan->cells, 0, CELLS + 1);
    trials_made++;
    recasm_job_buffer(job, plan->cells, CELLS + 1, RECASM_BUFFER_RESULT);
    for (size_t run = 0; run < 2; run++) {
        behaviour = plan->behaviours[run];
        run_on(job, &fill, plan->cells, CELLS, NULL);
    }
    return RECASM_OK;
}

static void a_buffer_is_watched_in_later_runs(void **state) {
    (void)state;
    static char fixed[CELLS + 1];
    char local[CELLS + 1];
    char *const allocated = malloc(CELLS + 1);
    char *const places[] = {fixed, local, allocated};
    for (size_t i = 0; i < LENGTH(places); i++) {
        expect_stress(two_run_trial, &(two_runs){places[i], {CLEAN, CLEAN}}, RECASM_OK, "success");
        expect_stress(two_run_trial, &(two_runs){places[i], {CLEAN, STRAYS}}, RECASM_FAILED,
                      "changes byte 8 of buffer 0, outside the spans that it writes, in run 2");
        expect_stress(two_run_trial, &(two_runs){places[i], {CLEAN, VARIES}}, RECASM_FAILED,
                      "after run 2 of the trial, byte 5 of buffer 0 is");
    }
    trials_made = 0;
    expect_stress(
        two_run_trial, &(two_runs){fixed, {VARIES, CLEAN}}, RECASM_FAILED,
        "after run 1 of the trial, byte 5 of buffer 0 is 0x02 in one and 0x03 in the other");
    free(allocated);
}

/* The second block is smaller, and likely to be where the first was. */
static recasm_status freeing_trial(recasm_job *job, void *bytes) {
    behaviour = CLEAN;
    char *cells = calloc(*(size_t *)bytes, 1);
    recasm_job_buffer(job, cells, *(size_t *)bytes, RECASM_BUFFER_RESULT);
    run_on(job, &fill, cells, CELLS, NULL);
    free(cells);
    cells = calloc(*(size_t *)bytes / 2, 1);
    behaviour = VARIES; /* which is no fault where nothing is registered */
    trials_made++;
    const recasm_status status = run_on(job, &fill, cells, CELLS, NULL);
    free(cells);
    return status;
}

static void a_buffer_may_be_freed_after_its_run(void **state) {
    (void)state;
    for (size_t bytes = 4 * CELLS; bytes < 2 << 20; bytes *= 8)
        expect_stress(freeing_trial, &bytes, RECASM_OK, "");
}

static recasm_status unregistered_trial(recasm_job *job, void *context) {
    (void)context;
    static char cells[CELLS + 1];
    behaviour = STRAYS;
    return run_on(job, &fill, cells, CELLS, NULL);
}

/* Drivers */

static void count_step(recasm_move *move) {
    if (!split(move))
        recasm_set(move, OUT, recasm_int(1));
}

static void sum_step(recasm_move *move) {
    if (!split(move))
        recasm_set(move, OUT, recasm_get(move, FIRST));
}

static void shy_step(recasm_move *move) {
    if (!split(move) && !recasm_inspected(move))
        recasm_fail(move, "unwatched");
}

static void endless_step(recasm_move *move) {
    recasm_set(move, OUT, recasm_int(recasm_get(move, OUT).i + 1));
}

static const recasm_rule count, wrong_step, endless_driven;
RECASM_DRIVER(count_driver, count, count_step)
RECASM_DRIVER(wrong_step_driver, wrong_step, count_step)
RECASM_DRIVER(endless_driver, endless_driven, endless_step)
static const recasm_rule count = {"count",   count_step, locations,
                                  LOCATIONS, 3,          .driver = count_driver};
static const recasm_rule wrong_step = {"sum",     sum_step, locations,
                                       LOCATIONS, 3,        .driver = wrong_step_driver};
static const recasm_rule endless_driven = {"sum",     sum_step, locations,
                                           LOCATIONS, 3,        .driver = endless_driver};

static void the_drivers_are_run(void **state) {
    (void)state;
    recasm_rule rule = count;
    rule.name = "alias";
    expect_stress(plain_trial, &rule, RECASM_OK, "");
    rule.step = sum_step;
    expect_stress(plain_trial, &rule, RECASM_FAILED,
                  "alias(0, 8, <base>) has the driver of rule count");
    expect_stress(plain_trial, &wrong_step, RECASM_FAILED,
                  "drivers and no move is inspected: the output is 28 in one and 8");
    expect_stress(plain_trial, &endless_driven, RECASM_FAILED,
                  "drivers and no move is inspected: it makes more moves");
    rule.step = shy_step;
    rule.driver = NULL;
    expect_stress(plain_trial, &rule, RECASM_FAILED, "no move is inspected: unwatched");
}

/* Picks, and locations */

static void unlucky_step(recasm_move *move) {
    const uint64_t pick = recasm_choose(move, 4);
    if (pick == 3 && recasm_get(move, BASE).p)
        recasm_fail(move, "unlucky");
    recasm_set(move, OUT, (recasm_value){.u = pick});
    recasm_stop(move);
}

static const recasm_rule unlucky = {"unlucky", unlucky_step, locations, LOCATIONS, .inputs = 3};

static recasm_status unlucky_trial(recasm_job *job, void *context) {
    return run_on(job, &unlucky, context, 0, NULL);
}

static recasm_status expectant_trial(recasm_job *job, void *expected) {
    recasm_value pick = {0};
    const recasm_status status = run_on(job, &unlucky, NULL, 0, &pick);
    return status == RECASM_OK && pick.u != ((recasm_value *)expected)->u ? RECASM_FAILED : status;
}

static void other_picks_are_tried(void **state) {
    for (uint64_t seed = 0; seed < 8; seed++) {
        recasm_job *job = job_in(NULL);
        recasm_value pick;
        recasm_job_set(job, RECASM_SEED, seed);
        assert_int_equal(run_on(job, &unlucky, NULL, 0, &pick), RECASM_OK);
        assert_int_equal(recasm_stress(job, expectant_trial, &pick, 100), RECASM_OK);
        assert_non_null(strstr(recasm_job_message(job), "wrong with the picks of other seeds"));
        expect(job, recasm_stress(job, unlucky_trial, state, 100), RECASM_FAILED, "unlucky");
    }
}

/* So a leaf does nothing, and its step is no move. */
static void lacking_step(recasm_move *move) {
    if (!split(move) && recasm_get(move, LOCATIONS).i)
        recasm_stop(move);
}

static void expect_verified(recasm_trial *trial, const void *context, recasm_status wanted,
                            const char *words) {
    char path[] = "trials-XXXXXX";
    close(mkstemp(path));
    recasm_job *job = job_in(&(mode){RECASM_ASYNC, .threads = 1});
    expect(job, recasm_record(job, trial, (void *)context, path), RECASM_OK, "success");
    job = job_in(NULL);
    const recasm_status status = recasm_verify(job, trial, (void *)context, path);
    unlink(path);
    expect(job, status, wanted, words);
}

static void a_location_that_the_rule_lacks_is_reported(void **state) {
    (void)state;
    static const recasm_rule rule = {"lacking", lacking_step, locations, LOCATIONS, .inputs = 3};
    expect_stress(plain_trial, &rule, RECASM_FAILED,
                  "rule lacking reads location 5, which it lacks");
    expect_verified(plain_trial, &rule, RECASM_OK, "a location that its rule lacks");
}

static void a_pass_says_what_it_left_out(void **state) {
    (void)state;
    expect_stress(plain_trial, &count, RECASM_OK, "no memory was checked");
    expect_verified(plain_trial, &count, RECASM_OK, "no memory was checked");
    expect_stress(unregistered_trial, NULL, RECASM_OK, "not checked for writes outside its spans");
    expect_verified(unregistered_trial, NULL, RECASM_OK, "success");
}

/* Memory that is freed and used again. A stack of free blocks stands in for malloc, which the
 * sanitizers keep from reusing any. */

enum { LEAVES = SCALED(2000, 300), BLOCK_BYTES = 32 };
static char pool[LEAVES][BLOCK_BYTES];
static char *free_blocks[LEAVES];
static size_t free_count;
static int64_t racers[2]; /* the leaves that also write one byte */

static void take_block(recasm_value *now, void *scratch) {
    (void)scratch;
    now[BLOCK].p = free_blocks[--free_count];
}

static void use_and_free(recasm_value *now, void *scratch) {
    (void)scratch;
    free_blocks[free_count++] = memset(now[BLOCK].p, 1, BLOCK_BYTES);
}

static void borrow_step(recasm_move *move) {
    static char common;
    const recasm_value *const now = recasm_locations(move);
    if (split(move))
        return;
    recasm_apply(move, now[BLOCK].p ? use_and_free : take_block, 0);
    if (!now[BLOCK].p)
        return;
    recasm_writes(move, now[BLOCK].p, BLOCK_BYTES);
    if (now[FIRST].i == racers[0] || now[FIRST].i == racers[1])
        recasm_writes(move, &common, 1);
    recasm_stop(move);
}

static recasm_status borrow_trial(recasm_job *job, void *context) {
    (void)context;
    static const recasm_rule borrow = {"borrow", borrow_step, locations, LOCATIONS, .inputs = 3};
    for (free_count = 0; free_count < LEAVES; free_count++)
        free_blocks[free_count] = pool[free_count];
    return run_on(job, &borrow, NULL, LEAVES, NULL);
}

static void a_block_that_is_used_again_is_no_race(void **state) {
    (void)state;
    racers[0] = racers[1] = -1;
    expect_verified(borrow_trial, NULL, RECASM_OK, "success");
    uint64_t random = 0;
    for (int i = 0; i < 4; i++) {
        racers[0] = (int64_t)random_below(&random, LEAVES / 2);
        racers[1] = racers[0] + 1 + (int64_t)random_below(&random, LEAVES / 2);
        expect_verified(borrow_trial, NULL, RECASM_FAILED, "writes 1 bytes");
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_buffer_is_watched_in_later_runs),
                                       cmocka_unit_test(a_buffer_may_be_freed_after_its_run),
                                       cmocka_unit_test(the_drivers_are_run),
                                       cmocka_unit_test(other_picks_are_tried),
                                       cmocka_unit_test(a_location_that_the_rule_lacks_is_reported),
                                       cmocka_unit_test(a_pass_says_what_it_left_out),
                                       cmocka_unit_test(a_block_that_is_used_again_is_no_race)};
    return RUN_TESTS(tests);
}
