#include "cli/model.h"

#include "cli/cli.h"
#include "lang/model.h"
#include "runtime/clock.h"

#include <stdlib.h>

struct input_limits input_limits = {RECASM_UNLIMITED, RECASM_UNLIMITED, false};

typedef struct {
    workload base;
    recasm_model *model;
    buffer terms[MAX_PARAMETERS]; /* for the recipe */
    const char *inputs[MAX_PARAMETERS];
} loaded_model;

static void reset(workload *base) {
    outcome_release(&base->outcome);
}

static recasm_status run(workload *base, recasm_job *job) {
    reset(base);
    return model_run(((loaded_model *)base)->model, job, base->sink, &base->outcome);
}

static bool check(workload *base, uint64_t *digest) {
    *digest = value_hash(base->outcome.result) + store_hash(base->outcome.shared);
    return true;
}

static void write_result(const workload *base, buffer *to, recasm_value result, bool json) {
    (void)base;
    value_write(to, result, json);
}

static void destroy(workload *base) {
    loaded_model *const self = (loaded_model *)base;
    reset(base);
    recasm_model_destroy(self->model);
    for (size_t i = 0; i < MAX_PARAMETERS; i++)
        buffer_free(&self->terms[i]);
    free(self);
}

static recasm_status add_file(recasm_model *model, const char *path, buffer *term) {
    size_t length = 0;
    char *const text = read_input_text(path, "", &length);
    const recasm_status status =
        text ? model_add_lines(model, path, text, length, term) : RECASM_INVALID;
    free(text);
    return status;
}

static recasm_status add_inputs(loaded_model *self, const recipe *from, bool files) {
    recasm_model *const model = self->model;
    model->ledger.limit = input_limits.bytes;
    if (input_limits.nanoseconds != RECASM_UNLIMITED)
        model->deadline = clock_now() + input_limits.nanoseconds;
    recasm_status status = model_expect_inputs(model, from->input_count);
    for (size_t i = 0; status == RECASM_OK && i < from->input_count; i++) {
        buffer *const term = &self->terms[i];
        if (files && *from->inputs[i] == '@') {
            status = add_file(model, from->inputs[i] + 1, term);
        } else {
            buffer_puts(term, from->inputs[i]);
            status = term->failed ? RECASM_NO_MEMORY : model_add_input(model, from->inputs[i]);
        }
        self->inputs[i] = buffer_text(term);
    }
    return status;
}

workload *model_workload(const recipe *recipe, bool fresh) {
    loaded_model *const self = calloc(1, sizeof *self);
    recasm_status status = recasm_model_parse(recipe->name, recipe->text, strlen(recipe->text),
                                              self ? &self->model : NULL);
    if (!self || !self->model) {
        complain("%s", recasm_status_text(RECASM_NO_MEMORY));
        free(self);
        return NULL;
    }
    if (status == RECASM_OK && !fresh)
        buffer_clear(&self->model->message);
    if (status == RECASM_OK)
        status = add_inputs(self, recipe, fresh);
    fputs(buffer_text(&self->model->message), stderr);
    input_limits.reached = status == RECASM_MEMORY_LIMIT || status == RECASM_TIME_LIMIT;
    if (status != RECASM_OK && status != RECASM_INVALID)
        complain("%s%s", recasm_status_text(status),
                 input_limits.reached ? " in making the inputs" : "");
    if (status != RECASM_OK) {
        destroy(&self->base);
        return NULL;
    }
    const unit *const unit = self->model->unit;
    const source *const source = &unit->tree->source;
    self->base =
        (workload){reset,
                   run,
                   check,
                   write_result,
                   destroy,
                   {source->name, source->text, self->inputs, recipe->input_count, recipe->seed},
                   .program = &unit->program,
                   .has_no_result = !unit->tree->main->has_output};
    return &self->base;
}
