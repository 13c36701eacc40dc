/* The page is page.html, with page.css, the run as JSON and page.js put in. The run holds values as
 * text, since JavaScript would round large integers. */
#include "base/basics.h"
#include "check/view/view.h"

#include <stdlib.h>

enum { MAX_ENTRIES = 1000, MAX_TEXT_BYTES = 1 << 16 }; /* of one list, and of one string */

enum { CSS, HTML, JS };
static const struct {
    const char *name, *text;
} parts[] = {
#include "page.inc"
};

typedef struct {
    const drawing *drawing;
    json_writer *out;
    buffer text; /* of the next string */
} page_writer;

static void put_text(page_writer *self, const char *name) {
    flush_json(self->out, name, &self->text);
}

/* Nothing if it is absent. */
static void put_string(page_writer *self, const char *name, json string) {
    json_decode(string, &self->text);
    if (string.at)
        put_text(self, name);
}

static void put_entries(page_writer *self, const char *name, json list, const char *key) {
    json_open(self->out, name, '[');
    json entry;
    for (size_t i = 0; i < MAX_ENTRIES && json_next(&list, &entry); i++) {
        json_open(self->out, NULL, '{');
        put_string(self, "name", key ? json_member(entry, key) : entry);
        label_value(&self->text, json_member(entry, "value"));
        put_text(self, "value");
        if (json_is(json_member(entry, "shared"), "true"))
            json_bool(self->out, "shared", true);
        json_close(self->out, '}');
    }
    json_close(self->out, ']');
}

static void put_move(page_writer *self, const char *line) {
    const trace_move move = trace_reread(self->drawing->trace, line);
    label_move(&self->text, &move);
    put_text(self, "does");
    json_count(self->out, "worker", move.worker);
    json_count(self->out, "read", move.read);
    json_count(self->out, "duration", move.duration);
    put_entries(self, "updates", move.members[MEMBER_UPDATES], "location");
    put_entries(self, "outputs", move.members[MEMBER_OUTPUTS], "stream");
    put_entries(self, "reads", move.members[MEMBER_READS], NULL);
    put_entries(self, "scans", move.members[MEMBER_SCANS], NULL);
}

static void put_box(page_writer *self, const run_box *box) {
    const order *const order = &self->drawing->order;
    json_open(self->out, NULL, '{');
    json_count(self->out, "moves", box->moves);
    json_count(self->out, "write", order->nodes.at[box->last].write);
    json_open(self->out, "colours", '[');
    for (unsigned i = 0; i < COLOURS; i++)
        json_count(self->out, NULL, box->by_colour[i]);
    json_close(self->out, ']');
    if (box->agent != NOBODY)
        json_count(self->out, "agent", box->agent);
    if (box->moves == 1) {
        put_move(self, order->nodes.at[box->node].line);
    } else if (box->agent != NOBODY && box->agents == 1) {
        /* Its last move is likely to give the agent's output. */
        const char *const last = order->nodes.at[order->agents.at[box->agent].last].line;
        put_entries(self, "updates",
                    trace_reread(self->drawing->trace, last).members[MEMBER_UPDATES], "location");
    }
    json_close(self->out, '}');
}

static void put_agent(page_writer *self, const run_box *of) {
    const drawing *const drawing = self->drawing;
    const order_agent *const agent = &drawing->order.agents.at[of->agent];
    const json entry = drawing->origins.at[of->agent].entry;
    const bool spawned = drawing->origins.at[of->agent].spawned;
    json_open(self->out, NULL, '{');
    json_count(self->out, "id", of->agent);
    json_count(self->out, "count", of->agents);
    label_box(&self->text, drawing, of);
    put_text(self, "label");
    label_value(&self->text, json_member(entry, "agent"));
    put_text(self, "number");
    if (agent->creator != NOBODY)
        json_count(self->out, "creator", drawing->box_of.at[agent->creator]);
    if (drawing->origins.at[of->agent].hidden)
        json_bool(self->out, "hidden", true);
    if (spawned)
        json_bool(self->out, "spawned", true);
    if (agent->closed_by != NOBODY || (!spawned && drawing->trace->ending == ENDED_TERMINATED))
        json_bool(self->out, "ends", true);
    put_string(self, "output", json_member(entry, "output"));
    put_string(self, "into", json_member(entry, "into"));
    put_string(self, "addsTo", json_member(entry, "adds_to"));
    json_close(self->out, '}');
}

