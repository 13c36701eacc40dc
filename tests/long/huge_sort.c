/* More keys than an int can count. It needs 10 GiB, and twice that for mergesort. */
#include "base/machine.h"
#include "sort/keys.h"
#include "tests/support/support.h"

#include <stdlib.h>

static void sort_huge(recasm_algorithm algorithm, distribution shape) {
    const size_t count = ((size_t)1 << 31) + 1234567;
    const size_t bytes = count * sizeof(uint32_t);
    if (machine_memory("") < bytes / 4 * (algorithm == RECASM_MERGESORT ? 10 : 6))
        skip();
    uint32_t *const keys = malloc(bytes);
    assert_non_null(keys);
    keys_generate(RECASM_U32, shape, 1, keys, count);
    const uint64_t checksum = keys_checksum(RECASM_U32, keys, count);
    recasm_job *const job = job_in(NULL);
    assert_int_equal(recasm_sort(job, algorithm, RECASM_U32, keys, count), RECASM_OK);
    assert_true(keys_ascend(RECASM_U32, keys, count));
    assert_int_equal(keys_checksum(RECASM_U32, keys, count), checksum);
    if (algorithm == RECASM_QUICKSORT)
        assert_in_range(recasm_job_count(job, RECASM_PEAK_BYTES), 1, bytes / 10);
    recasm_job_destroy(job);
    free(keys);
}

static void quicksort_takes_over_two_billion_keys(void **state) {
    (void)state;
    sort_huge(RECASM_QUICKSORT, KEYS_UNIFORM);
}

static void mergesort_takes_over_two_billion_keys(void **state) {
    (void)state;
    sort_huge(RECASM_MERGESORT, KEYS_ORGAN_PIPE);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(quicksort_takes_over_two_billion_keys),
                                       cmocka_unit_test(mergesort_takes_over_two_billion_keys)};
    return RUN_TESTS(tests);
}
