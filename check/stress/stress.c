#include "check/stress/stress.h"

#include "base/clock.h"
#include "check/stress/priority.h"
#include "check/stress/threaded.h"

#include <stdio.h>
#include <string.h>

enum {
    /* After a race a run may never end. It is cut so many moves past four times the usual. */
    SPARE_MOVES = 20000,
    SCOUTS = 64,
    PHRASE_BYTES = 200,
    /* Quicker runs are not worth a thread to keep their time. */
    SLOW_RUN_NANOSECONDS = 1000000
};
#define SHRINKING_NANOSECONDS ((uint64_t)2 * NANOSECONDS_PER_SECOND)

typedef struct {
    observer observer; /* first */
    stress *stress;
    recasm_job *job;
    priority_run ranked;
    uint64_t batches;     /* of the last run on threads */
    size_t outcome_bytes; /* of all their texts */
    /* Of the current trial: the runs that have ended, and a digest of their outcomes. */
    uint32_t ended_runs;
    uint64_t digest;
    bool scouting; /* its picks are not those of the other runs, so neither is its outcome */

    /* What a monitor follows, if not its ranks. */
    threaded_run threaded;
    bool threaded_whole;
    const path_list *plan;
    size_t skip_from, skip_to; /* the part of the plan that is left out */
} campaign;

static campaign *campaign_of(observer *observer) {
    return (campaign *)observer;
}

static uint64_t outcome_digest(const recasm_job *job, const recasm_rule *rule,
                               const outcome *outcome) {
    uint64_t digest = locations_digest(rule, &outcome->result, 1) + store_hash(outcome->shared);
    for (unsigned i = 0; i < job->buffer_count; i++) {
        const job_buffer *const buffer = &job->buffers[i];
        for (size_t at = 0; buffer->use == RECASM_BUFFER_RESULT && at < buffer->bytes;
             at += sizeof digest) {
            uint64_t word = 0;
            if (buffer->bytes - at >= sizeof word)
                memcpy(&word, buffer->first + at, sizeof word);
            else
                memcpy(&word, buffer->first + at, buffer->bytes - at);
            digest += hash_mix(word + at * 0x9e3779b97f4a7c15U);
        }
    }
    return digest;
}

static void end_run(campaign *self, const recasm_rule *rule, const outcome *outcome) {
    self->digest = hash_mix(self->digest + outcome_digest(self->job, rule, outcome));
    self->ended_runs++;
}

static void on_end(observer *observer, recasm_job *job, const recasm_rule *rule,
                   const outcome *outcome) {
    (void)job;
    end_run(campaign_of(observer), rule, outcome);
}

static void on_threaded_end(observer *observer, recasm_job *job, const recasm_rule *rule,
                            const outcome *outcome) {
    (void)job;
    end_run((campaign *)(void *)((char *)observer - offsetof(campaign, threaded)), rule, outcome);
}

