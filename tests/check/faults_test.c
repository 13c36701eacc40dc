/* The checks must be able to fail. Each fault is planted by itself, in the runtime by the linker or
 * in a rule, and must be caught; with none planted, nothing may be. */
#include "runtime/commit.h"
#include "runtime/job.h"
#include "tests/support/rules.h"
#include "tests/support/support.h"

#include <recasm/check.h>
#include <recasm/sort.h>

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static enum fault {
    NO_FAULT,
    DROPPED_UPDATE,
    EARLY_RESUME,
    RUN_TWICE,
    TORN_SNAPSHOT,
    OVERLAPPING_SPANS,
    STRAY_WRITE,
    COVERED_STRAY_WRITE, /* a later move writes there by right */
    HIDDEN_STATE
} planted;
static atomic_bool armed; /* a fault strikes once in each trial */

static bool strikes(enum fault fault) {
    return planted == fault && atomic_exchange(&armed, false);
}

enum { CELLS = 24, TRIALS = SCALED(200, 100) };
enum { SUM, FIRST, COUNT, PHASE, LOCATIONS };

static char cells[CELLS + 1];
static atomic_int hidden;
static const recasm_rule fill;

static void fill_cell(recasm_value *locations, void *scratch) {
    (void)scratch;
    cells[locations[FIRST].i] = 1;
    if (planted == STRAY_WRITE && locations[FIRST].i == 7)
        cells[CELLS] = 1;
    if (planted == COVERED_STRAY_WRITE && locations[FIRST].i == 0)
        cells[CELLS - 1] = 2;
}

/* Halves a range, after one move that only counts. */
static void fill_step(recasm_move *move) {
    const recasm_value *const now = recasm_locations(move);
    const int64_t half = now[COUNT].i / 2;
    recasm_set(move, PHASE, recasm_int(now[PHASE].i + 1));
    if (now[PHASE].i == 0) {
        recasm_set(move, SUM, recasm_int(planted == HIDDEN_STATE ? hidden++ : 1));
    } else if (now[PHASE].i == 2) {
        recasm_stop(move);
    } else if (half == 0) {
        recasm_writes(move, cells + now[FIRST].i, planted == OVERLAPPING_SPANS ? 2 : 1);
        recasm_apply(move, fill_cell, 0);
    } else {
        recasm_collect(move, SUM, &fill, (recasm_value[]){now[FIRST], {half}});
        recasm_collect(move, SUM, &fill,
                       (recasm_value[]){{now[FIRST].i + half}, {now[COUNT].i - half}});
    }
}

static const recasm_location locations[] = {{"sum", RECASM_INTEGER},
                                            {"first", RECASM_INTEGER},
                                            {"count", RECASM_INTEGER},
                                            {"phase", RECASM_INTEGER}};
static const recasm_rule fill = {"fill", fill_step, locations, .count = LOCATIONS, .inputs = 2};

agent *__real_commit_batch(worker *worker, agent *base);
agent *__wrap_commit_batch(worker *worker, agent *base);
advance __real_worker_advance(worker *worker, agent *base, int64_t fuel);
advance __wrap_worker_advance(worker *worker, agent *base, int64_t fuel);
recasm_status __real_recasm_job_snapshot(recasm_job *job, size_t max_agents,
                                         recasm_snapshot **snapshot);
recasm_status __wrap_recasm_job_snapshot(recasm_job *job, size_t max_agents,
                                         recasm_snapshot **snapshot);

agent *__wrap_commit_batch(worker *worker, agent *base) {
    recasm_value *const innermost = recasm_values_(worker->pauses[0].self);
    if (innermost[PHASE].i == 1 && strikes(DROPPED_UPDATE))
        innermost[SUM].i = 0;
    if (worker->batch.fuel < worker->lease && strikes(RUN_TWICE)) {
        base->next = NULL;
        return base;
    }
    return __real_commit_batch(worker, base);
}

