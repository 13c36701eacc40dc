#include "check/trace/format.h"

#include "base/basics.h"
#include "base/real.h"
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

/* A whole number has no point, as in release 0.1, whose "-0" must stay equal to ours. */
static void put_real(json_writer *out, const char *key, double real) {
    const real_text written = real_write(real);
    if (isfinite(real)) {
        const size_t length = strlen(written.text);
        buffer_add(json_value(out, key), written.text,
                   strcmp(written.text + length - 2, ".0") == 0 ? length - 2 : length);
    } else {
        json_open(out, key, '{');
        json_string(out, "real", written.text);
        json_close(out, '}');
    }
}

static buffer *fresh_text(move_writer *self, size_t limit) {
    buffer_clear(&self->text);
    self->text.limit = limit;
    return &self->text;
}

static void put_hash(json_writer *out, const char *key, uint64_t hash) {
    char text[17] = "";
    for (unsigned i = 16; i-- > 0; hash >>= 4)
        text[i] = "0123456789abcdef"[hash & 15];
    json_string(out, key, text);
}

static void put_digest(json_writer *out, const char *key, uint64_t hash, const char *preview) {
    json_open(out, key, '{');
    put_hash(out, "digest", hash);
    json_string(out, "begins", preview);
    json_close(out, '}');
}

static void put_object(move_writer *self, const char *key, recasm_value object) {
    const object_type *const type = self->program->type;
    type->write(fresh_text(self, SMALL_BYTES), object, true);
    if (!self->text.cut) {
        buffer_add(json_value(self->out, key), buffer_text(&self->text), self->text.length);
        return;
    }
    type->write(fresh_text(self, PREVIEW_BYTES), object, false);
    put_digest(self->out, key, type->hooks.hash(object), buffer_text(&self->text));
}

static void put_value(move_writer *self, const char *key, const recasm_rule *rule,
                      unsigned location, recasm_value value) {
    const recasm_kind kind = rule->locations[location].kind;
    if (kind == RECASM_INTEGER) {
        buffer_integer(json_value(self->out, key), value.i);
    } else if (kind == RECASM_REAL) {
        put_real(self->out, key, value.d);
    } else if (self->program) {
        put_object(self, key, value);
    } else if (recasm_is_object_(rule, location) && rule->hooks->hash) {
        char preview[PREVIEW_BYTES + 1];
        describe_value(rule, location, value, preview, sizeof preview);
        put_digest(self->out, key, rule->hooks->hash(value), preview);
    } else {
        json_open(self->out, key, '{');
        json_bool(self->out, "opaque", true);
        json_close(self->out, '}');
    }
}

/* A name that is too long is cut, and told from others by a hash. */
static const buffer *name_of(move_writer *self, place place) {
    self->program->write_place(self->program, fresh_text(self, SMALL_BYTES), place);
    if (self->text.cut) {
        self->text.cut = false;
        self->text.limit = 0;
        buffer_printf(&self->text, "...#%016" PRIx64, place_hash(self->program->type, place));
    }
    return &self->text;
}

static void put_function(move_writer *self, place place) {
    self->program->write_place(self->program, fresh_text(self, 0), place);
    buffer_json(json_value(self->out, NULL), buffer_text(&self->text),
                strcspn(buffer_text(&self->text), "("));
}

static void put_entry_of_family(void *context, const char *name, recasm_value value) {
    move_writer *const self = context;
    self->out->to->failed |= !name;
    json_open(self->out, NULL, '{');
    json_string(self->out, "location", name);
    put_object(self, "value", value);
    json_close(self->out, '}');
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
        json_open(self->out, NULL, '{');
        json_string(self->out, "location", location_name(made->rule, i));
        put_value(self, "value", made->rule, i, move->after[i]);
        json_close(self->out, '}');
    }
}

static void put_updates(move_writer *self, const observed_move *move) {
    json_writer *const out = self->out;
    json_open(out, "updates", '[');
    if (move->agent != NOBODY)
        put_own_updates(self, move);
    for (size_t i = 0; i < move->step->writes.count; i++) {
        const shared_write *const write = &move->step->writes.at[i];
        json_open(out, NULL, '{');
        json_text(out, "location", name_of(self, write->place));
        put_object(self, "value", write->value);
        json_bool(out, "shared", true);
        if (!write->changes)
            json_bool(out, "same", true);
        json_close(out, '}');
    }
    json_close(out, ']');
}

