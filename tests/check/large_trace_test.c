/* A trace that is too large for memory is copied to a temporary file, and the copy is mapped. The
 * machine's memory is made to look tiny, so that a small trace takes that way. */
#include "check/trace/reader.h"
#include "tests/support/support.h"

#include <recasm/check.h>

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { MOVES = 1000, MEMORY_BYTES = 4096 };

static char folder[] = "/tmp/recasm-test-XXXXXX";
static char path[sizeof folder + sizeof "/trace"];

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
uint64_t __wrap_machine_memory(const char *root);

uint64_t __wrap_machine_memory(const char *root) {
    (void)root;
    return MEMORY_BYTES;
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static void count_step(recasm_move *move) {
    const int64_t count = recasm_get(move, 0).i;
    if (count < MOVES)
        recasm_set(move, 0, recasm_int(count + 1));
}

static recasm_status count_up(recasm_job *job, void *context) {
    static const recasm_location count = {"count", RECASM_INTEGER};
    static const recasm_rule rule = {"count_up", count_step, &count, .count = 1};
    (void)context;
    return recasm_run(job, &rule, NULL, NULL);
}

static void record_and_verify(void) {
    recasm_runtime *runtime = NULL;
    recasm_job *job = NULL;
    assert_int_equal(setenv("TMPDIR", folder, 1), 0);
    assert_int_equal(recasm_create(1, &runtime), RECASM_OK);
    assert_int_equal(recasm_job_create(runtime, &job), RECASM_OK);
    assert_int_equal(recasm_job_set(job, RECASM_MAX_BYTES, RECASM_UNLIMITED), RECASM_OK);
    assert_int_equal(recasm_record(job, count_up, NULL, path), RECASM_OK);
    assert_int_equal(recasm_verify(job, count_up, NULL, path), RECASM_OK);
    recasm_job_destroy(job);
    recasm_destroy(runtime);
}

static void assert_refused(recasm_status status, const char *reason) {
    trace trace;
    assert_false(trace_open(&trace, path));
    assert_int_equal(trace.status, status);
    assert_non_null(strstr(buffer_text(&trace.message), reason));
    trace_close(&trace);
}

static void it_is_read_whole_though_the_file_is_then_emptied(void **state) {
    (void)state;
    record_and_verify();
    trace trace;
    assert_true(trace_open(&trace, path));
    assert_true(trace.mapped);
    assert_int_equal(truncate(path, 0), 0);
    for (trace_move move; trace_next(&trace, &move);)
        continue;
    assert_int_equal(trace.status, RECASM_OK);
    assert_int_equal(trace.moves, MOVES);
    trace_close(&trace);
}

static void a_copy_that_cannot_be_made_names_its_folder(void **state) {
    (void)state;
    record_and_verify();
    assert_int_equal(setenv("TMPDIR", path, 1), 0); /* it is no folder */
    assert_refused(RECASM_SYSTEM, path);
}

static void one_that_must_be_decoded_is_refused(void **state) {
    (void)state;
    record_and_verify();
    FILE *const file = fopen(path, "r+");
    assert_non_null(file);
    assert_true(fputs("\xef\xbb\xbf", file) >= 0);
    assert_int_equal(fclose(file), 0);
    assert_refused(RECASM_INVALID, "byte-order mark");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_is_read_whole_though_the_file_is_then_emptied),
        cmocka_unit_test(a_copy_that_cannot_be_made_names_its_folder),
        cmocka_unit_test(one_that_must_be_decoded_is_refused)};
    if (!mkdtemp(folder))
        return EXIT_FAILURE;
    (void)snprintf(path, sizeof path, "%s/trace", folder);
    const int failures = RUN_TESTS(tests);
    unlink(path);
    /* This fails if a copy was left behind. */
    return rmdir(folder) != 0 || failures;
}
