/* A short, repeatable round of fuzzing: each seed as it is, and damaged in a few places. */
#include "base/buffer.h"
#include "tests/fuzz/target.h"
#include "tests/support/support.h"

#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_BYTES = 1 << 15, ROUNDS = SCALED(150, 60) };

static int run_quietly(const char *target, const char *input, size_t length) {
    FILE *const out = stdout;
    FILE *const err = stderr;
    stdout = stderr = fopen("said.txt", "w");
    const int kept = dup(STDOUT_FILENO);
    dup2(fileno(stdout), STDOUT_FILENO);
    const int status = fuzz_target_run(target, input, length);
    dup2(kept, STDOUT_FILENO);
    close(kept);
    (void)fclose(stdout);
    stdout = out;
    stderr = err;
    return status;
}

/* Flips a bit, copies one stretch over another, or cuts one out. */
static size_t damage(char *input, size_t length, uint64_t *random) {
    const size_t at = random_below(random, length);
    const size_t from = random_below(random, length);
    const size_t count = random_below(random, length - (at > from ? at : from)) % 12;
    const uint64_t kind = random_below(random, 3);
    if (kind == 0)
        input[at] = (char)(input[at] ^ 1 << from % 8);
    else
        memmove(input + at, kind == 1 ? input + from : input + at + count,
                kind == 1 ? count : length - at - count);
    return kind == 2 ? length - count : length;
}

static void fuzz_from(const char *target, const char *path) {
    static char seed[MOST_BYTES];
    static char input[MOST_BYTES];
    const int file = open(path, O_RDONLY);
    const ssize_t length = read(file, seed, sizeof seed);
    close(file);
    assert_in_range(length, 1, sizeof seed - 1);
    /* A model is of one kind, so one of the translations refuses it. */
    if (run_quietly(target, seed, (size_t)length) != (strcmp(target, "model") == 0 ? 2 : 0))
        fail_msg("the seed %s is not accepted", path);
    for (uint64_t round = 0, random = 0; round < ROUNDS; round++) {
        size_t left = (size_t)length;
        memcpy(input, seed, left);
        for (uint64_t i = 0; i <= round % 3; i++)
            left = damage(input, left, &random);
        assert_true(run_quietly(target, input, left) >= 0);
    }
}

static void damaged_input_is_refused_or_read(void **state) {
    (void)state;
    mkdir("fuzzing", 0700);
    assert_int_equal(chdir("fuzzing"), 0);
    const char *target = NULL;
    for (size_t i = 0; (target = fuzz_target_name(i)); i++) {
        buffer pattern = {0};
        glob_t seeds;
        buffer_printf(&pattern, "%s/%s/*", SEEDS, target);
        assert_int_equal(glob(buffer_text(&pattern), 0, NULL, &seeds), 0);
        for (size_t seed = 0; seed < seeds.gl_pathc; seed++)
            fuzz_from(target, seeds.gl_pathv[seed]);
        globfree(&seeds);
        buffer_free(&pattern);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(damaged_input_is_refused_or_read)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
