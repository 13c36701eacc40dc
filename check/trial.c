/* The entry points of <recasm/check.h>. */
#include "check/stress/stress.h"
#include "check/trace/ending.h"
#include "check/trace/record.h"
#include "check/verify/verify.h"
#include "runtime/describe.h"

#include <recasm/check.h>

#include <errno.h>

static bool is_usable(recasm_job *job, recasm_trial *trial, bool arguments) {
    if (job && (!trial || !arguments))
        job_fail(job, RECASM_INVALID, "a check needs a trial, and a path or a number of trials");
    return job && !job_failed(job);
}

static recasm_status status_of(const recasm_job *job) {
    return job ? atomic_load(&job->status) : RECASM_INVALID;
}

typedef struct {
    workload base;
    recasm_trial *trial;
    void *context;
    bool right; /* the last trial found its result so */
} trial_workload;

static recasm_status run_trial(workload *base, recasm_job *job) {
    trial_workload *const self = (trial_workload *)base;
    job->used = false;
    const recasm_status status = self->trial(job, self->context);
    if (status == RECASM_OK && !job->used)
        job_fail(job, RECASM_INVALID, "the trial ran nothing on the job that it was given");
    self->right = status == RECASM_OK;
    if (status != RECASM_OK && status != RECASM_FAILED)
        job_fail(job, status, "the trial returned: %s", recasm_status_text(status));
    return status_of(job);
}

static bool check_trial(workload *base, uint64_t *digest) {
    *digest = 0;
    return ((trial_workload *)base)->right;
}

static trial_workload workload_of(const recasm_job *job, recasm_trial *trial, void *context) {
    const recipe recipe = {.name = "", .seed = job->options[RECASM_SEED]};
    return (trial_workload){
        {.run = run_trial, .check = check_trial, .recipe = recipe}, trial, .context = context};
}

recasm_status recasm_stress(recasm_job *job, recasm_trial *trial, void *context, uint64_t trials) {
    if (!is_usable(job, trial, trials))
        return status_of(job);
    trial_workload model = workload_of(job, trial, context);
    stress stress = {&model.base, trials, .nanoseconds = UINT64_MAX, .races = RACE_ENDS_RUNS};
    if (stress_run(&stress, job) == RECASM_OK)
        finding_raise(stress.race.kind ? &stress.race : &stress.fault, job);
    job->caveat = stress.unchecked;
    stress_free(&stress);
    return status_of(job);
}

recasm_status recasm_record(recasm_job *job, recasm_trial *trial, void *context, const char *path) {
    if (!is_usable(job, trial, path))
        return status_of(job);
    trial_workload model = workload_of(job, trial, context);
    recorder *const recorder = recorder_open(job, path);
    int error = errno;
    buffer reason = {0};
    if (recorder) {
        const recasm_status status = run_replaced(&model.base, job, recorder_observer(recorder));
        const trace_end end = end_of_run(job, status, &model.base);
        error = recorder_close(recorder, &model.base,
                               schedule_name((recasm_schedule)job->options[RECASM_SCHEDULE]), &end,
                               &reason);
        if (!model.right)
            job_fail(job, RECASM_FAILED, "the result is wrong");
    }
    if (error)
        job_fail(job, error == ENOMEM ? RECASM_NO_MEMORY : RECASM_SYSTEM, "cannot write %s: %s",
                 path, reason.length ? reason.text : strerror(error));
    buffer_free(&reason);
    return status_of(job);
}

recasm_status recasm_verify(recasm_job *job, recasm_trial *trial, void *context, const char *path) {
    if (!is_usable(job, trial, path))
        return status_of(job);
    trial_workload model = workload_of(job, trial, context);
    trace trace;
    if (trace_open(&trace, path)) {
        const uint64_t seed = job->options[RECASM_SEED];
        verdict verdict = {0};
        job->options[RECASM_SEED] = trace.recipe.seed;
        /* The job has also failed if the model fails at its start, as the trace may say. */
        if (verify_trace(&trace, &model.base, job, &verdict) || trace.status != RECASM_OK)
            job_clear_failure(job);
        job->options[RECASM_SEED] = seed;
        job->caveat = verdict.misreads
                          ? "a step reads a location that its rule lacks; recasm_stress says which"
                      : !verdict.spans ? "no memory was checked: no move declared a span"
                                       : NULL;
        verdict_free(&verdict);
    }
    if (trace.status != RECASM_OK)
        job_fail(job, trace.status, "%s: %s", path, buffer_text(&trace.message));
    trace_close(&trace);
    return status_of(job);
}
