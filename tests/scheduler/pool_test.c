#include "base/machine.h"
#include "models/models.h"
#include "tests/support/rules.h"
#include "tests/support/support.h"

#include <dirent.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static const recasm_location locations[] = {{"out", RECASM_INTEGER}, {"n", RECASM_INTEGER}};

/* -1 on failure. Safe off the main thread, where cmocka's assertions are not. */
static int64_t run_on(recasm_runtime *on, recasm_schedule schedule, const recasm_rule *rule,
                      int64_t n) {
    recasm_job *job = NULL;
    recasm_value output = {-1};
    recasm_job_create(on, &job);
    recasm_job_set(job, RECASM_SCHEDULE, schedule);
    recasm_run(job, rule, (recasm_value[]){{n}}, &output);
    recasm_job_destroy(job);
    return output.i;
}

/* Threads that are on a CPU or want one, this one included. */
static int runnable_threads(void) {
    int count = 0;
    DIR *const tasks = opendir("/proc/self/task");
    for (const struct dirent *task; tasks && (task = readdir(tasks));) {
        char text[512];
        (void)snprintf(text, sizeof text, "/proc/self/task/%s/stat", task->d_name);
        FILE *const file = *task->d_name != '.' ? fopen(text, "r") : NULL;
        if (file) {
            count += fgets(text, sizeof text, file) && strstr(text, ") R ");
            fclose(file);
        }
    }
    if (tasks)
        closedir(tasks);
    return count;
}

static void await_sleepers(void) {
    for (int tries = 0; runnable_threads() != 1; tries++) {
        assert_true(tries < 20000);
        usleep(1000);
    }
}

static void workers_sleep_between_jobs(void **state) {
    (void)state;
    for (int i = 0; i < 20; i++) {
        assert_int_equal(run_on(runtime, i % 2 ? RECASM_ASYNC : RECASM_SYNC, &fib_rule, 12), 144);
        await_sleepers();
    }
}

static atomic_int arrived;

/* Gives 1 only if the other callee runs at the same time. */
static void meet_step(recasm_move *move) {
    atomic_fetch_add(&arrived, 1);
    for (int tries = 0; atomic_load(&arrived) < 2 && tries < 20000; tries++)
        usleep(1000);
    recasm_set(move, 0, recasm_int(atomic_load(&arrived) == 2));
    recasm_stop(move);
}

static void pair_step(recasm_move *move) {
    static const recasm_rule meet = {"meet", meet_step, locations, .count = 1};
    recasm_collect(move, 0, &meet, NULL);
    recasm_collect(move, 0, &meet, NULL);
    recasm_stop(move);
}

static const recasm_rule pair = {"pair", pair_step, locations, .count = 1};

static void long_callees_overlap_when_the_pool_starts_asleep(void **state) {
    (void)state;
    for (int i = 0; i < 20; i++) {
        await_sleepers();
        arrived = 0;
        assert_int_equal(run_on(runtime, i % 2 ? RECASM_ASYNC : RECASM_SYNC, &pair, 0), 2);
    }
}

static void *many_jobs(void *on) {
    for (unsigned i = 0; i < 40; i++)
        if (run_on(on, (recasm_schedule)(i % 4), &fib_rule, 15) != 610)
            return NULL;
    return on;
}

static void threads_share_runtimes(void **state) {
    (void)state;
    recasm_runtime *second = NULL;
    assert_int_equal(recasm_create(3, &second), RECASM_OK);
    pthread_t threads[6];
    for (size_t i = 0; i < LENGTH(threads); i++)
        assert_int_equal(pthread_create(&threads[i], NULL, many_jobs, i % 3 ? runtime : second), 0);
    for (size_t i = 0; i < LENGTH(threads); i++) {
        void *succeeded = NULL;
        pthread_join(threads[i], &succeeded);
        assert_non_null(succeeded);
    }
    recasm_destroy(second);
}

static const recasm_rule nest;

static void nested_run(recasm_value *now, void *scratch) {
    (void)scratch;
    now[0].i = run_on(runtime, RECASM_ASYNC, &fib_rule, 15);
}

static void nest_step(recasm_move *move) {
    const recasm_value deeper = {recasm_get(move, 1).i - 1};
    if (deeper.i < 0)
        recasm_apply(move, nested_run, 0);
    for (int i = 0; deeper.i >= 0 && i < 2; i++)
        recasm_collect(move, 0, &nest, &deeper);
    recasm_stop(move);
}

static const recasm_rule nest = {"nest", nest_step, locations, .count = 2, .inputs = 1};

