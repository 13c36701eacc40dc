#include "check/stress/monitor.h"

#include "runtime/describe.h"

bool monitor_short_of_memory(const monitor *self) {
    job_fail_memory(self->world.job, "the state of a check");
    return false;
}

/* `failed` is the result of a function of ending.h. Notes what that found, and returns whether the
 * run goes on. */
static bool goes_on_after(monitor *self, finding_kind kind, bool failed) {
    if (failed && is_finding(self->world.job))
        self->found = kind;
    return !job_failed(self->world.job);
}

bool monitor_fail(monitor *self, finding_kind kind, uint32_t agent, const char *message) {
    char call[VALUE_TEXT_BYTES] = "";
    if (agent != NOBODY) {
        const recasm_agent view = world_view(&self->world, agent);
        recasm_describe(&view, call, sizeof call);
    }
    job_fail(self->world.job, RECASM_FAILED, "%s%s%s", call, *call ? " " : "", message);
    return goes_on_after(self, kind, true);
}

uint32_t monitor_find(const monitor *self, uint64_t path) {
    return index_any(&self->index, hash_mix(path));
}

uint32_t monitor_any_mover(const monitor *self) {
    for (size_t i = 0; i < self->world.ready.count; i++)
        if (self->pending.at[self->world.ready.at[i]].moves)
            return self->world.ready.at[i];
    return NOBODY;
}

/* The other keys of the index. A step USES what it depends on, even if it is no move. The rest are
 * of footprints; a whole function counts as assigned if one of its locations changes. */
typedef enum { USES, READS, ASSIGNS, ACCESSES } access;
#define SPANS_KEY 0

/* With `whole`, for every location of the place's function. */
static uint64_t key_of(const monitor *self, access access, place place, bool whole) {
    const object_type *const type = self->world.job->program->type;
    return hash_mix(ACCESSES * (whole ? place.function + 1U : place_hash(type, place)) + access);
}

static bool index_place(monitor *self, uint32_t agent, access access, place place, bool whole) {
    return index_add(&self->index, key_of(self, access, place, whole), agent);
}

static bool index_step(monitor *self, uint32_t agent) {
    const step *const step = &self->world.worker->step;
    const uint64_t path = recasm_next_path_(self->world.agents.at[agent].path);
    bool added = index_add(&self->index, hash_mix(path), agent);
    for (size_t i = 0; added && i < step->reads.count; i++)
        added = index_place(self, agent, USES, step->reads.at[i].place, step->reads.at[i].whole);
    for (size_t i = 0; added && i < step->writes.count; i++)
        added = index_place(self, agent, USES, step->writes.at[i].place, false);
    return added || monitor_short_of_memory(self);
}

static bool index_footprint(monitor *self, uint32_t agent, const footprint *move) {
    bool added = !move->spans.count || index_add(&self->index, SPANS_KEY, agent);
    for (size_t i = 0; added && i < move->reads.count; i++)
        added = index_place(self, agent, READS, move->reads.at[i].place, move->reads.at[i].whole);
    for (size_t i = 0; added && i < move->writes.count; i++) {
        const shared_write *const write = &move->writes.at[i];
        added = index_place(self, agent, ASSIGNS, write->place, false) &&
                (!write->changes || index_place(self, agent, ASSIGNS, write->place, true));
    }
    return added || monitor_short_of_memory(self);
}

/* Finds moves of which one races with this one, if any does. Those in the index do not race with
 * each other, so all that assign a location agree, and one stands for them all. */
static bool search_conflicts(monitor *self, const footprint *move) {
    agent_index *const index = &self->index;
    index_clear_found(index);
    bool searched = !move->spans.count || index_search(index, SPANS_KEY, SIZE_MAX);
    for (size_t i = 0; searched && i < move->reads.count; i++) {
        const shared_read *const read = &move->reads.at[i];
        searched = index_search(index, key_of(self, ASSIGNS, read->place, read->whole), 1);
    }
    for (size_t i = 0; searched && i < move->writes.count; i++) {
        const shared_write *const write = &move->writes.at[i];
        searched =
            index_search(index, key_of(self, ASSIGNS, write->place, false), 1) &&
            (!write->changes || (index_search(index, key_of(self, READS, write->place, false), 1) &&
                                 index_search(index, key_of(self, READS, write->place, true), 1)));
    }
    return searched || monitor_short_of_memory(self);
}

