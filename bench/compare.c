#include "bench/compare.h"

#include "base/clock.h"

#include <math.h>
#include <stdlib.h>

void comparison_add(comparison *comparison, configuration most) {
    configuration how = most;
    for (how.threads = 1; comparison->row_count < MAX_ROWS;
         how.threads = 2 * how.threads < most.threads ? 2 * how.threads : most.threads) {
        comparison->rows[comparison->row_count++] = (comparison_row){.how = how};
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

static recasm_status run_once(comparing *comparing, comparison_row *row, measurement *run) {
    const comparison *const comparison = comparing->comparison;
    workload *const workload = comparison->workload;
    if (workload->reset)
        workload->reset(workload);
    const recasm_status status = comparison->run(comparison->context, workload, run);
    if (status != RECASM_OK)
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

/* `times` has a line of `repeats` for each row. */
static recasm_status take_turns(comparing *comparing, double *times) {
    comparison *const comparison = comparing->comparison;
    size_t order[MAX_ROWS] = {0};
    for (size_t turn = 0; turn <= comparison->repeats; turn++) {
        shuffle(order, comparison->row_count, turn);
        for (size_t i = 0; i < comparison->row_count; i++) {
            comparison_row *const row = &comparison->rows[order[i]];
            if (given_up(row))
                continue;
            row->last = (measurement){.how = row->how};
            const recasm_status status = run_once(comparing, row, &row->last);
            if (is_limit(status))
                row->limit = status;
            else if (status != RECASM_OK)
                return status;
            /* The first run that counts overwrites the one that warmed up. */
            times[order[i] * comparison->repeats + (turn ? turn - 1 : 0)] = row->last.seconds;
        }
    }
    return RECASM_OK;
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
    const double work = (double)run.counts[RECASM_WORK_NANOSECONDS] / NANOSECONDS_PER_SECOND;
    const double span = (double)run.counts[RECASM_SPAN_NANOSECONDS] / NANOSECONDS_PER_SECOND;
    if (timing == TIMED_MOVES && span > 0) {
        comparison->work_seconds = fmin(comparison->work_seconds, work);
        comparison->span_seconds = fmin(comparison->span_seconds, span);
    }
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

recasm_status comparison_run(comparison *comparison) {
    const size_t repeats = comparison->repeats;
    comparing comparing = {{.round = note_round}, comparison, false, 0};
    comparison->profile.rounds_per_bin = 1;
    comparison->work_seconds = comparison->span_seconds = NAN;
    double *const times = calloc(comparison->row_count * repeats, sizeof *times);
    recasm_status status = times ? take_turns(&comparing, times) : RECASM_NO_MEMORY;
    for (size_t i = 0; status == RECASM_OK && i < comparison->row_count; i++) {
        comparison_row *const row = &comparison->rows[i];
        row->seconds = (spread){NAN, NAN, NAN, NAN, NAN};
        if (!given_up(row)) {
            row->seconds = spread_of(times + i * repeats, repeats);
            status = explain(&comparing, row);
        }
    }
    free(times);
    return status;
}
