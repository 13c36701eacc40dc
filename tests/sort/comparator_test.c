/* recasm_sort_by: elements of any size, and comparators good and bad. */
#include "tests/sort/trial.h"

#include <stdlib.h>
#include <string.h>

/* An element's key is its first byte. The other bytes are random, and so show where it went. */
static int by_first_byte(const void *a, const void *b, void *mask) {
    return (*(const uint8_t *)a & *(uint8_t *)mask) - (*(const uint8_t *)b & *(uint8_t *)mask);
}

static uint8_t *random_bytes(size_t bytes) {
    uint8_t *const made = test_malloc(bytes + 8);
    keys_generate(RECASM_U64, KEYS_UNIFORM, bytes, made, parts_of(bytes, 8));
    return made;
}

static void expect_stable_sort(recasm_job *job, const uint8_t *input, size_t count, size_t size,
                               uint8_t mask) {
    const fence fence = fence_create(count * size);
    char *const elements = against(fence, count % 3, count * size);
    memcpy(elements, input, count * size);
    assert_int_equal(recasm_sort_by(job, elements, count, size, by_first_byte, &mask), RECASM_OK);

    /* A counting sort says where each belongs. */
    size_t places[UINT8_MAX + 2] = {0};
    for (size_t i = 0; i < count; i++)
        places[(input[i * size] & mask) + 1]++;
    for (size_t key = 1; key <= UINT8_MAX; key++)
        places[key] += places[key - 1];
    for (const uint8_t *at = input; at < input + count * size; at += size)
        if (memcmp(elements + places[*at & mask]++ * size, at, size) != 0)
            fail_msg("%zu elements of %zu bytes are not in stable order", count, size);
    fence_destroy(fence);
}

static void sort_random(const mode *mode, size_t count, size_t size, uint8_t mask) {
    recasm_job *const job = job_in(mode);
    uint8_t *const input = random_bytes(count * size);
    expect_stable_sort(job, input, count, size, mask);
    test_free(input);
    recasm_job_destroy(job);
}

static const size_t sizes[] = {1, 3, 4, 8, 12, 16, 100};

static void every_length_and_size_is_sorted_stably(void **state) {
    (void)state;
    for (size_t count = 0; count <= 300; count++)
        for (size_t i = count % SCALED(1, 7); i < LENGTH(sizes); i += SCALED(1, 7))
            sort_random(NULL, count, sizes[i], count % 2 ? UINT8_MAX : 3);
}

static void every_mode_sorts_stably(void **state) {
    (void)state;
    for (size_t i = 0; i < MODES; i++)
        sort_random(&modes[i], 8193 + i * SCALED(3001, 900), sizes[i % LENGTH(sizes)], 15);
}

static void elements_may_be_larger_than_a_leaf(void **state) {
    (void)state;
    sort_random(NULL, 2, 3 << 20, UINT8_MAX);
    sort_random(NULL, 5, (2 << 20) + 1, UINT8_MAX);
    sort_random(NULL, 23, 300001, 3);
}

static void falling_keys_keep_their_ties_in_order(void **state) {
    (void)state;
    static const size_t counts[] = {2, 255, 256, 257, 20001};
    static const size_t sizes[] = {5, 20001, 16, 8, 8};
    recasm_job *const job = job_in(NULL);
    for (size_t i = 0; i < LENGTH(counts); i++) {
        uint8_t *const input = random_bytes(counts[i] * sizes[i]);
        for (size_t at = 0; at < counts[i]; at++)
            input[at * sizes[i]] = (uint8_t)(UINT8_MAX - at * 256 / counts[i]);
        expect_stable_sort(job, input, counts[i], sizes[i], UINT8_MAX);
        test_free(input);
    }
    recasm_job_destroy(job);
}

enum { ALWAYS_LESS, ALWAYS_GREATER, OVERFLOWING, CYCLIC, FICKLE, DISORDERS };

static int no_order(const void *first, const void *second, void *disorder) {
    static _Thread_local uint64_t seed;
    const uint32_t a = *(const uint32_t *)first;
    const uint32_t b = *(const uint32_t *)second;
    switch (*(int *)disorder) {
    case ALWAYS_LESS:
        return -1;
    case ALWAYS_GREATER:
        return 1;
    case OVERFLOWING:
        return (int32_t)(a - b);
    case CYCLIC:
        return (int)((a % 3 + 4 - b % 3) % 3) - 1;
    default:
        return (int)random_below(&seed, 3) - 1;
    }
}

static void what_is_no_order_leaves_a_permutation(void **state) {
    (void)state;
    enum { MOST = SCALED(60000, 13000) };
    const fence fence = fence_create(MOST * sizeof(recasm_pair));
    recasm_job *const job = job_in(NULL);
    for (int disorder = 0; disorder < DISORDERS; disorder++) {
        for (size_t count = 0; count <= MOST; count += count < 100 ? 1 : count) {
            trial trial = trial_of_pattern(kinds[count % KINDS], ANY_BITS, count);
            char *const elements = against(fence, count % 5 % 2, count * trial.size);
            memcpy(elements, trial.input, count * trial.size);
            assert_int_equal(recasm_sort_by(job, elements, count, trial.size, no_order, &disorder),
                             RECASM_OK);
            expect_permutation(&trial, elements);
            trial_free(&trial);
        }
    }
    recasm_job_destroy(job);
    fence_destroy(fence);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_length_and_size_is_sorted_stably),
                                       cmocka_unit_test(every_mode_sorts_stably),
                                       cmocka_unit_test(elements_may_be_larger_than_a_leaf),
                                       cmocka_unit_test(falling_keys_keep_their_ties_in_order),
                                       cmocka_unit_test(what_is_no_order_leaves_a_permutation)};
    return RUN_TESTS(tests);
}