/* Leaves the agent's object open. */
static void open_agent(move_writer *self, uint32_t number, const recasm_rule *rule,
                       const recasm_value *inputs, bool has_output) {
    json_writer *const out = self->out;
    json_open(out, NULL, '{');
    json_count(out, "agent", number);
    json_string(out, "rule", rule->name);
    json_open(out, "inputs", '[');
    for (unsigned i = 0; i < rule->inputs; i++)
        put_value(self, NULL, rule, i + 1, inputs[i]);
    json_close(out, ']');
    if (has_output)
        json_string(out, "output", location_name(rule, 0));
}

/* `*added` counts the callees before this one whose outputs are added. */
static void put_target(move_writer *self, const observed_move *move, size_t into, size_t *added) {
    const recasm_rule *const rule = move->step->move.rule;
    const unsigned location = (unsigned)into & ~RECASM_ADD_;
    if (into & RECASM_ADD_ && self->program && self->program->write_target) {
        self->program->write_target(rule, move->after[location], (*added)++, fresh_text(self, 0));
        json_text(self->out, "into", &self->text);
    } else if (into & RECASM_ADD_) {
        json_string(self->out, "adds_to", location_name(rule, location));
    } else if (into != RECASM_DROP) {
        json_string(self->out, "into", location_name(rule, location));
    }
}

static void put_new_agents(move_writer *self, const observed_move *move) {
    json_writer *const out = self->out;
    const step *const step = move->step;
    uint32_t number = move->first_new;
    size_t added = 0;
    json_open(out, "calls", '[');
    for (char *at = step->move.first; at != step->move.top; at = frame_after(at)) {
        struct recasm_frame *const callee = frame_at(at);
        open_agent(self, number++, callee->rule, recasm_values_(callee) + 1,
                   callee->into != RECASM_DROP);
        put_target(self, move, callee->into, &added);
        json_close(out, '}');
    }
    json_close(out, ']');
    if (!step->spawns.count)
        return;
    json_open(out, "spawns", '[');
    for (size_t i = 0; i < step->spawns.count; i++) {
        const spawn spawn = step->spawns.at[i];
        open_agent(self, number++, spawn.rule, step->spawned_locations.at + spawn.first + 1, false);
        json_close(out, '}');
    }
    json_close(out, ']');
}

static void put_outputs(move_writer *self, const step *step) {
    json_open(self->out, "outputs", '[');
    for (size_t i = 0; i < step->outputs.count; i++) {
        json_open(self->out, NULL, '{');
        json_string(self->out, "stream", self->program->streams[step->outputs.at[i].stream]);
        put_object(self, "value", step->outputs.at[i].value);
        json_close(self->out, '}');
    }
    json_close(self->out, ']');
}

/* Single locations come before whole functions. */
static int compare_reads(const void *first, const void *second, void *type) {
    const shared_read *const a = first;
    const shared_read *const b = second;
    if (a->whole != b->whole)
        return a->whole - b->whole;
    if (a->whole)
        return compare_words(a->place.function, b->place.function);
    return place_compare(type, a->place, b->place);
}

/* In ascending order, each once. */
static void put_reads(move_writer *self, const step *step) {
    shared_read *const reads = malloc(step->reads.count * sizeof *reads);
    self->out->to->failed |= !reads;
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
            json_close(self->out, ']');
        if (!i || reads[i - 1].whole != reads[i].whole)
            json_open(self->out, reads[i].whole ? "scans" : "reads", '[');
        if (reads[i].whole)
            put_function(self, reads[i].place);
        else
            json_text(self->out, NULL, name_of(self, reads[i].place));
    }
    if (count)
        json_close(self->out, ']');
    free(reads);
}

void format_picks(json_writer *out, const step *step) {
    json_open(out, "picks", '[');
    for (size_t i = 0; i < step->choices.count; i++)
        json_count(out, NULL, step->choices.at[i].pick);
    json_close(out, ']');
}

