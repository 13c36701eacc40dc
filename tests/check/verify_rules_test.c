/* Recording, verifying and replaying rules in C that no command offers. */
#include "check/story.h"
#include "check/trace/ending.h"
#include "check/trace/record.h"
#include "check/trace/replay.h"
#include "check/verify/verify.h"
#include "tests/support/rules.h"
#include "tests/support/support.h"

#include <recasm/check.h>

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static char path[] = "/tmp/recasm-test-XXXXXX";

typedef struct {
    workload base;
    const recasm_rule *rule;
    uint64_t input, output;
} model;

static recasm_status run_model(workload *base, recasm_job *job) {
    model *const self = (model *)base;
    if (self->rule == &tree_rule)
        return tree_run(job, self->input, 4, &self->output);
    recasm_value output = {0};
    const recasm_status status =
        recasm_run(job, self->rule, &(recasm_value){.u = self->input}, &output);
    self->output = output.u;
    return status;
}

static bool check_model(workload *base, uint64_t *digest) {
    *digest = ((model *)base)->output;
    return true;
}

static model model_of(const recasm_rule *rule, uint64_t input) {
    return (model){
        {.run = run_model, .check = check_model, .recipe = {.name = rule->name}}, rule, input, 0};
}

/* False unless the whole run is in the trace. */
static bool record_with(model *model, recasm_job *job) {
    recorder *const recorder = recorder_open(job, path);
    if (!recorder)
        return false;
    const recasm_status status = run_replaced(&model->base, job, recorder_observer(recorder));
    const trace_end end = end_of_run(job, status, &model->base);
    return recorder_close(recorder, &model->base, "test", &end, NULL) == 0 && status == RECASM_OK;
}

static void record(model *model, const mode *mode) {
    recasm_job *const job = job_in(mode);
    assert_true(record_with(model, job));
    recasm_job_destroy(job);
}

typedef struct {
    recasm_status status;
    verdict verdict;
    uint64_t moves, agents;
    char message[MESSAGE_BYTES];
} finding;

static finding verify_with(model *model, recasm_job *job) {
    finding found = {0};
    trace trace;
    if (!trace_open(&trace, path) || !verify_trace(&trace, &model->base, job, &found.verdict))
        found.status = trace.status ? trace.status : atomic_load(&job->status);
    found.moves = trace.moves;
    found.agents = trace.agents;
    (void)snprintf(found.message, sizeof found.message, "%s", buffer_text(&trace.message));
    trace_close(&trace);
    return found;
}

static finding verified(model *model) {
    recasm_job *const job = job_in(NULL);
    const finding found = verify_with(model, job);
    recasm_job_destroy(job);
    return found;
}

/* The caller destroys the job. */
static recasm_job *replayed(model *model) {
    recasm_job *const job = job_in(NULL);
    trace trace;
    assert_true(trace_open(&trace, path));
    replayer replayer = replayer_of(&trace);
    (void)run_replaced(&model->base, job, &replayer.observer);
    trace_close(&trace);
    return job;
}

static void every_schedule_gives_a_partial_order_run(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < SCALED(2 * MODES, MODES); seed++) {
        const tree_facts facts = tree_reference(seed, 4);
        model tree = model_of(&tree_rule, seed);
        record(&tree, &modes[seed % MODES]);
        const finding found = verified(&tree);
        assert_string_equal(found.message, "");
        assert_true(!found.status && found.moves == facts.moves && found.agents == facts.agents);
        tree.output = 0;
        recasm_job *const job = replayed(&tree);
        assert_int_equal(tree.output, facts.sum);
        assert_int_equal(recasm_job_count(job, RECASM_SPAN), facts.span);
        recasm_job_destroy(job);
    }
    assert_int_equal(boxes_alive, 0);
}

static void segments_are_all_checked_up_to_the_bound(void **state) {
    (void)state;
    /* The first callee of a fan makes no move, and the others one each. */
    model fan = model_of(&fan_rule, SCALED(17, 12));
    record(&fan, NULL);
    finding found = verified(&fan);
    assert_true(!found.status && found.verdict.exhaustive);
    assert_int_equal(found.verdict.segments, 1 + (1U << (fan.input - 1)));
    fan.input = 18;
    record(&fan, NULL);
    found = verified(&fan);
    assert_true(!found.status && !found.verdict.exhaustive && found.verdict.linearisations >= 3);
}

