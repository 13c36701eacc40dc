/* Both algorithms, on arrays that take many agents. */
#include "tests/sort/trial.h"

#include <stdlib.h>
#include <string.h>

static void sort_both_ways(trial trial, const instruction_set *set, bool at_end) {
    const fence fence = fence_create(trial.count * trial.size);
    char *const elements = against(fence, at_end, trial.count * trial.size);
    recasm_job *const job = job_in(NULL);
    for (recasm_algorithm way = RECASM_QUICKSORT; way <= RECASM_MERGESORT; way++) {
        assert_int_equal(trial_sort(&trial, job, set, way, elements), RECASM_OK);
        expect_sorted(&trial, elements, way == RECASM_MERGESORT);
    }
    recasm_job_destroy(job);
    fence_destroy(fence);
    trial_free(&trial);
}

/* Each input meets each size of element, while the types and instruction sets take turns. */
static void every_shape_of_input_is_sorted(void **state) {
    (void)state;
    uint64_t seed = 1;
    size_t sets = 1;
    while (tested_set(sets))
        sets++;
    for (size_t i = 0; i < 3 * (KEYS_DISTRIBUTIONS + PATTERNS); i += SCALED(1, 19)) {
        const size_t shape = i / 3;
        const element_kind kind = kinds[i % 3 * 3 + shape % 3];
        const size_t count = beyond_leaf(kind) + random_below(&seed, beyond_leaf(kind) / 2);
        sort_both_ways(shape < PATTERNS
                           ? trial_of_pattern(kind, (pattern)shape, count)
                           : trial_of_distribution(kind, (distribution)(shape - PATTERNS), count),
                       tested_set((i + shape / 3) % sets), i % 4);
    }
}

static void buckets_are_partitioned_again(void **state) {
    (void)state;
    const element_kind kind = {RECASM_F64, true};
    sort_both_ways(trial_of_pattern(kind, EMPTY_MIDDLE, SCALED(9, 3) * beyond_leaf(kind)), NULL,
                   true);
}

static void every_mode_makes_the_same_run(void **state) {
    (void)state;
    const element_kind kind = {RECASM_I64, true};
    trial trial = trial_of_distribution(kind, KEYS_ZIPF, SCALED(2, 1) * beyond_leaf(kind));
    const size_t bytes = trial.count * trial.size;
    char *const results[] = {test_malloc(bytes), test_malloc(bytes)};
    for (recasm_algorithm way = RECASM_QUICKSORT; way <= RECASM_MERGESORT; way++) {
        recasm_job *const first = job_in(NULL);
        assert_int_equal(trial_sort(&trial, first, NULL, way, results[0]), RECASM_OK);
        expect_sorted(&trial, results[0], way == RECASM_MERGESORT);
        for (size_t i = 0; i < MODES; i += SCALED(1, 4)) {
            recasm_job *const job = job_in(&modes[i]);
            assert_int_equal(trial_sort(&trial, job, NULL, way, results[1]), RECASM_OK);
            assert_int_equal(memcmp(results[0], results[1], bytes), 0);
            for (recasm_count count = RECASM_AGENTS; count <= RECASM_SPAN; count++)
                assert_int_equal(recasm_job_count(job, count), recasm_job_count(first, count));
            recasm_job_destroy(job);
        }
        recasm_job_destroy(first);
    }
    test_free(results[0]);
    test_free(results[1]);
    trial_free(&trial);
}

/* The longest chain of moves in a quicksort with these kernels. As one row, it is not mended. */
static uint64_t span_with(const trial *trial, const kernels *kernels, char *elements) {
    const instruction_set set = {"", {kernels, kernels, kernels}};
    recasm_job *const job = job_in(&modes[0]);
    sorting row = trial_sorting(trial, &set);
    row.columns = trial->count;
    memcpy(elements, trial->input, trial->count * trial->size);
    assert_int_equal(sorting_run(job, row, RECASM_QUICKSORT, elements, trial->count), RECASM_OK);
    expect_sorted(trial, elements, false);
    const uint64_t span = recasm_job_count(job, RECASM_SPAN);
    recasm_job_destroy(job);
    return span;
}

