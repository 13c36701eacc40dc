#include "check/trace/follow.h"

#include "check/trace/ending.h"

#include <inttypes.h>
#include <stdio.h>

static phrase name_of(const follower *self) {
    return self->move == &self->trace->start ? (phrase){"the start of the run"}
                                             : trace_name(self->trace, self->move->line.at);
}

static bool differs(follower *self, const char *what, json recorded, json found) {
    return trace_fail(
        self->trace, RECASM_FAILED,
        "%s is not what the rule does: for %s, the trace has %s and the rule gives %s",
        name_of(self).text, what, json_phrase(recorded).text, json_phrase(found).text);
}

static uint64_t hash_as_set(json list) {
    uint64_t hash = 0;
    for (json entry; json_next(&list, &entry);)
        hash += entry_hash(entry);
    return hash;
}

/* Names the first entries in which two lists differ. */
static bool compare_lists(follower *self, const char *what, json recorded, json found) {
    for (;;) {
        json a = {0};
        json b = {0};
        const bool more = json_next(&recorded, &a);
        if (!json_next(&found, &b) && !more)
            return true;
        if (entries_same(a, b))
            continue;
        const json location = json_member(a, "location");
        const json values[] = {json_member(a, "value"), json_member(b, "value")};
        if (location.at && entries_same(location, json_member(b, "location")) &&
            !entries_same(values[0], values[1]))
            return differs(self, json_name(location).text, values[0], values[1]);
        return differs(self, what, a, b);
    }
}

static bool compare_member(follower *self, move_member member, json found) {
    const json recorded = self->move->members[member];
    const bool is_set =
        member == MEMBER_UPDATES || member == MEMBER_READS || member == MEMBER_SCANS;
    if (is_set && hash_as_set(recorded) == hash_as_set(found))
        return true;
    if (member == MEMBER_SAW)
        return !found.at || entries_same(recorded, found) ||
               differs(self, "the digest of the locations that it read", recorded, found);
    char what[16];
    (void)snprintf(what, sizeof what, "\"%s\"", member_names[member]);
    if (member <= MEMBER_PICKS)
        return compare_lists(self, what, recorded, found);
    return json_is(recorded, "true") == (found.at != NULL) || differs(self, what, recorded, found);
}

/* Whether the line says what the move did in the very bytes of `text`, as nearly all do. */
static bool is_verbatim(const trace_move *move, const buffer *text) {
    const size_t opening = strlen("{\"updates\":");
    const char *const updates = move->members[MEMBER_UPDATES].at;
    for (unsigned i = MEMBER_UPDATES; i < MEMBERS; i++)
        if (move->members[i].at && move->members[i].at < updates)
            return false;
    return opening + (size_t)(move->line.end - updates) == text->length &&
           memcmp(updates, text->text + opening, text->length - opening) == 0;
}

/* Closes `text`, which says what the rule does, and compares the move's line with it. */
static bool compare(follower *self, json_writer *text) {
    json_close(text, '}');
    if (self->text.failed)
        return trace_fail_memory(self->trace);
    if (is_verbatim(self->move, &self->text))
        return true;
    trace_move found;
    trace_split(self->text.text, self->text.text + self->text.length, &found);
    for (unsigned i = MEMBER_UPDATES; i < MEMBERS; i++)
        if (!compare_member(self, i, found.members[i]))
            return false;
    return true;
}

static json_writer open_text(follower *self) {
    buffer_clear(&self->text);
    return format_open(&self->text);
}

static void forget(const follower *self, past_state state) {
    if (state.shared)
        store_release(self->writer.program->type, state.shared);
}

/* Notes that the world's shared locations are those of S[write]. */
static bool remember(follower *self, uint64_t write) {
    past_state *const past = self->past.at;
    const size_t count = self->past.count;
    if (count && past[count - 1].shared == self->world.shared)
        return true;
    if (count && past[count - 1].write == write) {
        forget(self, past[--self->past.count]);
    } else if (count == 2 && !self->stale) {
        forget(self, past[0]);
        past[0] = past[--self->past.count];
    }
    if (!LIST_RESERVE(self->past, 1))
        return trace_fail_memory(self->trace);
    self->past.at[self->past.count++] = (past_state){write, store_copy(self->world.shared)};
    return true;
}