static void a_deep_chain_needs_no_stack(void **state) {
    (void)state;
    model chain = model_of(&chain_rule, SCALED(150000, 20000));
    record(&chain, NULL);
    const finding found = verified(&chain);
    assert_true(!found.status && found.verdict.exhaustive);
    assert_int_equal(found.verdict.segments, chain.input + 2);
}

enum { OUT, ID, PHASE };
static const recasm_location locations[] = {
    {"out", RECASM_INTEGER}, {"id", RECASM_INTEGER}, {"phase", RECASM_INTEGER}};

/* A binary tree whose agents are numbered as a heap. Each moves before and after its callees. */
enum { HEAP_AGENTS = 15, MEMORY_BYTES = 96 };
static char memory[MEMORY_BYTES];
static struct {
    size_t first, bytes;
    bool writes;
} claims[HEAP_AGENTS + 1][2];
static const recasm_rule heap_rule;

static void do_nothing(recasm_value *values, void *scratch) {
    (void)values;
    (void)scratch;
}

static void heap_step(recasm_move *move) {
    const int64_t id = recasm_get(move, ID).i;
    const int64_t phase = recasm_get(move, PHASE).i;
    if (claims[id][phase].writes)
        recasm_writes(move, memory + claims[id][phase].first, claims[id][phase].bytes);
    else
        recasm_reads(move, memory + claims[id][phase].first, claims[id][phase].bytes);
    recasm_apply(move, do_nothing, 0);
    recasm_set(move, PHASE, recasm_int(1));
    for (int64_t callee = 2 * id; !phase && callee < 2 * id + 2 && callee <= HEAP_AGENTS; callee++)
        recasm_call(move, RECASM_DROP, &heap_rule, (recasm_value[]){{callee}});
    if (phase)
        recasm_stop(move);
}

static const recasm_rule heap_rule = {"heap", heap_step, locations, .count = 3, .inputs = 1};

/* For `a` below `b`. */
static bool overlaps_unordered(size_t a, size_t b) {
    size_t ancestor = b;
    while (ancestor > a)
        ancestor /= 2;
    for (int i = 0; ancestor != a && i < 2; i++)
        for (int j = 0; j < 2; j++)
            if (claims[a][i].bytes && claims[b][j].bytes &&
                (claims[a][i].writes || claims[b][j].writes) &&
                claims[a][i].first < claims[b][j].first + claims[b][j].bytes &&
                claims[b][j].first < claims[a][i].first + claims[a][i].bytes)
                return true;
    return false;
}

static void overlapping_spans_are_found_as_by_trying_all_pairs(void **state) {
    (void)state;
    enum { TRIALS = SCALED(300, 40) };
    uint64_t seed = 7;
    unsigned overlaps = 0;
    for (unsigned trial = 0; trial < TRIALS; trial++) {
        memset(claims, 0, sizeof claims);
        for (int i = 0; i < 7; i++) {
            const size_t id = 1 + random_below(&seed, HEAP_AGENTS);
            const size_t phase = random_below(&seed, 2);
            claims[id][phase].bytes = 1 + random_below(&seed, 16);
            claims[id][phase].first = random_below(&seed, MEMORY_BYTES - 16);
            claims[id][phase].writes = random_below(&seed, 2);
        }
        bool expected = false;
        for (size_t b = 2; b <= HEAP_AGENTS; b++)
            for (size_t a = 1; a < b; a++)
                expected |= overlaps_unordered(a, b);
        model heap = model_of(&heap_rule, 1);
        if (trial % 50) /* as another program's, which is sampled, and so quicker */
            heap.base.recipe.name = "";
        record(&heap, &modes[trial % MODES]);
        const finding found = verified(&heap);
        assert_int_equal(found.status, expected ? RECASM_FAILED : RECASM_OK);
        assert_int_equal(strstr(found.message, "spans overlap") != NULL, expected);
        overlaps += expected;
    }
    assert_in_range(overlaps, TRIALS / 5, TRIALS - TRIALS / 5);
}

