#include "bench/compare.h"

#include <stdlib.h>

void comparison_add(comparison *comparison, recasm_schedule schedule, recasm_commit commit,
                    unsigned threads) {
    for (unsigned count = 1; comparison->row_count < MAX_ROWS;
         count = 2 * count < threads ? 2 * count : threads) {
        comparison->rows[comparison->row_count++] =
            (comparison_row){.schedule = schedule, .commit = commit, .threads = count};
        if (count == threads || schedule == RECASM_INTERLEAVE)
            break;
    }
}

static int compare_times(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

double median_of(double *times, size_t count) {
    qsort(times, count, sizeof *times, compare_times);
    return (times[(count - 1) / 2] + times[count / 2]) / 2;
}

/* `times` has a line of `repeats` for each row. */
static recasm_status take_turns(comparison *comparison, double *times) {
    workload *const workload = comparison->workload;
    uint64_t expected = 0;
    for (size_t turn = 0; turn <= comparison->repeats; turn++) {
        for (size_t i = 0; i < comparison->row_count; i++) {
            if (workload->reset)
                workload->reset(workload);
            /* The first timed run overwrites the one that warmed up. */
            double *const seconds = &times[i * comparison->repeats + (turn ? turn - 1 : 0)];
            const recasm_status status =
                comparison->run(comparison->context, &comparison->rows[i], seconds);
            if (status != RECASM_OK)
                return status;
            uint64_t digest = 0;
            if (!workload->check(workload, &digest) || ((turn || i) && digest != expected)) {
                comparison->dissenter = &comparison->rows[i];
                return RECASM_FAILED;
            }
            expected = digest;
        }
    }
    return RECASM_OK;
}

recasm_status comparison_run(comparison *comparison) {
    const size_t repeats = comparison->repeats;
    double *const times = calloc(comparison->row_count * repeats, sizeof *times);
    const recasm_status status = times ? take_turns(comparison, times) : RECASM_NO_MEMORY;
    for (size_t i = 0; status == RECASM_OK && i < comparison->row_count; i++) {
        comparison_row *const row = &comparison->rows[i];
        row->seconds = median_of(times + i * repeats, repeats);
        row->fastest = times[i * repeats];
        row->slowest = times[(i + 1) * repeats - 1];
    }
    free(times);
    return status;
}
