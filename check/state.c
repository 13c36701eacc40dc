#include "check/state.h"

#include "base/basics.h"
#include "runtime/describe.h"
#include "runtime/snapshot.h"

/* The text shows so many shared locations, ready agents, waiting ones, and reads of an idle one. */
enum { SHOWN_SHARED = 40, SHOWN_READY = 12, SHOWN_WAITING = 8, SHOWN_READS = 8 };
enum { LINE_BYTES = 400, CALL_BYTES = 160 };

static void flush_line(state_writer *self, buffer *line) {
    if (self->text)
        buffer_printf(self->text, "      %s%s\n", buffer_text(line), line->cut ? "..." : "");
    self->failed |= line->failed;
    buffer_free(line);
}

static void write_rest(const state_writer *self, size_t count, const char *noun) {
    if (count && self->text)
        buffer_printf(self->text, "      (%zu more %s%s)\n", count, noun, plural(count));
}

/* Shared locations */

static void show_use(state_writer *self, place place) {
    const program *const program = self->values.program;
    recasm_value initial;
    if (store_find(program->type, self->used, place))
        return;
    const recasm_status status = program->initial_value(program, place, &initial);
    self->failed |= status == RECASM_NO_MEMORY;
    if (status == RECASM_OK) {
        self->failed |= !store_put(program->type, &self->used, place, &initial);
        program->type->hooks.release(initial);
    }
}

void state_show_uses(state_writer *self, const step *step) {
    for (size_t i = 0; i < step->reads.count && i < SHOWN_SHARED && !self->failed; i++)
        if (!step->reads.at[i].whole)
            show_use(self, step->reads.at[i].place);
    for (size_t i = 0; i < step->writes.count && i < SHOWN_SHARED && !self->failed; i++)
        show_use(self, step->writes.at[i].place);
}

static void write_entry(const state_writer *self, buffer *to, place place,
                        const recasm_value *value) {
    self->values.program->write_place(self->values.program, to, place);
    buffer_puts(to, value ? " = " : "");
    if (value)
        self->values.program->type->write(to, *value, false);
}

typedef struct {
    state_writer *writer;
    store *shown;
    size_t count;
} listing;

static bool add_if_absent(void *context, place place, const recasm_value *initial) {
    listing *const list = context;
    const object_type *const type = list->writer->values.program->type;
    return store_find(type, list->shown, place) || store_put(type, &list->shown, place, initial);
}

static bool list_entry(void *context, place place, const recasm_value *value) {
    listing *const list = context;
    state_writer *const self = list->writer;
    if (list->count++ < SHOWN_SHARED) {
        buffer line = {.limit = LINE_BYTES};
        write_entry(self, &line, place, value);
        flush_line(self, &line);
    }
    if (self->json)
        format_entry(&self->values, self->json, place, *value);
    return true;
}

void state_write_shared(state_writer *self, store *shared) {
    listing list = {self, store_copy(shared), 0};
    if (self->json)
        json_open(self->json, "shared", '{');
    if (!self->failed && store_each(self->used, EVERY_FUNCTION, add_if_absent, &list))
        store_each(list.shown, EVERY_FUNCTION, list_entry, &list);
    else
        self->failed = true;
    write_rest(self, list.count > SHOWN_SHARED ? list.count - SHOWN_SHARED : 0, "location");
    if (self->json)
        json_close(self->json, '}');
    if (list.shown)
        store_release(self->values.program->type, list.shown);
}

/* Agents */

void state_write_call(const state_writer *self, buffer *to, const recasm_agent *agent,
                      uint32_t number) {
    char call[CALL_BYTES];
    recasm_describe(agent, call, sizeof call);
    buffer_puts(to, call);
    if (self->ordinals && self->ordinals[number] > 1)
        buffer_printf(to, " #%u", self->ordinals[number]);
}

/* One agent, as it is being written. */
typedef struct {
    state_writer *writer;
    const recasm_rule *rule;
    unsigned location;
    buffer line;
    const char *separator;
} agent_line;

static void write_local(void *context, const char *name, recasm_value value) {
    agent_line *const at = context;
    state_writer *const self = at->writer;
    char text[VALUE_TEXT_BYTES];
    self->failed |= !name;
    if (!name)
        return;
    describe_value(at->rule, at->location, value, text, sizeof text);
    buffer_printf(&at->line, "%s%s = %s", at->separator, name, text);
    at->separator = ", ";
    if (self->json) {
        json_key(self->json, name, strlen(name));
        format_value(&self->values, self->json, at->rule, at->location, value);
    }
}

/* Those that are no inputs and not zero, which in a model is `undef`. */
static void write_locals(agent_line *at, const recasm_value *locations) {
    const program *const program = at->writer->values.program;
    for (unsigned i = 0; i < at->rule->count; i += i ? 1 : at->rule->inputs + 1) {
        at->location = i;
        if (locations[i].u &&
            !(program && program->unfold &&
              program->unfold(program, at->rule, i, recasm_int(0), locations[i], write_local, at)))
            write_local(at, location_name(at->rule, i), locations[i]);
    }
}

static bool is_first_read(const object_type *type, const step *idle, size_t index) {
    const shared_read *const read = &idle->reads.at[index];
    for (const shared_read *other = idle->reads.at; other < read; other++)
        if (other->whole == read->whole && place_compare(type, other->place, read->place) == 0)
            return false;
    return true;
}