advance __wrap_worker_advance(worker *worker, agent *base, int64_t fuel) {
    if (base->caller && agent_version(base)->callees == 0 && strikes(EARLY_RESUME))
        return (advance){.ready = commit_termination(worker, base, recasm_int(0), base->span)};
    return __real_worker_advance(worker, base, fuel);
}

/* Shows the main agent as it was before the move that made the callees that it shows. */
recasm_status __wrap_recasm_job_snapshot(recasm_job *job, size_t max_agents,
                                         recasm_snapshot **snapshot) {
    const recasm_status status = __real_recasm_job_snapshot(job, max_agents, snapshot);
    if (recasm_snapshot_agent(*snapshot, 1) && strikes(TORN_SNAPSHOT))
        ((recasm_value *)recasm_snapshot_agent(*snapshot, 0)->locations)[PHASE].i--;
    return status;
}

static recasm_status fill_trial(recasm_job *job, void *context) {
    (void)context;
    memset(cells, 0, sizeof cells);
    atomic_store(&armed, true);
    recasm_job_buffer(job, cells, sizeof cells, RECASM_BUFFER_RESULT);
    return recasm_run(job, &fill, (recasm_value[]){{0}, {CELLS}}, NULL);
}

static void expect(recasm_job *job, recasm_status status, const char *words) {
    if (words ? status != RECASM_FAILED || !strstr(recasm_job_message(job), words)
              : status != RECASM_OK)
        fail_msg("fault %d gave: %s", planted, recasm_job_message(job));
    recasm_job_destroy(job);
}

static void stress_catches_each_fault(void **state) {
    (void)state;
    static const char *const findings[] = {[DROPPED_UPDATE] = "",
                                           [EARLY_RESUME] = "",
                                           [RUN_TWICE] = "had made that move",
                                           [TORN_SNAPSHOT] = "snapshot is not the state",
                                           [OVERLAPPING_SPANS] = "race for a span",
                                           [STRAY_WRITE] = "fill(7, 1) changes byte 24 of buffer 0",
                                           [COVERED_STRAY_WRITE] =
                                               "fill(0, 1) changes byte 23 of buffer 0",
                                           [HIDDEN_STATE] = ""};
    for (size_t i = 0; i < LENGTH(findings); i++) {
        planted = (enum fault)i;
        recasm_job *const job = job_in(NULL);
        expect(job, recasm_stress(job, fill_trial, NULL, TRIALS), findings[i]);
    }
}

enum { WIDE_BYTES = 16 << 20, WIDE_MOVES = 2000 };

static void mark_cell(recasm_value *locations, void *scratch) {
    (void)scratch;
    ((char *)locations[FIRST].p)[locations[PHASE].i == WIDE_MOVES] = 1;
}

/* Each move declares the first byte. The last one writes the second. */
static void mark_step(recasm_move *move) {
    const recasm_value *const now = recasm_locations(move);
    if (now[PHASE].i == WIDE_MOVES)
        return;
    recasm_set(move, PHASE, recasm_int(now[PHASE].i + 1));
    recasm_writes(move, now[FIRST].p, 1);
    recasm_apply(move, mark_cell, 0);
}

static recasm_status wide_trial(recasm_job *job, void *bytes) {
    static const recasm_rule mark = {"mark", mark_step, locations, .count = LOCATIONS, .inputs = 1};
    memset(bytes, 0, WIDE_BYTES);
    recasm_job_buffer(job, bytes, WIDE_BYTES, RECASM_BUFFER_SCRATCH);
    return recasm_run(job, &mark, &(recasm_value){.p = bytes}, NULL);
}

static void a_late_stray_write_in_a_large_buffer_is_caught(void **state) {
    (void)state;
    planted = NO_FAULT;
    static char bytes[WIDE_BYTES];
    recasm_job *const job = job_in(NULL);
    expect(job, recasm_stress(job, wide_trial, bytes, 1), ") changes byte 1 of buffer 0");
}

