#include "check/stress/patrol.h"

#include "check/trace/ending.h"
#include "runtime/describe.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

bool patrol_short_of_memory(const patrol *self) {
    job_fail_memory(self->world.job, "the state of a check");
    return false;
}

/* Takes the result of a function of ending.h. */
static bool is_clear_of(patrol *self, finding_kind kind, bool failed) {
    if (failed && is_finding(self->world.job))
        self->found = kind;
    return !job_failed(self->world.job);
}

bool patrol_fail(patrol *self, finding_kind kind, uint32_t agent, const char *message) {
    char call[VALUE_TEXT_BYTES] = "";
    if (agent != NOBODY) {
        const resident *const at = &self->world.agents.at[agent];
        recasm_describe(
            &(recasm_agent){.rule = at->rule, .locations = at->locations, .state = at->state}, call,
            sizeof call);
    }
    job_fail(self->world.job, RECASM_FAILED, "%s%s%s", call, *call ? " " : "", message);
    return is_clear_of(self, kind, true);
}

/* Where the entry for `path` is, or would go. No path is 0, but by a chance of 1 in 2^64. */
static path_entry *slot_of(const patrol *self, uint64_t path) {
    size_t at = (size_t)(recasm_mix_(path) % self->index.capacity);
    while (self->index.at[at].path && self->index.at[at].path != path)
        at = at + 1 < self->index.capacity ? at + 1 : 0;
    return &self->index.at[at];
}

static void index_agent(patrol *self, uint32_t agent) {
    const uint64_t path = recasm_next_path_(self->world.agents.at[agent].path);
    path_entry *const slot = slot_of(self, path);
    self->index.count += !slot->path;
    *slot = (path_entry){path, agent};
}

/* Entries are never removed. When they fill half of the table, it starts again from the world. */
static bool reserve_index(patrol *self) {
    if (2 * (self->index.count + 1) < self->index.capacity)
        return true;
    self->index.count = 0;
    if (!LIST_RESERVE(self->index, 4 * self->world.ready.count + 64))
        return patrol_short_of_memory(self);
    memset(self->index.at, 0, self->index.capacity * sizeof *self->index.at);
    for (size_t i = 0; i < self->world.ready.count; i++)
        index_agent(self, self->world.ready.at[i]);
    return true;
}

uint32_t patrol_find(const patrol *self, uint64_t path) {
    const path_entry *const slot = self->index.count ? slot_of(self, path) : NULL;
    if (!slot || !slot->path)
        return NOBODY;
    const resident *const agent = &self->world.agents.at[slot->agent];
    return agent->state == RECASM_READY && recasm_next_path_(agent->path) == path ? slot->agent
                                                                                  : NOBODY;
}

uint32_t patrol_any_mover(const patrol *self) {
    for (size_t i = 0; i < self->world.ready.count; i++)
        if (self->prospects.at[self->world.ready.at[i]].moves)
            return self->world.ready.at[i];
    return NOBODY;
}

static uint64_t filter_of(const patrol *self, place place) {
    return (uint64_t)1 << place_hash(self->world.job->program->type, place) % 64;
}

static uint64_t places_of(const patrol *self, bool changes_only) {
    const step *const step = &self->world.worker->step;
    uint64_t places = 0;
    for (size_t i = 0; !changes_only && i < step->reads.count; i++)
        places |= step->reads.at[i].whole ? UINT64_MAX : filter_of(self, step->reads.at[i].place);
    for (size_t i = 0; i < step->writes.count; i++)
        places |= step->writes.at[i].changes ? filter_of(self, step->writes.at[i].place) : 0;
    return places;
}

static step_kind take(patrol *self, uint32_t agent) {
    const stance from = world_stance(&self->world, agent);
    return step_take(self->world.worker, &from);
}

static bool note_step(patrol *self, uint32_t agent) {
    return script_add_step(&self->script, agent, &self->world.worker->step) ||
           patrol_short_of_memory(self);
}

