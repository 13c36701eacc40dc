/* The page is page.html, with page.css, the run as JSON and page.js put in. The run holds values as
 * text, since JavaScript would round large integers. */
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
    buffer data, text;
} page_writer;

/* Begins an element, or with a name a member. */
static void begin(page_writer *self, const char *name) {
    const char last = buffer_text(&self->data)[self->data.length - (self->data.length > 0)];
    buffer_add(&self->data, ",", last != '[' && last != '{');
    if (name)
        buffer_printf(&self->data, "\"%s\":", name);
}

static void put_raw(page_writer *self, const char *name, const char *text) {
    begin(self, name);
    buffer_puts(&self->data, text);
}

static void put_number(page_writer *self, const char *name, uint64_t number) {
    begin(self, name);
    buffer_number(&self->data, number);
}

/* What has been added to `text`. */
static void put_text(page_writer *self, const char *name) {
    begin(self, name);
    flush_json(&self->data, &self->text);
}

/* Nothing if it is absent. */
static void put_string(page_writer *self, const char *name, json string) {
    json_decode(string, &self->text);
    if (string.at)
        put_text(self, name);
}

static void put_entries(page_writer *self, const char *name, json list, const char *key) {
    put_raw(self, name, "[");
    json entry;
    for (size_t i = 0; i < MAX_ENTRIES && json_next(&list, &entry); i++) {
        put_raw(self, NULL, "{");
        put_string(self, "name", key ? json_member(entry, key) : entry);
        label_value(&self->text, json_member(entry, "value"));
        put_text(self, "value");
        if (json_is(json_member(entry, "shared"), "true"))
            put_raw(self, "shared", "true");
        buffer_puts(&self->data, "}");
    }
    buffer_puts(&self->data, "]");
}

static void put_move(page_writer *self, const char *line) {
    const trace_move move = trace_reread(self->drawing->trace, line);
    label_move(&self->text, &move);
    put_text(self, "does");
    put_number(self, "worker", move.worker);
    put_number(self, "read", move.read);
    put_number(self, "write", move.write);
    put_number(self, "duration", move.duration);
    put_entries(self, "updates", move.members[MEMBER_UPDATES], "location");
    put_entries(self, "outputs", move.members[MEMBER_OUTPUTS], "stream");
    put_entries(self, "reads", move.members[MEMBER_READS], NULL);
    put_entries(self, "scans", move.members[MEMBER_SCANS], NULL);
}

static void put_box(page_writer *self, const run_box *box) {
    const order *const order = &self->drawing->order;
    put_raw(self, NULL, "{");
    put_number(self, "moves", box->moves);
    put_raw(self, "colours", "[");
    for (unsigned i = 0; i < COLOURS; i++)
        put_number(self, NULL, box->by_colour[i]);
    buffer_puts(&self->data, "]");
    if (box->agent != NOBODY)
        put_number(self, "agent", box->agent);
    if (box->moves == 1) {
        put_move(self, order->nodes.at[box->node].line);
    } else if (box->agent != NOBODY && box->agents == 1) {
        /* Its last move is likely to give the agent's output. */
        const char *const last = order->nodes.at[order->agents.at[box->agent].last].line;
        put_entries(self, "updates",
                    trace_reread(self->drawing->trace, last).members[MEMBER_UPDATES], "location");
    }
    buffer_puts(&self->data, "}");
}

static void put_agent(page_writer *self, const run_box *of) {
    const drawing *const drawing = self->drawing;
    const order_agent *const agent = &drawing->order.agents.at[of->agent];
    const json entry = drawing->origins.at[of->agent].entry;
    const bool spawned = drawing->origins.at[of->agent].spawned;
    put_raw(self, NULL, "{");
    put_number(self, "id", of->agent);
    put_number(self, "count", of->agents);
    label_box(&self->text, drawing, of);
    put_text(self, "label");
    label_value(&self->text, json_member(entry, "agent"));
    put_text(self, "number");
    if (agent->creator != NOBODY)
        put_number(self, "creator", drawing->box_of.at[agent->creator]);
    if (agent->last != NOBODY && drawing->boxes.at[drawing->box_of.at[agent->last]].agent == NOBODY)
        put_raw(self, "continues", "true"); /* in the folded rest of the run */
    if (spawned)
        put_raw(self, "spawned", "true");
    if (agent->closed_by != NOBODY || (!spawned && drawing->trace->ending == ENDED_TERMINATED))
        put_raw(self, "ends", "true");
    put_string(self, "output", json_member(entry, "output"));
    put_string(self, "into", json_member(entry, "into"));
    put_string(self, "addsTo", json_member(entry, "adds_to"));
    buffer_puts(&self->data, "}");
}

static int compare_agents(const void *first, const void *second) {
    const run_box *const a = first;
    const run_box *const b = second;
    return (a->agent > b->agent) - (a->agent < b->agent);
}

/* Those that have a box, and some of the others that a drawn move creates. */
static void put_agents(page_writer *self) {
    const drawing *const drawing = self->drawing;
    const size_t count = drawing->boxes.count;
    run_box *const by_agent = malloc((count + 1) * sizeof *by_agent);
    self->data.failed |= !by_agent;
    if (!by_agent)
        return;
    qsort(memcpy(by_agent, drawing->boxes.at, count * sizeof *by_agent), count, sizeof *by_agent,
          compare_agents);
    size_t unboxed = 0;
    put_raw(self, "agents", "[");
    for (run_box own = {0}; own.agent < drawing->order.agents.count; own.agent += own.agents) {
        const uint32_t creator = drawing->order.agents.at[own.agent].creator;
        own.agents = 1;
        if (creator != NOBODY && drawing->boxes.at[drawing->box_of.at[creator]].moves > 1)
            continue;
        const run_box *const box = bsearch(&own, by_agent, count, sizeof own, compare_agents);
        own.agents = box ? box->agents : 1;
        if (box || unboxed++ < MAX_ENTRIES)
            put_agent(self, &own);
    }
    buffer_puts(&self->data, "]");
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
    put_number(self, "moveCount", trace->moves);
    put_number(self, "agentCount", trace->agents);
    put_number(self, "workers", drawing->workers);
    put_raw(self, "concurrent", drawing->concurrent || trace->status ? "true" : "false");
    put_raw(self, "palette", "[");
    for (unsigned i = 0; i < COLOURS; i++) {
        buffer_puts(&self->text, worker_colours[i]);
        put_text(self, NULL);
    }
    buffer_puts(&self->data, "]");
    put_entries(self, "initial", trace->start.members[MEMBER_UPDATES], "location");
}

static void put_run(const drawing *drawing, buffer *to) {
    page_writer self = {.drawing = drawing, .text = {.limit = MAX_TEXT_BYTES}};
    buffer_puts(&self.data, "{");
    put_facts(&self);
    put_agents(&self);
    put_raw(&self, "boxes", "[");
    for (size_t i = 0; i < drawing->boxes.count; i++)
        put_box(&self, &drawing->boxes.at[i]);
    buffer_puts(&self.data, "],\"arrows\":[");
    for (size_t i = 0; i < drawing->arrows.count; i++) {
        begin(&self, NULL);
        buffer_printf(&self.data, "[%u,%u]", drawing->arrows.at[i].from, drawing->arrows.at[i].to);
    }
    buffer_puts(&self.data, "]}");
    /* Only a `<` could end the element that holds it. */
    for (const char *at = buffer_text(&self.data); *at; at++)
        buffer_add(to, *at == '<' ? "\\u003c" : at, *at == '<' ? 6 : 1);
    to->failed |= self.data.failed;
    buffer_free(&self.data);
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
