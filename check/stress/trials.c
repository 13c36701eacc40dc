#include "check/stress/trials.h"

#include "base/basics.h"
#include "check/stress/shrink.h"

enum { PHRASE_BYTES = 200 };

static monitor *monitor_of(trials *self) {
    return &self->sequential.monitor;
}

static void follow_priorities(observer *observer, recasm_job *job, const recasm_rule *rule,
                              const recasm_value *inputs, outcome *outcome) {
    priority_schedule(&((trials *)observer)->sequential, job, rule, inputs, outcome);
}

static void follow_threads(observer *observer, recasm_job *job, const recasm_rule *rule,
                           const recasm_value *inputs, outcome *outcome) {
    (void)job;
    trials *const self = (trials *)observer;
    threaded_repeat(&self->threaded, monitor_of(self), rule, inputs, outcome);
}

static void on_end(observer *observer, recasm_job *job, const recasm_rule *rule,
                   const outcome *outcome) {
    trials *const self = (trials *)observer;
    result_add_run(&self->result, job, rule, outcome, &monitor_of(self)->guard);
}

static void on_threaded_end(observer *observer, recasm_job *job, const recasm_rule *rule,
                            const outcome *outcome) {
    trials *const self = (trials *)(void *)((char *)observer - offsetof(trials, threaded));
    result_add_run(&self->on_threads, job, rule, outcome, NULL);
}

void trials_begin(trials *self, stress *stress, recasm_job *job) {
    const uint64_t seed = job->options[RECASM_SEED];
    *self = (trials){{.end = on_end},
                     stress,
                     job,
                     seed,
                     job->options[RECASM_MAX_MOVES],
                     .sequential = {{.finds_races = true,
                                     .finds_stuck = stress->forbids_stuck,
                                     .net = stress->net,
                                     .coverage = &stress->coverage},
                                    .random = seed}};
}

void trials_end(trials *self) {
    monitor_free(monitor_of(self));
    result_free(&self->result);
    result_free(&self->on_threads);
    result_free(&self->references[0].result);
    result_free(&self->references[1].result);
}

/* Leaves a finding as the job's failure. A trial is cut by lowering the job's limit on moves. */
static trial_end run_trial(trials *self, observer *observer) {
    recasm_job *const job = self->job;
    workload *const model = self->stress->model;
    const uint64_t before = recasm_job_count(job, RECASM_MOVES);
    const bool bounded = before < self->move_limit && self->most_moves < self->move_limit - before;
    job->options[RECASM_SEED] = self->seed;
    job->options[RECASM_MAX_MOVES] = bounded ? before + self->most_moves : self->move_limit;
    monitor_of(self)->found = FOUND_NOTHING;
    guard_begin_trial(&monitor_of(self)->guard);
    result_clear(observer == &self->observer ? &self->result : &self->on_threads);
    const recasm_status status = run_replaced(model, job, observer);
    job->options[RECASM_MAX_MOVES] = self->move_limit;
    const uint64_t after = recasm_job_count(job, RECASM_MOVES);
    if (atomic_load(&job->status) == RECASM_MOVE_LIMIT && after < self->move_limit) {
        job_clear_failure(job);
        return TRIAL_CUT;
    }
    uint64_t unused = 0;
    if (status != RECASM_OK)
        job_fail(job, status, "the trial returned: %s", recasm_status_text(status));
    const bool wrong = status == RECASM_OK && !model->check(model, &unused);
    /* A trial may expect the result that the job's own seed gives, unless it sets one itself. */
    if (wrong && (self->seed == self->own_seed || job->options[RECASM_SEED] != self->seed))
        job_fail(job, RECASM_FAILED, "the result is wrong");
    self->wrong_with_other_picks |= wrong;
    if (job_failed(job))
        return TRIAL_STOPPED;
    self->longest = larger(self->longest, after - before);
    return TRIAL_ENDED;
}

/* Outcomes */

static void count_outcome(trials *self, uint64_t digest) {
    stress *const stress = self->stress;
    const workload *const model = stress->model;
    if (!self->counts || self->seed != self->own_seed)
        return;
    for (size_t i = 0; i < stress->outcomes.count; i++) {
        if (stress->outcomes.at[i].digest == digest) {
            stress->outcomes.at[i].count++;
            return;
        }
    }
    if (stress->outcomes.count == MAX_OUTCOMES)
        return;
    /* A value that shares its parts can be small, and its text enormous. */
    const bool json = stress->form == OUTCOME_MEMBERS;
    const size_t room = self->job->quota.limit - self->outcome_bytes;
    seen_outcome seen = {digest, 1, {.limit = json ? room : PHRASE_BYTES}};
    if (model->write)
        outcome_write(&seen.text, stress->form, model, &model->outcome.result,
                      model->outcome.shared);
    self->outcome_bytes += seen.text.length;
    if (json && (seen.text.cut || seen.text.length == room))
        job_fail(self->job, RECASM_MEMORY_LIMIT,
                 "the limit on memory leaves no room for the text of an outcome");
    else if (seen.text.failed || !LIST_ADD(stress->outcomes, seen))
        job_fail_memory(self->job, "an outcome");
    else
        return;
    buffer_free(&seen.text);
}

