/* The reader of JSON: what it accepts, what it takes for equal, and that it stays in its text. */
#include "base/json_reader.h"
#include "tests/support/support.h"

#include <stdlib.h>

static json parse(const char *text) {
    return json_parse(text, text + strlen(text));
}

static uint64_t hash_of(json value) {
    return json_hash(value, (const char *const[]){"a", "b", "c", NULL});
}

static void accepts_json_and_nothing_else(void **state) {
    (void)state;
    static const char *const good[] = {"0",
                                       "-0.5e+10",
                                       " [ ] ",
                                       "{ }",
                                       "\"\\u00e9\\n\\/\"",
                                       "[true,false,null]",
                                       "1E5",
                                       "{\"a\" : {\"]\": [1 , \"}\\\"\"]}}\r"};
    static const char *const bad[] = {
        "",      "01",         "-",    "1.",      "1e",          "1e+",     ".5",
        "+1",    "[1,]",       "[,1]", "[1 2]",   "[1}",         "{\"a\"}", "{\"a\":}",
        "{a:1}", "{\"a\":1,}", "\"a",  "\"\\x\"", "\"\\u12g4\"", "\"\t\"",  "\"\\",
        "tru",   "nulls",      "NaN",  "1 2",     "[",           "{"};
    for (size_t i = 0; i < LENGTH(good); i++)
        assert_non_null(parse(good[i]).at);
    for (size_t i = 0; i < LENGTH(bad); i++)
        if (parse(bad[i]).at)
            fail_msg("it accepts %s", bad[i]);
}

static void depth_is_bounded(void **state) {
    (void)state;
    char text[2 * JSON_MAX_DEPTH + 4] = "";
    for (size_t depth = JSON_MAX_DEPTH; depth <= JSON_MAX_DEPTH + 1; depth++) {
        memset(text, '[', depth);
        text[depth] = '1';
        memset(text + depth + 1, ']', depth);
        assert_int_equal(json_parse(text, text + 2 * depth + 1).at != NULL,
                         depth == JSON_MAX_DEPTH);
    }
}

static void spelling_does_not_matter(void **state) {
    (void)state;
    static const char *const same[][2] = {{"{\"a\":1,\"b\":[2]}", "{ \"b\": [2], \"\\u0061\": 1 }"},
                                          {"\"é😀\"", "\"\\u00e9\\ud83d\\ude00\""},
                                          {"[{\"a\":1}]", "[{\"later\":2,\"a\":1}]"},
                                          {"100", "1e2"},
                                          {"0.10000000000000001", "0.1"}};
    static const char *const different[][2] = {{"9007199254740993", "9007199254740992"},
                                               {"[1,2]", "[2,1]"},
                                               {"[[1],2]", "[[1,2]]"},
                                               {"1", "\"1\""},
                                               {"[]", "{}"},
                                               {"null", "false"},
                                               {"{\"a\":1,\"b\":2}", "{\"a\":2,\"b\":1}"},
                                               {"{\"a\":1}", "{\"a\":1,\"a\":1}"},
                                               {"\"\"", "\"\\u0000\""},
                                               {"1.5", "1"}};
    for (size_t i = 0; i < LENGTH(same); i++)
        assert_true(hash_of(parse(same[i][0])) == hash_of(parse(same[i][1])));
    for (size_t i = 0; i < LENGTH(different); i++)
        assert_true(hash_of(parse(different[i][0])) != hash_of(parse(different[i][1])));
}

static void numbers_and_strings_are_exact(void **state) {
    (void)state;
    uint64_t number = 0;
    assert_true(json_unsigned(parse("18446744073709551615"), &number) && number == UINT64_MAX);
    assert_false(json_unsigned(parse("18446744073709551616"), &number));
    assert_false(json_unsigned(parse("-1"), &number) || json_unsigned(parse("1.0"), &number));
    buffer text = {0};
    json_decode(json_member(parse("{\"x\":0,\"\\u0073\":\"a\\tb\\\\\\ud83d\\ude00\\ud800\"}"), "s"),
                &text);
    assert_string_equal(buffer_text(&text), "a\tb\\😀\xef\xbf\xbd");
    buffer_free(&text);
}

/* Each text is a block of its own, so that a sanitizer sees any read past it. */
static void damaged_text_is_refused_or_can_be_walked(void **state) {
    (void)state;
    static const char sample[] =
        "{\"a\":[1,-2.5e3,{\"b\":\"\\ud83d\\ude00\\\"\"}],\"c\":[[],true]}";
    static const char letters[] = "{}[]\",:\\u0e- ";
    uint64_t seed = 1;
    unsigned accepted = 0;
    for (int i = 0; i < 100000; i++) {
        const size_t length =
            sizeof sample - 1 - (i % 2 ? random_below(&seed, sizeof sample - 1) : 0);
        char *const text = memcpy(malloc(length), sample, length);
        text[random_below(&seed, length)] = letters[random_below(&seed, sizeof letters)];
        const json value = json_parse(text, text + length);
        if (value.at && memcmp(text, sample, length) != 0)
            accepted += hash_of(value) != hash_of(parse(sample));
        free(text);
    }
    assert_in_range(accepted, 1000, 20000);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(accepts_json_and_nothing_else), cmocka_unit_test(depth_is_bounded),
        cmocka_unit_test(spelling_does_not_matter), cmocka_unit_test(numbers_and_strings_are_exact),
        cmocka_unit_test(damaged_text_is_refused_or_can_be_walked)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