static store *shared_in(const follower *self, uint64_t state) {
    size_t low = 0;
    for (size_t high = self->past.count; high - low > 1;) {
        const size_t middle = low + (high - low) / 2;
        *(self->past.at[middle].write <= state ? &low : &high) = middle;
    }
    return self->past.at[low].shared;
}

bool follow_begin(follower *self, trace *trace, recasm_job *job, const recasm_rule *rule,
                  const recasm_value *inputs) {
    *self = (follower){.trace = trace,
                       .world = {.job = job, .worker = job->workers},
                       .stale = json_is(json_member(trace->header, "stale_reads"), "true"),
                       .move = &trace->start};
    json_writer text = open_text(self);
    format_start(&self->writer, &text, job, rule, inputs);
    if (job_failed(job) || !world_begin(&self->world, job, job->workers, rule, inputs, false))
        return false;
    worker_count(job->workers, RECASM_AGENTS, self->world.agents.count);
    return compare(self, &text) && remember(self, 0);
}

static void on_made(void *context, const observed_move *made) {
    follower *const self = context;
    observed_move numbered = *made;
    numbered.first_new = self->move->first_number;
    json_writer text = open_text(self);
    format_move(&self->writer, &text, &numbered);
    if (compare(self, &text))
        self->made(self->context, made);
}

static bool impossible(follower *self, const char *why) {
    if (self->world.worker->step.failure == RECASM_NO_MEMORY)
        step_raise(self->world.worker);
    return !job_failed(self->world.job) &&
           trace_fail(self->trace, RECASM_FAILED, "%s cannot be made: %.*s", name_of(self).text,
                      (int)strcspn(why, "\n"), why);
}

bool follow_move(follower *self, const trace_move *move, move_visitor *made, void *context) {
    world *const world = &self->world;
    self->move = move;
    self->made = made;
    self->context = context;
    const recasm_state state = world->agents.at[move->agent].state;
    if (state != RECASM_READY)
        return impossible(self, state == RECASM_WAITING
                                    ? "a caller resumes before its callee has ended"
                                    : "the agent has terminated");
    if (!trace_picks(self->trace, move->members[MEMBER_PICKS], &self->picks))
        return false;
    step_input from = world_step_input(world, move->agent);
    from.shared = shared_in(self, move->read);
    const step_kind kind = step_take_with(world->worker, &from, self->picks.at, self->picks.count);
    if (kind != STEP_MOVES || job_failed(world->job))
        return impossible(self, kind == STEP_FAILS ? world->worker->step.message
                                                   : "the rule does nothing in that state");
    worker_count(world->worker, RECASM_MOVES, 1);
    worker_count(world->worker, RECASM_AGENTS, (uint64_t)move->callees + move->spawned);
    return world_move(world, move->agent, on_made, self) && self->trace->status == RECASM_OK &&
           remember(self, move->write);
}

bool follow_check_final(follower *self) {
    const uint32_t agent = ending_next_mover(&self->world);
    if (job_failed(self->world.job))
        return false;
    if (agent == NOBODY && world_deadlock(&self->world) == NOBODY)
        return true;
    return trace_fail(
        self->trace, RECASM_FAILED,
        "a move is missing: the last line says that the run terminated, but an agent "
        "of rule %s has not",
        self->world.agents.at[agent == NOBODY ? world_deadlock(&self->world) : agent].rule->name);
}

void follow_finish(follower *self, outcome *outcome) {
    *outcome = world_outcome(&self->world);
    world_destroy(&self->world);
    for (size_t i = 0; i < self->past.count; i++)
        forget(self, self->past.at[i]);
    LIST_FREE(self->past);
    LIST_FREE(self->picks);
    buffer_free(&self->text);
    move_writer_free(&self->writer);
}
