/* Sorts that end early, or never begin. Each must leave a permutation. */
#include "tests/sort/trial.h"

#include <stdatomic.h>
#include <string.h>

typedef enum { MOVE_LIMIT, FAILED_ALLOCATION, CANCELLATION, MEMORY_LIMIT } mishap;

/* Cancels the job from inside one of its kernels, which makes the moment repeatable. */
static struct {
    recasm_job *job;
    atomic_long countdown;
} canceller;

static void count_down(void) {
    if (atomic_fetch_sub_explicit(&canceller.countdown, 1, memory_order_relaxed) == 0)
        recasm_job_cancel(canceller.job);
}

static unsigned trend_and_cancel(const ordering *order, const void *elements, size_t count) {
    count_down();
    return kernels_for(LAYOUT_PAIR)->trend(order, elements, count);
}

static size_t classify_and_cancel(const ordering *order, const classifier *by, void *elements,
                                  size_t count, uint32_t *labels, uint32_t *counts, void *scratch) {
    count_down();
    return kernels_for(LAYOUT_PAIR)->classify(order, by, elements, count, labels, counts, scratch);
}

static void merge_and_cancel(const ordering *order, const void *a, size_t a_count, const void *b,
                             size_t b_count, void *to) {
    count_down();
    kernels_for(LAYOUT_PAIR)->merge(order, a, a_count, b, b_count, to);
}

/* Returns false if the sort was over before that point. */
static bool interrupt(const trial *trial, recasm_algorithm way, const mode *mode, mishap mishap,
                      size_t point, char *elements) {
    static const recasm_status statuses[] = {RECASM_MOVE_LIMIT, RECASM_NO_MEMORY, RECASM_CANCELLED,
                                             RECASM_MEMORY_LIMIT};
    kernels rigged = *kernels_for(LAYOUT_PAIR);
    rigged.trend = trend_and_cancel;
    rigged.classify = classify_and_cancel;
    rigged.merge = merge_and_cancel;
    const instruction_set set = {"", {[LAYOUT_PAIR] = &rigged}};

    recasm_job *const job = canceller.job = job_in(mode);
    canceller.countdown = mishap == CANCELLATION ? (long)point : -1;
    if (mishap == MOVE_LIMIT)
        recasm_job_set(job, RECASM_MAX_MOVES, point);
    if (mishap == MEMORY_LIMIT)
        recasm_job_set(job, RECASM_MAX_BYTES, point * trial->count * trial->size / 4);
    fail_after(mishap == FAILED_ALLOCATION ? (long)point : -1);
    const recasm_status status =
        trial_sort(trial, job, trial->kind.pairs ? &set : NULL, way, elements);
    (void)failure_came();
    recasm_job_destroy(job);
    if (status == RECASM_OK) {
        expect_sorted(trial, elements, way == RECASM_MERGESORT);
        return false;
    }
    assert_int_equal(status == RECASM_SYSTEM ? RECASM_NO_MEMORY : status, statuses[mishap]);
    expect_permutation(trial, elements);
    return true;
}

/* The modes take turns. */
static void interrupt_everywhere(mishap mishap, size_t stride) {
    const element_kind kind = {RECASM_U64, true};
    for (recasm_algorithm way = RECASM_QUICKSORT; way <= RECASM_MERGESORT; way++) {
        /* Mergesort needs two levels to have agents that sort into either array. */
        const size_t count = (way == RECASM_MERGESORT ? 2 : 1) * beyond_leaf(kind);
        trial trial = trial_of_pattern(kind, ANY_BITS, count);
        char *const elements = test_malloc(count * trial.size);
        size_t turn = 0;
        for (size_t whole = 0; whole < SCALED(2, 1); turn++)
            whole += !interrupt(&trial, way, &modes[turn % MODES], mishap, turn * stride, elements);
        assert_true(turn > SCALED(2, 1));
        test_free(elements);
        trial_free(&trial);
    }
}

static void a_limit_on_moves_at_every_point(void **state) {
    (void)state;
    interrupt_everywhere(MOVE_LIMIT, SCALED(1, 19));
}

/* Raises the limit on moves by `stride` until quicksort ends within it. Returns that limit. */
static size_t limit_that_suffices(element_kind kind, distribution shape, size_t stride) {
    trial trial = trial_of_distribution(kind, shape, beyond_leaf(kind));
    char *const elements = test_malloc(trial.count * trial.size);
    size_t moves = 0;
    while (interrupt(&trial, RECASM_QUICKSORT, &modes[moves % MODES], MOVE_LIMIT, moves, elements))
        moves += stride;
    test_free(elements);
    trial_free(&trial);
    return moves;
}

