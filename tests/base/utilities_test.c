/* The hash table against an array of counts, and the small text helpers of base/. */
#include "base/json_writer.h"
#include "base/process.h"
#include "base/real.h"
#include "base/table.h"
#include "tests/support/support.h"

#include <math.h>
#include <stdlib.h>

enum { KEYS = 300, SHARING = 3 };

typedef struct {
    uint64_t hash, key;
} entry;

static void a_table_holds_what_was_added_and_not_removed(void **state) {
    (void)state;
    TABLE(entry) table = {0};
    bool held[KEYS] = {0};
    size_t count = 0;
    uint64_t seed = 1;
    for (int i = 0; i < 50000; i++) {
        const uint64_t key = random_below(&seed, 1 + (uint64_t)i % KEYS);
        entry *found = TABLE_FIND(table, key / SHARING);
        while (found && found->key != key)
            found = TABLE_NEXT(table, found);
        assert_int_equal(found != NULL, held[key]);
        if (found)
            TABLE_REMOVE(table, found);
        else
            TABLE_ADD(table, key / SHARING)->key = key;
        count = (held[key] = !held[key]) ? count + 1 : count - 1;
        assert_int_equal(table.count, count);
    }
    TABLE_EACH(table, each) {
        assert_true(held[each->key]);
        count--;
    }
    assert_int_equal(count, 0);
    TABLE_FREE(table);
}

static void a_float_reads_back_the_same(void **state) {
    (void)state;
    assert_string_equal(real_write(2).text, "2.0");
    assert_string_equal(real_write(0.1).text, "0.1");
    assert_string_equal(real_write(-0.0).text, "-0.0");
    assert_string_equal(real_write(5e-324).text, "5e-324");
    uint64_t seed = 2;
    for (int i = 0; i < 5000; i++) {
        const recasm_value real = {.u = hash_mix(random_below(&seed, UINT32_MAX))};
        if (!isnan(real.d))
            assert_int_equal(recasm_real(real_read(real_write(real.d).text, NULL)).u, real.u);
    }
}

static void json_gets_its_commas(void **state) {
    (void)state;
    buffer text = {0};
    json_writer out = {.to = &text};
    json_open(&out, NULL, '{');
    json_open(&out, "a", '[');
    json_close(&out, ']');
    json_key(&out, "\"", 1);
    json_open(&out, NULL, '[');
    json_number(&out, NULL, -3);
    json_number(&out, NULL, NAN);
    json_string(&out, NULL, "\n");
    json_close(&out, ']');
    json_close(&out, '}');
    assert_string_equal(text.text, "{\"a\": [], \"\\\"\": [-3, null, \"\\n\"]}");
    buffer_free(&text);
}

static void words_reach_a_program_unexpanded(void **state) {
    (void)state;
    command_line command = {0};
    buffer output = {0};
    command_add_words(&command, " printf '[%s]' a\\ b \"c 'd' \\\"\" '' $HOME;* -D'x y'z");
    process child = {.output = &output};
    assert_int_equal(process_run(&child, &command), 0);
    assert_string_equal(output.text, "[a b][c 'd' \"][][$HOME;*][-Dx yz]");
    buffer_free(&output);
    command_free(&command);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_table_holds_what_was_added_and_not_removed),
        cmocka_unit_test(a_float_reads_back_the_same), cmocka_unit_test(json_gets_its_commas),
        cmocka_unit_test(words_reach_a_program_unexpanded)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
