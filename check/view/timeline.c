/* A move is a complete event, and a steal a pair of flow events. The format binds those to the
 * slices that enclose them, so they lie in the middle of their moves and not on an edge. */
#include "check/view/view.h"

#include <inttypes.h>
#include <stdlib.h>

/* In a longer run, a slice holds several moves that one worker made in a row. */
enum { MAX_SLICES = 100000, TRACKS = 4096 };

typedef struct {
    const char *line; /* of its first move */
    uint32_t agent, moves;
    uint64_t began, ended;
    bool named; /* an event has given the track its name */
} slice;

typedef struct {
    uint64_t worker, middle;
} placing;

typedef struct {
    const drawing *drawing;
    outfile *file;
    json_writer out;
    buffer text;
    uint32_t moves_per_slice;
    uint64_t flows;
    LIST(placing) placings; /* by node */
    slice open[TRACKS];
} timeline;

/* In microseconds. */
static void put_time(json_writer *out, const char *name, uint64_t nanoseconds) {
    buffer_printf(json_value(out, name), "%" PRIu64 ".%03u", nanoseconds / 1000,
                  (unsigned)(nanoseconds % 1000));
}

static void open_event(json_writer *out, const char *phase) {
    out->breaks = true;
    json_open(out, NULL, '{');
    json_string(out, "ph", phase);
    json_count(out, "pid", 1);
}

static void open_event_of(json_writer *out, const char *phase, uint64_t worker) {
    open_event(out, phase);
    json_count(out, "tid", worker % TRACKS + 1);
}

/* Finishes an event that gives the process or a track the name in `text`. */
static void put_name(timeline *self, const char *kind) {
    json_string(&self->out, "name", kind);
    json_open(&self->out, "args", '{');
    flush_json(&self->out, "name", &self->text);
    json_close(&self->out, '}');
    json_close(&self->out, '}');
}

static void close_slice(timeline *self, unsigned track) {
    json_writer *const out = &self->out;
    slice *const slice = &self->open[track];
    if (slice->moves == 0)
        return;
    if (!slice->named) {
        open_event_of(out, "M", track);
        buffer_printf(&self->text, "worker %u", track);
        put_name(self, "thread_name");
    }
    const trace_move move = trace_reread(self->drawing->trace, slice->line);
    open_event_of(out, "X", track);
    put_time(out, "ts", slice->began);
    put_time(out, "dur", slice->ended > slice->began ? slice->ended - slice->began : 0);
    json_string(out, "cat", "move");
    label_agent(&self->text, self->drawing, slice->agent);
    if (slice->moves > 1)
        buffer_printf(&self->text, " and %u more moves", slice->moves - 1);
    flush_json(out, "name", &self->text);
    json_open(out, "args", '{');
    json_count(out, "moves", slice->moves);
    json_count(out, "agent", move.number);
    json_count(out, "read", move.read);
    json_count(out, "write", move.write);
    label_move(&self->text, &move);
    flush_json(out, "does", &self->text);
    json_close(out, '}');
    json_close(out, '}');
    slice->moves = 0;
    slice->named = true;
    outfile_drain(self->file);
}

/* An arrow from the move that called an agent to its first, if another worker made that. */
static void put_steal(timeline *self, uint32_t node) {
    const drawing *const drawing = self->drawing;
    const order *const order = &drawing->order;
    const uint32_t creator = order->agents.at[order->nodes.at[node].agent].creator;
    const size_t edge = order->nodes.at[node].first_edge;
    if (edge == order_edges_end(order, node) || order->edges.at[edge] != creator ||
        self->flows == MAX_SLICES)
        return;
    const placing ends[] = {self->placings.at[creator], self->placings.at[node]};
    if (ends[0].worker == ends[1].worker)
        return;
    json_writer *const out = &self->out;
    self->flows++;
    for (int end = 0; end < 2; end++) {
        open_event_of(out, end ? "f" : "s", ends[end].worker);
        put_time(out, "ts", ends[end].middle);
        json_string(out, "cat", "steal");
        json_string(out, "name", "steal");
        json_count(out, "id", self->flows);
        if (end)
            json_string(out, "bp", "e");
        json_close(out, '}');
    }
}

static void add_move(timeline *self, uint32_t node) {
    const order_node *const made = &self->drawing->order.nodes.at[node];
    const trace_move move = trace_reread(self->drawing->trace, made->line);
    const unsigned track = (unsigned)(move.worker % TRACKS);
    slice *const open = &self->open[track];
    if (open->moves == 0)
        *open = (slice){made->line, made->agent, .began = move.time, .named = open->named};
    open->ended = move.time + move.duration;
    if (++open->moves == self->moves_per_slice)
        close_slice(self, track);
    self->placings.at[node] = (placing){move.worker, move.time + move.duration / 2};
    put_steal(self, node);
}

void view_timeline(const drawing *drawing, outfile *out) {
    timeline *const self = calloc(1, sizeof *self);
    if (!self || !LIST_RESERVE(self->placings, drawing->order.nodes.count)) {
        out->pending.failed = true;
        free(self);
        return;
    }
    self->drawing = drawing;
    self->file = out;
    self->out = format_open(&out->pending);
    self->moves_per_slice = drawing->order.moves / MAX_SLICES + 1;
    json_string(&self->out, "displayTimeUnit", "ns");
    json_open(&self->out, "traceEvents", '[');
    open_event(&self->out, "M");
    buffer_puts(&self->text, drawing->trace->recipe.name);
    put_name(self, "process_name");
    for (uint32_t node = 0; node < drawing->order.nodes.count; node++)
        if (drawing->order.nodes.at[node].line)
            add_move(self, node);
    for (unsigned track = 0; track < TRACKS; track++)
        close_slice(self, track);
    json_close(&self->out, ']');
    format_close(&self->out);
    buffer_free(&self->text);
    LIST_FREE(self->placings);
    free(self);
}
