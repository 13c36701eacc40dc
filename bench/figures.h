/* What follows from a comparison that has run. A figure that is not known is a NaN. */
#ifndef BENCH_FIGURES_H
#define BENCH_FIGURES_H

#include "bench/compare.h"

/* With their names in JSON and CSV. */
#define FIGURES(X)                                                                                 \
    X(FIGURE_SECONDS, "seconds")                                                                   \
    X(FIGURE_LOW, "low_seconds")                                                                   \
    X(FIGURE_HIGH, "high_seconds")                                                                 \
    X(FIGURE_LEAST, "min_seconds")                                                                 \
    X(FIGURE_MOST, "max_seconds")                                                                  \
    X(FIGURE_SPEEDUP, "speedup")           /* over the first row that has a time */                \
    X(FIGURE_SELF_SPEEDUP, "self_speedup") /* over the same schedule on one thread */              \
    X(FIGURE_AGENTS, "agents")                                                                     \
    X(FIGURE_MOVES, "moves")                                                                       \
    X(FIGURE_SPAN, "span")                                                                         \
    X(FIGURE_STEPS, "steps")                                                                       \
    X(FIGURE_COMMITS, "commits")                                                                   \
    X(FIGURE_STEALS, "steals")                                                                     \
    X(FIGURE_PEAK_AGENTS, "peak_agents")                                                           \
    X(FIGURE_PEAK_BYTES, "peak_bytes")                                                             \
    X(FIGURE_PARALLELISM, "parallelism")   /* moves over span */                                   \
    X(FIGURE_COMMIT_SHARE, "commit_share") /* of all threads' time in the timed run */             \
    X(FIGURE_WAIT_SHARE, "wait_share")

typedef enum { FIGURES(RECASM_ENUMERATOR_) FIGURE_COUNT } figure;

double figure_of(const comparison *comparison, const comparison_row *row, figure figure);

/* NULL if all were given up. */
const comparison_row *first_timed_row(const comparison *comparison);
/* The next slower row, if the noise is larger than the difference between the two; or else NULL. */
const comparison_row *too_close_to(const comparison *comparison, const comparison_row *row);
/* Whether too_close_to gives `row` for some faster row. */
bool has_close_faster_row(const comparison *comparison, const comparison_row *row);

static inline bool overlap(const comparison_row *faster, const comparison_row *slower) {
    return slower->seconds.low <= faster->seconds.high;
}

/* The width of its interval, as a share of its median. */
static inline double noise_of(const comparison_row *row) {
    return (row->seconds.high - row->seconds.low) / row->seconds.median;
}

static inline bool is_noisy_row(const comparison_row *row) {
    return noise_of(row) > 0.2;
}

size_t noisy_rows(const comparison *comparison);

static inline bool is_too_noisy(const comparison *comparison) {
    return 3 * noisy_rows(comparison) >= comparison->row_count;
}

/* The fastest row of each schedule, fastest first, and then NULLs. `random` is there to shake out
 * faults, so it takes part only where it has fewer than two rivals. */
typedef struct {
    const comparison_row *at[PREDICTED_SCHEDULES + 1];
} ranking;

ranking ranking_of(const comparison *comparison);
/* Whether more runs would tell nothing new: the times are steady, and each schedule in the ranking
 * is either apart from the next or as good as equal to it. */
bool is_clear(const comparison *comparison);

static inline const comparison_row *row_on_one_thread(const comparison_row *row) {
    while (row->how.threads > 1)
        row--;
    return row;
}

/* The row of the family from `first` that has so many threads, or NULL. */
const comparison_row *row_with(const comparison *comparison, const comparison_row *first,
                               unsigned threads);
/* The rows of one schedule and commit mode lie together. Returns the end of those from `first`. */
const comparison_row *family_end(const comparison *comparison, const comparison_row *first);

/* What work and span alone imply for the speed-up. */
typedef struct {
    unsigned workers;
    double at_most; /* for any schedule */
    double greedy; /* at least, for one that costs nothing and idles no worker while one is ready */
} bound;

/* For each of worker_counts, or for none if work and span are not known. Returns how many. */
size_t bounds_of(const comparison *comparison, bound bounds[MAX_WORKER_COUNTS]);

#endif