static void write_wait(agent_line *at, const step *idle, const shared_read *read) {
    state_writer *const self = at->writer;
    const program *const program = self->values.program;
    buffer name = {.limit = LINE_BYTES};
    program->write_place(program, &name, read->place);
    const size_t length = read->whole ? strcspn(buffer_text(&name), "(") : name.length;
    if (self->json)
        buffer_json(json_value(self->json, NULL), buffer_text(&name), length);
    if (read->whole) {
        buffer_printf(&at->line, "any location of %.*s", (int)length, buffer_text(&name));
    } else {
        const recasm_value *const value = store_find(program->type, idle->state, read->place);
        write_entry(self, &at->line, read->place,
                    value ? value : store_find(program->type, self->used, read->place));
    }
    buffer_printf(&at->line, " (%s:%u)", program->file, read->line);
    self->failed |= name.failed;
    buffer_free(&name);
}

/* A change to any location that its step reads may give an idle agent a move. */
static void write_waits(agent_line *at, const step *idle) {
    state_writer *const self = at->writer;
    state_show_uses(self, idle);
    if (self->json)
        json_open(self->json, "waits_on", '[');
    size_t i = 0;
    for (size_t shown = 0; !self->failed && i < idle->reads.count && shown < SHOWN_READS; i++) {
        if (!is_first_read(self->values.program->type, idle, i))
            continue;
        buffer_puts(&at->line, shown++ ? ", " : " waits on ");
        write_wait(at, idle, &idle->reads.at[i]);
    }
    buffer_puts(&at->line, i < idle->reads.count ? ", ..." : "");
    if (self->json)
        json_close(self->json, ']');
}

/* `idle` is its step if that is no move, and else NULL. */
static void write_agent(state_writer *self, const recasm_agent *agent, uint32_t number,
                        const step *idle, bool in_text) {
    agent_line at = {self, agent->rule, .line.limit = LINE_BYTES, .separator = ", with "};
    const bool waiting = agent->state == RECASM_WAITING;
    state_write_call(self, &at.line, agent, number);
    if (self->json) {
        json_open(self->json, NULL, '{');
        json_count(self->json, "agent", number);
        json_text(self->json, "call", &at.line);
        json_string(self->json, "state", waiting ? "waiting" : idle ? "idle" : "ready");
    }
    buffer_puts(&at.line, waiting ? " waits for its callees" : "");
    if (idle)
        write_waits(&at, idle);
    if (self->json)
        json_open(self->json, "locations", '{');
    write_locals(&at, agent->locations);
    if (self->json) {
        json_close(self->json, '}');
        json_close(self->json, '}');
    }
    if (in_text)
        flush_line(self, &at.line);
    self->failed |= at.line.failed;
    buffer_free(&at.line);
}

/* Counts the agents that are ready and those that are waiting. Returns whether the text has room.
 */
static bool count_agent(size_t counts[2], recasm_state state) {
    return counts[state]++ < (state == RECASM_READY ? SHOWN_READY : SHOWN_WAITING);
}

static size_t agents_left_out(const size_t counts[2]) {
    return (counts[RECASM_READY] > SHOWN_READY ? counts[RECASM_READY] - SHOWN_READY : 0) +
           (counts[RECASM_WAITING] > SHOWN_WAITING ? counts[RECASM_WAITING] - SHOWN_WAITING : 0);
}

void state_write_agents(state_writer *self, world *world) {
    size_t counts[2] = {0};
    if (self->json)
        json_open(self->json, "agents", '[');
    for (uint32_t i = 0; i < world->agents.count; i++) {
        const recasm_agent agent = world_view(world, i);
        if (agent.state == RECASM_TERMINATED)
            continue;
        const bool in_text = count_agent(counts, agent.state);
        if (!in_text && !(self->json && counts[agent.state] <= STATE_AGENTS))
            continue;
        const bool idle = agent.state == RECASM_READY && !job_failed(world->job) &&
                          world_step(world, i, NULL) == STEP_IDLE;
        write_agent(self, &agent, i, idle ? &world->worker->step : NULL, in_text);
    }
    write_rest(self, agents_left_out(counts), "agent");
    if (self->json)
        json_close(self->json, ']');
}

bool state_writer_finish(state_writer *self) {
    const bool whole = !self->failed && !self->values.text.failed;
    if (self->used)
        store_release(self->values.program->type, self->used);
    move_writer_free(&self->values);
    return whole;
}

void state_of_world(buffer *to, buffer *json, world *world) {
    json_writer out = {.to = json};
    state_writer writer = {
        .values.program = world->job->program, .text = to, .json = json ? &out : NULL};
    if (json)
        json_open(&out, NULL, '{');
    state_write_agents(&writer, world);
    state_write_shared(&writer, world->shared);
    if (json)
        json_close(&out, '}');
    to->failed |= !state_writer_finish(&writer);
}

void state_of_snapshot(buffer *to, const program *program, const recasm_snapshot *snapshot) {
    state_writer writer = {.values.program = program, .text = to};
    size_t counts[2] = {0};
    const recasm_agent *agent = NULL;
    for (uint32_t i = 0; (agent = recasm_snapshot_agent(snapshot, i)); i++)
        if (agent->state != RECASM_TERMINATED && count_agent(counts, agent->state))
            write_agent(&writer, agent, i, NULL, true);
    if (recasm_snapshot_complete(snapshot))
        write_rest(&writer, agents_left_out(counts), "agent");
    else
        buffer_puts(to, "      (more agents)\n");
    state_write_shared(&writer, (store *)snapshot_shared(snapshot));
    to->failed |= !state_writer_finish(&writer);
}