/* If the two differ, it fails the job with `claim` and the difference. */
static bool results_agree(trials *self, const trial_result *a, const trial_result *b,
                          const char *claim) {
    buffer difference = {0};
    const bool differ = results_differ(a, b, &difference);
    if (difference.failed)
        job_fail_memory(self->job, "a finding");
    if (differ) {
        job_fail(self->job, RECASM_FAILED, "%s: %s", claim, buffer_text(&difference));
        monitor_of(self)->found = FOUND_DIFFERENCE;
    }
    buffer_free(&difference);
    return !differ;
}

/* NULL unless there is one for this seed, and no race explains a difference from it. */
static const reference *reference_of(const trials *self) {
    const reference *const known = &self->references[self->seed != self->own_seed];
    return known->valid && known->seed == self->seed && !self->stress->race.kind ? known : NULL;
}

/* After a sequential trial that has ended. Only shared locations can change which candidates a
 * choice has, and so give one seed other picks. */
static bool check_result(trials *self) {
    const program *const program = self->job->program;
    const uint64_t picks = program && program->shares ? monitor_of(self)->picks : 0;
    const reference *const known = reference_of(self);
    count_outcome(self, self->result.digest);
    if (known && known->picks == picks)
        return results_agree(
                   self, &known->result, &self->result,
                   "two runs have different outcomes, although no two moves were seen to race") &&
               !job_failed(self->job);
    reference *const slot = &self->references[self->seed != self->own_seed];
    const trial_result spare = slot->result;
    *slot = (reference){true, self->seed, picks, self->result};
    self->result = spare;
    return !job_failed(self->job);
}

/* Findings */

static void take_fault(trials *self, finding_kind kind) {
    monitor *const monitor = monitor_of(self);
    finding_take(&self->stress->fault, kind, self->job, &monitor->script, monitor->moves);
}

/* The guard now knows which byte to look at after each kernel. */
static void find_stray_move(trials *self) {
    guard *const guard = &monitor_of(self)->guard;
    self->sequential.ranking = RANK_IN_TURN;
    self->observer.replace = follow_priorities;
    if (run_trial(self, &self->observer) == TRIAL_STOPPED && is_finding(self->job)) {
        if (monitor_of(self)->found == FOUND_STRAY)
            take_fault(self, FOUND_STRAY);
        else
            job_clear_failure(self->job);
    }
    /* No kernel changed it, so the trial has freed that buffer. */
    if (guard->found_presumed) {
        guard->presumes_none = true;
        guard->has_found = guard->found_presumed = false;
        finding_free(&self->stress->fault);
    }
}

/* After a sequential trial that has failed the job. */
static trial_end keep_finding(trials *self) {
    monitor *const monitor = monitor_of(self);
    const finding_kind kind = monitor->found ? monitor->found : FOUND_ERROR;
    finding *const found = kind == FOUND_RACE ? &self->stress->race : &self->stress->fault;
    if (!is_finding(self->job))
        return TRIAL_STOPPED;
    /* A script holds one run. */
    found->repeatable = monitor->found &&
                        (kind == FOUND_RACE || kind == FOUND_ERROR || kind == FOUND_STUCK) &&
                        self->result.runs == 0;
    finding_take(found, kind, self->job, &monitor->script, monitor->moves);
    monitor->finds_races &= kind != FOUND_RACE;
    if (found->repeatable)
        shrink(found, self->stress->model, self->job, self->stress->net);
    if (kind == FOUND_STRAY)
        find_stray_move(self);
    return TRIAL_STOPPED;
}

trial_end trial_in_sequence(trials *self, ranking ranking) {
    priority_run *const run = &self->sequential;
    run->ranking = ranking;
    self->observer.replace = follow_priorities;
    const trial_end end = run_trial(self, &self->observer);
    if ((end != TRIAL_CUT || self->most_moves == self->stress->depth) &&
        run->monitor.moves > run->expected_moves)
        run->expected_moves = run->monitor.moves;
    return end == TRIAL_STOPPED || (end == TRIAL_ENDED && !check_result(self)) ? keep_finding(self)
                                                                               : end;
}

