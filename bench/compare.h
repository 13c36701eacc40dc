/* Timing one workload under each schedule and thread count.
 *
 * The runs that give the times have no instruments. Each row then gets one more run, with every
 * move or batch timed, which explains them. Further runs record the graph for the predictions. */
#ifndef BENCH_COMPARE_H
#define BENCH_COMPARE_H

#include "bench/predict.h"
#include "runtime/job.h"
#include "runtime/workload.h"

/* LEAST_REPEATS is what a spread needs for its confidence. */
enum { LEAST_REPEATS = 5, MAX_REPEATS = 1000, MAX_ROWS = 64, PROFILE_BINS = 512 };

typedef struct {
    recasm_schedule schedule;
    recasm_commit commit;
    unsigned threads;
} configuration;

/* One run. */
typedef struct {
    configuration how;
    timing timing;
    observer *observer; /* may be NULL */
    move_graph *graph;  /* likewise */
    /* What came of it. */
    double seconds;
    uint64_t counts[JOB_COUNTS];
} measurement;

/* The true median lies between `low` and `high` with a confidence of about 95%, given 5 times. */
typedef struct {
    double median, low, high, least, most;
} spread;

typedef struct {
    configuration how;
    recasm_status limit; /* that its runs reached; RECASM_CANCELLED if Ctrl-C came before any */
    unsigned runs;       /* that count */
    bool disagrees;      /* a result was wrong, or differed from the first of all */
    spread seconds;      /* NaNs if it was given up */
    measurement last, timed;
} comparison_row;

/* How many agents were ready in the rounds of a synchronous run. */
typedef struct {
    size_t rounds, rounds_per_bin;
    size_t most[PROFILE_BINS];
} round_profile;

typedef struct comparison {
    workload *workload;
    unsigned repeats;   /* after one run to warm up; raised by the turns that are added */
    uint64_t budget;    /* nanoseconds, within which turns are added while the result is unclear */
    const costs *costs; /* NULL for no forecast */
    /* Runs the workload once as `measurement` says, and fills in the rest of it. */
    recasm_status (*run)(void *context, workload *workload, measurement *measurement);
    void *context;

    comparison_row rows[MAX_ROWS];
    size_t row_count;
    round_profile profile;
    forecast forecast;
    bool interrupted, out_of_time;
    /* The least that any run with its moves timed saw, since noise only adds to them. NaNs if there
     * was none. */
    double work_seconds, span_seconds;
} comparison;

/* Adds the rows of a schedule, for 1, 2, 4 and so on up to `most.threads`. */
void comparison_add(comparison *comparison, configuration most);
/* The rows take turns, so that noise falls on all alike. A limit on moves ends all of them at the
 * same point, so their times stand. A row that reaches another limit is given up. A cancelled run
 * ends the comparison with what it has. Any other failure ends it too, and is returned. */
recasm_status comparison_run(comparison *comparison);

static inline bool is_limit(recasm_status status) {
    return status == RECASM_MOVE_LIMIT || status == RECASM_MEMORY_LIMIT ||
           status == RECASM_TIME_LIMIT;
}

static inline bool given_up(const comparison_row *row) {
    return row->limit != RECASM_OK && row->limit != RECASM_MOVE_LIMIT;
}

static inline size_t profile_bins(const round_profile *profile) {
    return profile->rounds ? (profile->rounds - 1) / profile->rounds_per_bin + 1 : 0;
}

/* Sorts the times. */
spread spread_of(double *times, size_t count);

#endif