static void verify_catches_each_fault(void **state) {
    (void)state;
    static const char *const findings[] = {
        [DROPPED_UPDATE] = "", [EARLY_RESUME] = "", [RUN_TWICE] = "", [OVERLAPPING_SPANS] = "span"};
    char path[] = "faults-XXXXXX";
    close(mkstemp(path));
    for (size_t i = 0; i < LENGTH(findings); i++) {
        planted = (enum fault)i;
        recasm_job *job = job_in(&(mode){RECASM_ASYNC, RECASM_COMMIT_STEP, .threads = 2});
        expect(job, recasm_record(job, fill_trial, NULL, path), NULL);
        job = job_in(NULL);
        expect(job, recasm_verify(job, fill_trial, NULL, path), findings[i]);
    }
    unlink(path);
}

static recasm_status tree_trial(recasm_job *job, void *context) {
    (void)context;
    uint64_t sum = 0;
    return tree_run(job, 1, 4, &sum);
}

/* Several runs in one trial, on keys that fill more than a leaf. */
static recasm_status argsort_trial(recasm_job *job, void *algorithm) {
    enum { KEYS = 300000 };
    static uint64_t keys[KEYS];
    static size_t order[KEYS];
    uint64_t random = 0;
    for (size_t i = 0; i < KEYS; i++)
        keys[i] = random_below(&random, KEYS);
    return recasm_argsort(job, *(recasm_algorithm *)algorithm, RECASM_U64, keys, KEYS, order);
}

static void sound_rules_pass(void **state) {
    (void)state;
    planted = NO_FAULT;
    recasm_job *job = job_in(NULL);
    expect(job, recasm_stress(job, tree_trial, NULL, TRIALS), NULL);
    assert_int_equal(boxes_alive, 0);
    for (recasm_algorithm algorithm = RECASM_QUICKSORT; algorithm <= RECASM_MERGESORT;
         algorithm++) {
        job = job_in(NULL);
        expect(job, recasm_stress(job, argsort_trial, &algorithm, SCALED(6, 2)), NULL);
    }
}

static void every_allocation_fails_in_turn(void **state) {
    (void)state;
    static const enum fault faults[] = {NO_FAULT, OVERLAPPING_SPANS, STRAY_WRITE};
    for (size_t i = 0; i < LENGTH(faults); i++) {
        planted = faults[i];
        bool failed = true;
        for (long successes = 0; failed; successes += SCALED(1, 7)) {
            recasm_job *const job = job_in(NULL);
            fail_after(successes);
            const recasm_status status = recasm_stress(job, fill_trial, NULL, 2);
            failed = failure_came();
            assert_true(status == (planted ? RECASM_FAILED : RECASM_OK) ||
                        (failed && status == RECASM_NO_MEMORY));
            recasm_job_destroy(job);
        }
    }
}

static recasm_status idle_trial(recasm_job *job, void *sorts) {
    return sorts ? recasm_sort(job, RECASM_QUICKSORT, RECASM_I32, NULL, 0) : RECASM_OK;
}

static void a_trial_must_use_its_job(void **state) {
    recasm_job *const job = job_in(NULL);
    assert_int_equal(recasm_stress(job, idle_trial, state, 2), RECASM_OK);
    assert_int_equal(recasm_stress(job, idle_trial, NULL, 2), RECASM_INVALID);
    recasm_job_destroy(job);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(stress_catches_each_fault),
        cmocka_unit_test(a_late_stray_write_in_a_large_buffer_is_caught),
        cmocka_unit_test(verify_catches_each_fault),
        cmocka_unit_test(sound_rules_pass),
        cmocka_unit_test(a_trial_must_use_its_job),
        cmocka_unit_test(every_allocation_fails_in_turn)};
    return RUN_TESTS(tests);
}
