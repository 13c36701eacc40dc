/* Every schedule, commit mode and thread count gives the same run, up to order. */
#include "models/models.h"
#include "tests/support/rules.h"
#include "tests/support/support.h"

static void assert_counts(const recasm_job *job, const mode *mode, uint64_t agents, uint64_t moves,
                          uint64_t span) {
    assert_int_equal(recasm_job_count(job, RECASM_AGENTS), agents);
    assert_int_equal(recasm_job_count(job, RECASM_MOVES), moves);
    assert_int_equal(recasm_job_count(job, RECASM_SPAN), span);
    const uint64_t steps = recasm_job_count(job, RECASM_STEPS);
    if (mode->schedule == RECASM_SYNC)
        assert_int_equal(steps, span);
    else if (mode->schedule == RECASM_INTERLEAVE || mode->commit == RECASM_COMMIT_STEP)
        assert_int_equal(steps, moves);
    else
        assert_in_range(steps, mode->schedule == RECASM_RANDOM ? span : 1, moves);
    assert_in_range(recasm_job_count(job, RECASM_PEAK_AGENTS), 1, agents);
}

static void expect(const recasm_rule *rule, int64_t input, int64_t result, uint64_t agents,
                   uint64_t moves, uint64_t span) {
    for (const mode *mode = modes; mode < modes + MODES; mode++) {
        recasm_job *const job = job_in(mode);
        recasm_value output;
        assert_int_equal(recasm_run(job, rule, (recasm_value[4]){{input}}, &output), RECASM_OK);
        assert_int_equal(output.i, result);
        assert_counts(job, mode, agents, moves, span);
        recasm_job_destroy(job);
    }
}

static void fib_and_queens(void **state) {
    (void)state;
    expect(&fib_rule, 0, 0, 1, 1, 1);
    expect(&fib_rule, 18, 2584, 8361, 12541, 35);
    expect(&queens_rule, 7, 40, 552, 1064, 15);
}

static void deep_and_wide(void **state) {
    (void)state;
    expect(&chain_rule, 5000, 5000, 5001, 5001, 5001);
    expect(&fan_rule, 5000, 4999 * 2500, 5001, 5000, 2); /* echo(0) changes nothing */
}

static void random_trees(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < SCALED(200, 40); seed++) {
        const tree_facts facts = tree_reference(seed, seed % 8);
        for (const mode *mode = modes; mode < modes + MODES; mode++) {
            recasm_job *const job = job_in(mode);
            uint64_t sum = 0;
            assert_int_equal(tree_run(job, seed, seed % 8, &sum), RECASM_OK);
            assert_int_equal(sum, facts.sum);
            assert_counts(job, mode, facts.agents, facts.moves, facts.span);
            recasm_job_destroy(job);
            assert_int_equal(boxes_alive, 0);
        }
    }
}

static uint64_t peak_of_fib(mode mode, int64_t n) {
    recasm_job *const job = job_in(&mode);
    assert_int_equal(recasm_run(job, &fib_rule, (recasm_value[]){{n}}, NULL), RECASM_OK);
    const uint64_t peak = recasm_job_count(job, RECASM_PEAK_AGENTS);
    recasm_job_destroy(job);
    return peak;
}

static void peaks(void **state) {
    (void)state;
    /* Depth first: fib(10) to fib(2), each with a sibling but the first, and the two leaves. */
    assert_int_equal(peak_of_fib((mode){RECASM_INTERLEAVE, .threads = 1}, 10), 19);
    assert_int_equal(peak_of_fib((mode){RECASM_ASYNC, .threads = 1}, 10), 19);
    /* After two rounds of fib(4), all of 4, 3, 2, 2, 1, 1, 0 are alive. */
    assert_int_equal(peak_of_fib((mode){RECASM_SYNC, .threads = 2}, 4), 7);
}

enum { PICKS, DEPTH };
static const recasm_rule dice;

static void dice_step(recasm_move *move) {
    const recasm_value deeper = {recasm_get(move, DEPTH).i - 1};
    recasm_set(move, PICKS, (recasm_value){.u = recasm_choose(move, 1000000)});
    for (uint64_t calls = deeper.i < 0 ? 0 : 1 + recasm_choose(move, 3); calls; calls--)
        recasm_collect(move, PICKS, &dice, &deeper);
    recasm_stop(move);
}

static const recasm_location dice_locations[] = {{"picks", RECASM_INTEGER},
                                                 {"depth", RECASM_INTEGER}};
static const recasm_rule dice = {"dice", dice_step, dice_locations, .count = 2, .inputs = 1};

static void a_seed_fixes_the_choices(void **state) {
    (void)state;
    uint64_t picks[3] = {0};
    for (uint64_t seed = 0; seed < LENGTH(picks); seed++) {
        for (size_t i = 0; i < MODES; i++) {
            recasm_job *const job = job_in(&modes[i]);
            recasm_value output;
            recasm_job_set(job, RECASM_SEED, seed);
            assert_int_equal(recasm_run(job, &dice, (recasm_value[]){{9}}, &output), RECASM_OK);
            picks[seed] = i ? picks[seed] : output.u;
            assert_int_equal(output.u, picks[seed]);
            recasm_job_destroy(job);
        }
    }
    assert_true(picks[0] != picks[1] && picks[1] != picks[2]);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(fib_and_queens),
                                       cmocka_unit_test(deep_and_wide),
                                       cmocka_unit_test(random_trees), cmocka_unit_test(peaks),
                                       cmocka_unit_test(a_seed_fixes_the_choices)};
    return RUN_TESTS(tests);
}
