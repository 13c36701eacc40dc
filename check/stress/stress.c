#include "check/stress/stress.h"

#include "base/basics.h"
#include "base/clock.h"
#include "check/stress/shrink.h"
#include "check/stress/trials.h"

enum {
    /* A run that may never end is cut so many moves past four times the longest that has. */
    SPARE_MOVES = 20000,
    /* With no depth given, the runs stop when so many have been cut and none has ended. */
    MOST_CUTS = 8,
    SHORT_RUNS = 64,
    /* The search of short runs comes after so many runs, and makes so many moves for each that is
       wanted. */
    RUNS_BEFORE_SEARCH = 64,
    SEARCH_WORK_PER_RUN = 128,
    MOST_SEARCHED_RUNS = 8192,
    RUNS_TO_SHORTEN = 1024, /* after a finding, in place of those that are wanted */
    /* Quicker runs are not worth a thread to keep their time. */
    SLOW_RUN_NANOSECONDS = 1000000
};

/* One call of stress_run. */
typedef struct {
    trials trials;
    stress *stress;
    recasm_job *job;
    bool searched;
} campaign;

static bool chooses(const campaign *self) {
    const program *const program = self->stress->model->program;
    return program ? program->chooses : self->trials.sequential.monitor.saw_picks;
}

/* Whether it is a model with more than one partial-order run. */
static bool branches(const campaign *self) {
    const program *const program = self->stress->model->program;
    return program && (program->shares || program->chooses);
}

static void take_new_seed(campaign *self) {
    const uint64_t own = self->trials.own_seed;
    self->trials.seed = own + (own << 20) + self->stress->seeds++;
}

static bool wants_more(const campaign *self) {
    const stress *const stress = self->stress;
    return !stress->fault.kind && !(stress->race.kind && stress->races == RACE_ENDS_RUNS) &&
           !job_failed(self->job);
}

/* Once: tries all short runs, to find a fault, or a shorter way to the one that has been found. */
static void search(campaign *self) {
    stress *const stress = self->stress;
    finding *const fault = &stress->fault;
    if (self->searched || !branches(self) || job_failed(self->job) ||
        (fault->kind && !(fault->repeatable && fault->moves)))
        return;
    self->searched = true;
    const uint64_t runs = fault->kind ? RUNS_TO_SHORTEN : stress->wanted_runs;
    const search_goal goal = {smaller(runs, MOST_SEARCHED_RUNS) * SEARCH_WORK_PER_RUN,
                              stress->depth ? stress->depth : UINT64_MAX,
                              .finds_stuck = stress->forbids_stuck && fault->kind != FOUND_ERROR,
                              .net = stress->net};
    self->job->options[RECASM_SEED] = fault->kind ? fault->seed : self->trials.own_seed;
    shrink_by_search(fault, stress->model, self->job, goal);
}

/* For a model that may never end, before it gets a long run. They are not counted as runs. */
static void make_short_runs(campaign *self) {
    trials *const trials = &self->trials;
    trials->counts = false;
    for (unsigned i = 0; i < SHORT_RUNS && wants_more(self); i++) {
        if (chooses(self))
            take_new_seed(self);
        trials->sequential.expected_moves = (uint64_t)8 << i / 8;
        trials->most_moves = 2 * trials->sequential.expected_moves;
        trial_in_sequence(trials, i % 2 ? RANK_EACH_AGENT : RANK_EACH_MOVE);
    }
    trials->counts = true;
    trials->seed = trials->own_seed;
    search(self);
}

/* The first run is sequential, to find overlapping spans before threads do. */
static trial_end run_first(campaign *self) {
    trials *const trials = &self->trials;
    if (!self->stress->depth && branches(self)) {
        trials->most_moves = SPARE_MOVES;
        const trial_end end = trial_in_sequence(trials, RANK_IN_TURN);
        if (end != TRIAL_CUT)
            return end;
        make_short_runs(self);
        if (self->stress->race.kind || !wants_more(self))
            return TRIAL_CUT;
        trials->most_moves = UINT64_MAX;
    }
    return trial_in_sequence(trials, RANK_IN_TURN);
}

/* The first run shows that the model ends, but only for its picks, and only if no moves race. */
static uint64_t bound_on_moves(const campaign *self, bool drivers) {
    const stress *const stress = self->stress;
    if (stress->depth)
        return stress->depth;
    if (!stress->race.kind && !drivers && self->trials.seed == self->trials.own_seed)
        return UINT64_MAX;
    const bool grows = stress->races == RACE_IS_ALLOWED && !stress->ended_runs;
    return ((uint64_t)SPARE_MOVES << (grows ? stress->cut_runs : 0)) + 4 * self->trials.longest;
}

/* Runs come in pairs with one seed: in sequence, and then on threads. One pair in four has the
 * job's. */
