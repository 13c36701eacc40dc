#include "base/clock.h"
#include "bench/figures.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { RECORDINGS = 3, QUICK_NANOSECONDS = 300000000 };

static const spread unknown = {NAN, NAN, NAN, NAN, NAN};

void comparison_add(comparison *comparison, configuration most) {
    configuration how = most;
    for (how.threads = 1; comparison->row_count < MAX_ROWS;
         how.threads = 2 * how.threads < most.threads ? 2 * how.threads : most.threads) {
        comparison->rows[comparison->row_count++] =
            (comparison_row){.how = how, .seconds = unknown};
        if (how.threads == most.threads)
            break;
    }
}

static int compare_times(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

spread spread_of(double *times, size_t count) {
    qsort(times, count, sizeof *times, compare_times);
    /* How many times fall below the true median is binomial, whatever their distribution. */
    const size_t left_out =
        (size_t)fmax(round((double)count / 2 - 0.98 * sqrt((double)count)) - 1, 0);
    return (spread){.median = (times[(count - 1) / 2] + times[count / 2]) / 2,
                    .low = times[left_out],
                    .high = times[count - 1 - left_out],
                    .least = times[0],
                    .most = times[count - 1]};
}

typedef struct {
    observer observer; /* first */
    comparison *comparison;
    bool has_result;
    uint64_t first_result;
    double (*times)[MAX_REPEATS]; /* of each row */
    move_graph *graph, *spare;
    uint64_t least_span; /* that of `graph` */
} comparing;

/* When the bins run out, each takes twice as many rounds. */
static void note_round(observer *self, size_t ready_agents) {
    round_profile *const profile = &((comparing *)self)->comparison->profile;
    size_t *const most = profile->most;
    if (profile->rounds == PROFILE_BINS * profile->rounds_per_bin) {
        for (size_t i = 0; i < PROFILE_BINS / 2; i++)
            most[i] = most[2 * i] > most[2 * i + 1] ? most[2 * i] : most[2 * i + 1];
        profile->rounds_per_bin *= 2;
    }
    size_t *const bin = &most[profile->rounds / profile->rounds_per_bin];
    if (profile->rounds++ % profile->rounds_per_bin == 0 || ready_agents > *bin)
        *bin = ready_agents;
}

/* The result of a run that belongs to no row is not compared. */
static recasm_status run_once(comparing *comparing, comparison_row *row, measurement *run) {
    const comparison *const comparison = comparing->comparison;
    workload *const workload = comparison->workload;
    if (workload->reset)
        workload->reset(workload);
    const recasm_status status = comparison->run(comparison->context, workload, run);
    if (status != RECASM_OK || !row)
        return status;
    uint64_t result = 0;
    const bool right = workload->check(workload, &result);
    if (right && !comparing->has_result) {
        comparing->has_result = true;
        comparing->first_result = result;
    }
    row->disagrees |= !right || result != comparing->first_result;
    return RECASM_OK;
}

/* A run inherits caches and free memory from the one before, so each turn has another order. */
static void shuffle(size_t *order, size_t count, size_t turn) {
    for (size_t i = 0; i < count; i++) {
        const size_t other = turn ? recasm_mix_(turn * MAX_ROWS + i) % (i + 1) : i;
        order[i] = order[other];
        order[other] = i;
    }
}

/* Turn 0 warms up. Its times stand only until the next turn overwrites them. */
static recasm_status take_turn(comparing *comparing, unsigned turn) {
    comparison *const comparison = comparing->comparison;
    size_t order[MAX_ROWS] = {0};
    shuffle(order, comparison->row_count, turn);
    for (size_t i = 0; i < comparison->row_count; i++) {
        comparison_row *const row = &comparison->rows[order[i]];
        if (given_up(row))
            continue;
        measurement run = {.how = row->how};
        const recasm_status status = run_once(comparing, row, &run);
        if (status != RECASM_OK && !is_limit(status))
            return status;
        row->limit = status == RECASM_OK ? row->limit : status;
        row->last = run;
        row->runs = turn ? turn : 1;
        comparing->times[order[i]][row->runs - 1] = run.seconds;
        row->seconds = given_up(row) ? unknown : spread_of(comparing->times[order[i]], row->runs);
    }
    return RECASM_OK;
}

static void note_work_and_span(comparison *comparison, uint64_t work, uint64_t span) {
    if (span == 0)
        return;
    comparison->work_seconds =
        fmin(comparison->work_seconds, (double)work / NANOSECONDS_PER_SECOND);
    comparison->span_seconds =
        fmin(comparison->span_seconds, (double)span / NANOSECONDS_PER_SECOND);
}

/* Noise only adds to a move's time, and any pause is on the slowest chain. So of several graphs,
 * that with the least span is kept. */
static recasm_status record_graph(comparing *comparing, bool *quick) {
    move_graph *const graph = comparing->spare;
    *quick = false;
    if (!graph || !first_timed_row(comparing->comparison))
        return RECASM_OK;
    memset(graph, 0, offsetof(move_graph, nodes));
    measurement run = {{RECASM_INTERLEAVE, RECASM_COMMIT_STEP, 1}, TIMED_MOVES, .graph = graph};
    const recasm_status status = run_once(comparing, NULL, &run);
    if (status != RECASM_OK && status != RECASM_MOVE_LIMIT)
        return is_limit(status) ? RECASM_OK : status;
    *quick = run.seconds * NANOSECONDS_PER_SECOND < QUICK_NANOSECONDS;
    double by_rule[GRAPH_RULES];
    const uint64_t span = graph->count ? span_by_rule(graph, by_rule) : 0;
    if (!graph->full && !graph->shared_moves)
        note_work_and_span(comparing->comparison, graph->work.time, span);
    if (span && (comparing->graph->count == 0 || span < comparing->least_span)) {
        comparing->least_span = span;
        comparing->spare = comparing->graph;
        comparing->graph = graph;
    }
    return RECASM_OK;
}

/* The graph is recorded early, so that there is one if the rest is cut short. */
static recasm_status take_turns(comparing *comparing) {
    comparison *const comparison = comparing->comparison;
    const uint64_t began = clock_now();
    const unsigned least = comparison->repeats;
    bool records = true;
    for (unsigned turn = 0;; turn++) {
        recasm_status status = take_turn(comparing, turn);
        if (status == RECASM_OK)
            comparison->repeats = turn > least ? turn : least;
        if (status == RECASM_OK && records && turn < RECORDINGS)
            status = record_graph(comparing, &records);
        if (status != RECASM_OK)
            return status;
        if (turn < least)
            continue;
        if (comparison->budget == 0 || is_clear(comparison))
            return RECASM_OK;
        comparison->out_of_time = turn == MAX_REPEATS || clock_now() - began >= comparison->budget;
        if (comparison->out_of_time)
            return RECASM_OK;
    }
}

static recasm_status run_timed(comparing *comparing, comparison_row *row, timing timing) {
    comparison *const comparison = comparing->comparison;
    const bool profiled = row->how.schedule == RECASM_SYNC && comparison->profile.rounds == 0;
    measurement run = {row->how, timing, .observer = profiled ? &comparing->observer : NULL};
    const recasm_status status = run_once(comparing, row, &run);
    if (status != RECASM_OK && status != RECASM_MOVE_LIMIT) {
        /* The instruments may take it past a limit that the row itself kept. */
        if (profiled)
            comparison->profile = (round_profile){.rounds_per_bin = 1};
        return is_limit(status) ? RECASM_OK : status;
    }
    row->timed = run;
    if (timing == TIMED_MOVES)
        note_work_and_span(comparison, run.counts[RECASM_WORK_NANOSECONDS],
                           run.counts[RECASM_SPAN_NANOSECONDS]);
    return RECASM_OK;
}

/* Makes a row's instrumented run. Timing each move would commit it by itself, so a row of batches
 * times its moves only if no other row has given the work and the span. */
static recasm_status explain(comparing *comparing, comparison_row *row) {
    const bool batches = row->how.commit == RECASM_COMMIT_BATCH;
    const recasm_status status = !batches || isnan(comparing->comparison->span_seconds)
                                     ? run_timed(comparing, row, TIMED_MOVES)
                                     : RECASM_OK;
    if (status != RECASM_OK || !batches)
        return status;
    row->timed = (measurement){0};
    return run_timed(comparing, row, TIMED_BATCHES);
}

static recasm_status measure(comparing *comparing) {
    comparison *const comparison = comparing->comparison;
    recasm_status status = take_turns(comparing);
    for (size_t i = 0; status == RECASM_OK && i < comparison->row_count; i++)
        if (!given_up(&comparison->rows[i]))
            status = explain(comparing, &comparison->rows[i]);
    comparison->interrupted = status == RECASM_CANCELLED;
    if (status != RECASM_OK && !comparison->interrupted)
        return status;
    for (size_t i = 0; i < comparison->row_count; i++) {
        comparison_row *const row = &comparison->rows[i];
        row->limit = row->runs ? row->limit : RECASM_CANCELLED;
        if (!given_up(row) && row->runs < comparison->repeats)
            comparison->repeats = row->runs;
    }
    return !comparing->graph || predict(comparison, comparing->graph) ? RECASM_OK
                                                                      : RECASM_NO_MEMORY;
}

recasm_status comparison_run(comparison *comparison) {
    comparing comparing = {.observer.round = note_round, .comparison = comparison};
    comparison->profile.rounds_per_bin = 1;
    comparison->work_seconds = comparison->span_seconds = NAN;
    comparing.times = calloc(comparison->row_count, sizeof *comparing.times);
    /* Only the nodes that are used take up memory. Without room for them there is no forecast. */
    move_graph *const graphs = comparison->costs ? calloc(2, sizeof *graphs) : NULL;
    comparing.graph = graphs;
    comparing.spare = graphs ? graphs + 1 : NULL;
    const recasm_status status = comparing.times ? measure(&comparing) : RECASM_NO_MEMORY;
    free(graphs);
    free(comparing.times);
    return status;
}
