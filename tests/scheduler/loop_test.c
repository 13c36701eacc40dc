/* Loops and reductions, under every schedule, against plain loops. */
#include "tests/support/support.h"

#include <recasm/loop.h>

#include <string.h>

enum { MOST = 3000 };
static uint8_t visits[MOST];

static void visit(void *grain, size_t first, size_t end) {
    const size_t most = *(const size_t *)grain;
    for (size_t i = first; i < end; i++)
        visits[i] = (uint8_t)(visits[i] + (!most || end - first <= most ? 1 : 2));
}

static void each_number_is_visited_once(void **state) {
    (void)state;
    uint64_t seed = 1;
    for (size_t round = 0; round < 5 * (size_t)MODES; round++) {
        const size_t end = random_below(&seed, round % 5 ? MOST : 3);
        const size_t first = random_below(&seed, end + 1);
        size_t grain = random_below(&seed, 9);
        recasm_job *const job = job_in(&modes[round % MODES]);
        memset(visits, 0, sizeof visits);
        assert_int_equal(recasm_for(job, first, end, grain, visit, &grain), RECASM_OK);
        for (size_t i = 0; i < MOST; i++)
            assert_int_equal(visits[i], first <= i && i < end);
        recasm_job_destroy(job);
    }
}

static recasm_value harmonic(void *context, size_t first, size_t end) {
    (void)context;
    double sum = 0;
    for (size_t i = first; i < end; i++)
        sum += 1 / (double)i;
    return recasm_real(sum);
}

/* Neither commutative nor associative, so any other order shows. */
static recasm_value skewed(recasm_value left, recasm_value right) {
    return recasm_real(left.d + right.d / 3);
}

static recasm_value reference(size_t first, size_t end, size_t grain) {
    const size_t middle = first + (end - first) / 2;
    return end - first <= grain
               ? harmonic(NULL, first, end)
               : skewed(reference(first, middle, grain), reference(middle, end, grain));
}

static void from_a_step(recasm_move *move) {
    static size_t grain = 7;
    recasm_call_for(move, 0, MOST, grain, visit, &grain);
    recasm_call_reduce(move, 0, 1, MOST, grain, harmonic, skewed, NULL);
    recasm_stop(move);
}

static void a_reduction_has_one_order(void **state) {
    (void)state;
    static const recasm_location sum = {"sum", RECASM_REAL};
    static const recasm_rule caller = {"caller", from_a_step, &sum, .count = 1};
    memset(visits, 0, sizeof visits);
    for (size_t i = 0; i < MODES; i++) {
        recasm_job *const job = job_in(&modes[i]);
        recasm_value result;
        assert_int_equal(recasm_reduce(job, 1, MOST, 0, harmonic, skewed, NULL, &result),
                         RECASM_OK);
        assert_int_equal(result.u, reference(1, MOST, 6).u);
        assert_int_equal(recasm_reduce(job, 5, 5, 0, harmonic, skewed, NULL, &result), RECASM_OK);
        assert_int_equal(result.u, 0);
        assert_int_equal(recasm_run(job, &caller, NULL, &result), RECASM_OK);
        assert_int_equal(result.u, reference(1, MOST, 7).u);
        assert_int_equal(visits[MOST - 1], i + 1);
        recasm_job_destroy(job);
    }
}

static void bad_arguments_are_refused(void **state) {
    (void)state;
    recasm_job *job = job_in(NULL);
    assert_int_equal(recasm_for(job, 2, 1, 0, visit, NULL), RECASM_INVALID);
    assert_non_null(strstr(recasm_job_message(job), "ends before it begins"));
    recasm_job_destroy(job);
    job = job_in(NULL);
    assert_int_equal(recasm_reduce(job, 0, 1, 0, harmonic, NULL, NULL, NULL), RECASM_INVALID);
    assert_int_equal(recasm_for(NULL, 0, 1, 0, visit, NULL), RECASM_INVALID);
    recasm_job_destroy(job);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(each_number_is_visited_once),
                                       cmocka_unit_test(a_reduction_has_one_order),
                                       cmocka_unit_test(bad_arguments_are_refused)};
    return RUN_TESTS(tests);
}
