/* Many runs of one trial, in search of anything that depends on the schedule or the picks.
 *
 * Sequential runs, which a monitor checks state by state, take turns with disturbed runs on
 * threads, which a monitor then repeats. Runs with equal picks must have equal results.
 * docs/stress.md has the shares of each kind of run. */
#ifndef CHECK_STRESS_STRESS_H
#define CHECK_STRESS_STRESS_H

#include "check/outcome.h"
#include "check/stress/finding.h"

enum { MAX_OUTCOMES = 1000 }; /* further ones are not kept */

typedef struct {
    uint64_t digest, count;
    buffer text; /* a long phrase is cut; empty if the workload writes none */
} seen_outcome;

typedef enum {
    RACE_IS_REPORTED, /* the runs go on in sequence, to show their outcomes */
    RACE_ENDS_RUNS,
    RACE_IS_ALLOWED /* they go on as before */
} race_policy;

typedef struct stress {
    /* Set by the caller. */
    workload *model;
    uint64_t wanted_runs;
    uint64_t nanoseconds; /* for all runs, unless it is RECASM_UNLIMITED */
    uint64_t depth;       /* the most moves in a run, or 0 */
    race_policy races;
    bool forbids_stuck;
    bool net; /* see ending_is_stuck */
    outcome_form form;

    uint64_t runs, threaded_runs, snapshots;
    uint64_t ended_runs, cut_runs, stuck_runs;
    uint64_t seeds;              /* of picks: the job's, and the others that were tried */
    const char *unchecked;       /* for rules in C: what a clean verdict does not cover, or NULL */
    coverage coverage;           /* of a program, by the moves that a monitor has checked */
    LIST(seen_outcome) outcomes; /* of the runs with the job's seed */
    finding race;                /* the first */
    finding fault;               /* any other finding, which ends the runs */
} stress;

/* Uses the job's seed, threads and limits. The job fails only if the check itself cannot go on. */
recasm_status stress_run(stress *self, recasm_job *job);
void stress_free(stress *self);

/* Whether anything was seen to depend on the schedule. */
static inline bool stress_saw_dependence(const stress *self) {
    return self->race.kind || self->fault.kind == FOUND_STRAY ||
           self->fault.kind == FOUND_DIFFERENCE;
}

#endif
