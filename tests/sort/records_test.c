/* recasm_sort_records and recasm_sort_records_bytes, against qsort_r. */
#include "sort/keys.h"
#include "tests/support/support.h"

#include <stdlib.h>
#include <string.h>

/* A record is its index, a byte that misaligns the key, and the key. */
enum { KEY_OFFSET = sizeof(uint32_t) + 1, BYTES = -1 };

typedef struct {
    int type; /* a recasm_type, or BYTES */
    size_t key_size, count;
} shape;

static int by_key_then_index(const void *first, const void *second, void *context) {
    const shape *const shape = context;
    const char *const a = (const char *)first + KEY_OFFSET;
    const char *const b = (const char *)second + KEY_OFFSET;
    const int difference = shape->type == BYTES ? memcmp(a, b, shape->key_size)
                                                : keys_compare((recasm_type)shape->type, a, b);
    return difference ? difference : keys_compare(RECASM_U32, first, second);
}

/* Keys repeat, and those of bytes differ in only a few places. */
static char *make_records(shape shape) {
    const size_t size = KEY_OFFSET + shape.key_size;
    char *const records = test_calloc(shape.count + 1, size);
    uint64_t seed = shape.count;
    for (uint32_t i = 0; i < shape.count; i++) {
        char *const record = memcpy(records + i * size, &i, sizeof i);
        uint64_t key = 0;
        if (shape.type != BYTES) {
            keys_generate((recasm_type)shape.type, KEYS_UNIFORM, random_below(&seed, 500), &key, 1);
            /* Many then differ only in bits that a word has no room for. */
            key = shape.type == RECASM_I64 && i % 4 ? key % 200 - 100 : key;
            memcpy(record + KEY_OFFSET, &key, shape.key_size);
            continue;
        }
        record[KEY_OFFSET] = (char)(random_below(&seed, 8) ? 0 : random_below(&seed, 256));
        record[size - 1] = (char)random_below(&seed, 256);
    }
    return records;
}

static recasm_status sort_shape(recasm_job *job, char *records, shape shape) {
    const size_t size = KEY_OFFSET + shape.key_size;
    return shape.type == BYTES ? recasm_sort_records_bytes(job, records, shape.count, size,
                                                           KEY_OFFSET, shape.key_size)
                               : recasm_sort_records(job, records, shape.count, size, KEY_OFFSET,
                                                     (recasm_type)shape.type);
}

static void records_are_sorted_stably(void **state) {
    (void)state;
    static const shape shapes[] = {
        {RECASM_I32, 4, 3000}, {RECASM_U32, 4, 1},    {RECASM_F32, 4, 3000}, {RECASM_I64, 8, 20000},
        {RECASM_U64, 8, 0},    {RECASM_F64, 8, 3000}, {BYTES, 1, 3000},      {BYTES, 8, 3000},
        {BYTES, 9, 3000},      {BYTES, 21, 24000},    {BYTES, 70, 3000},     {BYTES, 70, 40000},
        {RECASM_I64, 8, 60000}};
    for (size_t i = 0; i < LENGTH(shapes); i++) {
        shape shape = shapes[i];
        char *const found = make_records(shape);
        char *const wanted = make_records(shape);
        recasm_job *const job = job_in(&modes[i % MODES]);
        assert_int_equal(sort_shape(job, found, shape), RECASM_OK);
        qsort_r(wanted, shape.count, KEY_OFFSET + shape.key_size, by_key_then_index, &shape);
        assert_memory_equal(found, wanted, shape.count * (KEY_OFFSET + shape.key_size));
        recasm_job_destroy(job);
        test_free(found);
        test_free(wanted);
    }
}

static void a_failure_leaves_the_records_alone(void **state) {
    (void)state;
    const shape shape = {BYTES, 10, 300};
    char *const found = make_records(shape);
    char *const before = make_records(shape);
    bool came = true;
    for (long successes = 0; came; successes++) {
        recasm_job *const job = job_in(&modes[0]);
        fail_after(successes);
        const recasm_status status = sort_shape(job, found, shape);
        came = failure_came();
        assert_int_equal(status, came ? RECASM_NO_MEMORY : RECASM_OK);
        assert_int_equal(memcmp(found, before, shape.count * (KEY_OFFSET + shape.key_size)) == 0,
                         came);
        recasm_job_destroy(job);
    }
    test_free(found);
    test_free(before);
}

static void a_key_must_lie_inside_its_record(void **state) {
    (void)state;
    static const size_t keys[][2] = {{0, 0}, {0, 9}, {5, 4}, {SIZE_MAX, 2}};
    for (size_t i = 0; i < LENGTH(keys); i++) {
        recasm_job *const job = job_in(NULL);
        char records[16] = {0};
        assert_int_equal(recasm_sort_records_bytes(job, records, 2, 8, keys[i][0], keys[i][1]),
                         RECASM_INVALID);
        recasm_job_destroy(job);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(records_are_sorted_stably),
                                       cmocka_unit_test(a_failure_leaves_the_records_alone),
                                       cmocka_unit_test(a_key_must_lie_inside_its_record)};
    return RUN_TESTS(tests);
}