static bool note_step(monitor *self, uint32_t agent) {
    return script_add_step(&self->script, agent, &self->world.worker->step) ||
           monitor_short_of_memory(self);
}

/* Fails the job for a finding that has just been seen. If taking its steps once more did not show
 * it again, the rule is not deterministic, and that is the finding. */
static bool fail_as_seen(monitor *self, finding_kind kind, uint32_t agent, bool seen_again) {
    return goes_on_after(self, kind, seen_again) &&
           monitor_fail(self, FOUND_DIFFERENCE, agent, "takes different steps in one state");
}

static bool fail_by_step(monitor *self, uint32_t agent) {
    return note_step(self, agent) &&
           fail_as_seen(self, FOUND_ERROR, agent, ending_by_step(&self->world, &self->script));
}

static bool fail_by_race(monitor *self, uint32_t first, uint32_t second) {
    world_step(&self->world, first, NULL);
    if (!note_step(self, first))
        return false;
    world_step(&self->world, second, NULL);
    return note_step(self, second) &&
           fail_as_seen(self, FOUND_RACE, second, ending_by_race(&self->world, &self->script));
}

/* Checks the move that the worker's step holds against those in the index, and adds it there. */
static bool look_for_race(monitor *self, uint32_t agent) {
    const step *const step = &self->world.worker->step;
    if (!step->reads.count && !step->writes.count && !step->spans.count)
        return true;
    footprint *const mine = self->pending.at[agent].footprint = heap_alloc(sizeof *mine);
    if (!mine)
        return monitor_short_of_memory(self);
    *mine = (footprint){0};
    if (!footprint_take(mine, self->world.worker) || !search_conflicts(self, mine))
        return false;
    for (size_t i = 0; i < self->index.found.count; i++) {
        const uint32_t other = self->index.found.at[i];
        race race;
        if (race_between(self->world.job, mine, self->pending.at[other].footprint, &race))
            return fail_by_race(self, other < agent ? other : agent, other < agent ? agent : other);
    }
    return index_footprint(self, agent, mine);
}

/* Forgets what the agent's step touches, but not whether it is a move. */
static void forget(monitor *self, uint32_t agent) {
    pending_step *const known = &self->pending.at[agent];
    if (known->footprint) {
        footprint_free(known->footprint, self->world.job);
        heap_free(known->footprint, sizeof *known->footprint);
    }
    known->footprint = NULL;
    index_remove(&self->index, agent);
}

/* What is wrong with a rule in C, whatever the schedule. Each fails the job if it is false. */

static bool has_own_driver(monitor *self, uint32_t agent) {
    const recasm_rule *const rule = self->world.agents.at[agent].rule;
    const recasm_rule *const other = worker_rule_of_driver(self->world.worker, rule);
    if (!other ||
        (other->step == rule->step && other->count == rule->count && other->inputs == rule->inputs))
        return true;
    char message[VALUE_TEXT_BYTES];
    (void)snprintf(message, sizeof message,
                   "has the driver of rule %s, so that rule's step runs in its place", other->name);
    return monitor_fail(self, FOUND_MISTAKE, agent, message);
}

static bool reads_own_locations(monitor *self) {
    const recasm_rule *const rule = self->world.misreader;
    if (!rule)
        return true;
    char message[VALUE_TEXT_BYTES];
    (void)snprintf(message, sizeof message,
                   "rule %s reads location %u, which it lacks: it has only %u", rule->name,
                   self->world.misread, rule->count);
    return monitor_fail(self, FOUND_MISTAKE, NOBODY, message);
}