/* Callees that take a ticket from memory which they do not declare. */
static int64_t tickets;

static void take_ticket(recasm_value *values, void *scratch) {
    (void)scratch;
    values[OUT].i = ++tickets;
}

static void reset_tickets(workload *base) {
    (void)base;
    tickets = 0;
}

static void ticket_step(recasm_move *move) {
    const int64_t callees = recasm_get(move, ID).i;
    for (int64_t i = 0; i < callees; i++)
        recasm_collect(move, OUT, move->rule, (recasm_value[]){{0}});
    if (!callees)
        recasm_apply(move, take_ticket, 0);
    recasm_stop(move);
}

static void a_hidden_dependence_shows_in_another_linearisation(void **state) {
    (void)state;
    static const recasm_rule rule = {"ticket", ticket_step, locations, .count = 2, .inputs = 1};
    model ticket = model_of(&rule, 3);
    ticket.base.reset = reset_tickets;
    record(&ticket, &(mode){.schedule = RECASM_INTERLEAVE});
    assert_non_null(strstr(verified(&ticket).message, "not coherent: in another linearisation"));
}

/* Two callees, each of which picks its output, and fails if that is 2. */
static void gamble_step(recasm_move *move) {
    for (int64_t i = 1; recasm_get(move, ID).i == 0 && i <= 2; i++)
        recasm_collect(move, OUT, move->rule, (recasm_value[]){{i}});
    const uint64_t pick = recasm_get(move, ID).i ? recasm_choose(move, 4) : 0;
    if (pick == 2)
        recasm_fail(move, "bad luck");
    recasm_set(move, OUT, (recasm_value){.u = pick});
    recasm_stop(move);
}

static bool write_script(model *model, const uint64_t (*steps)[2], size_t count, bool race) {
    script script = {.race = race};
    for (size_t i = 0; i < count; i++)
        assert_true(script_add(&script, (uint32_t)steps[i][0], &steps[i][1], steps[i][0] != 0));
    recasm_job *const job = job_in(NULL);
    buffer error = {0};
    const bool written = script_write(&script, &model->base, job, path, &error);
    assert_int_equal(written, error.length == 0);
    buffer_free(&error);
    recasm_job_destroy(job);
    script_free(&script);
    return written;
}

static void expect_replay(model *model, recasm_status status, const char *message,
                          const char *calls) {
    assert_int_equal(verified(model).status, RECASM_OK);
    recasm_job *const job = replayed(model);
    assert_int_equal(atomic_load(&job->status), status);
    assert_non_null(strstr(recasm_job_message(job), message));
    assert_string_equal(recasm_job_calls(job), calls);
    recasm_job_destroy(job);
}

static void a_script_ends_the_same_way_when_it_is_replayed(void **state) {
    (void)state;
    static const recasm_rule rule = {"gamble", gamble_step, locations, .count = 2, .inputs = 1};
    model gamble = model_of(&rule, 0);
    assert_true(write_script(&gamble, (const uint64_t[][2]){{0}, {2, 3}, {1, 1}}, 3, false));
    expect_replay(&gamble, RECASM_OK, "", "");
    assert_int_equal(gamble.output, 4);
    assert_true(write_script(&gamble, (const uint64_t[][2]){{0}, {1, 3}, {2, 2}}, 3, false));
    expect_replay(&gamble, RECASM_FAILED, "bad luck", "in gamble(2)\ncalled by gamble(0)\n");
    assert_true(write_script(&gamble, (const uint64_t[][2]){{0}, {1, 3}}, 2, false));
    expect_replay(&gamble, RECASM_MOVE_LIMIT, "the trace ends here", "");
    assert_false(write_script(&gamble, (const uint64_t[][2]){{0}, {7, 0}}, 2, false));
    assert_false(write_script(&gamble, (const uint64_t[][2]){{0}, {1, 0}, {2, 0}}, 3, true));

    memset(claims, 0, sizeof claims);
    claims[2][0].bytes = claims[3][0].bytes = 4;
    claims[3][0].writes = true;
    model heap = model_of(&heap_rule, 1);
    assert_true(write_script(&heap, (const uint64_t[][2]){{0}, {1}, {2}}, 3, true));
    expect_replay(&heap, RECASM_FAILED, "two moves race for a span",
                  "  heap(2) reads its bytes 0 to 3\n  heap(3) writes its bytes 0 to 3\n");
}

