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

/* The rows of one schedule and commit mode lie together. Returns the end of those from `first`. */
const comparison_row *family_end(const comparison *comparison, const comparison_row *first);

/* What work and span alone imply for the speed-up. */
typedef struct {
    unsigned workers;
    double at_most; /* for any schedule */
    double greedy; /* at least, for one that costs nothing and idles no worker while one is ready */
} bound;

enum { MAX_BOUNDS = 32 };

/* For each measured thread count, and for powers of two well beyond. Returns how many. */
size_t bounds_of(const comparison *comparison, bound bounds[MAX_BOUNDS]);

#endif