/* Takes a ready agent's step, to learn what it would do. */
static bool inspect(monitor *self, uint32_t agent) {
    const world_agent *const at = &self->world.agents.at[agent];
    if (!at->moves && at->rule->driver && !self->world.job->program && !has_own_driver(self, agent))
        return false;
    const step_kind kind = world_step(&self->world, agent, NULL);
    if (!reads_own_locations(self))
        return false;
    if (kind == STEP_FAILS)
        return fail_by_step(self, agent);
    const bool had_move = self->pending.at[agent].moves;
    const bool moves = self->pending.at[agent].moves = kind == STEP_MOVES;
    return !job_failed(self->world.job) && index_step(self, agent) &&
           (!moves || !self->finds_races || look_for_race(self, agent)) &&
           (!moves || had_move || !self->enabled || self->enabled(self, agent));
}

/* Forgets the steps that depend on what the worker's step, which is the mover's, will change. */
static bool forget_stale(monitor *self, uint32_t mover) {
    const step *const step = &self->world.worker->step;
    agent_index *const index = &self->index;
    forget(self, mover);
    self->pending.at[mover].moves = false;
    index_clear_found(index);
    bool listed = true;
    for (size_t i = 0; listed && i < step->writes.count; i++) {
        const shared_write *const write = &step->writes.at[i];
        listed = !write->changes ||
                 (index_search(index, key_of(self, USES, write->place, false), SIZE_MAX) &&
                  index_search(index, key_of(self, USES, write->place, true), SIZE_MAX));
    }
    for (size_t i = 0; listed && i < index->found.count; i++) {
        forget(self, index->found.at[i]);
        listed = LIST_ADD(self->stale, index->found.at[i]);
    }
    return listed || monitor_short_of_memory(self);
}

/* Inspects the stale agents, the new ones, and `resumed` unless that is NOBODY. */
static bool inspect_changed(monitor *self, uint32_t resumed) {
    const world *const world = &self->world;
    const size_t newcomers = world->agents.count - self->pending.count;
    if (!LIST_RESERVE(self->pending, newcomers) || !LIST_RESERVE(self->stale, newcomers + 1))
        return monitor_short_of_memory(self);
    if (resumed != NOBODY)
        self->stale.at[self->stale.count++] = resumed;
    while (self->pending.count < world->agents.count) {
        self->stale.at[self->stale.count++] = (uint32_t)self->pending.count;
        self->pending.at[self->pending.count++] = (pending_step){0};
    }
    for (size_t i = 0; i < self->stale.count; i++)
        if (world->agents.at[self->stale.at[i]].state == RECASM_READY &&
            !inspect(self, self->stale.at[i]))
            return false;
    self->stale.count = 0;
    return reads_own_locations(self); /* also in a step that only ended its agent */
}

/* `agent` is NOBODY if it is not known whose move it was. */
static bool fail_by_stray(monitor *self, uint32_t agent) {
    buffer message = {0};
    buffer_printf(&message, "%schanges byte %zu of ", agent == NOBODY ? "a move " : "",
                  self->guard.offset);
    guard_write_name(&message, self->guard.name);
    buffer_puts(&message, ", outside the spans that it writes");
    if (self->guard.runs > 1)
        buffer_printf(&message, ", in run %zu of the trial", (size_t)self->guard.runs);
    if (message.failed)
        monitor_short_of_memory(self);
    monitor_fail(self, FOUND_STRAY, agent, buffer_text(&message));
    self->guard.found_presumed &= agent == NOBODY;
    buffer_free(&message);
    return false;
}

bool monitor_begin(monitor *self, recasm_job *job, const recasm_rule *rule,
                   const recasm_value *inputs) {
    self->found = FOUND_NOTHING;
    self->script.steps.count = self->script.picks.count = self->moves = self->picks = 0;
    self->stuck = self->ran_kernel = false;
    if (!world_begin(&self->world, job, job->workers, rule, inputs, false))
        return goes_on_after(self, FOUND_ERROR, true);
    worker_count(job->workers, RECASM_AGENTS, self->world.agents.count);
    return goes_on_after(self, FOUND_ERROR, ending_by_invariant(&self->world, NOBODY)) &&
           guard_begin(&self->guard, job) && inspect_changed(self, NOBODY);
}

typedef struct {
    monitor *monitor;
    move_visitor *made;
    void *context;
    bool assigns; /* a shared location */
} relay;

