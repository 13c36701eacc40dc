/* The ways round a partition: mending input that is nearly sorted, counting, short arrays and rows.
 */
#include "tests/sort/trial.h"

#include <stdatomic.h>
#include <string.h>

static const kernels *watched;
static atomic_size_t classified;

static size_t count_and_classify(const ordering *order, const classifier *by, void *elements,
                                 size_t count, uint32_t *labels, uint32_t *counts, void *scratch) {
    classified += count;
    return watched->classify(order, by, elements, count, labels, counts, scratch);
}

/* Sorts and frees the trial. Returns whether most of it went through a partition. */
static bool is_partitioned(trial trial, size_t turn) {
    size_t sets = 1;
    while (tested_set(sets))
        sets++;
    watched = trial_sorting(&trial, tested_set(turn % sets)).kernels;
    kernels rigged = *watched;
    rigged.classify = count_and_classify;
    const fence fence = fence_create(trial.count * trial.size);
    char *const elements = against(fence, turn % 2, trial.count * trial.size);
    recasm_job *const job = job_in(&modes[turn % MODES]);
    classified = 0;
    assert_int_equal(trial_sort(&trial, job, &(instruction_set){"", {&rigged, &rigged, &rigged}},
                                RECASM_QUICKSORT, elements),
                     RECASM_OK);
    expect_sorted(&trial, elements, false);
    recasm_job_destroy(job);
    fence_destroy(fence);
    trial_free(&trial);
    return classified > trial.count / 2;
}

static void swap(trial *trial, size_t a, size_t b, size_t count) {
    for (size_t i = 0; i < count * trial->size; i++) {
        const char kept = trial->input[a * trial->size + i];
        trial->input[a * trial->size + i] = trial->input[b * trial->size + i];
        trial->input[b * trial->size + i] = kept;
    }
}

static void common_disorder_is_mended(void **state) {
    (void)state;
    static const distribution shapes[] = {KEYS_APPENDED, KEYS_LATE, KEYS_JITTERED,
                                          KEYS_NEARLY_SORTED};
    for (size_t i = 0; i < KINDS * LENGTH(shapes); i += SCALED(1, 7)) {
        const element_kind kind = kinds[i % KINDS];
        assert_false(is_partitioned(
            trial_of_distribution(kind, shapes[i / KINDS], 2 * beyond_leaf(kind) + i), i));
    }
}

/* Cores move either way, by less or more than a stripe, or vanish. */
static void any_stretches_out_of_place_are_sorted(void **state) {
    (void)state;
    uint64_t seed = 1;
    size_t partitioned = 0;
    const size_t turns = SCALED(90, 6);
    for (size_t turn = 0; turn < turns; turn++) {
        const element_kind kind = kinds[turn % KINDS];
        const size_t count =
            beyond_leaf(kind) + random_below(&seed, (turn % 5 ? 1 : 7) * beyond_leaf(kind));
        trial trial = trial_of_distribution(kind, KEYS_SORTED, count);
        const size_t stretch = 1 + random_below(&seed, count >> (5 + random_below(&seed, 12)));
        const size_t swaps = 1 + random_below(&seed, count / 64 / stretch + 1);
        for (size_t i = 0; i < swaps; i++) {
            const size_t anywhere = random_below(&seed, count - stretch);
            const size_t places[] = {random_below(&seed, count - stretch), i * stretch,
                                     count - (i + 1) * stretch};
            swap(&trial, anywhere, places[turn / KINDS % 3], stretch);
        }
        trial_seal(&trial);
        partitioned += is_partitioned(trial, turn);
    }
    assert_true(partitioned < turns / 2);
}

/* Only every 256th key is in order, and those are all that the sample sees. */
static void too_many_strays_are_left_to_the_partition(void **state) {
    (void)state;
    trial trial = trial_of_pattern((element_kind){RECASM_U64, false}, ANY_BITS, 1 << 19);
    for (size_t i = 0; i < trial.count; i += 256)
        ((uint64_t *)trial.input)[i] = i;
    trial_seal(&trial);
    sorting sorting = trial_sorting(&trial, NULL);
    sorting.elements = trial.input;
    assert_true(is_nearly_sorted((task_part){&sorting, 0, trial.count, 0}));
    assert_true(is_partitioned(trial, 0));
}

static void thousands_of_values_are_counted(void **state) {
    (void)state;
    const element_kind kind = {RECASM_F64, false};
    for (size_t values = 900; values < SCALED(8000, 3000); values *= 2) {
        trial trial = trial_of_distribution(kind, KEYS_EQUAL, SCALED(12, 6) * beyond_leaf(kind));
        for (size_t i = 0; i < trial.count; i++)
            ((double *)trial.input)[i] = (double)(recasm_mix_(i) % values) / 100;
        trial_seal(&trial);
        assert_false(is_partitioned(trial, values / 900));
    }
}

/* Each has more values than any sample shows. */
static void rare_values_overflow_a_count(void **state) {
    (void)state;
    const element_kind kind = {RECASM_U64, false};
    trial trial = trial_of_pattern(kind, TWO_VALUES, 2 * beyond_leaf(kind));
    for (size_t i = 0; i < TALLY_VALUES + 1; i++)
        ((uint64_t *)trial.input)[i] = recasm_mix_(i);
    trial_seal(&trial);
    assert_true(is_partitioned(trial, 0));
}

static void each_row_is_sorted_by_itself(void **state) {
    (void)state;
    const size_t long_row = beyond_leaf((element_kind){RECASM_U64, false});
    const size_t tables[][2] = {{0, 5},     {5, 0},    {70000, 1},  {9000, 3},    {3000, 16},
                                {700, 100}, {9, 9000}, {3, 140000}, {2, long_row}};
    for (size_t i = 0; i < 6 * LENGTH(tables); i += SCALED(1, 5)) {
        const size_t rows = tables[i / 6][0];
        const size_t columns = tables[i / 6][1];
        trial found =
            trial_of_distribution(kinds[i % 6], i % 2 ? KEYS_LATE : KEYS_NORMAL, rows * columns);
        trial wanted =
            trial_of_distribution(kinds[i % 6], i % 2 ? KEYS_LATE : KEYS_NORMAL, rows * columns);
        recasm_job *const job = job_in(&modes[i % MODES]);
        assert_int_equal(recasm_sort_rows(job, found.kind.type, found.input, rows, columns),
                         RECASM_OK);
        for (size_t row = 0; row < rows; row++)
            recasm_sort(job, RECASM_MERGESORT, wanted.kind.type,
                        wanted.input + row * columns * wanted.size, columns);
        assert_memory_equal(found.input, wanted.input, found.count * found.size);
        assert_int_equal(recasm_sort_rows(job, RECASM_U32, found.input, SIZE_MAX, 2),
                         RECASM_INVALID);
        recasm_job_destroy(job);
        trial_free(&found);
        trial_free(&wanted);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(common_disorder_is_mended),
                                       cmocka_unit_test(any_stretches_out_of_place_are_sorted),
                                       cmocka_unit_test(too_many_strays_are_left_to_the_partition),
                                       cmocka_unit_test(thousands_of_values_are_counted),
                                       cmocka_unit_test(rare_values_overflow_a_count),
                                       cmocka_unit_test(each_row_is_sorted_by_itself)};
    return RUN_TESTS(tests);
}
