/* What the graph of a run says: each rule's part in the work and the span, and the time of each
 * schedule on more workers than were measured. */
#ifndef BENCH_PREDICT_H
#define BENCH_PREDICT_H

#include "bench/simulate.h"

enum { MAX_WORKER_COUNTS = 32, PREDICTED_SCHEDULES = 3 };

typedef struct {
    char name[RULE_NAME_BYTES];
    uint64_t moves;
    double work_seconds, span_seconds;
} rule_times;

typedef struct {
    rule_times rules[GRAPH_RULES]; /* the greatest part of the span first */
    size_t rule_count;
    double work_seconds, span_seconds; /* their sums */
    double recorded;                   /* the share of the moves for which the graph had room */
    bool sharing_limits; /* chains through shared locations are far longer than those of calls */

    /* For each schedule that has a time on one thread. */
    struct predicted {
        size_t row; /* that one */
        double seconds[MAX_WORKER_COUNTS];
    } schedules[PREDICTED_SCHEDULES];
    size_t schedule_count;
} forecast;

struct comparison;

/* Fills in the comparison's forecast, once its rows have their times. False if memory is short. */
bool predict(struct comparison *comparison, const move_graph *graph);

/* Each measured thread count, and powers of two well beyond. Returns how many. */
size_t worker_counts(const struct comparison *comparison, unsigned counts[MAX_WORKER_COUNTS]);

#endif
