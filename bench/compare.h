/* Timing one workload under each schedule and thread count. */
#ifndef BENCH_COMPARE_H
#define BENCH_COMPARE_H

#include "bench/workload.h"

enum { MAX_REPEATS = 1000, MAX_ROWS = 64, ROW_COUNTS = RECASM_PEAK_BYTES + 1 };

typedef struct {
    recasm_schedule schedule;
    recasm_commit commit;
    unsigned threads;
    double seconds, fastest, slowest; /* `seconds` is the median */
    uint64_t counts[ROW_COUNTS];      /* of the last run */
} comparison_row;

typedef struct {
    workload *workload;
    unsigned repeats; /* after one run to warm up */
    /* Runs the workload once, as `row` says, and fills in its counts. */
    recasm_status (*run)(void *context, comparison_row *row, double *seconds);
    void *context;

    comparison_row rows[MAX_ROWS];
    size_t row_count;
    const comparison_row *dissenter; /* whose result was wrong, or not that of the first row */
} comparison;

/* Adds the rows of a schedule, for 1, 2, 4 and so on up to `threads`. */
void comparison_add(comparison *comparison, recasm_schedule schedule, recasm_commit commit,
                    unsigned threads);
/* The rows take turns, so that noise falls on all alike. RECASM_FAILED if there is a dissenter. */
recasm_status comparison_run(comparison *comparison);

/* Sorts the times. */
double median_of(double *times, size_t count);

#endif