/* Only sampling asks for the rank of one key, so the adversary stands in for that kernel. */
static struct {
    const trial *victim;
    const char *elements;
} adversary;

static uint64_t rank_and_plant_zero(const ordering *order, const void *element) {
    memset(adversary.victim->input + ((const char *)element - adversary.elements), 0, 8);
    return kernels_for(LAYOUT_64)->rank(order, element);
}

static uint64_t rank_always_zero(const ordering *order, const void *element) {
    (void)order, (void)element;
    return 0;
}

static size_t never_tally(const ordering *order, const void *elements, size_t count, size_t most,
                          recasm_pair *found, void *scratch) {
    (void)order, (void)elements, (void)count, (void)most, (void)found, (void)scratch;
    return 0;
}

static void defeating_the_samples_costs_a_few_levels(void **state) {
    (void)state;
    const element_kind kind = {RECASM_U64, false};
    trial trial = trial_of_pattern(kind, ANY_BITS, beyond_leaf(kind));
    char *const elements = test_malloc(trial.count * trial.size);
    adversary.victim = &trial;
    adversary.elements = elements;
    kernels rigged = *kernels_for(LAYOUT_64);
    rigged.rank = rank_and_plant_zero;
    rigged.tally = never_tally;
    const uint64_t one_level = span_with(&trial, &rigged, elements);
    trial_seal(&trial);
    assert_in_range(span_with(&trial, kernels_for(LAYOUT_64), elements), one_level + 1,
                    2 * one_level);

    /* As if every sample at every level were defeated. */
    rigged.rank = rank_always_zero;
    assert_in_range(span_with(&trial, &rigged, elements), 3 * one_level, 5 * one_level);
    trial_free(&trial);

    /* And the extremes too: each level then takes only its three bits off the range. */
    trial = trial_of_pattern(kind, NESTED, beyond_leaf(kind));
    for (size_t i = 64; i < trial.count; i++)
        ((uint64_t *)trial.input)[i] += 2;
    trial_seal(&trial);
    assert_in_range(span_with(&trial, &rigged, elements), 8 * one_level, 25 * one_level);
    trial_free(&trial);
    test_free(elements);
}

static void order_that_is_there_is_noticed(void **state) {
    (void)state;
    static const distribution shapes[] = {KEYS_SORTED, KEYS_REVERSED, KEYS_EQUAL};
    const element_kind kind = {RECASM_I64, true};
    for (size_t i = 0; i < LENGTH(shapes); i++) {
        trial trial = trial_of_distribution(kind, shapes[i], beyond_leaf(kind) | 1);
        char *const elements = test_malloc(trial.count * trial.size);
        assert_in_range(span_with(&trial, kernels_for(LAYOUT_PAIR), elements), 2, 8);
        test_free(elements);
        trial_free(&trial);
    }
}

/* A fault in the seams between the stripes of the survey would pass this off as sorted. */
static void one_step_down_is_noticed_anywhere(void **state) {
    (void)state;
    const element_kind kind = {RECASM_U64, true};
    const size_t count = beyond_leaf(kind);
    for (size_t cut = 1 << 16; cut < count; cut += SCALED(1 << 16, count)) {
        trial trial = trial_of_distribution(kind, KEYS_SORTED, count);
        for (size_t i = 0; i < cut; i++)
            ((recasm_pair *)trial.input)[i].key.u += count;
        trial_seal(&trial);
        sort_both_ways(trial, NULL, true);
    }
}