static trial_end run_next(campaign *self) {
    static const struct {
        recasm_schedule schedule;
        bool drivers;
    } kinds[] = {{RECASM_ASYNC, false},  {RECASM_ASYNC, true},  {RECASM_SYNC, false},
                 {RECASM_RANDOM, false}, {RECASM_ASYNC, false}, {RECASM_ASYNC, true},
                 {RECASM_SYNC, false}};
    trials *const trials = &self->trials;
    const stress *const stress = self->stress;
    const uint64_t pair = stress->runs / 2;
    const bool on_threads =
        stress->runs % 2 && (!stress->race.kind || stress->races == RACE_IS_ALLOWED);
    const size_t kind = pair % LENGTH(kinds);
    if (pair % 4 == 0 || !chooses(self))
        trials->seed = trials->own_seed;
    else if (stress->runs % 2 == 0 || stress->race.kind) /* after a race, no results are compared */
        take_new_seed(self);
    trials->most_moves = bound_on_moves(self, on_threads && kinds[kind].drivers && !branches(self));
    if (stress->runs == 0)
        return run_first(self);
    if (on_threads)
        return trial_on_threads(trials, kinds[kind].schedule, kinds[kind].drivers);
    return trial_in_sequence(trials, stress->runs % 3 ? RANK_EACH_AGENT : RANK_EACH_MOVE);
}

static void count_run(campaign *self, trial_end end) {
    stress *const stress = self->stress;
    const monitor *const monitor = &self->trials.sequential.monitor;
    const bool stuck = (end == TRIAL_ENDED && monitor->stuck) ||
                       (end == TRIAL_STOPPED && stress->fault.kind == FOUND_STUCK);
    stress->runs++;
    stress->ended_runs += end == TRIAL_ENDED || stuck;
    stress->cut_runs += end == TRIAL_CUT;
    stress->stuck_runs += stuck;
}

static bool never_ends(const stress *self) {
    return !self->depth && !self->ended_runs && self->cut_runs >= MOST_CUTS;
}

/* A run that is still going when the time is up does not count. */
static void run_all(campaign *self) {
    stress *const stress = self->stress;
    recasm_job *const job = self->job;
    const uint64_t timeout = job->options[RECASM_MAX_NANOSECONDS];
    const uint64_t bound = smaller(stress->nanoseconds, timeout);
    const uint64_t began = clock_now();
    uint64_t *const limit = &job->options[RECASM_MAX_NANOSECONDS];
    while (stress->runs < stress->wanted_runs && wants_more(self) && !never_ends(stress)) {
        const uint64_t elapsed = clock_now() - began;
        if (elapsed >= stress->nanoseconds)
            break;
        /* Another pick or schedule may lead to a step that never ends. */
        *limit = elapsed >= stress->runs * SLOW_RUN_NANOSECONDS || branches(self) ? bound : timeout;
        const trial_end end = run_next(self);
        if (!job_failed(job))
            count_run(self, end);
        if (stress->runs == RUNS_BEFORE_SEARCH || elapsed > stress->nanoseconds / 4)
            search(self);
    }
    search(self);
    if (*limit != timeout && atomic_load(&job->status) == RECASM_TIME_LIMIT)
        job_clear_failure(job);
}

/* With no finding, no run that has ended and no depth, there is no verdict at all. */
static void check_verdict(const stress *self, recasm_job *job) {
    if (job_failed(job) || self->fault.kind || (self->race.kind && self->races != RACE_IS_ALLOWED))
        return;
    if (!self->runs)
        job_fail(job, RECASM_TIME_LIMIT,
                 "the first run did not end in %g s; give it more with --seconds or --runs, or if "
                 "the model never ends, cut its runs with --depth or try 'recasm explore'",
                 (double)self->nanoseconds / NANOSECONDS_PER_SECOND);
    else if (!self->ended_runs && !self->depth && self->cut_runs)
        job_fail(job, RECASM_MOVE_LIMIT,
                 "no run ended; if the model never ends, cut its runs with --depth");
}

static const char *unchecked(const trials *trials) {
    const monitor *const monitor = &trials->sequential.monitor;
    if (trials->wrong_with_other_picks)
        return "the trial found its result wrong with the picks of other seeds, which does not "
               "count";
    if (!monitor->saw_spans && !monitor->saw_buffers)
        return "no memory was checked: no move declared a span, and no buffer was registered";
    return monitor->saw_unguarded ? "a run with kernels had no registered buffer, so it was not "
                                    "checked for writes outside its spans"
                                  : NULL;
}

recasm_status stress_run(stress *self, recasm_job *job) {
    uint64_t options[JOB_OPTIONS];
    memcpy(options, job->options, sizeof options);
    job->options[RECASM_STALE_READS] = job->options[RECASM_TIMED] = 0;
    campaign campaign = {.stress = self, .job = job};
    trials_begin(&campaign.trials, self, job);
    campaign.trials.counts = true;
    self->seeds = 1;
    /* What one run leaves is freed between runs, and must go back to the job's quota. */
    allocator *const outer = heap_use(&job->workers[0].allocator);
    run_all(&campaign);
    check_verdict(self, job);
    self->unchecked = job->program ? NULL : unchecked(&campaign.trials);
    trials_end(&campaign.trials);
    heap_use(outer);
    memcpy(job->options, options, sizeof options);
    return atomic_load(&job->status);
}

void stress_free(stress *self) {
    for (size_t i = 0; i < self->outcomes.count; i++)
        buffer_free(&self->outcomes.at[i].text);
    LIST_FREE(self->outcomes);
    TABLE_FREE(self->coverage);
    finding_free(&self->race);
    finding_free(&self->fault);
}
