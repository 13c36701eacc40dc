/* Snapshots of a running job are states of the run.
 *
 * The rule moves tokens about, and never makes or loses one. A snapshot that showed a callee
 * without the move that made it, or an output both in a callee and in its caller, or in neither,
 * would count a different number. */
#include "lang/values/value.h"
#include "runtime/snapshot.h"
#include "tests/support/rules.h"
#include "tests/support/support.h"

#include <recasm/model.h>

#include <pthread.h>
#include <sys/resource.h>

enum { TOKENS = 3000, SNAPSHOTS = SCALED(300, 60) };
enum { DONE, GIVEN, SPENT };

static const recasm_rule tokens;

/* Of the tokens it was given, it counts one as done and hands on half of the rest in each move. */
static void tokens_step(recasm_move *move) {
    const recasm_value *const now = recasm_locations(move);
    const int64_t left = now[GIVEN].i - now[SPENT].i;
    if (left == 0)
        return;
    const recasm_value share = {left / 4};
    recasm_set(move, DONE, recasm_int(now[DONE].i + 1));
    recasm_set(move, SPENT, recasm_int(now[SPENT].i + 1 + 2 * share.i));
    recasm_collect(move, DONE, &tokens, &share);
    recasm_collect(move, DONE, &tokens, &share);
}

static const recasm_location locations[] = {
    {"done", RECASM_INTEGER}, {"given", RECASM_INTEGER}, {"spent", RECASM_INTEGER}};
static const recasm_rule tokens = {"tokens", tokens_step, locations, .count = 3, .inputs = 1};

typedef struct {
    recasm_job *job;
    bool (*holds)(const recasm_snapshot *snapshot);
    size_t budget;
    atomic_int seen; /* snapshots with callees in them */
    atomic_bool stop, broken;
} watcher;

static bool tokens_are_conserved(const recasm_snapshot *snapshot) {
    int64_t total = 0;
    const recasm_agent *agent = NULL;
    for (size_t i = 0; (agent = recasm_snapshot_agent(snapshot, i)); i++) {
        if (i && (recasm_snapshot_agent(snapshot, agent->caller)->state != RECASM_WAITING ||
                  agent->into != DONE))
            return false;
        total += agent->locations[DONE].i;
        if (agent->state != RECASM_TERMINATED)
            total += agent->locations[GIVEN].i - agent->locations[SPENT].i;
    }
    return total == TOKENS && recasm_snapshot_complete(snapshot);
}

/* Reads the boxes, which must outlive the agents that held them. */
static bool depths_descend(const recasm_snapshot *snapshot) {
    const recasm_agent *agent = NULL;
    for (size_t i = 1; (agent = recasm_snapshot_agent(snapshot, i)); i++) {
        const recasm_agent *const caller = recasm_snapshot_agent(snapshot, agent->caller);
        if (i >= 10 || (agent->state != RECASM_TERMINATED &&
                        unbox(agent->locations[2]) + 1 != unbox(caller->locations[2])))
            return false;
    }
    return true;
}

/* The same across shared locations: each leaf borrows a token from a pool, several times. */
static const char pool_model[] =
    "shared pool = 3000\n"
    "rule held <- share(n) = { if n > 30 then { forall i in [1..10] do call share(n div 10)  stop "
    "}\n"
    "  else { if held = 1 then { pool := pool + 1  held := 0  if turns = n then stop }\n"
    "         else { pool := pool - 1  held := 1  turns := if turns = undef then 1 else turns + 1 "
    "} } }";

static bool read_value(void *total, place place, const recasm_value *value) {
    (void)place;
    *(int64_t *)total = small_of(*value);
    return true;
}

static bool pool_and_agents_agree(const recasm_snapshot *snapshot) {
    int64_t total = TOKENS;
    store_each(snapshot_shared(snapshot), EVERY_FUNCTION, read_value, &total);
    const recasm_agent *agent = NULL;
    for (size_t i = 0; (agent = recasm_snapshot_agent(snapshot, i)); i++)
        total += is_small(agent->locations[0]) ? small_of(agent->locations[0]) : 0;
    return total == TOKENS;
}

