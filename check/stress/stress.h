/* Many runs of one trial, in search of anything that depends on the schedule. docs/stress.md says
 * which runs, and what is checked in each. */
#ifndef CHECK_STRESS_STRESS_H
#define CHECK_STRESS_STRESS_H

#include "check/outcome.h"
#include "check/stress/monitor.h"

enum { MAX_OUTCOMES = 1000 }; /* further ones are not kept */

typedef struct {
    finding_kind kind;
    recasm_status status;
    bool positioned;
    buffer message, details; /* as recasm_job_message and recasm_job_calls give them */
    bool repeatable;         /* the script leads to it */
    uint64_t seed;           /* of the picks in that run */
    script script;
    size_t moves; /* of the script, before the steps that fail or race */
} finding;

typedef struct {
    uint64_t digest, count;
    buffer text; /* a long phrase is cut; empty if the workload writes none */
} seen_outcome;

typedef struct stress {
    /* Set by the caller. */
    workload *model;
    uint64_t wanted_runs;
    uint64_t nanoseconds; /* for all runs, unless it is RECASM_UNLIMITED */
    bool stops_at_race;
    outcome_form form;

    uint64_t runs, threaded_runs, snapshots;
    LIST(seen_outcome) outcomes;
    finding race;  /* after which the runs go on, to show their outcomes */
    finding fault; /* any other, which ends them */
} stress;

/* Uses the job's seed, threads and limits. The job fails only if the check itself cannot go on. */
recasm_status stress_run(stress *self, recasm_job *job);
void stress_free(stress *self);
/* Fails the job as it did when this was found, if anything was. */
void finding_raise(const finding *found, recasm_job *job);

static inline bool stress_is_independent(const stress *self) {
    return !self->race.kind && (!self->fault.kind || self->fault.kind == FOUND_ERROR);
}

#endif