/* On threads */

/* Repeats a trial that ended or was cut. */
static trial_end repeat_trial(trials *self) {
    if (!threaded_merge(&self->threaded))
        return TRIAL_STOPPED;
    const trial_end end = run_trial(self, &self->observer);
    self->stress->snapshots += self->threaded.snapshot_checked;
    if (end == TRIAL_CUT || (end == TRIAL_ENDED && self->threaded.end != THREADED_WHOLE))
        return TRIAL_CUT;
    return end == TRIAL_ENDED &&
                   results_agree(self, &self->on_threads, &self->result,
                                 "two runs have different outcomes, one on threads and the same "
                                 "moves in sequence") &&
                   check_result(self)
               ? TRIAL_ENDED
               : keep_finding(self);
}

/* The moves of a trial that has failed should lead a monitor to the same failure, with a script. If
 * they do not, the failure stands as it is. */
static trial_end repeat_failure(trials *self) {
    const monitor *const monitor = monitor_of(self);
    take_fault(self, FOUND_ERROR);
    bool again = threaded_merge(&self->threaded);
    /* The first race on the way stops the monitor, which then looks for no more. */
    while (again && run_trial(self, &self->observer) == TRIAL_STOPPED && is_finding(self->job)) {
        again = monitor->found == FOUND_RACE;
        if (monitor->found)
            keep_finding(self);
        else
            job_clear_failure(self->job);
        threaded_rewind(&self->threaded);
    }
    return TRIAL_STOPPED;
}

/* Compares a trial by the drivers with the sequential one of the same picks, which has ended. So a
 * failure or a cut is a difference too. */
static trial_end check_drivers(trials *self, trial_end end) {
    static const char claim[] =
        "a run goes otherwise when the rules use their drivers and no move is inspected";
    recasm_job *const job = self->job;
    if (end == TRIAL_ENDED) {
        count_outcome(self, self->on_threads.digest);
        if (results_agree(self, &reference_of(self)->result, &self->on_threads, claim) &&
            !job_failed(job))
            return TRIAL_ENDED;
    } else if (end == TRIAL_CUT) {
        job_fail(job, RECASM_FAILED, "%s: it makes more moves", claim);
    } else if (is_finding(job)) {
        take_fault(self, FOUND_DIFFERENCE);
        const finding *const fault = &self->stress->fault;
        job_fail(job, RECASM_FAILED, "%s: %s", claim, buffer_text(&fault->message));
        (void)snprintf(job->calls, sizeof job->calls, "%s", buffer_text(&fault->details));
    }
    if (is_finding(job))
        take_fault(self, FOUND_DIFFERENCE);
    return TRIAL_STOPPED;
}

trial_end trial_on_threads(trials *self, recasm_schedule schedule, bool drivers) {
    recasm_job *const job = self->job;
    threaded_run *const threaded = &self->threaded;
    const uint64_t dice = next_random(&self->sequential.random);
    const uint64_t threads = job->options[RECASM_THREADS];
    const uint64_t most = job_threads(job);
    /* With shared locations, a run's picks and its end can be judged only by repeating it. */
    drivers = drivers && reference_of(self) && !(job->program && job->program->shares);
    trial_end end = TRIAL_STOPPED;
    if (threaded_begin(threaded, job, &self->sequential.random, self->batches, !drivers)) {
        job->options[RECASM_SCHEDULE] = schedule;
        job->options[RECASM_COMMIT] = dice % 3 ? RECASM_COMMIT_BATCH : RECASM_COMMIT_STEP;
        job->options[RECASM_THREADS] = most > 1 ? 2 + (dice >> 8) % (most - 1) : 1;
        threaded->observer.end = on_threaded_end;
        end = run_trial(self, &threaded->observer);
        job->options[RECASM_THREADS] = threads;
        self->batches = drivers ? self->batches : atomic_load(&threaded->batches);
        self->observer.replace = follow_threads;
        threaded->end = end == TRIAL_ENDED ? THREADED_WHOLE
                        : end == TRIAL_CUT ? THREADED_CUT
                                           : THREADED_FAILED;
        if (drivers)
            end = check_drivers(self, end);
        else if (end != TRIAL_STOPPED)
            end = repeat_trial(self);
        else if (is_finding(job))
            end = repeat_failure(self);
        self->stress->threaded_runs += !job_failed(job);
    }
    threaded_end(threaded);
    return end;
}
