/* Putting rules of your own under the checks: `recasm stress`, `--trace` and `recasm verify`.
 *
 * A check needs to do the same work many times, so it takes a trial: a function that restores the
 * inputs, registers the buffers (recasm_job_buffer) and runs on the job that it is given. The
 * rules' objects need the `hash` hook, or they are left out of every comparison.
 *
 * What a check finds fails the job. recasm_job_message and recasm_job_calls then say what and
 * where. The job's limits hold for the whole check. */
#ifndef RECASM_CHECK_H
#define RECASM_CHECK_H

#include <recasm/recasm.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Returns the status of its runs, or RECASM_FAILED if it finds their result wrong. */
typedef recasm_status recasm_trial(recasm_job *job, void *context);

/* Makes so many trials, under disturbed schedules of its own choosing. It finds spans that overlap,
 * writes outside a move's spans, and moves, snapshots or outcomes that depend on the schedule. */
RECASM_API recasm_status recasm_stress(recasm_job *job, recasm_trial *trial, void *context,
                                       uint64_t trials);

/* Makes one trial, of one run under the job's schedule, and writes its trace, also if it fails. The
 * trace holds no rules, not even a model's, so only recasm_verify can run it again. A closed pipe
 * raises SIGPIPE, as in any write. */
RECASM_API recasm_status recasm_record(recasm_job *job, recasm_trial *trial, void *context,
                                       const char *path);

/* Decides whether such a trace is a partial-order run of the trial's rules: RECASM_FAILED if it is
 * not, RECASM_INVALID if the file is no whole trace, RECASM_SYSTEM if it cannot be read. */
RECASM_API recasm_status recasm_verify(recasm_job *job, recasm_trial *trial, void *context,
                                       const char *path);

#ifdef __cplusplus
}
#endif
#endif