/* The output of a tree is an object, which a run that has not ended does not have. */
static recasm_status tree_trial(recasm_job *job, void *context) {
    const uint64_t seed = *(const uint64_t *)context;
    uint64_t sum = 0;
    const recasm_status status = tree_run(job, seed, 2, &sum);
    if (status == RECASM_OK)
        assert_int_equal(sum, tree_reference(seed, 2).sum);
    return status;
}

static void expect_trial(recasm_trial *trial, uint64_t seed, recasm_status status,
                         const char *words) {
    recasm_job *const job = job_in(NULL);
    assert_int_equal(recasm_verify(job, trial, &seed, path), status);
    assert_non_null(strstr(recasm_job_message(job), words));
    recasm_job_destroy(job);
}

static void a_trial_is_verified_and_sees_only_whole_results(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < 8; seed++) {
        const uint64_t moves = tree_reference(seed, 2).moves - seed % 2;
        recasm_job *const job = job_in(NULL);
        recasm_job_set(job, RECASM_MAX_MOVES, moves);
        assert_int_equal(recasm_record(job, tree_trial, &seed, path),
                         seed % 2 ? RECASM_MOVE_LIMIT : RECASM_OK);
        recasm_job_destroy(job);
        expect_trial(tree_trial, seed, RECASM_OK, "");
        expect_trial(tree_trial, seed + 1, RECASM_FAILED, "is not what the rule does");
    }
    assert_int_equal(boxes_alive, 0);
}

/* Callees that sign a register which they do not declare, and that the trial looks at. */
static int64_t last_to_sign;

static void sign(recasm_value *values, void *scratch) {
    (void)scratch;
    last_to_sign = values[ID].i;
}

static void signing_step(recasm_move *move) {
    for (int64_t id = 1; recasm_get(move, ID).i == 0 && id <= 2; id++)
        recasm_call(move, RECASM_DROP, move->rule, (recasm_value[]){{id}});
    recasm_apply(move, sign, 0);
    recasm_stop(move);
}

static recasm_status signing_trial(recasm_job *job, void *context) {
    static const recasm_rule rule = {"sign", signing_step, locations, .count = 2, .inputs = 1};
    const recasm_status status = recasm_run(job, &rule, (recasm_value[]){{0}}, NULL);
    return status == RECASM_OK && last_to_sign != *(const int64_t *)context ? RECASM_FAILED
                                                                            : status;
}

static void a_trial_whose_result_is_wrong_in_another_order_fails(void **state) {
    (void)state;
    recasm_job *const job = job_in(&(mode){.schedule = RECASM_INTERLEAVE});
    assert_int_equal(recasm_record(job, signing_trial, &(int64_t){0}, path), RECASM_FAILED);
    recasm_job_destroy(job);
    const uint64_t recorded = (uint64_t)last_to_sign;
    expect_trial(signing_trial, 0, RECASM_FAILED, "the run gives a wrong result");
    expect_trial(signing_trial, recorded, RECASM_FAILED,
                 "another linearisation gives a wrong result");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_schedule_gives_a_partial_order_run),
        cmocka_unit_test(segments_are_all_checked_up_to_the_bound),
        cmocka_unit_test(a_deep_chain_needs_no_stack),
        cmocka_unit_test(overlapping_spans_are_found_as_by_trying_all_pairs),
        cmocka_unit_test(a_hidden_dependence_shows_in_another_linearisation),
        cmocka_unit_test(a_script_ends_the_same_way_when_it_is_replayed),
        cmocka_unit_test(a_trial_is_verified_and_sees_only_whole_results),
        cmocka_unit_test(a_trial_whose_result_is_wrong_in_another_order_fails)};
    const int file = mkstemp(path);
    const int failures = file < 0 || RUN_TESTS(tests);
    close(file);
    unlink(path);
    return failures;
}
