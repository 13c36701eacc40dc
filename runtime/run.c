/* The first and the last state of a run. */
#include "runtime/describe.h"
#include "runtime/job.h"

#include <string.h>

static agent *publish_main(worker *first, const step_input *start) {
    agent *const root = agent_create(&first->allocator, start->rule, start->locations, 0);
    if (!root) {
        job_fail_memory(first->job, "the main agent");
        return NULL;
    }
    agent_version(root)->path = start->path;
    worker_count(first, RECASM_AGENTS, 1);
    first->live = 1;
    atomic_store(&first->job->numbers, 1);
    atomic_store(&first->job->root, root);
    return root;
}

static agent *run_init(worker *first, const step_input *start) {
    if (step_take(first, start) == STEP_FAILS) {
        step_raise(first);
        return NULL;
    }
    const uint32_t first_new = observe_new_agents(first);
    first->woken = NULL;
    shared_lock(first);
    shared_commit(first, recasm_next_path_(start->path), 0, first_new);
    shared_unlock(first);
    if (job_observed(first->job)) {
        locations_copy(start->rule, first->before, start->locations);
        observe_move(first, NOBODY, start->locations, first_new, recasm_next_path_(start->path));
    }
    return first->woken;
}

agent *job_begin_run(recasm_job *job, const recasm_rule *rule, const recasm_value *inputs) {
    recasm_value locations[RECASM_MAX_LOCATIONS];
    const step_input start = first_step_input(job, rule, inputs, locations);
    const uint64_t moves = recasm_job_count(job, RECASM_MOVES);
    atomic_store(&job->moves_leased, moves);
    atomic_store(&job->moves_spent, moves);
    if (job->observer) {
        atomic_store(&job->states, 0);
        atomic_store(&job->numbers, 0);
        if (job->observer->begin)
            job->observer->begin(job->observer, job, rule, inputs);
    }
    worker *const first = &job->workers[0];
    agent *const ready = job->program && job->program->has_init ? run_init(first, &start)
                                                                : publish_main(first, &start);
    first->peak = first->live;
    if (job->program)
        shared_check(first, NULL);
    return job_failed(job) ? NULL : ready;
}

step_input first_step_input(const recasm_job *job, const recasm_rule *rule,
                            const recasm_value *inputs, recasm_value *locations) {
    const recasm_value *const initial = job->program ? job->program->initial : NULL;
    for (unsigned i = 0; i < rule->count; i++)
        locations[i] = i - 1 < rule->inputs ? inputs[i - 1] : initial ? initial[i] : recasm_int(0);
    return (step_input){rule, locations, recasm_mix_(job->options[RECASM_SEED] + 1), NULL};
}

void job_fail_deadlock(recasm_job *job, const recasm_rule *rule, unsigned line) {
    job->positioned |= !job_failed(job);
    job_fail(job, RECASM_FAILED,
             "%s:%u: error: deadlock: no agent has a move, yet a caller waits for %s, which reads "
             "a shared location here and so ends only with 'stop'",
             job->program->file, line, rule->name);
}

static void look_for_deadlock(recasm_job *job) {
    unsigned line = 0;
    agent *const callee = idle_callee(&job->shared.idle, &line);
    if (callee) {
        atomic_store(&job->culprit, callee);
        job_fail_deadlock(job, callee->rule, line);
    }
}

recasm_status job_finish_run(recasm_job *job, outcome *outcome) {
    agent *const root = atomic_exchange(&job->root, NULL);
    if (job->program && !job_failed(job))
        look_for_deadlock(job);
    recasm_status status = atomic_load(&job->status);
    /* An interruption that came too late for this run is kept for the next. */
    if (atomic_exchange(&job->terminated, false) && !atomic_load(&job->quota.gave_up) &&
        (status == RECASM_CANCELLED || status == RECASM_TIME_LIMIT))
        status = RECASM_OK;
    agent *const culprit = atomic_exchange(&job->culprit, NULL);
    const size_t source_lines = strlen(job->calls);
    if (status != RECASM_OK && !job->shared.broken)
        describe_calls(culprit, job->calls + source_lines, sizeof job->calls - source_lines);

    if (job->program)
        shared_finish_run(job, outcome);
    readers_wait(&job->readers);
    if (root) {
        const version *const last = agent_version(root);
        outcome->result = value_copy(root->rule, 0, last ? last->locations[0] : root->output);
        tree_destroy(&job->workers[0].allocator, root, true);
    }
    uint64_t span = 0;
    uint64_t slowest = 0;
    /* The first worker's allocator is the calling thread's, so it closes last. */
    for (unsigned i = job->worker_count; i-- > 0;) {
        span = job->workers[i].span > span ? job->workers[i].span : span;
        if (job->workers[i].span_nanoseconds > slowest)
            slowest = job->workers[i].span_nanoseconds;
        worker_finish_run(&job->workers[i]);
    }
    atomic_fetch_add(&job->counts[RECASM_SPAN], span);
    atomic_fetch_add(&job->counts[RECASM_SPAN_NANOSECONDS], slowest);
    return status;
}
