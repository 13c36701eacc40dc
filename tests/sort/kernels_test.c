/* Short arrays against guard pages, for each kind of element and each instruction set. */
#include "tests/sort/trial.h"

#include <fenv.h>
#include <string.h>

enum { LONGEST = 300, FENCED_BYTES = 2 << 20 };

static fence fences[3];

static void every_length_is_sorted(void **state) {
    (void)state;
    recasm_job *const job = job_in(NULL);
    for (size_t count = 0; count <= LONGEST; count++) {
        for (size_t i = count % SCALED(1, 11); i < KINDS * PATTERNS; i += SCALED(1, 11)) {
            trial trial = trial_of_pattern(kinds[i % KINDS], (pattern)(i / KINDS), count);
            for (size_t set = 0; tested_set(set); set++) {
                /* Neighbouring patterns take turns at the two guards. */
                char *const elements = against(fences[0], i % 2, count * trial.size);
                assert_int_equal(
                    trial_sort(&trial, job, tested_set(set), RECASM_MERGESORT, elements),
                    RECASM_OK);
                expect_sorted(&trial, elements, true);
            }
            trial_free(&trial);
        }
    }
    recasm_job_destroy(job);
}

static void *promised_scratch(size_t count, size_t size) {
    return against(fences[2], true, parts_of(SORT_SCRATCH(count * size), 64) * 64);
}

static void sort_and_merge(const trial *trial, const instruction_set *set, size_t a_count,
                           bool at_end) {
    const sorting sorting = trial_sorting(trial, set);
    const size_t counts[] = {a_count, trial->count - a_count};
    const size_t bytes = trial->count * trial->size;
    char *runs[2];
    for (size_t i = 0; i < 2; i++) {
        char *const from = against(fences[1 - i], !at_end, counts[i] * trial->size);
        runs[i] = against(fences[i], at_end, counts[i] * trial->size);
        memcpy(from, trial->input + i * a_count * trial->size, counts[i] * trial->size);
        sorting.kernels->sort(&sorting.order, from, runs[i], counts[i],
                              promised_scratch(counts[i], trial->size));
    }
    char *const to = against(fences[2], at_end, bytes);
    sorting.kernels->merge(&sorting.order, runs[0], counts[0], runs[1], counts[1], to);
    expect_sorted(trial, to, true);
}

static void any_two_runs_are_merged(void **state) {
    (void)state;
    uint64_t seed = 1;
    for (size_t i = 0; i < KINDS * PATTERNS * SCALED(16, 2); i++) {
        const size_t count = random_below(&seed, i % 16 ? 1200 : 20000);
        const size_t a_count = random_below(&seed, count + 1) >> (i % 5 ? 0 : 6);
        const bool at_end = random_below(&seed, 4);
        trial trial = trial_of_pattern(kinds[i % KINDS], (pattern)(i / KINDS % PATTERNS), count);
        for (size_t set = 0; tested_set(set); set++)
            sort_and_merge(&trial, tested_set(set), a_count, at_end);
        trial_free(&trial);
    }
}

/* The first keys are spread evenly, and the last crowd into the first or the last bucket. */
static void a_bucket_that_overflows_late_loses_nothing(void **state) {
    (void)state;
    uint64_t seed = 1;
    for (size_t i = 0; i < KINDS * SCALED(24, 4); i++) {
        const size_t count = 500 + random_below(&seed, 18000);
        trial crowd = trial_of_pattern(kinds[i % KINDS], i % 2 ? ONE_VALUE : SIXTEEN_VALUES, count);
        trial trial = trial_of_pattern(kinds[i % KINDS], ANY_BITS, count);
        const size_t first = count - 1 - random_below(&seed, i % 4 < 2 ? 120 : count * 7 / 8);
        memcpy(trial.input + first * trial.size, crowd.input + first * trial.size,
               (count - first) * trial.size);
        trial_seal(&trial);
        for (size_t set = 0; tested_set(set); set++)
            sort_and_merge(&trial, tested_set(set), count, true);
        trial_free(&trial);
        trial_free(&crowd);
    }
}

