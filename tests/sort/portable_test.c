/* The scans as the portable build has them, against loops over single bytes. */
#ifndef RECASM_PORTABLE
#define RECASM_PORTABLE
#endif

#include "sort/files/digits.h"
#include "tests/support/support.h"

#ifdef SCAN_SSE2
#error "the portable build must use no instruction set"
#endif

enum { TRIALS = 20000, WIDTH = 16 };

static void matches_finds_just_the_wanted_bytes(void **state) {
    (void)state;
    uint64_t seed = 1;
    for (int trial = 0; trial < TRIALS; trial++) {
        static const uint8_t differences[] = {0, 0, 1, 0x7f, 0x80, 0x81, 0xff};
        const char wanted = (char)random_below(&seed, 256);
        char bytes[WIDTH];
        uint64_t expected = 0;
        for (size_t i = 0; i < WIDTH; i++) {
            bytes[i] = (char)(wanted ^ differences[random_below(&seed, LENGTH(differences))]);
            expected |= (uint64_t)(bytes[i] == wanted) << i;
        }
        assert_int_equal(matches(bytes, wanted), expected);
    }
}

static void sixteen_digits_reads_just_its_count(void **state) {
    (void)state;
    uint64_t seed = 1;
    for (int trial = 0; trial < TRIALS; trial++) {
        char bytes[WIDTH];
        for (size_t i = 0; i < WIDTH; i++)
            bytes[i] = (char)('0' + random_below(&seed, 10));
        bytes[random_below(&seed, WIDTH)] = (char)random_below(&seed, 256);
        const size_t count = random_below(&seed, WIDTH + 1);
        uint64_t expected = 0;
        bool digits = true;
        for (size_t i = WIDTH - count; i < WIDTH; i++) {
            digits &= is_digit(bytes[i]);
            expected = 10 * expected + (uint64_t)(bytes[i] - '0');
        }
        uint64_t wrong = 0;
        const uint64_t found = sixteen_digits(bytes + WIDTH, count, &wrong);
        assert_int_equal(wrong == 0, digits);
        assert_true(!digits || found == expected);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(matches_finds_just_the_wanted_bytes),
                                       cmocka_unit_test(sixteen_digits_reads_just_its_count)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