static bool look_for_race(patrol *self, uint32_t agent) {
    const prospect *const mine = &self->prospects.at[agent];
    for (size_t i = 0; i < self->touching.count; i++) {
        const uint32_t other = self->touching.at[i];
        const prospect *const theirs = &self->prospects.at[other];
        race race;
        if (other == agent || !theirs->moves ||
            (mine->places && !(mine->places & theirs->places)) ||
            !race_between(self->world.job, mine->footprint, theirs->footprint, &race))
            continue;
        take(self, other < agent ? other : agent);
        if (!note_step(self, other < agent ? other : agent))
            return false;
        take(self, other < agent ? agent : other);
        return note_step(self, other < agent ? agent : other) &&
               is_clear_of(self, FOUND_RACE, ending_by_race(&self->world, &self->script));
    }
    return true;
}

static void forget(patrol *self, uint32_t agent) {
    prospect *const known = &self->prospects.at[agent];
    if (known->footprint) {
        size_t at = self->touching.count - 1;
        while (self->touching.at[at] != agent)
            at--;
        self->touching.at[at] = self->touching.at[--self->touching.count];
        footprint_free(known->footprint, self->world.job);
        heap_free(known->footprint, sizeof *known->footprint);
    }
    *known = (prospect){0};
}

/* Takes a ready agent's step, to learn what it would do. */
static bool survey(patrol *self, uint32_t agent) {
    prospect *const known = &self->prospects.at[agent];
    const step *const step = &self->world.worker->step;
    const step_kind kind = take(self, agent);
    if (kind == STEP_FAILS)
        return note_step(self, agent) &&
               is_clear_of(self, FOUND_ERROR, ending_by_step(&self->world, &self->script));
    const bool moved = known->moves;
    known->moves = kind == STEP_MOVES;
    known->places = places_of(self, false);
    if (!known->footprint && (known->places || (step->spans.count && self->hunts_races))) {
        if (!LIST_RESERVE(self->touching, 1) ||
            !(known->footprint = heap_alloc(sizeof *known->footprint)))
            return patrol_short_of_memory(self);
        *known->footprint = (footprint){0};
        self->touching.at[self->touching.count++] = agent;
    }
    if (known->footprint && self->hunts_races &&
        !footprint_take(known->footprint, self->world.worker))
        return false;
    return !known->moves || moved || !self->enabled || self->enabled(self, agent);
}

/* Surveys the agents that a move made or made ready, and those that it may have disturbed. Only
 * when all prospects are those of the new state are they compared. */
static bool survey_all(patrol *self, uint32_t resumed, uint64_t changed) {
    const world *const world = &self->world;
    const size_t first_new = self->prospects.count;
    if (!LIST_RESERVE(self->prospects, world->agents.count - first_new))
        return patrol_short_of_memory(self);
    while (self->prospects.count < world->agents.count)
        self->prospects.at[self->prospects.count++] = (prospect){0};
    self->surveyed.count = 0;
    bool listed = true;
    for (size_t i = 0; changed && i < self->touching.count; i++)
        if (self->prospects.at[self->touching.at[i]].places & changed)
            listed = listed && LIST_ADD(self->surveyed, self->touching.at[i]);
    listed = listed && (resumed == NOBODY || LIST_ADD(self->surveyed, resumed));
    for (size_t i = first_new; i < world->agents.count; i++)
        listed = listed && LIST_ADD(self->surveyed, (uint32_t)i);
    if (!listed)
        return patrol_short_of_memory(self);
    for (size_t i = 0; i < self->surveyed.count; i++) {
        if (world->agents.at[self->surveyed.at[i]].state != RECASM_READY)
            continue;
        if (!reserve_index(self) || !survey(self, self->surveyed.at[i]))
            return false;
        index_agent(self, self->surveyed.at[i]);
    }
    for (size_t i = 0; self->hunts_races && i < self->surveyed.count; i++) {
        const prospect *const known = &self->prospects.at[self->surveyed.at[i]];
        if (known->moves && known->footprint && !look_for_race(self, self->surveyed.at[i]))
            return false;
    }
    return true;
}

