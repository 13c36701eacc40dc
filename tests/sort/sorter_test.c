/* The file sort from inside: under the stress checks, and with every allocation failing. */
#include "cli/sort.h"
#include "tests/support/support.h"

#include <recasm/check.h>

#include <dirent.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

/* A mapping counts as one allocation. */
static bool mapping_fails(void) {
    void *volatile const token = malloc(1);
    const bool fails = !token;
    free(token);
    return fails;
}

void *__real_mmap(void *at, size_t bytes, int access, int flags, int file, off_t offset);
void *__wrap_mmap(void *at, size_t bytes, int access, int flags, int file, off_t offset);
void *__real_mremap(void *at, size_t before, size_t bytes, int flags);
void *__wrap_mremap(void *at, size_t before, size_t bytes, int flags);
int __real_munmap(void *at, size_t bytes);
int __wrap_munmap(void *at, size_t bytes);

static long mappings;

/* A region that is refused asks again for less, so a failure lasts for two calls. */
static bool refused(void) {
    static bool again;
    const bool second = again;
    again = !second && mapping_fails();
    return second || again;
}

void *__wrap_mmap(void *at, size_t bytes, int access, int flags, int file, off_t offset) {
    if (refused())
        return MAP_FAILED;
    mappings++;
    return __real_mmap(at, bytes, access, flags, file, offset);
}

int __wrap_munmap(void *at, size_t bytes) {
    mappings--;
    return __real_munmap(at, bytes);
}

void *__wrap_mremap(void *at, size_t before, size_t bytes, int flags) {
    return refused() ? MAP_FAILED : __real_mremap(at, before, bytes, flags);
}

static size_t entries_in(const char *path) {
    DIR *const folder = opendir(path);
    size_t count = 0;
    while (folder && readdir(folder))
        count++;
    assert_true(folder && closedir(folder) == 0);
    return count;
}

static void write_lines(const char *path, size_t count, size_t width, const char *tail) {
    FILE *const file = fopen(path, "w");
    uint64_t seed = count;
    for (size_t i = 0; i < count; i++)
        fprintf(file, "%*d%s\n", (int)width, (int)random_below(&seed, 900) + 100, tail);
    assert_int_equal(fclose(file), 0);
}

static off_t size_of(const char *path) {
    struct stat status;
    assert_int_equal(stat(path, &status), 0);
    return status.st_size;
}

/* `arguments` are those of the command. */
static recasm_status sort_with(recasm_job *job, void *arguments) {
    char words[128];
    char *argv[16];
    int argc = 0;
    (void)snprintf(words, sizeof words, "sort %s", (const char *)arguments);
    for (char *rest = words; rest;)
        argv[argc++] = strsep(&rest, " ");
    sort_options options;
    optind = 0; /* which makes the next call forget the last arguments */
    (void)getopt(1, argv, "-");
    sort_parse(&sort_command, SORT_ALONE, argc, argv, &options);
    sorter sorter;
    disorder found;
    const bool fine = sorter_open(&sorter, job, &options.request, 1) &&
                      (options.check ? sorter_check(&sorter, NULL, &found) : sorter_sort(&sorter));
    sorter_close(&sorter);
    sort_options_free(&options);
    assert_int_equal(fine, !job_failed(job));
    return atomic_load(&job->status);
}

/* Between them they run every task, most with several agents. */
static void moves_keep_to_their_spans(void **state) {
    (void)state;
    static const char *const sorts[] = {"wide -o out",
                                        "-n numbers -o out",
                                        "-c wide",
                                        "-mu few few -o out",
                                        "-uS64 few -o out",
                                        "--type=u32 -S64 keys -o out",
                                        "--csv -k1n wide -o out.zst",
                                        "--record-size=41 wide -o out",
                                        "-k2 ties -o out"};
    write_lines("wide", 9000, 40, "");
    write_lines("numbers", 9000, 0, "000000000000000");
    write_lines("few", 1500, 60, "");
    write_lines("keys", 20000, 3, "");
    write_lines("ties", 100000, 0, "");
    for (size_t i = 0; i < LENGTH(sorts) - SCALED(0, 1); i++) {
        recasm_job *const job = job_in(NULL);
        if (recasm_stress(job, sort_with, (void *)sorts[i], 2) != RECASM_OK)
            fail_msg("%s: %s\n%s", sorts[i], recasm_job_message(job), recasm_job_calls(job));
        recasm_job_destroy(job);
    }
}

