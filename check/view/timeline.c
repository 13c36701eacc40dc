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
    bool named; /* the track has been */
} slice;

typedef struct {
    uint64_t worker, middle;
} placing;

typedef struct {
    const drawing *drawing;
    outfile *out;
    buffer text;
    uint32_t moves_per_slice;
    uint64_t flows;
    LIST(placing) placings; /* by node */
    slice open[TRACKS];
} timeline;

static void put_time(buffer *to, const char *name, uint64_t nanoseconds) {
    buffer_printf(to, ",\"%s\":%" PRIu64 ".%03u", name, nanoseconds / 1000,
                  (unsigned)(nanoseconds % 1000));
}

static void begin_event(buffer *to, char phase, uint64_t worker) {
    buffer_printf(to, ",\n{\"ph\":\"%c\",\"pid\":1,\"tid\":%u", phase,
                  (unsigned)(worker % TRACKS) + 1);
}

static void close_slice(timeline *self, unsigned track) {
    buffer *const to = &self->out->pending;
    slice *const slice = &self->open[track];
    if (slice->moves == 0)
        return;
    if (!slice->named) {
        begin_event(to, 'M', track);
        buffer_printf(to, ",\"name\":\"thread_name\",\"args\":{\"name\":\"worker %u\"}}", track);
    }
    const trace_move move = trace_reread(self->drawing->trace, slice->line);
    begin_event(to, 'X', track);
    put_time(to, "ts", slice->began);
    put_time(to, "dur", slice->ended > slice->began ? slice->ended - slice->began : 0);
    buffer_puts(to, ",\"cat\":\"move\",\"name\":");
    label_agent(&self->text, self->drawing, slice->agent);
    if (slice->moves > 1)
        buffer_printf(&self->text, " and %u more moves", slice->moves - 1);
    flush_json(to, &self->text);
    buffer_printf(to,
                  ",\"args\":{\"moves\":%u,\"agent\":%" PRIu64 ",\"read\":%" PRIu64
                  ",\"write\":%" PRIu64 ",\"does\":",
                  slice->moves, move.number, move.read, move.write);
    label_move(&self->text, &move);
    flush_json(to, &self->text);
    buffer_puts(to, "}}");
    slice->moves = 0;
    slice->named = true;
    outfile_drain(self->out);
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
    buffer *const to = &self->out->pending;
    self->flows++;
    for (int end = 0; end < 2; end++) {
        begin_event(to, end ? 'f' : 's', ends[end].worker);
        put_time(to, "ts", ends[end].middle);
        buffer_printf(to, ",\"cat\":\"steal\",\"name\":\"steal\",\"id\":%" PRIu64 "%s}",
                      self->flows, end ? ",\"bp\":\"e\"" : "");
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
    self->out = out;
    self->moves_per_slice = drawing->order.moves / MAX_SLICES + 1;
    buffer_puts(&out->pending,
                "{\"displayTimeUnit\":\"ns\",\"traceEvents\":[\n"
                "{\"ph\":\"M\",\"pid\":1,\"name\":\"process_name\",\"args\":{\"name\":");
    buffer_puts(&self->text, drawing->trace->recipe.name);
    flush_json(&out->pending, &self->text);
    buffer_puts(&out->pending, "}}");
    for (uint32_t node = 0; node < drawing->order.nodes.count; node++)
        if (drawing->order.nodes.at[node].line)
            add_move(self, node);
    for (unsigned track = 0; track < TRACKS; track++)
        close_slice(self, track);
    buffer_puts(&out->pending, "\n]}\n");
    buffer_free(&self->text);
    LIST_FREE(self->placings);
    free(self);
}