bool patrol_begin(patrol *self, recasm_job *job, const recasm_rule *rule,
                  const recasm_value *inputs) {
    self->found = FOUND_NOTHING;
    self->script.steps.count = self->script.picks.count = self->paths.count = 0;
    self->guard = (guard){0};
    if (!world_begin(&self->world, job, job->workers, rule, inputs, false))
        return is_clear_of(self, FOUND_ERROR, true);
    worker_count(job->workers, RECASM_AGENTS, self->world.agents.count);
    return is_clear_of(self, FOUND_ERROR, ending_by_invariant(&self->world, NOBODY)) &&
           guard_begin(&self->guard, job, self->guard_budget) && survey_all(self, NOBODY, 0);
}

typedef struct {
    patrol *patrol;
    move_visitor *made;
    void *context;
    bool changes; /* a shared location */
} relay;

static void on_made(void *context, const observed_move *move) {
    const relay *const relay = context;
    size_t buffer = 0;
    size_t offset = 0;
    if (step_has_kernel(move->step) &&
        guard_finds_stray(&relay->patrol->guard, move->step, &buffer, &offset)) {
        char message[128];
        (void)snprintf(message, sizeof message,
                       "changes byte %zu of buffer %zu, outside the spans that it writes", offset,
                       buffer);
        patrol_fail(relay->patrol, FOUND_STRAY, move->agent, message);
    }
    if (relay->made)
        relay->made(relay->context, move);
    /* Last, since it takes a step; and now, while the agent can still be named. */
    world *const world = &relay->patrol->world;
    if (relay->changes && !job_failed(world->job))
        is_clear_of(relay->patrol, FOUND_ERROR, ending_by_invariant(world, move->agent));
}

bool patrol_move(patrol *self, uint32_t agent, const pick_list *picks, move_visitor *made,
                 void *context) {
    world *const world = &self->world;
    recasm_job *const job = world->job;
    const uint64_t limit = job->options[RECASM_MAX_MOVES];
    if (limit != RECASM_UNLIMITED && recasm_job_count(job, RECASM_MOVES) >= limit) {
        job_fail(job, RECASM_MOVE_LIMIT, "the limit of %" PRIu64 " moves was reached", limit);
        return false;
    }
    const stance from = world_stance(world, agent);
    if ((picks ? step_take_with(world->worker, &from, picks->at, picks->count)
               : take(self, agent)) == STEP_FAILS)
        return note_step(self, agent) &&
               is_clear_of(self, FOUND_ERROR, ending_by_step(world, &self->script));
    if (!note_step(self, agent) || !LIST_ADD(self->paths, recasm_next_path_(from.path)))
        return patrol_short_of_memory(self);
    const uint64_t changed = places_of(self, true);
    const size_t agents = world->agents.count;
    forget(self, agent);
    const bool watched = made || changed || self->guard.copy;
    if (!world_move(world, agent, watched ? on_made : NULL,
                    &(relay){self, made, context, changed}) ||
        job_failed(job))
        return false;
    worker_count(world->worker, RECASM_MOVES, 1);
    worker_count(world->worker, RECASM_AGENTS, world->agents.count - agents);
    while (agent != NOBODY && world->agents.at[agent].state == RECASM_TERMINATED)
        agent = world->agents.at[agent].caller;
    return survey_all(self, agent, changed);
}

bool patrol_conclude(patrol *self, outcome *outcome) {
    if (!is_clear_of(self, FOUND_ERROR, ending_by_deadlock(&self->world)))
        return false;
    *outcome = world_outcome(&self->world);
    return true;
}

void patrol_end(patrol *self) {
    while (self->touching.count)
        forget(self, self->touching.at[self->touching.count - 1]);
    guard_end(&self->guard);
    world_destroy(&self->world);
    LIST_FREE(self->prospects);
    LIST_FREE(self->touching);
    LIST_FREE(self->surveyed);
    LIST_FREE(self->index);
}

void patrol_free(patrol *self) {
    script_free(&self->script);
    LIST_FREE(self->paths);
}