static void a_limit_on_moves_while_keys_are_counted(void **state) {
    (void)state;
    const size_t moves = limit_that_suffices((element_kind){RECASM_F64, false}, KEYS_NARROW, 1);
    assert_in_range(moves, 15, 40); /* a partition takes more */
}

static void a_limit_on_moves_while_strays_are_put_back(void **state) {
    (void)state;
    const size_t moves =
        limit_that_suffices((element_kind){RECASM_I64, false}, KEYS_JITTERED, SCALED(1, 7));
    assert_in_range(moves, 50, 100);
}

static void every_allocation_fails_in_turn(void **state) {
    (void)state;
    interrupt_everywhere(FAILED_ALLOCATION, SCALED(1, 67));
}

static void cancellation_in_every_kernel(void **state) {
    (void)state;
    interrupt_everywhere(CANCELLATION, SCALED(1, 23));
}

static void a_limit_on_memory(void **state) {
    (void)state;
    interrupt_everywhere(MEMORY_LIMIT, SCALED(1, 9));
}

static void argsort_reports_each_failed_allocation(void **state) {
    (void)state;
    static const double keys[] = {3, 1, 2};
    long successes = 0;
    for (bool failed = true; failed; successes++) {
        size_t order[3] = {0};
        recasm_job *const job = job_in(&modes[0]);
        fail_after(successes);
        const recasm_status status =
            recasm_argsort(job, RECASM_QUICKSORT, RECASM_F64, keys, 3, order);
        failed = failure_came();
        assert_int_equal(status, failed ? RECASM_NO_MEMORY : RECASM_OK);
        assert_true(failed || (order[0] == 1 && order[1] == 2 && order[2] == 0));
        recasm_job_destroy(job);
    }
    assert_true(successes > 2);
}

static int equal(const void *a, const void *b, void *context) {
    (void)a, (void)b, (void)context;
    return 0;
}

static recasm_status misuse(recasm_job *job, int which, void *keys) {
    size_t order[2];
    switch (which) {
    case 0:
        return recasm_sort(job, RECASM_QUICKSORT, RECASM_I64, NULL, 2);
    case 1:
        return recasm_sort(job, (recasm_algorithm)2, RECASM_I64, keys, 2);
    case 2:
        return recasm_sort(job, RECASM_QUICKSORT, (recasm_type)6, keys, 2);
    case 3:
        return recasm_sort(job, RECASM_QUICKSORT, RECASM_I64, keys, SIZE_MAX / 8 + 2);
    case 4:
        return recasm_sort_pairs(job, RECASM_QUICKSORT, RECASM_I32, keys, 1);
    case 5:
        return recasm_argsort(job, RECASM_QUICKSORT, RECASM_I64, keys, 2, NULL);
    case 6:
        return recasm_argsort(job, (recasm_algorithm)2, RECASM_I64, keys, 2, order);
    case 7:
        return recasm_sort_by(job, keys, 2, 0, equal, NULL);
    case 8:
        return recasm_sort_by(job, keys, 2, SIZE_MAX, equal, NULL);
    default:
        return recasm_sort_by(job, keys, 2, 8, NULL, NULL);
    }
}

static void bad_arguments_are_refused(void **state) {
    (void)state;
    int64_t keys[] = {2, 1};
    for (int which = 0; which < 10; which++) {
        recasm_job *const job = job_in(NULL);
        assert_int_equal(misuse(job, which, keys), RECASM_INVALID);
        assert_int_equal(misuse(NULL, which, keys), RECASM_INVALID);
        assert_int_equal(recasm_sort(job, RECASM_QUICKSORT, RECASM_I64, keys, 2), RECASM_INVALID);
        recasm_job_destroy(job);
    }
    assert_int_equal(recasm_sort_i64(NULL, keys, 2), RECASM_INVALID);
    assert_int_equal(recasm_sort_i64(runtime, NULL, 2), RECASM_INVALID);
    assert_int_equal(keys[0], 2);
    assert_int_equal(recasm_sort_i64(runtime, keys, 2), RECASM_OK);
    assert_int_equal(keys[0], 1);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_limit_on_moves_at_every_point),
                                       cmocka_unit_test(a_limit_on_moves_while_keys_are_counted),
                                       cmocka_unit_test(a_limit_on_moves_while_strays_are_put_back),
                                       cmocka_unit_test(every_allocation_fails_in_turn),
                                       cmocka_unit_test(cancellation_in_every_kernel),
                                       cmocka_unit_test(a_limit_on_memory),
                                       cmocka_unit_test(argsort_reports_each_failed_allocation),
                                       cmocka_unit_test(bad_arguments_are_refused)};
    return RUN_TESTS(tests);
}