void format_value(move_writer *self, json_writer *out, const recasm_rule *rule, unsigned location,
                  recasm_value value) {
    self->out = out;
    put_value(self, NULL, rule, location, value);
}

void format_entry(move_writer *self, json_writer *out, place place, recasm_value value) {
    const buffer *const name = name_of(self, place);
    json_key(self->out = out, buffer_text(name), name->length);
    put_object(self, NULL, value);
}

/* Flattened, so that each key is copied as a constant. */
__attribute__((flatten)) void format_move(move_writer *self, json_writer *out,
                                          const observed_move *move) {
    const step *const step = move->step;
    self->out = out;
    put_updates(self, move);
    put_new_agents(self, move);
    if (step->outputs.count)
        put_outputs(self, step);
    if (step->reads.count)
        put_reads(self, step);
    if (step->choices.count)
        format_picks(out, step);
    if (!self->program)
        put_hash(out, "saw",
                 locations_digest(step->move.rule, move->before, step->move.rule->count));
    if (step_has_kernel(step))
        json_bool(out, "kernel", true);
    if (step->move.stops)
        json_bool(out, "stop", true);
    out->to->failed |= self->text.failed;
}

static void put_empty_list(json_writer *out, const char *key) {
    json_open(out, key, '[');
    json_close(out, ']');
}

void format_start(move_writer *self, json_writer *out, recasm_job *job, const recasm_rule *rule,
                  const recasm_value *inputs) {
    self->program = job->program;
    if (job->program && job->program->has_init) {
        recasm_value locations[RECASM_MAX_LOCATIONS];
        const step_input start = first_step_input(job, rule, inputs, locations);
        if (step_take(job->workers, &start) != STEP_FAILS && !job_failed(job))
            format_move(self, out, &(observed_move){.agent = NOBODY, .step = &job->workers->step});
        else if (job->workers->step.failure == RECASM_NO_MEMORY)
            step_raise(job->workers);
        step_discard(job->workers);
        return;
    }
    self->out = out;
    put_empty_list(out, "updates");
    json_open(out, "calls", '[');
    open_agent(self, 0, rule, inputs, true);
    json_close(out, '}');
    json_close(out, ']');
    out->to->failed |= self->text.failed;
}

void move_writer_free(move_writer *self) {
    buffer_free(&self->text);
}

/* Nothing if there is no text. */
static void put_optional(json_writer *out, const char *key, const char *text) {
    if (text)
        json_string(out, key, text);
}

void format_header(buffer *to, const workload *model, const recasm_job *job, const char *schedule,
                   const buffer *start) {
    const recipe *const recipe = &model->recipe;
    json_writer out = format_open(to);
    json_string(&out, "format", TRACE_FORMAT);
    json_count(&out, "version", TRACE_VERSION);
    put_optional(&out, "model", recipe->name);
    json_open(&out, "inputs", '[');
    for (size_t i = 0; i < recipe->input_count; i++)
        json_string(&out, NULL, recipe->inputs[i]);
    json_close(&out, ']');
    json_count(&out, "seed", recipe->seed);
    put_optional(&out, "schedule", schedule);
    if (job->options[RECASM_STALE_READS])
        json_bool(&out, "stale_reads", true);
    put_optional(&out, "text", recipe->text);
    put_optional(&out, "revision", model->revision);
    put_optional(&out, "isa", model->isa);
    json_open(&out, "start", '{');
    json_splice(&out, NULL, start);
    if (!start->length) {
        put_empty_list(&out, "updates");
        put_empty_list(&out, "calls");
    }
    json_close(&out, '}');
    format_close(&out);
}

void format_end(buffer *to, const trace_end *end, uint64_t moves) {
    json_writer out = format_open(to);
    json_string(&out, "ended", ending_name(end->ending));
    json_count(&out, "moves", moves);
    if (end->ending == ENDED_TERMINATED)
        put_hash(&out, "outcome", end->outcome);
    put_optional(&out, "message", end->message);
    if (end->where && *end->where)
        json_string(&out, "where", end->where);
    json_splice(&out, NULL, &end->more);
    format_close(&out);
}