static void on_made(void *context, const observed_move *move) {
    const relay *const relay = context;
    if (step_has_kernel(move->step) && guard_after_kernel(&relay->monitor->guard, move->step))
        fail_by_stray(relay->monitor, move->agent);
    if (relay->made)
        relay->made(relay->context, move);
    /* Last, since it takes a step; and now, while the agent can still be named. */
    world *const world = &relay->monitor->world;
    if (relay->assigns && !job_failed(world->job))
        goes_on_after(relay->monitor, FOUND_ERROR, ending_by_invariant(world, move->agent));
}

/* Leaves the move in the worker's step, and in the script. Coverage must not see picks that were
 * tried and gave no move, so a step that may choose is taken again for it. */
static bool take_move(monitor *self, uint32_t agent, const pick_list *picks) {
    world *const world = &self->world;
    const program *const program = world->job->program;
    const bool covers = program && self->coverage;
    pick_list known = picks ? *picks : (pick_list){0};
    if (!covers || (!picks && program->chooses)) {
        if (world_step(world, agent, picks) == STEP_FAILS)
            return fail_by_step(self, agent);
        if (!note_step(self, agent) || !covers)
            return !job_failed(world->job);
        known = script_picks(&self->script, self->script.steps.count - 1);
    }
    world->worker->step.coverage = self->coverage;
    const step_kind kind = world_step(world, agent, &known);
    world->worker->step.coverage = NULL;
    if (kind == STEP_FAILS)
        return !job_failed(world->job) && fail_by_step(self, agent);
    return self->script.steps.count > self->moves || note_step(self, agent);
}

bool monitor_move(monitor *self, uint32_t agent, const pick_list *picks, move_visitor *made,
                  void *context) {
    world *const world = &self->world;
    recasm_job *const job = world->job;
    if (!count_move(job))
        return false;
    if (!take_move(self, agent, picks))
        return false;
    self->moves++;
    const step *const step = &world->worker->step;
    for (size_t i = 0; i < step->choices.count; i++)
        self->picks += hash_mix(
            hash_mix(hash_mix(world->agents.at[agent].path + i) + step->choices.at[i].pick) +
            step->choices.at[i].count);
    self->saw_picks |= step->choices.count != 0;
    self->saw_spans |= step->spans.count != 0;
    self->ran_kernel |= step_has_kernel(step);
    if (guard_before_kernel(&self->guard, step))
        return fail_by_stray(self, NOBODY);
    const bool assigns = step->writes.count;
    const size_t agents = world->agents.count;
    const bool watched = made || assigns || self->guard.watching;
    if (!forget_stale(self, agent) ||
        !world_move(world, agent, watched ? on_made : NULL,
                    &(relay){self, made, context, assigns}) ||
        job_failed(job))
        return false;
    worker_count(world->worker, RECASM_AGENTS, world->agents.count - agents);
    while (agent != NOBODY && world->agents.at[agent].state == RECASM_TERMINATED)
        agent = world->agents.at[agent].caller;
    return inspect_changed(self, agent);
}

bool monitor_conclude(monitor *self, outcome *outcome) {
    if (guard_after_run(&self->guard))
        return fail_by_stray(self, NOBODY);
    if (!goes_on_after(self, FOUND_ERROR, ending_by_deadlock(&self->world)))
        return false;
    self->stuck = ending_is_stuck(&self->world, self->net);
    if (self->stuck && self->finds_stuck)
        goes_on_after(self, FOUND_STUCK, ending_by_stuck(&self->world, self->net));
    self->saw_buffers |= self->guard.watching;
    self->saw_unguarded |= self->ran_kernel && !self->guard.watching;
    if (job_failed(self->world.job))
        return false;
    *outcome = world_outcome(&self->world);
    return true;
}

void monitor_end(monitor *self) {
    for (size_t i = 0; i < self->pending.count; i++)
        forget(self, (uint32_t)i);
    guard_end(&self->guard);
    world_destroy(&self->world);
    LIST_FREE(self->pending);
    LIST_FREE(self->stale);
    index_free(&self->index);
}

void monitor_free(monitor *self) {
    script_free(&self->script);
}
