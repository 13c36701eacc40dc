#include "check/trace/format.h"

#include "base/json_reader.h"
#include "check/outcome.h"
#include "runtime/describe.h"
#include "runtime/job.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

/* Both are part of the format. */
enum { SMALL_BYTES = 256, PREVIEW_BYTES = 48 };

const char *ending_name(trace_ending ending) {
#define NAME(name, text) text,
    static const char *const names[] = {TRACE_ENDINGS(NAME)};
    return names[ending];
}

/* buffer_add for a buffer with no limit. Most of a trace is short text of a known length. */
static inline __attribute__((always_inline)) void put_bytes(buffer *to, const char *bytes,
                                                            size_t length) {
    if (length >= to->capacity - to->length) {
        buffer_add(to, bytes, length);
        return;
    }
    memcpy(to->text + to->length, bytes, length);
    to->text[to->length += length] = '\0';
}

static inline __attribute__((always_inline)) void put_literal(buffer *to, const char *text) {
    put_bytes(to, text, strlen(text));
}

static bool needs_no_escape(char c) {
    return c >= ' ' && c <= '~' && c != '"' && c != '\\';
}

static void put_string(buffer *to, const char *text) {
    size_t plain = 0;
    while (needs_no_escape(text[plain]))
        plain++;
    if (text[plain]) {
        buffer_json(to, text, strlen(text));
        return;
    }
    put_literal(to, "\"");
    put_bytes(to, text, plain);
    put_literal(to, "\"");
}

/* The locale of the calling program may have its own decimal point. */
static void put_real(buffer *to, double real) {
    char text[40];
    (void)snprintf(text, sizeof text, "%.17g", real);
    if (!isfinite(real)) {
        buffer_printf(to, "{\"real\":\"%s\"}", text);
        return;
    }
    const size_t whole = strspn(text, "-0123456789");
    const size_t point = strcspn(text + whole, "0123456789e");
    buffer_printf(to, "%.*s%s%s", (int)whole, text, point ? "." : "", text + whole + point);
}

static buffer *fresh_text(move_writer *self, size_t limit) {
    buffer_clear(&self->text);
    self->text.limit = limit;
    return &self->text;
}

static void put_hash(buffer *to, uint64_t hash) {
    char text[] = "\"0123456789abcdef\"";
    for (unsigned i = 16; i > 0; i--, hash >>= 4)
        text[i] = "0123456789abcdef"[hash & 15];
    buffer_add(to, text, sizeof text - 1);
}

static void put_digest(buffer *to, uint64_t hash, const char *preview) {
    put_literal(to, "{\"digest\":");
    put_hash(to, hash);
    put_literal(to, ",\"begins\":");
    put_string(to, preview);
    put_literal(to, "}");
}

static void put_object(move_writer *self, recasm_value object) {
    const object_type *const type = self->program->type;
    type->write(fresh_text(self, SMALL_BYTES), object, true);
    if (!self->text.cut) {
        put_bytes(self->to, buffer_text(&self->text), self->text.length);
        return;
    }
    type->write(fresh_text(self, PREVIEW_BYTES), object, false);
    put_digest(self->to, type->hooks.hash(object), buffer_text(&self->text));
}

static void put_value(move_writer *self, const recasm_rule *rule, unsigned location,
                      recasm_value value) {
    const recasm_kind kind = rule->locations[location].kind;
    if (kind == RECASM_INTEGER) {
        buffer_add(self->to, "-", value.i < 0);
        buffer_number(self->to, value.i < 0 ? -value.u : value.u);
    } else if (kind == RECASM_REAL) {
        put_real(self->to, value.d);
    } else if (self->program) {
        put_object(self, value);
    } else if (recasm_is_object_(rule, location) && rule->hooks->hash) {
        char preview[PREVIEW_BYTES + 1];
        describe_value(rule, location, value, preview, sizeof preview);
        put_digest(self->to, rule->hooks->hash(value), preview);
    } else {
        put_literal(self->to, "{\"opaque\":true}");
    }
}

/* A name that is too long is cut, and told from others by a hash. */
static void put_place(move_writer *self, place place) {
    self->program->write_place(self->program, fresh_text(self, SMALL_BYTES), place);
    if (self->text.cut) {
        self->text.cut = false;
        self->text.limit = 0;
        buffer_printf(&self->text, "...#%016" PRIx64, place_hash(self->program->type, place));
    }
    put_string(self->to, buffer_text(&self->text));
}

static void put_function(move_writer *self, place place) {
    self->program->write_place(self->program, fresh_text(self, 0), place);
    buffer_json(self->to, buffer_text(&self->text), strcspn(buffer_text(&self->text), "("));
}

/* Begins an entry of a list, and before the first the list itself, with `opening`. */
static void next_entry(move_writer *self, const char *opening) {
    if (self->entries++)
        put_literal(self->to, ",");
    else
        put_literal(self->to, opening);
}

static void close_list(move_writer *self) {
    if (self->entries)
        put_literal(self->to, "]");
    self->entries = 0;
}