static int compare_agents(const void *first, const void *second) {
    const run_box *const a = first;
    const run_box *const b = second;
    return compare_words(a->agent, b->agent);
}

/* Those that have a box, and some of the others that a drawn move creates. */
static void put_agents(page_writer *self) {
    const drawing *const drawing = self->drawing;
    const size_t count = drawing->boxes.count;
    run_box *const by_agent = malloc((count + 1) * sizeof *by_agent);
    self->out->to->failed |= !by_agent;
    if (!by_agent)
        return;
    qsort(memcpy(by_agent, drawing->boxes.at, count * sizeof *by_agent), count, sizeof *by_agent,
          compare_agents);
    size_t unboxed = 0;
    json_open(self->out, "agents", '[');
    for (run_box own = {0}; own.agent < drawing->order.agents.count; own.agent += own.agents) {
        const uint32_t creator = drawing->order.agents.at[own.agent].creator;
        const bool folded =
            creator != NOBODY && drawing->boxes.at[drawing->box_of.at[creator]].moves > 1;
        const run_box *const box = bsearch(&own, by_agent, count, sizeof own, compare_agents);
        own.agents = box ? box->agents : 1;
        if (box || (!folded && unboxed++ < MAX_ENTRIES))
            put_agent(self, &own);
    }
    json_close(self->out, ']');
    free(by_agent);
}

static void put_facts(page_writer *self) {
    const drawing *const drawing = self->drawing;
    const trace *const trace = drawing->trace;
    buffer_puts(&self->text, trace->recipe.name);
    for (size_t i = 0; i < trace->recipe.input_count; i++)
        buffer_printf(&self->text, " %.80s", trace->recipe.inputs[i]);
    put_text(self, "title");
    put_string(self, "schedule", json_member(trace->header, "schedule"));
    put_string(self, "text", json_member(trace->header, "text"));
    put_string(self, "ended", json_member(trace->closing, "ended"));
    put_string(self, "message", json_member(trace->closing, "message"));
    put_string(self, "where", json_member(trace->closing, "where"));
    buffer_puts(&self->text, buffer_text(&trace->message));
    put_text(self, "problem");
    json_count(self->out, "moveCount", trace->moves);
    json_count(self->out, "agentCount", trace->agents);
    json_count(self->out, "workers", drawing->workers);
    json_bool(self->out, "concurrent", drawing->concurrent || trace->status);
    json_open(self->out, "palette", '[');
    for (unsigned i = 0; i < COLOURS; i++)
        json_string(self->out, NULL, worker_colours[i]);
    json_close(self->out, ']');
    put_entries(self, "initial", trace->start.members[MEMBER_UPDATES], "location");
}

/* Nothing if the trace has no such agent. */
static void put_agent_index(page_writer *self, json entry) {
    uint64_t number = 0;
    if (json_unsigned(json_member(entry, "agent"), &number) &&
        trace_agent(self->drawing->trace, number) != NOBODY)
        json_count(self->out, "agent", trace_agent(self->drawing->trace, number));
    put_string(self, "call", json_member(entry, "call"));
}

/* An object of locations and values, as a list of pairs. */
static void put_locations(page_writer *self, const char *name, json object) {
    json key;
    json value;
    json_open(self->out, name, '[');
    for (size_t i = 0; i < MAX_ENTRIES && json_next_member(&object, &key, &value); i++) {
        json_open(self->out, NULL, '[');
        put_string(self, NULL, key);
        label_value(&self->text, value);
        put_text(self, NULL);
        json_close(self->out, ']');
    }
    json_close(self->out, ']');
}