static void *watch(void *argument) {
    watcher *const self = argument;
    while (!atomic_load(&self->stop)) {
        recasm_snapshot *snapshot = NULL;
        if (recasm_job_snapshot(self->job, self->budget, &snapshot) != RECASM_OK ||
            (recasm_snapshot_agent(snapshot, 0) && !self->holds(snapshot)))
            atomic_store(&self->broken, true);
        if (recasm_snapshot_agent(snapshot, 1))
            atomic_fetch_add(&self->seen, 1);
        recasm_snapshot_destroy(snapshot);
    }
    return NULL;
}

static void run_tokens(recasm_job *job) {
    recasm_value done;
    assert_int_equal(recasm_run(job, &tokens, (recasm_value[]){{TOKENS}}, &done), RECASM_OK);
    assert_int_equal(done.i, TOKENS);
}

static void run_tree(recasm_job *job) {
    uint64_t sum = 0;
    assert_int_equal(tree_run(job, 2, 7, &sum), RECASM_OK);
    assert_int_equal(sum, tree_reference(2, 7).sum);
}

static recasm_model *pool;

static void run_pool(recasm_job *job) {
    assert_int_equal(recasm_model_run(job, pool, RECASM_TEXT, NULL, NULL), RECASM_OK);
}

static void watch_runs(void (*run)(recasm_job *), bool (*holds)(const recasm_snapshot *),
                       size_t budget) {
    for (size_t i = 0; i < MODES; i++) {
        watcher watcher = {.job = job_in(&modes[i]), .holds = holds, .budget = budget};
        pthread_t threads[2];
        for (size_t t = 0; t < LENGTH(threads); t++)
            assert_int_equal(pthread_create(&threads[t], NULL, watch, &watcher), 0);
        while (atomic_load(&watcher.seen) < SNAPSHOTS)
            run(watcher.job);
        atomic_store(&watcher.stop, true);
        for (size_t t = 0; t < LENGTH(threads); t++)
            pthread_join(threads[t], NULL);
        assert_false(watcher.broken);
        recasm_job_destroy(watcher.job);
    }
}

static void snapshots_are_consistent(void **state) {
    (void)state;
    watch_runs(run_tokens, tokens_are_conserved, SIZE_MAX);
}

static void snapshots_agree_with_the_shared_locations(void **state) {
    (void)state;
    assert_int_equal(recasm_model_parse("pool", pool_model, sizeof pool_model - 1, &pool),
                     RECASM_OK);
    assert_int_equal(recasm_model_set_inputs(pool, (const char *[]){"3000"}, 1), RECASM_OK);
    watch_runs(run_pool, pool_and_agents_agree, SIZE_MAX);
    recasm_model_destroy(pool);
}

static void snapshots_keep_to_a_budget_and_own_their_objects(void **state) {
    (void)state;
    watch_runs(run_tree, depths_descend, 10);
    assert_int_equal(boxes_alive, 0);
}

/* It comes first, since liburcu maps its registry for the first reader of the process. */
static void a_first_snapshot_with_no_address_space_left_is_refused(void **state) {
    (void)state;
    if (SCALED(false, true))
        skip(); /* sanitizers map memory as they go */
    recasm_job *const job = job_in(NULL);
    recasm_snapshot *snapshot = NULL;
    struct rlimit before;
    assert_int_equal(getrlimit(RLIMIT_AS, &before), 0);
    assert_int_equal(setrlimit(RLIMIT_AS, &(struct rlimit){0, before.rlim_max}), 0);
    const recasm_status status = recasm_job_snapshot(job, 1, &snapshot);
    assert_int_equal(setrlimit(RLIMIT_AS, &before), 0);
    assert_int_equal(status, RECASM_NO_MEMORY);
    assert_int_equal(recasm_job_snapshot(job, 1, &snapshot), RECASM_OK);
    recasm_snapshot_destroy(snapshot);
    recasm_job_destroy(job);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_first_snapshot_with_no_address_space_left_is_refused),
        cmocka_unit_test(snapshots_are_consistent),
        cmocka_unit_test(snapshots_agree_with_the_shared_locations),
        cmocka_unit_test(snapshots_keep_to_a_budget_and_own_their_objects)};
    return RUN_TESTS(tests);
}
