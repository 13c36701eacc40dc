/* Simulates the schedules on the graph of a run, for any number of workers.
 *
 * It follows scheduler/async.c and scheduler/rounds.c, and knows nothing of caches or memory
 * bandwidth. Times are in nanoseconds. */
#ifndef BENCH_SIMULATE_H
#define BENCH_SIMULATE_H

#include "scheduler/graph.h"

/* What it costs for threads to work together. */
typedef struct {
    double steal; /* from an offer until a worker that was looking has begun */
    double wake;  /* the same for one that was asleep */
    double round; /* to close a round in which two workers took part, and open the next */
} costs;

/* Measures them on two threads, within a few tenths of a second. False if that is not possible. */
bool costs_measure(costs *measured);

/* Turns recorded times into those of one schedule, with its commits. */
typedef struct {
    double scale, per_move;
} pace;

/* The pace at which one worker takes `time` for all of the graph's work. */
pace pace_of(const move_graph *graph, double time);

/* The time of the recorded runs, or a NaN if memory is short. */
double simulate(const move_graph *graph, recasm_schedule schedule, unsigned workers, pace pace,
                costs costs);

/* Gives each rule's time on the slowest chain of nodes. Returns that chain's, or 0 if memory is
 * short. */
uint64_t span_by_rule(const move_graph *graph, double times[GRAPH_RULES]);

#endif