static void begin_update(move_writer *self, const char *location) {
    next_entry(self, "");
    put_literal(self->to, "{\"location\":");
    put_string(self->to, location);
    put_literal(self->to, ",\"value\":");
}

static void put_entry_of_family(void *context, const char *name, recasm_value value) {
    move_writer *const self = context;
    self->to->failed |= !name;
    begin_update(self, name ? name : "");
    put_object(self, value);
    put_literal(self->to, "}");
}

static void put_own_updates(move_writer *self, const observed_move *move) {
    const program *const program = self->program;
    const recasm_move *const made = &move->step->move;
    for (unsigned i = 0; i < made->rule->count; i++) {
        const bool by_kernel = step_has_kernel(move->step) && !recasm_is_object_(made->rule, i) &&
                               move->before[i].u != move->after[i].u;
        if (!(made->assigned >> i & 1) && !by_kernel)
            continue;
        if (program && program->unfold &&
            program->unfold(program, made->rule, i, move->before[i], move->after[i],
                            put_entry_of_family, self))
            continue;
        begin_update(self, location_name(made->rule, i));
        put_value(self, made->rule, i, move->after[i]);
        put_literal(self->to, "}");
    }
}

static void put_updates(move_writer *self, const observed_move *move) {
    put_literal(self->to, "\"updates\":[");
    if (move->agent != NOBODY)
        put_own_updates(self, move);
    for (size_t i = 0; i < move->step->writes.count; i++) {
        const shared_write *const write = &move->step->writes.at[i];
        next_entry(self, "");
        put_literal(self->to, "{\"location\":");
        put_place(self, write->place);
        put_literal(self->to, ",\"value\":");
        put_object(self, write->value);
        put_literal(self->to,
                    write->changes ? ",\"shared\":true}" : ",\"shared\":true,\"same\":true}");
    }
    put_literal(self->to, "]");
    self->entries = 0;
}

/* All but the closing brace. */
static void put_agent(move_writer *self, uint32_t number, const recasm_rule *rule,
                      const recasm_value *inputs, bool has_output) {
    buffer *const to = self->to;
    put_literal(to, "{\"agent\":");
    buffer_number(to, number);
    put_literal(to, ",\"rule\":");
    put_string(to, rule->name);
    put_literal(to, ",\"inputs\":[");
    for (unsigned i = 0; i < rule->inputs; i++) {
        buffer_add(to, ",", i > 0);
        put_value(self, rule, i + 1, inputs[i]);
    }
    put_literal(to, "]");
    if (has_output) {
        put_literal(to, ",\"output\":");
        put_string(to, location_name(rule, 0));
    }
}

/* `*added` counts the callees before this one whose outputs are added. */
static void put_target(move_writer *self, const observed_move *move, size_t into, size_t *added) {
    const recasm_rule *const rule = move->step->move.rule;
    const unsigned location = (unsigned)into & ~RECASM_ADD_;
    if (into & RECASM_ADD_ && self->program && self->program->write_target) {
        self->program->write_target(rule, move->after[location], (*added)++, fresh_text(self, 0));
        put_literal(self->to, ",\"into\":");
        put_string(self->to, buffer_text(&self->text));
    } else if (into != RECASM_DROP) {
        put_literal(self->to, into & RECASM_ADD_ ? ",\"adds_to\":" : ",\"into\":");
        put_string(self->to, location_name(rule, location));
    }
}

static void put_new_agents(move_writer *self, const observed_move *move) {
    const step *const step = move->step;
    uint32_t number = move->first_new;
    size_t added = 0;
    put_literal(self->to, ",\"calls\":[");
    for (char *at = step->move.first; at != step->move.top; at = frame_after(at)) {
        struct recasm_frame *const callee = frame_at(at);
        buffer_add(self->to, ",", at != step->move.first);
        put_agent(self, number++, callee->rule, recasm_values_(callee) + 1,
                  callee->into != RECASM_DROP);
        put_target(self, move, callee->into, &added);
        put_literal(self->to, "}");
    }
    put_literal(self->to, "]");
    for (size_t i = 0; i < step->spawns.count; i++) {
        const spawn spawn = step->spawns.at[i];
        next_entry(self, ",\"spawns\":[");
        put_agent(self, number++, spawn.rule, step->spawned_locations.at + spawn.first + 1, false);
        put_literal(self->to, "}");
    }
    close_list(self);
}

static void put_outputs(move_writer *self, const step *step) {
    for (size_t i = 0; i < step->outputs.count; i++) {
        next_entry(self, ",\"outputs\":[");
        put_literal(self->to, "{\"stream\":");
        put_string(self->to, self->program->streams[step->outputs.at[i].stream]);
        put_literal(self->to, ",\"value\":");
        put_object(self, step->outputs.at[i].value);
        put_literal(self->to, "}");
    }
    close_list(self);
}

/* Single locations come before whole functions. */
static int compare_reads(const void *first, const void *second, void *type) {
    const shared_read *const a = first;
    const shared_read *const b = second;
    if (a->whole != b->whole)
        return a->whole - b->whole;
    if (a->whole)
        return (a->place.function > b->place.function) - (a->place.function < b->place.function);
    return place_compare(type, a->place, b->place);
}

