/* Short arrays against guard pages, for each kind of element and each instruction set. */
#include "tests/models/trial.h"

#include <string.h>

enum { LONGEST = 300, FENCED_BYTES = 1 << 20 };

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
    return against(fences[2], true, parts_of(count * size + SORT_SCRATCH_EXTRA, 64) * 64);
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

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_length_is_sorted),
                                       cmocka_unit_test(any_two_runs_are_merged)};
    for (size_t i = 0; i < LENGTH(fences); i++)
        fences[i] = fence_create(FENCED_BYTES);
    return RUN_TESTS(tests);
}
