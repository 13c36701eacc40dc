/* The simulation, on graphs whose times are worked out by hand, and on recorded ones. */
#include "bench/simulate.h"
#include "models/models.h"
#include "runtime/job.h"
#include "tests/support/support.h"

#include <math.h>
#include <string.h>

static move_graph graph;
static const pace as_timed = {1, 0};
static const costs no_costs = {0};

static void clear(void) {
    memset(&graph, 0, offsetof(move_graph, nodes));
}

static uint32_t add_move(uint32_t parent, uint64_t time, unsigned rule) {
    const uint64_t round = graph.nodes[parent].end_round;
    graph_node *const node = &graph.nodes[graph.count];
    *node = (graph_node){parent, NO_NODE, .work = {1, time}, .span = {1, time}, round, round + 1};
    node->span_by_rule[rule] = (float)time;
    graph.work = graph.recorded = (effort){graph.work.moves + 1, graph.work.time + time};
    return graph.count++;
}

static uint32_t add_join(uint64_t round) {
    graph.nodes[graph.count] =
        (graph_node){NO_NODE, NO_NODE, .first_round = round, .end_round = round};
    return graph.count++;
}

/* A call of two agents, of which one is slow and then quick, and the other quick and then slow. The
 * caller has rule 0, and they have 1 and 2. */
static void make_uneven_pair(void) {
    clear();
    const uint32_t call = add_move(add_join(0), 10, 0);
    const uint32_t first = add_move(add_move(call, 1000, 1), 100, 1);
    const uint32_t second = add_move(add_move(call, 100, 2), 900, 2);
    graph.nodes[first].join = graph.nodes[second].join = add_join(3);
    add_move(graph.count - 1, 20, 0);
}

static void expect_time(recasm_schedule schedule, unsigned workers, costs costs, double time) {
    assert_float_equal(simulate(&graph, schedule, workers, as_timed, costs), time, 1e-3);
}

static void a_round_waits_for_its_slowest_move_and_a_thief_does_not(void **state) {
    (void)state;
    make_uneven_pair();
    for (unsigned workers = 2; workers <= 256; workers *= 2) {
        expect_time(RECASM_INTERLEAVE, workers, no_costs, 2130);
        expect_time(RECASM_SYNC, workers, no_costs, 10 + 1000 + 900 + 20);
        expect_time(RECASM_ASYNC, workers, no_costs, 10 + 1100 + 20);
    }
    double times[GRAPH_RULES];
    assert_int_equal(span_by_rule(&graph, times), 1130);
    assert_true(times[0] == 30 && times[1] == 1100 && times[2] == 0);
}

static void each_cost_falls_on_its_schedule(void **state) {
    (void)state;
    make_uneven_pair();
    expect_time(RECASM_ASYNC, 2, (costs){.wake = 300}, 10 + 300 + 1000 + 20);
    expect_time(RECASM_ASYNC, 2, (costs){.round = 50}, 1130);
    expect_time(RECASM_SYNC, 2, (costs){.round = 50}, 1930 + 2 * 50);
    /* The owner gets to the second callee before a thief that is so slow. */
    expect_time(RECASM_ASYNC, 2, (costs){.wake = 5000}, 2130);
    /* Commits that double the time on one worker are shared evenly among the six moves. */
    assert_float_equal(simulate(&graph, RECASM_ASYNC, 2, pace_of(&graph, 4260), no_costs),
                       (1130 + 4 * 355), 1e-3);
}

static void record(const recasm_rule *rule, int64_t input, unsigned runs) {
    clear();
    recasm_job *const job =
        job_in(&(mode){RECASM_INTERLEAVE, RECASM_COMMIT_STEP, RECASM_ORDER_DEPTH, 1});
    job->options[RECASM_TIMED] = TIMED_MOVES;
    job->graph = &graph;
    for (unsigned i = 0; i < runs; i++)
        assert_int_equal(recasm_run(job, rule, (recasm_value[4]){recasm_int(input)}, NULL),
                         RECASM_OK);
    assert_true(graph_is_sound(&graph));
    assert_int_equal(graph.work.moves, recasm_job_count(job, RECASM_MOVES));
    assert_int_equal(graph.span.moves, recasm_job_count(job, RECASM_SPAN));
    recasm_job_destroy(job);
}

/* With a time of 1 for each move, the results do not depend on the machine. */
static double in_moves(recasm_schedule schedule, unsigned workers) {
    return simulate(&graph, schedule, workers, (pace){0, 1}, no_costs);
}

static void enough_workers_take_the_span(void **state) {
    (void)state;
    for (unsigned runs = 1; runs <= 3; runs++) {
        record(&fib_rule, 10, runs);
        assert_int_equal(graph.rule_count, 1);
        assert_string_equal(graph.rules->name, "fib");
        assert_float_equal(in_moves(RECASM_SYNC, 256), (19.0 * runs), 1e-3);
        assert_float_equal(in_moves(RECASM_ASYNC, 256), (19.0 * runs), 1e-3);
    }
}

/* The larger runs have their nodes merged, which may cost a little accuracy. */
static void simulations_lie_between_the_bounds(void **state) {
    (void)state;
    static const struct {
        const recasm_rule *rule;
        int64_t input;
    } cases[] = {{&fib_rule, 12}, {&queens_rule, 6}, {&fib_rule, 24}, {&queens_rule, 9}};
    for (size_t i = 0; i < LENGTH(cases); i++) {
        record(cases[i].rule, cases[i].input, 1);
        assert_false(graph.full);
        uint64_t moves = 0;
        for (uint32_t node = 0; node < graph.count; node++)
            moves += graph.nodes[node].work.moves;
        assert_int_equal(moves, graph.work.moves);
        for (unsigned workers = 2; workers <= 128; workers *= 4) {
            const double share = (double)moves / workers;
            for (int sync = 0; sync < 2; sync++) {
                const double time = in_moves(sync ? RECASM_SYNC : RECASM_ASYNC, workers);
                assert_true(time >= 0.999 * share);
                assert_true(time <= 1.25 * (share + (double)graph.span.moves));
            }
        }
    }
}

static void a_damaged_graph_is_refused(void **state) {
    (void)state;
    make_uneven_pair();
    assert_true(graph_is_sound(&graph));
    graph.nodes[2].parent = 3;
    assert_false(graph_is_sound(&graph));
    make_uneven_pair();
    graph.nodes[2].join = graph.count;
    assert_false(graph_is_sound(&graph));
}

static void a_failed_allocation_gives_no_time(void **state) {
    (void)state;
    make_uneven_pair();
    for (int sync = 0; sync < 2; sync++) {
        fail_after(0);
        assert_true(isnan(in_moves(sync ? RECASM_SYNC : RECASM_ASYNC, 2)));
        assert_true(failure_came());
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_round_waits_for_its_slowest_move_and_a_thief_does_not),
        cmocka_unit_test(each_cost_falls_on_its_schedule),
        cmocka_unit_test(enough_workers_take_the_span),
        cmocka_unit_test(simulations_lie_between_the_bounds),
        cmocka_unit_test(a_damaged_graph_is_refused),
        cmocka_unit_test(a_failed_allocation_gives_no_time)};
    return RUN_TESTS(tests);
}