/* The initial or the last state of a finding. It is empty for any other run. */
static void put_state(page_writer *self, const char *name, json state) {
    json_open(self->out, name, '{');
    put_locations(self, "shared", json_member(state, "shared"));
    json_open(self->out, "agents", '[');
    json rest = json_member(state, "agents");
    json entry;
    for (size_t i = 0; i < MAX_ENTRIES && json_next(&rest, &entry); i++) {
        json_open(self->out, NULL, '{');
        put_agent_index(self, entry);
        put_locations(self, "locations", json_member(entry, "locations"));
        put_entries(self, "waitsOn", json_member(entry, "waits_on"), NULL);
        json_close(self->out, '}');
    }
    json_close(self->out, ']');
    json_close(self->out, '}');
}

/* What the last line says of a finding. */
static void put_finding(page_writer *self) {
    const json closing = self->drawing->trace->closing;
    put_state(self, "first", json_member(closing, "initial"));
    put_state(self, "last", json_member(closing, "last"));
    uint64_t loop = 0;
    if (json_unsigned(json_member(closing, "loop"), &loop))
        json_count(self->out, "loop", loop);
    json_open(self->out, "steps", '[');
    json rest = json_member(closing, "steps");
    json entry;
    for (size_t i = 0; i < 2 && json_next(&rest, &entry); i++) {
        trace_move step;
        json_open(self->out, NULL, '{');
        put_agent_index(self, entry);
        if (!trace_split(entry.at, entry.end, &step))
            step = (trace_move){0};
        label_move(&self->text, &step);
        put_text(self, "does");
        put_entries(self, "reads", step.members[MEMBER_READS], NULL);
        json_close(self->out, '}');
    }
    json_close(self->out, ']');
}

static void put_run(const drawing *drawing, buffer *to) {
    buffer data = {0};
    json_writer out = format_open(&data);
    page_writer self = {drawing, &out, {.limit = MAX_TEXT_BYTES}};
    put_facts(&self);
    put_finding(&self);
    put_agents(&self);
    json_open(&out, "boxes", '[');
    for (size_t i = 0; i < drawing->boxes.count; i++)
        put_box(&self, &drawing->boxes.at[i]);
    json_close(&out, ']');
    json_open(&out, "arrows", '[');
    for (size_t i = 0; i < drawing->arrows.count; i++) {
        json_open(&out, NULL, '[');
        json_count(&out, NULL, drawing->arrows.at[i].from);
        json_count(&out, NULL, drawing->arrows.at[i].to);
        json_close(&out, ']');
    }
    json_close(&out, ']');
    json_close(&out, '}');
    /* Only a `<` could end the element that holds it. */
    for (const char *at = buffer_text(&data); *at; at++)
        buffer_add(to, *at == '<' ? "\\u003c" : at, *at == '<' ? 6 : 1);
    to->failed |= data.failed;
    buffer_free(&data);
    buffer_free(&self.text);
}

/* Adds the page up to a marker, and returns what follows that. */
static const char *copy_until(buffer *to, const char *from, const char *marker) {
    const char *const found = strstr(from, marker);
    buffer_add(to, from, (size_t)(found - from));
    return found + strlen(marker);
}

void view_page(const drawing *drawing, outfile *out) {
    buffer *const to = &out->pending;
    const char *rest = copy_until(to, parts[HTML].text, "/* page.css */");
    buffer_puts(to, parts[CSS].text);
    rest = copy_until(to, rest, "/* the run */");
    put_run(drawing, to);
    rest = copy_until(to, rest, "/* page.js */");
    buffer_puts(to, parts[JS].text);
    buffer_puts(to, rest);
}
