/* Putting rules of your own under the checks: `recasm stress`, `--trace` and `recasm verify`.
 *
 * A check needs to do the same work many times, so it takes a trial: a function that restores the
 * inputs, registers the buffers (recasm_job_buffer) and runs on the job that it is given. The
 * rules' objects need the `hash` hook, or they are left out of every comparison.
 *
 * A buffer is registered for one run. Later runs of the trial still watch it if it is static, or if
 * they register none and a move declares a span in it. Register it again to be sure.
 *
 * What a check finds fails the job. recasm_job_message and recasm_job_calls then say what and
 * where. After a check that passes, recasm_job_message says what it left out, if anything. The
 * job's limits hold for the whole check. */
#ifndef RECASM_CHECK_H
#define RECASM_CHECK_H

#include <recasm/recasm.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Returns the status of its runs, or RECASM_FAILED if it finds their result wrong. */
typedef recasm_status recasm_trial(recasm_job *job, void *context);

/* Makes so many trials, under disturbed schedules of its own choosing. It finds spans that overlap,
 * writes outside a move's spans, moves, snapshots or outcomes that depend on the schedule, a driver
 * that does not do what its rule's step does, and a read of a location that the rule lacks.
 *
 * If a rule chooses, some trials have other seeds. One that then runs far longer is ended with
 * RECASM_MOVE_LIMIT. A trial's own verdict on its result counts only with the job's seed. */
RECASM_API recasm_status recasm_stress(recasm_job *job, recasm_trial *trial, void *context,
                                       uint64_t trials);

/* Makes one trial, of one run under the job's schedule, and writes its trace, also if it fails. The
 * trace holds no rules, not even a model's, so only recasm_verify can run it again. A closed pipe
 * raises SIGPIPE, as in any write. */
RECASM_API recasm_status recasm_record(recasm_job *job, recasm_trial *trial, void *context,
                                       const char *path);

/* Decides whether such a trace is a partial-order run of the trial's rules: RECASM_FAILED if it is
 * not, RECASM_INVALID if the file is no whole trace, RECASM_SYSTEM if it cannot be read. A kernel
 * may free a block that another is then given: that is no overlap of spans. */
RECASM_API recasm_status recasm_verify(recasm_job *job, recasm_trial *trial, void *context,
                                       const char *path);

#ifdef __cplusplus
}
#endif
#endif