static void a_key_is_repeated_from_any_place(void **state) {
    (void)state;
    for (size_t i = 0; i < (size_t)6 * 200; i++) {
        trial trial = trial_of_pattern(kinds[i % 6], ONE_VALUE, 1 + i / 6);
        for (size_t set = 0; tested_set(set); set++) {
            const sorting sorting = trial_sorting(&trial, tested_set(set));
            const uint64_t rank = sorting.kernels->rank(&sorting.order, trial.input);
            char *const to = against(fences[0], i % 5, trial.count * trial.size);
            memset(to, 0, trial.count * trial.size);
            sorting.kernels->repeat(&sorting.order, rank, to, trial.count, i % 7);
            assert_memory_equal(to, trial.input, trial.count * trial.size);
        }
        trial_free(&trial);
    }
}

/* Some of these sets of values share a slot under one hash, or under several. */
static void any_few_values_are_counted(void **state) {
    (void)state;
    enum { COUNT = 6001 };
    static uint64_t keys[COUNT];
    static recasm_pair found[TALLY_VALUES + 1];
    const sorting sorting = sorting_of(RECASM_U64, false);
    for (uint64_t values = 1; values <= TALLY_VALUES + 1; values += values < 100 ? 1 : 1949) {
        for (size_t i = 0; i < COUNT; i++)
            keys[i] = recasm_mix_(i % values * values) << 12 | i % values;
        const size_t counted =
            sorting.kernels->tally(&sorting.order, keys, COUNT, TALLY_VALUES, found,
                                   against(fences[2], true, TALLY_SCRATCH(TALLY_VALUES)));
        assert_int_equal(counted, values <= TALLY_VALUES ? values : 0);
        for (size_t i = 0; counted && i < values; i++)
            assert_int_equal(found[i].payload.u, parts_of(COUNT - found[i].key.u % 4096, values));
        assert_true(!counted || found[values].payload.u == 0);
    }
}

/* The flags are looked at too, for CPUs that cannot trap. */
static void floats_raise_no_exception(void **state) {
    (void)state;
    static const size_t counts[] = {40, 300, 9000};
    for (size_t i = 0; i < KINDS * PATTERNS * LENGTH(counts); i++) {
        const element_kind kind = kinds[i % KINDS];
        if (kind.type != RECASM_F32 && kind.type != RECASM_F64)
            continue;
        trial trial =
            trial_of_pattern(kind, (pattern)(i / KINDS % PATTERNS), counts[i / KINDS / PATTERNS]);
        for (size_t set = 0; tested_set(set); set++) {
            const sorting sorting = trial_sorting(&trial, tested_set(set));
            char *const keys = memcpy(fences[0].first, trial.input, trial.count * trial.size);
            feclearexcept(FE_ALL_EXCEPT);
            feenableexcept(FE_ALL_EXCEPT);
            sorting.kernels->sort(&sorting.order, keys, keys, trial.count,
                                  promised_scratch(trial.count, trial.size));
            const int raised = fetestexcept(FE_ALL_EXCEPT);
            fedisableexcept(FE_ALL_EXCEPT);
            assert_int_equal(raised, 0);
            expect_sorted(&trial, keys, true);
        }
        trial_free(&trial);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_length_is_sorted),
                                       cmocka_unit_test(any_two_runs_are_merged),
                                       cmocka_unit_test(a_bucket_that_overflows_late_loses_nothing),
                                       cmocka_unit_test(floats_raise_no_exception),
                                       cmocka_unit_test(a_key_is_repeated_from_any_place),
                                       cmocka_unit_test(any_few_values_are_counted)};
    for (size_t i = 0; i < LENGTH(fences); i++)
        fences[i] = fence_create(FENCED_BYTES);
    return RUN_TESTS(tests);
}