/* In ascending order, each once. */
static void put_reads(move_writer *self, const step *step) {
    shared_read *const reads = malloc(step->reads.count * sizeof *reads);
    self->to->failed |= !reads;
    if (!reads)
        return;
    size_t count = 0;
    for (size_t i = 0; i < step->reads.count; i++)
        if (step->reads.at[i].own)
            reads[count++] = step->reads.at[i];
    void *const type = (void *)self->program->type;
    qsort_r(reads, count, sizeof *reads, compare_reads, type);
    for (size_t i = 0; i < count; i++) {
        if (i && compare_reads(&reads[i - 1], &reads[i], type) == 0)
            continue;
        if (i && reads[i - 1].whole != reads[i].whole)
            close_list(self);
        next_entry(self, reads[i].whole ? ",\"scans\":[" : ",\"reads\":[");
        (reads[i].whole ? put_function : put_place)(self, reads[i].place);
    }
    close_list(self);
    free(reads);
}

void format_move(move_writer *self, buffer *to, const observed_move *move) {
    const step *const step = move->step;
    self->to = to;
    put_updates(self, move);
    put_new_agents(self, move);
    put_outputs(self, step);
    if (step->reads.count)
        put_reads(self, step);
    for (size_t i = 0; i < step->choices.count; i++) {
        next_entry(self, ",\"picks\":[");
        buffer_number(to, step->choices.at[i].pick);
    }
    close_list(self);
    if (!self->program) {
        put_literal(to, ",\"saw\":");
        put_hash(to, locations_digest(step->move.rule, move->before, step->move.rule->count));
    }
    if (step_has_kernel(step))
        put_literal(to, ",\"kernel\":true");
    if (step->move.stops)
        put_literal(to, ",\"stop\":true");
    put_literal(to, "}");
    to->failed |= self->text.failed;
}

void format_start(move_writer *self, buffer *to, recasm_job *job, const recasm_rule *rule,
                  const recasm_value *inputs) {
    self->program = job->program;
    if (job->program && job->program->has_init) {
        recasm_value locations[RECASM_MAX_LOCATIONS];
        const step_input start = first_step_input(job, rule, inputs, locations);
        if (step_take(job->workers, &start) != STEP_FAILS && !job_failed(job))
            format_move(self, to, &(observed_move){.agent = NOBODY, .step = &job->workers->step});
        else if (job->workers->step.failure == RECASM_NO_MEMORY)
            step_raise(job->workers);
        step_discard(job->workers);
        return;
    }
    self->to = to;
    put_literal(to, "\"updates\":[],\"calls\":[");
    put_agent(self, 0, rule, inputs, true);
    put_literal(to, "}]}");
    to->failed |= self->text.failed;
}

void move_writer_free(move_writer *self) {
    buffer_free(&self->text);
}

/* Nothing if there is no text. */
static void put_text_member(buffer *to, const char *name, const char *text) {
    if (!text)
        return;
    buffer_printf(to, ",\"%s\":", name);
    put_string(to, text);
}

void format_header(buffer *to, const workload *model, const recasm_job *job, const char *schedule,
                   const buffer *start) {
    const recipe *const recipe = &model->recipe;
    buffer_printf(to, "{\"format\":\"" TRACE_FORMAT "\",\"version\":%d", TRACE_VERSION);
    put_text_member(to, "model", recipe->name);
    buffer_puts(to, ",\"inputs\":[");
    for (size_t i = 0; i < recipe->input_count; i++) {
        buffer_add(to, ",", i > 0);
        put_string(to, recipe->inputs[i]);
    }
    buffer_printf(to, "],\"seed\":%" PRIu64, recipe->seed);
    put_text_member(to, "schedule", schedule);
    buffer_puts(to, job->options[RECASM_STALE_READS] ? ",\"stale_reads\":true" : "");
    put_text_member(to, "text", recipe->text);
    put_text_member(to, "revision", model->revision);
    put_text_member(to, "isa", model->isa);
    buffer_puts(to, ",\"start\":{");
    buffer_puts(to, start->length ? start->text : "\"updates\":[],\"calls\":[]}");
    buffer_puts(to, "}\n");
    to->failed |= start->failed;
}

void format_end(buffer *to, const trace_end *end, uint64_t moves) {
    buffer_printf(to, "{\"ended\":\"%s\",\"moves\":%" PRIu64, ending_name(end->ending), moves);
    if (end->ending == ENDED_TERMINATED)
        buffer_printf(to, ",\"outcome\":\"%016" PRIx64 "\"", end->outcome);
    put_text_member(to, "message", end->message);
    if (end->where && *end->where)
        put_text_member(to, "where", end->where);
    if (end->steps.length)
        buffer_printf(to, ",\"steps\":[%s]", end->steps.text);
    to->failed |= end->steps.failed;
    buffer_puts(to, "}\n");
}
