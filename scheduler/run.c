/* Starting a run, under its schedule and its limit on time. */
#include "base/clock.h"
#include "runtime/annotate.h"
#include "runtime/describe.h"
#include "scheduler/pool.h"
#include "scheduler/schedules.h"
#include "scheduler/supervisor.h"
#include "scheduler/watchdog.h"

static unsigned threads_for(const recasm_job *job) {
    const uint64_t schedule = job->options[RECASM_SCHEDULE];
    /* Which of two racing moves comes first must follow from the seed of a random schedule. */
    if (schedule == RECASM_INTERLEAVE ||
        (schedule == RECASM_RANDOM && job->program && job->program->shares))
        return 1;
    return job_threads(job);
}

static uint64_t busy_nanoseconds(const recasm_job *job) {
    return recasm_job_count(job, RECASM_WORK_NANOSECONDS) +
           recasm_job_count(job, RECASM_COMMIT_NANOSECONDS);
}

static void schedule(recasm_job *job, agent *ready) {
    const unsigned threads = threads_for(job);
    const bool timed = job->options[RECASM_TIMED];
    const uint64_t began = timed ? clock_now() : 0;
    const uint64_t busy = timed ? busy_nanoseconds(job) : 0;
    if (job_has_rounds(job))
        schedule_rounds(job, ready, threads);
    else if (job->options[RECASM_SCHEDULE] == RECASM_INTERLEAVE)
        schedule_interleave(job, ready);
    else
        schedule_async(job, ready, threads);
    if (timed)
        atomic_fetch_add(&job->counts[RECASM_WAIT_NANOSECONDS],
                         threads * (clock_now() - began) - (busy_nanoseconds(job) - busy));
}

recasm_status recasm_job_create(recasm_runtime *runtime, recasm_job **job) {
    if (!runtime || !job)
        return RECASM_INVALID;
    *job = job_create(runtime, recasm_threads(runtime));
    return *job ? RECASM_OK : RECASM_NO_MEMORY;
}

recasm_status run_unsupervised(const run_request *request) {
    recasm_job *const job = request->job;
    const recasm_rule *const rule = request->rule;
    const recasm_value *const inputs = request->inputs;
    outcome *const outcome = request->outcome;
    const char *const flaw = rule_flaw(rule, inputs);
    job->used = true;
    job->caveat = NULL;
    if (flaw)
        job_fail(job, RECASM_INVALID, "the main call is malformed: %s", flaw);
    if (pool_ready(job->runtime) != RECASM_OK)
        job_fail(job, RECASM_SYSTEM, "cannot start the worker threads");
    if (job_failed(job))
        return atomic_load(&job->status);
    const uint64_t began = clock_now();
    allocator *const outer = heap_use(&job->workers[0].allocator);
    watchdog dog;
    watchdog_start(&dog, job);
    if (job->observer && job->observer->replace) {
        job->observer->replace(job->observer, job, rule, inputs, outcome);
    } else {
        agent *const ready = job_begin_run(job, rule, inputs);
        if (ready)
            schedule(job, ready);
        if (job->last_state && job_failed(job))
            recasm_job_snapshot(job, job->last_agents, job->last_state);
    }
    watchdog_stop(&dog);
    const recasm_status status = job_finish_run(job, outcome);
    if (status == RECASM_OK && job->observer && job->observer->end)
        job->observer->end(job->observer, job, rule, outcome);
    job->buffer_count = 0;
    heap_use(outer);
    atomic_fetch_add(&job->counts[RECASM_NANOSECONDS], clock_now() - began);
    return status;
}

struct supervisor supervisor;

static recasm_status run(run_request request) {
    return supervisor.run ? supervisor.run(&request) : run_unsupervised(&request);
}

recasm_status recasm_run(recasm_job *job, const recasm_rule *rule, const recasm_value *inputs,
                         recasm_value *output) {
    if (!job || atomic_exchange(&job->busy, true))
        return RECASM_INVALID;
    outcome outcome = {0};
    job->program = NULL;
    const recasm_status status = run((run_request){job, rule, inputs, &outcome});
    if (status == RECASM_OK && output)
        *output = outcome.result;
    else if (outcome.result.u)
        recasm_release_(rule, 0, outcome.result);
    atomic_store(&job->busy, false);
    return status;
}

recasm_status program_run(recasm_job *job, const program *program, const recasm_value *inputs,
                          output_sink sink, outcome *outcome) {
    *outcome = (struct outcome){0};
    if (!job || atomic_exchange(&job->busy, true))
        return RECASM_INVALID;
    job->program = program;
    job->shared.sink = sink;
    annotate_ignore(true);
    const recasm_status status = run((run_request){job, program->start, inputs, outcome});
    annotate_ignore(false);
    atomic_store(&job->busy, false);
    return status;
}
