#include "check/view/drawing.h"

enum { LABEL_BYTES = 400 };

/* Those of Okabe and Ito, which the colour-blind can tell apart, and a grey for their black. */
const char *const worker_colours[COLOURS] = {"#56b4e9", "#e69f00", "#009e73", "#cc79a7",
                                             "#f0e442", "#d55e00", "#0072b2", "#999999"};

static bool note_origins(drawing *self, const trace_move *move) {
    for (unsigned member = MEMBER_CALLS; member <= MEMBER_SPAWNS; member++)
        for (json rest = move->members[member], entry; json_next(&rest, &entry);)
            if (!LIST_ADD(self->origins, (origin){entry, .spawned = member == MEMBER_SPAWNS}))
                return false;
    self->concurrent |= move->spawned || self->sharing.locations.count;
    return true;
}

static bool note_move(drawing *self, const trace_move *move) {
    if (move->worker >= self->workers)
        self->workers = move->worker + (move->worker < UINT64_MAX);
    while (self->colours.count < self->order.nodes.count)
        if (!LIST_ADD(self->colours, (uint8_t)(move->worker % COLOURS)))
            return false;
    return note_origins(self, move);
}

bool drawing_read(drawing *self, trace *trace) {
    *self = (drawing){.trace = trace};
    bool enough = order_begin(&self->order, trace) && note_origins(self, &trace->start);
    for (trace_move move; enough && trace_next(trace, &move);) {
        uint32_t node = 0;
        if (order_add(&self->order, &move, &node))
            (void)sharing_add(&self->sharing, &self->order, &move, node);
        enough = note_move(self, &move);
    }
    if (!enough)
        return trace_fail_memory(trace);
    return trace->status == RECASM_OK || trace->status == RECASM_FAILED;
}

void drawing_destroy(drawing *self) {
    sharing_destroy(&self->sharing);
    order_destroy(&self->order);
    LIST_FREE(self->origins);
    LIST_FREE(self->colours);
    LIST_FREE(self->box_of);
    LIST_FREE(self->boxes);
    LIST_FREE(self->arrows);
}

static void label_values(buffer *to, json list, const char *open, const char *close) {
    const size_t start = to->length;
    buffer_puts(to, open);
    json element;
    for (bool first = true; json_next(&list, &element); first = false) {
        buffer_puts(to, first ? "" : ", ");
        if (to->length - start > LABEL_BYTES) {
            buffer_puts(to, "…");
            break;
        }
        label_value(to, element);
    }
    buffer_puts(to, close);
}

void label_value(buffer *to, json value) {
    if (json_opens(value, '[')) {
        label_values(to, value, "[", "]");
    } else if (json_member(value, "set").at) {
        label_values(to, json_member(value, "set"), "{", "}");
    } else if (json_member(value, "digest").at) {
        json_decode(json_member(value, "begins"), to);
        buffer_puts(to, "…");
    } else if (json_member(value, "opaque").at) {
        buffer_puts(to, "·");
    } else if (json_member(value, "real").at) {
        json_decode(json_member(value, "real"), to);
    } else if (json_is(value, "null")) {
        buffer_puts(to, "undef");
    } else {
        buffer_add(to, value.at, json_length(value));
    }
}

void label_agent(buffer *to, const drawing *drawing, uint32_t agent) {
    const json entry = drawing->origins.at[agent].entry;
    buffer_puts(to, json_name(json_member(entry, "rule")).text);
    label_values(to, json_member(entry, "inputs"), "(", ")");
}

void label_box(buffer *to, const drawing *drawing, const run_box *box) {
    if (box->agent == NOBODY) {
        buffer_puts(to, "the rest");
    } else if (box->agents == 1) {
        label_agent(to, drawing, box->agent);
    } else {
        const origin *const first = &drawing->origins.at[box->agent];
        const json rule = json_member(first->entry, "rule");
        uint32_t alike = 1;
        while (alike < box->agents && entries_same(rule, json_member(first[alike].entry, "rule")))
            alike++;
        buffer_printf(to, "%u × %s", box->agents,
                      alike == box->agents ? json_name(rule).text : "callee");
    }
}

static void label_count(buffer *to, size_t start, const char *verb, json list) {
    size_t count = 0;
    for (json entry; json_next(&list, &entry);)
        count++;
    if (count)
        buffer_printf(to, "%s%s %zu", to->length > start ? ", " : "", verb, count);
}

static void label_updates(buffer *to, size_t start, json list, bool shared) {
    for (json entry; to->length - start < LABEL_BYTES && json_next(&list, &entry);) {
        if (json_is(json_member(entry, "shared"), "true") != shared)
            continue;
        buffer_printf(to, "%s%s := ", to->length > start ? ", " : "",
                      json_name(json_member(entry, "location")).text);
        label_value(to, json_member(entry, "value"));
    }
}

void label_move(buffer *to, const trace_move *move) {
    const size_t start = to->length;
    label_count(to, start, "calls", move->members[MEMBER_CALLS]);
    label_count(to, start, "spawns", move->members[MEMBER_SPAWNS]);
    label_updates(to, start, move->members[MEMBER_UPDATES], true);
    label_updates(to, start, move->members[MEMBER_UPDATES], false);
    if (move->members[MEMBER_KERNEL].at)
        buffer_puts(to, to->length > start ? ", kernel" : "kernel");
    if (to->length == start && move->members[MEMBER_STOP].at)
        buffer_puts(to, "stop");
}
