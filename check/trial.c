/* The entry points of <recasm/check.h>. */
#include "check/stress/stress.h"
#include "check/trace/record.h"
#include "check/verify/verify.h"
#include "runtime/describe.h"

#include <recasm/check.h>

#include <errno.h>
#include <stdio.h>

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
} trial_workload;

static recasm_status run_trial(workload *base, recasm_job *job) {
    const trial_workload *const self = (trial_workload *)base;
    return self->trial(job, self->context);
}

/* A trial judges its own result. */
static bool check_nothing(workload *base, uint64_t *digest) {
    (void)base;
    *digest = 0;
    return true;
}

static trial_workload workload_of(const recasm_job *job, recasm_trial *trial, void *context) {
    /* With no name, so that the command does not look for such a model. */
    const recipe recipe = {.name = "", .seed = job->options[RECASM_SEED]};
    return (trial_workload){
        {.run = run_trial, .check = check_nothing, .recipe = recipe}, trial, context};
}

recasm_status recasm_stress(recasm_job *job, recasm_trial *trial, void *context, uint64_t trials) {
    if (!is_usable(job, trial, trials))
        return status_of(job);
    trial_workload model = workload_of(job, trial, context);
    stress stress = {&model.base, trials, .nanoseconds = UINT64_MAX, .stops_at_race = true};
    if (stress_run(&stress, job) == RECASM_OK)
        finding_raise(stress.race.kind ? &stress.race : &stress.fault, job);
    stress_free(&stress);
    return status_of(job);
}

recasm_status recasm_record(recasm_job *job, recasm_trial *trial, void *context, const char *path) {
    if (!is_usable(job, trial, path))
        return status_of(job);
    trial_workload model = workload_of(job, trial, context);
    recorder *const recorder = recorder_open(job, path);
    int error = errno;
    if (recorder) {
        job->observer = recorder_observer(recorder);
        const recasm_status status = trial(job, context);
        job->observer = NULL;
        const trace_end end = end_of_run(job, status, &model.base);
        error = recorder_close(recorder, &model.base,
                               schedule_name((recasm_schedule)job->options[RECASM_SCHEDULE]), &end);
        if (status != RECASM_OK)
            job_fail(job, status, "the trial returned: %s", recasm_status_text(status));
    }
    if (error)
        job_fail(job, error == ENOMEM ? RECASM_NO_MEMORY : RECASM_SYSTEM, "cannot write %s: %s",
                 path, strerror(error));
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
        if (verify_trace(&trace, &model.base, job, &verdict) || trace.status != RECASM_OK)
            job_forgive(job);
        job->options[RECASM_SEED] = seed;
    }
    if (trace.status != RECASM_OK)
        job_fail(job, trace.status, "%s: %s", path, buffer_text(&trace.message));
    trace_close(&trace);
    return status_of(job);
}