static void note_outcome(campaign *self, bool counts) {
    stress *const stress = self->stress;
    const workload *const model = stress->model;
    for (size_t i = 0; i < stress->outcomes.count; i++) {
        if (stress->outcomes.at[i].digest == self->digest) {
            stress->outcomes.at[i].count += counts;
            return;
        }
    }
    if (stress->outcomes.count && !stress->race.kind) {
        job_fail(self->job, RECASM_FAILED,
                 "two runs have different outcomes, although no two moves were seen to race");
        self->ranked.monitor.found = FOUND_DIFFERENCE;
    }
    if (stress->outcomes.count == MAX_OUTCOMES)
        return;
    /* A value that shares its parts can be small, and its text enormous. */
    const bool json = stress->form == OUTCOME_MEMBERS;
    const size_t room = self->job->quota.limit - self->outcome_bytes;
    seen_outcome seen = {self->digest, counts, {.limit = json ? room : PHRASE_BYTES}};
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

static void follow_priorities(observer *observer, recasm_job *job, const recasm_rule *rule,
                              const recasm_value *inputs, outcome *outcome) {
    priority_schedule(&campaign_of(observer)->ranked, job, rule, inputs, outcome);
}

static void follow_threads(observer *observer, recasm_job *job, const recasm_rule *rule,
                           const recasm_value *inputs, outcome *outcome) {
    (void)job;
    campaign *const self = campaign_of(observer);
    threaded_repeat(&self->threaded, &self->ranked.monitor, self->threaded_whole, rule, inputs,
                    outcome);
}

/* Makes those moves of the plan that can be made. */
static void follow_plan(observer *observer, recasm_job *job, const recasm_rule *rule,
                        const recasm_value *inputs, outcome *outcome) {
    campaign *const self = campaign_of(observer);
    monitor *const monitor = &self->ranked.monitor;
    bool going = monitor_begin(monitor, job, rule, inputs);
    for (size_t i = 0; going && i < self->plan->count; i++) {
        const uint32_t agent = i >= self->skip_from && i < self->skip_to
                                   ? NOBODY
                                   : monitor_find(monitor, self->plan->at[i]);
        going = agent == NOBODY || !monitor->pending.at[agent].moves ||
                monitor_move(monitor, agent, NULL, NULL, NULL);
    }
    if (going && (monitor_any_mover(monitor) != NOBODY || monitor_conclude(monitor, outcome)))
        monitor_fail(monitor, FOUND_NOTHING, NOBODY, "the plan leads to nothing");
    monitor_end(monitor);
}

/* Returns whether it succeeded. */
static bool run_trial(campaign *self, observer *observer, bool counts) {
    self->job->observer = observer;
    self->ended_runs = 0;
    self->digest = 0;
    self->ranked.monitor.found = FOUND_NOTHING;
    workload *const model = self->stress->model;
    if (model->reset)
        model->reset(model);
    const recasm_status status = model->run(model, self->job);
    self->job->observer = NULL;
    uint64_t unused = 0;
    if (status != RECASM_OK)
        job_fail(self->job, status, "the trial returned: %s", recasm_status_text(status));
    else if (!model->check(model, &unused))
        job_fail(self->job, RECASM_FAILED, "the result is wrong");
    else if (!job_failed(self->job) && !self->scouting)
        note_outcome(self, counts);
    return !job_failed(self->job);
}

/* Moves the job's failure into a finding, with the monitor's script. */
static void take_finding(campaign *self, finding *to, finding_kind kind) {
    recasm_job *const job = self->job;
    const script spare = to->script;
    to->script = self->ranked.monitor.script;
    self->ranked.monitor.script = spare;
    to->moves = self->ranked.monitor.paths.count;
    to->kind = kind;
    to->seed = job->options[RECASM_SEED];
    to->status = atomic_load(&job->status);
    to->positioned = job->positioned;
    buffer_clear(&to->message);
    buffer_clear(&to->details);
    buffer_puts(&to->message, recasm_job_message(job));
    buffer_puts(&to->details, recasm_job_calls(job));
    job_clear_failure(job);
    if (to->message.failed || to->details.failed)
        job_fail_memory(job, "a finding");
}

static void swap_paths(monitor *monitor, path_list *plan) {
    const path_list spare = *plan;
    *plan = monitor->paths;
    monitor->paths = spare;
}

/* Leaves out ever smaller parts of the schedule, as long as the rest finds the same kind of
 * thing. */
static void shrink(campaign *self, finding *found) {
    monitor *const monitor = &self->ranked.monitor;
    const uint64_t deadline = clock_now() + SHRINKING_NANOSECONDS;
    path_list plan = {0};
    swap_paths(monitor, &plan);
    self->plan = &plan;
    self->observer.replace = follow_plan;
    for (size_t part = plan.count; part && !job_failed(self->job) && clock_now() < deadline;
         part /= 2) {
        for (size_t end = plan.count; end && !job_failed(self->job) && clock_now() < deadline;) {
            self->skip_to = end;
            self->skip_from = end = end > part ? end - part : 0;
            if (run_trial(self, &self->observer, false) || !is_finding(self->job))
                continue;
            if (monitor->found == found->kind) {
                take_finding(self, found, found->kind);
                swap_paths(monitor, &plan);
                end = end < plan.count ? end : plan.count;
            } else {
                job_clear_failure(self->job);
            }
        }
    }
    self->plan = NULL;
    LIST_FREE(plan);
}

/* The guard now knows which byte to look at after each kernel. */
static void find_stray_move(campaign *self, finding *found) {
    self->ranked.ranking = RANK_IN_TURN;
    self->observer.replace = follow_priorities;
    if (run_trial(self, &self->observer, false) || !is_finding(self->job))
        return;
    if (self->ranked.monitor.found == FOUND_STRAY)
        take_finding(self, found, FOUND_STRAY);
    else
        job_clear_failure(self->job);
}

/* After a trial that failed the job. */
static void keep_finding(campaign *self) {
    monitor *const monitor = &self->ranked.monitor;
    const finding_kind kind = monitor->found ? monitor->found : FOUND_ERROR;
    finding *const found = kind == FOUND_RACE ? &self->stress->race : &self->stress->fault;
    if (!is_finding(self->job))
        return;
    found->repeatable =
        (monitor->found == FOUND_RACE || monitor->found == FOUND_ERROR) && self->ended_runs == 0;
    take_finding(self, found, kind);
    if (found->repeatable)
        shrink(self, found);
    if (kind == FOUND_STRAY)
        find_stray_move(self, found);
    if (kind == FOUND_RACE) {
        monitor->finds_races = false;
        self->ranked.max_moves = SPARE_MOVES + 4 * self->ranked.expected_moves;
    }
}

/* Returns false if the run was cut, as later ones would be. */
static bool run_by_priority(campaign *self, ranking ranking) {
    const monitor *const monitor = &self->ranked.monitor;
    self->ranked.ranking = ranking;
    self->observer.replace = follow_priorities;
    const bool succeeded = run_trial(self, &self->observer, true);
    if (monitor->paths.count > self->ranked.expected_moves &&
        monitor->paths.count < self->ranked.max_moves)
        self->ranked.expected_moves = monitor->paths.count;
    if (!succeeded && !monitor->found && monitor->paths.count == self->ranked.max_moves &&
        is_finding(self->job)) {
        job_clear_failure(self->job);
        return false;
    }
    if (!succeeded)
        keep_finding(self);
    return true;
}

/* run_by_priority for at most so many moves. With an `offset` it has another seed. */
static bool scout(campaign *self, ranking ranking, uint64_t moves, uint64_t offset) {
    uint64_t *const seed = &self->job->options[RECASM_SEED];
    *seed += offset;
    self->scouting = offset;
    self->ranked.max_moves = moves;
    const bool ended = run_by_priority(self, ranking);
    self->scouting = false;
    *seed -= offset;
    if (!self->stress->race.kind)
        self->ranked.max_moves = UINT64_MAX;
    return ended;
}

/* A model with shared locations may never end. So before a long first run, many short ones are
 * made. */
static bool run_first(campaign *self, const program *program) {
    const stress *const stress = self->stress;
    if (!program || !program->shares)
        return run_by_priority(self, RANK_IN_TURN);
    if (scout(self, RANK_IN_TURN, SPARE_MOVES, 0))
        return true;
    for (unsigned i = 0; i < SCOUTS; i++) {
        self->ranked.expected_moves = (uint64_t)8 << i / 8;
        scout(self, i % 2 ? RANK_EACH_AGENT : RANK_EACH_MOVE, 2 * self->ranked.expected_moves,
              program->chooses ? i : 0);
        if (stress->race.kind || stress->fault.kind || job_failed(self->job))
            return false;
    }
    return run_by_priority(self, RANK_IN_TURN);
}

/* A run on threads that has failed: its moves should lead a monitor to the same failure. */
static void repeat_failure(campaign *self) {
    finding *const fault = &self->stress->fault;
    take_finding(self, fault, self->ranked.monitor.found ? FOUND_DIFFERENCE : FOUND_ERROR);
    if (!threaded_merge(&self->threaded) || run_trial(self, &self->observer, false) ||
        !is_finding(self->job))
        return;
    if (!self->ranked.monitor.found) {
        job_clear_failure(self->job);
        return;
    }
    fault->kind = FOUND_NOTHING;
    keep_finding(self);
}

static void run_on_threads(campaign *self, recasm_schedule schedule) {
    recasm_job *const job = self->job;
    threaded_run *const threaded = &self->threaded;
    const uint64_t dice = next_random(&self->ranked.random);
    const uint64_t threads = job->options[RECASM_THREADS];
    const uint64_t most = job_threads(job);
    if (threaded_begin(threaded, job, &self->ranked.random, self->batches)) {
        job->options[RECASM_SCHEDULE] = schedule;
        job->options[RECASM_COMMIT] = dice % 3 ? RECASM_COMMIT_BATCH : RECASM_COMMIT_STEP;
        job->options[RECASM_THREADS] = most > 1 ? 2 + (dice >> 8) % (most - 1) : 1;
        threaded->observer.end = on_threaded_end;
        const bool succeeded = run_trial(self, &threaded->observer, true);
        job->options[RECASM_THREADS] = threads;
        self->batches = atomic_load(&threaded->batches);
        self->observer.replace = follow_threads;
        self->threaded_whole = succeeded || self->ranked.monitor.found;
        if (!succeeded && is_finding(job))
            repeat_failure(self);
        else if (succeeded && threaded_merge(threaded) && !run_trial(self, &self->observer, false))
            keep_finding(self);
        self->stress->threaded_runs += !job_failed(job);
        self->stress->snapshots += succeeded && !job_failed(job) && threaded->snapshot.count;
    }
    threaded_end(threaded);
}

/* Returns whether to go on. The first run is sequential, to find overlapping spans before threads
 * do. So are those after a race, since only they can be cut short. */
static bool run_once(campaign *self) {
    const uint64_t index = self->stress->runs;
    const program *const program = self->stress->model->program;
    if (index == 0)
        return run_first(self, program);
    if (index % 8 == 6 && program && program->shares && program->chooses &&
        !self->stress->race.kind) {
        scout(self, RANK_EACH_MOVE, SPARE_MOVES + 4 * self->ranked.expected_moves, index / 8 + 1);
        return true;
    }
    if (index % 2 == 0 || self->stress->race.kind)
        return run_by_priority(self, index % 3 ? RANK_EACH_AGENT : RANK_EACH_MOVE);
    run_on_threads(self, index % 8 == 3    ? RECASM_SYNC
                         : index % 16 == 7 ? RECASM_RANDOM
                                           : RECASM_ASYNC);
    return true;
}

static bool wants_more(const stress *self) {
    return self->runs < self->wanted_runs && !self->fault.kind &&
           !(self->race.kind && self->stops_at_race);
}

/* A run that is still going when the time is up does not count. */
static void run_all(campaign *self) {
    stress *const stress = self->stress;
    recasm_job *const job = self->job;
    const uint64_t timeout = job->options[RECASM_MAX_NANOSECONDS];
    const uint64_t began = clock_now();
    uint64_t *const limit = &job->options[RECASM_MAX_NANOSECONDS];
    for (bool going = true; going && wants_more(stress);) {
        const uint64_t elapsed = clock_now() - began;
        if (elapsed >= stress->nanoseconds)
            break;
        const bool slow = elapsed >= stress->runs * SLOW_RUN_NANOSECONDS;
        *limit = slow && stress->nanoseconds < timeout ? stress->nanoseconds : timeout;
        going = run_once(self) && !job_failed(job);
        stress->runs += !job_failed(job);
    }
    if (*limit == timeout || atomic_load(&job->status) != RECASM_TIME_LIMIT)
        return;
    job_clear_failure(job);
    if (!stress->runs && !stress->race.kind && !stress->fault.kind)
        job_fail(job, RECASM_TIME_LIMIT,
                 "the first run did not end in %g s; give it more with --seconds or --runs, or if "
                 "the model never ends, try 'recasm explore'",
                 (double)*limit / NANOSECONDS_PER_SECOND);
}

recasm_status stress_run(stress *self, recasm_job *job) {
    uint64_t options[JOB_OPTIONS];
    memcpy(options, job->options, sizeof options);
    job->options[RECASM_STALE_READS] = job->options[RECASM_TIMED] = 0;
    campaign campaign = {{.end = on_end},
                         self,
                         job,
                         .ranked = {{.finds_races = true},
                                    .random = job->options[RECASM_SEED],
                                    .max_moves = UINT64_MAX}};
    /* What one run leaves is freed between runs, and must go back to the job's quota. */
    allocator *const outer = heap_use(&job->workers[0].allocator);
    run_all(&campaign);
    monitor_free(&campaign.ranked.monitor);
    heap_use(outer);
    memcpy(job->options, options, sizeof options);
    return atomic_load(&job->status);
}

void finding_raise(const finding *found, recasm_job *job) {
    if (found->kind && job_end(job, found->status)) {
        (void)snprintf(job->message, sizeof job->message, "%s", buffer_text(&found->message));
        (void)snprintf(job->calls, sizeof job->calls, "%s", buffer_text(&found->details));
        job->positioned = found->positioned;
    }
}

static void finding_free(finding *finding) {
    buffer_free(&finding->message);
    buffer_free(&finding->details);
    script_free(&finding->script);
}

void stress_free(stress *self) {
    for (size_t i = 0; i < self->outcomes.count; i++)
        buffer_free(&self->outcomes.at[i].text);
    LIST_FREE(self->outcomes);
    finding_free(&self->race);
    finding_free(&self->fault);
}