static void a_rule_uses_its_runtime(void **state) {
    (void)state;
    assert_int_equal(run_on(runtime, RECASM_ASYNC, &nest, 5), 32 * 610);
    assert_int_equal(run_on(runtime, RECASM_SYNC, &nest, 5), 32 * 610);
}

static void a_forked_child_has_workers(void **state) {
    (void)state;
#ifdef __SANITIZE_THREAD__
    skip(); /* it does not support new threads after a fork */
#endif
    assert_int_equal(run_on(runtime, RECASM_ASYNC, &fib_rule, 20), 6765);
    arrived = 0;
    await_sleepers();
    const pid_t child = fork();
    if (child == 0) {
        const bool overlapped = run_on(runtime, RECASM_ASYNC, &pair, 0) == 2;
        recasm_destroy(runtime);
        _exit(!overlapped);
    }
    int status = -1;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
    assert_int_equal(run_on(runtime, RECASM_ASYNC, &fib_rule, 20), 6765);
}

static void very_deep_and_very_wide(void **state) {
    (void)state;
    const int64_t depth = SCALED(10000000, 200000);
    const int64_t width = SCALED(1000000, 100000);
    assert_int_equal(run_on(runtime, RECASM_ASYNC, &chain_rule, depth), depth);
    assert_int_equal(run_on(runtime, RECASM_ASYNC, &fan_rule, width), width * (width - 1) / 2);
}

static void the_default_obeys_the_affinity_mask(void **state) {
    (void)state;
    cpu_set_t all;
    cpu_set_t one;
    assert_int_equal(sched_getaffinity(0, sizeof all, &all), 0);
    CPU_ZERO(&one);
    CPU_SET((size_t)sched_getcpu(), &one);
    assert_int_equal(sched_setaffinity(0, sizeof one, &one), 0);
    recasm_runtime *pinned = NULL;
    assert_int_equal(recasm_create(0, &pinned), RECASM_OK);
    assert_int_equal(sched_setaffinity(0, sizeof all, &all), 0);
    assert_int_equal(recasm_threads(pinned), 1);
    recasm_destroy(pinned);
}

/* Lays out a machine's files with a script, and reads its limits. */
static void expect_limits(const char *script, unsigned cpus, uint64_t memory) {
    char root[] = "/tmp/recasm-test-XXXXXX";
    char command[1024];
    assert_non_null(mkdtemp(root));
    (void)snprintf(command, sizeof command,
                   "cd %s && put() { mkdir -p \"${1%%/*}\" && printf \"$2\" >\"$1\"; } && %s", root,
                   script);
    assert_int_equal(system(command), 0);
    assert_int_equal(machine_cpus(root), cpus);
    assert_int_equal(machine_memory(root), memory);
    (void)snprintf(command, sizeof command, "rm -r %s", root);
    assert_int_equal(system(command), 0);
}

static void the_default_obeys_the_cgroup(void **state) {
    (void)state;
    expect_limits("put proc/self/cgroup '0::/a/b\\n'; put sys/fs/cgroup/a/b/cpu.max 'max 100000';"
                  "put sys/fs/cgroup/a/cpu.max '50000 100000'; put sys/fs/cgroup/a/memory.max max;"
                  "put sys/fs/cgroup/memory.max 4096000",
                  1, 4096000);
    expect_limits("put proc/self/cgroup '0::/a\\n'; put sys/fs/cgroup/a/cpu.max '1 100000';"
                  "put sys/fs/cgroup/a/memory.max 8192; put sys/fs/cgroup/a/memory.high 4096",
                  1, 4096);
    expect_limits("put proc/self/cgroup '3:cpuset:/\\n2:cpu,cpuacct:/x\\n1:memory:/\\n';"
                  "put sys/fs/cgroup/cpu,cpuacct/x/cpu.cfs_quota_us 100000;"
                  "put sys/fs/cgroup/cpu,cpuacct/x/cpu.cfs_period_us 100000;"
                  "put sys/fs/cgroup/memory/memory.limit_in_bytes 8192",
                  1, 8192);
    expect_limits("put proc/self/cgroup '0::/\\n'; put sys/fs/cgroup/cpu.max 'max 100000'",
                  machine_cpus("/nonexistent"), machine_memory("/nonexistent"));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(workers_sleep_between_jobs),
        cmocka_unit_test(long_callees_overlap_when_the_pool_starts_asleep),
        cmocka_unit_test(threads_share_runtimes),
        cmocka_unit_test(a_rule_uses_its_runtime),
        cmocka_unit_test(a_forked_child_has_workers),
        cmocka_unit_test(very_deep_and_very_wide),
        cmocka_unit_test(the_default_obeys_the_affinity_mask),
        cmocka_unit_test(the_default_obeys_the_cgroup)};
    return RUN_TESTS(tests);
}
