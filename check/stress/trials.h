/* The single trials of a stress test: running one with a seed and a bound on its moves, comparing
 * its result with earlier ones, and keeping what it finds. stress.c decides which trials are made.
 */
#ifndef CHECK_STRESS_TRIALS_H
#define CHECK_STRESS_TRIALS_H

#include "check/stress/priority.h"
#include "check/stress/result.h"
#include "check/stress/stress.h"
#include "check/stress/threaded.h"

typedef enum {
    TRIAL_ENDED,
    TRIAL_CUT,
    TRIAL_STOPPED /* by a finding, or because the job has failed */
} trial_end;

/* The result with which later trials are compared, if they have the same seed and picks. */
typedef struct {
    bool valid;
    uint64_t seed, picks;
    trial_result result;
} reference;

typedef struct {
    observer observer; /* first */
    stress *stress;
    recasm_job *job;
    uint64_t own_seed;   /* the job's */
    uint64_t move_limit; /* the job's */
    priority_run sequential;
    threaded_run threaded;

    /* Of the next trial. */
    uint64_t seed;
    uint64_t most_moves;
    bool counts; /* its outcome is counted */

    uint64_t longest;     /* the most moves of a trial that has ended */
    uint64_t batches;     /* of the last trial on threads */
    size_t outcome_bytes; /* of all their texts */
    bool wrong_with_other_picks;
    trial_result result, on_threads;
    reference references[2]; /* of the job's seed, and of the latest other one */
} trials;

void trials_begin(trials *self, stress *stress, recasm_job *job);
void trials_end(trials *self);

trial_end trial_in_sequence(trials *self, ranking ranking);
/* With `drivers`, the rules run as they do when nobody watches, and only the result is checked.
 * That needs an earlier result to compare with, and without one the trial is logged and repeated.
 */
trial_end trial_on_threads(trials *self, recasm_schedule schedule, bool drivers);

#endif