static recasm_status sort_by_name(recasm_type type, void *keys, size_t count) {
    switch (type) {
    case RECASM_I32:
        return recasm_sort_i32(runtime, keys, count);
    case RECASM_U32:
        return recasm_sort_u32(runtime, keys, count);
    case RECASM_F32:
        return recasm_sort_f32(runtime, keys, count);
    case RECASM_I64:
        return recasm_sort_i64(runtime, keys, count);
    case RECASM_U64:
        return recasm_sort_u64(runtime, keys, count);
    default:
        return recasm_sort_f64(runtime, keys, count);
    }
}

static void each_public_sort_knows_its_type(void **state) {
    (void)state;
    recasm_job *const job = job_in(NULL);
    static const size_t counts[] = {1, 7, 16, SORT_FEW, SORT_FEW + 1, 1000, 140000};
    for (size_t i = 0; i < KINDS * LENGTH(counts); i++) {
        const element_kind kind = kinds[i % KINDS];
        trial trial = trial_of_pattern(kind, SPECIAL, counts[i / KINDS]);
        void *const keys = trial.input;
        assert_int_equal(
            kind.pairs ? recasm_sort_pairs(job, RECASM_MERGESORT, kind.type, keys, trial.count)
                       : sort_by_name(kind.type, keys, trial.count),
            RECASM_OK);
        expect_sorted(&trial, keys, true);
        assert_int_equal(sort_by_name(kind.type, NULL, 0), RECASM_OK);
        assert_int_equal(sort_by_name(kind.type, NULL, 3), RECASM_INVALID);
        trial_free(&trial);
    }
    recasm_job_destroy(job);
}

static void expect_argsorted(const trial *trial, const size_t *order, bool stable) {
    char *const gathered = test_malloc(trial->count * trial->size + 1);
    bool *const seen = test_calloc(trial->count + 1, sizeof *seen);
    for (size_t i = 0; i < trial->count; i++) {
        char *const key = gathered + i * trial->size;
        assert_true(order[i] < trial->count && !seen[order[i]]);
        seen[order[i]] = true;
        memcpy(key, trial->input + order[i] * trial->size, trial->size);
        if (stable && i && order[i - 1] > order[i])
            assert_int_not_equal(memcmp(key - trial->size, key, trial->size), 0);
    }
    expect_sorted(trial, gathered, stable);
    test_free(seen);
    test_free(gathered);
}

static void argsort_gives_the_indices_in_order(void **state) {
    (void)state;
    const size_t counts[] = {0, 1, 2, 65, 3000, beyond_leaf((element_kind){RECASM_U64, false})};
    recasm_job *const job = job_in(NULL);
    for (size_t i = 0; i < 6 * LENGTH(counts); i += SCALED(1, 7)) {
        trial trial =
            trial_of_pattern(kinds[i % 6], i % 2 ? MOSTLY_GREATEST : SPECIAL, counts[i / 6]);
        const fence fence = fence_create(trial.count * sizeof(size_t));
        size_t *const order = (size_t *)fence.end - trial.count;
        for (recasm_algorithm way = RECASM_QUICKSORT; way <= RECASM_MERGESORT; way++) {
            assert_int_equal(
                recasm_argsort(job, way, trial.kind.type, trial.input, trial.count, order),
                RECASM_OK);
            expect_argsorted(&trial, order, way == RECASM_MERGESORT);
        }
        fence_destroy(fence);
        trial_free(&trial);
    }
    recasm_job_destroy(job);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_shape_of_input_is_sorted),
                                       cmocka_unit_test(buckets_are_partitioned_again),
                                       cmocka_unit_test(every_mode_makes_the_same_run),
                                       cmocka_unit_test(defeating_the_samples_costs_a_few_levels),
                                       cmocka_unit_test(order_that_is_there_is_noticed),
                                       cmocka_unit_test(one_step_down_is_noticed_anywhere),
                                       cmocka_unit_test(each_public_sort_knows_its_type),
                                       cmocka_unit_test(argsort_gives_the_indices_in_order)};
    return RUN_TESTS(tests);
}