/* Returns false if the sort was over before that allocation. A failure may be got round, and then
 * the output has its full `size`. */
static bool fail_allocation(const char *arguments, long successes, off_t *size) {
    write_lines("out", 1, 0, "");
    const size_t names = entries_in(".");
    const size_t handles = entries_in("/proc/self/fd");
    recasm_job *const job = job_in(&modes[0]);
    fail_after(successes);
    const recasm_status status = sort_with(job, (void *)arguments);
    const bool came = failure_came();
    *size = came ? *size : size_of("out");
    if (status == RECASM_OK ? size_of("out") != *size
                            : !came || status != RECASM_NO_MEMORY || size_of("out") != 4)
        fail_msg("%s, after %ld allocations: %s", arguments, successes, recasm_status_text(status));
    assert_int_equal(mappings, 0);
    assert_int_equal(entries_in("."), names);
    assert_int_equal(entries_in("/proc/self/fd"), handles);
    recasm_job_destroy(job);
    return came;
}

static void every_allocation_fails_in_turn(void **state) {
    (void)state;
    static const char *const sorts[] = {"--header -u -S64 -T. some long some -o out",
                                        "-n --algorithm=merge tiny -o out",
                                        "-mu -S64 tiny long -o out",
                                        "-c long",
                                        "--type=u32 -S64 -T. long -o out",
                                        "-S64 -T. returns /dev/null -o out",
                                        "--csv -k1n -S64 --compress-program=zstd returns -o out",
                                        "-V packed.gz -o out"};
    write_lines("tiny", 10, 0, "");
    write_lines("some", 10, 40, "");
    write_lines("long", 1, 99999, "");
    write_lines("returns", 40, 2000, "\r");
    recasm_job *const job = job_in(NULL);
    assert_int_equal(sort_with(job, "long some -o packed.gz"), RECASM_OK);
    recasm_job_destroy(job);
    const int returns = open("returns", O_WRONLY);
    assert_true(write(returns, "\n", 1) == 1 && close(returns) == 0);
    for (size_t i = 0; i < LENGTH(sorts); i++) {
        long successes = 0;
        off_t size = 0;
        assert_false(fail_allocation(sorts[i], LONG_MAX, &size));
        while (fail_allocation(sorts[i], successes, &size))
            successes += successes < 40 ? 1 : SCALED(1, 9);
        assert_true(successes > 3);
    }
}

static void a_fatal_signal_removes_a_named_draft(void **state) {
    (void)state;
    const size_t names = entries_in(".");
    const pid_t child = fork();
    if (child == 0) {
        outfile out;
        prepare_process();
        if (outfile_open_shared(&out, "new") == 0 && entries_in(".") == names + 1)
            (void)raise(SIGTERM);
        _exit(1);
    }
    int status = 0;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGTERM);
    assert_int_equal(entries_in("."), names);
}

int main(void) {
    /* ThreadSanitizer delivers no signal in the child of a process with threads. */
    const struct CMUnitTest threadless[] = {cmocka_unit_test(a_fatal_signal_removes_a_named_draft)};
    const struct CMUnitTest tests[] = {cmocka_unit_test(moves_keep_to_their_spans),
                                       cmocka_unit_test(every_allocation_fails_in_turn)};
    char folder[PATH_MAX];
    (void)snprintf(folder, sizeof folder, "%s/recasm-XXXXXX", temporary_folder());
    if (!mkdtemp(folder) || chdir(folder) != 0)
        return 1;
    int failures = cmocka_run_group_tests(threadless, NULL, NULL);
    failures += RUN_TESTS(tests);
    DIR *const files = opendir(".");
    for (const struct dirent *entry; files && (entry = readdir(files));)
        unlink(entry->d_name);
    return !files || closedir(files) != 0 || rmdir(folder) != 0 || failures;
}
