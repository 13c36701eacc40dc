#include "cli/model.h"

#include "base/clock.h"
#include "base/file.h"
#include "base/text.h"
#include "cli/builtin.h"
#include "lang/model.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

struct input_limits input_limits = {RECASM_UNLIMITED, RECASM_UNLIMITED, false};

enum { LONG_RUN_SECONDS = 2 };

static bool wants_native;

static bool take_native(void *state, const option *option, const char *text) {
    (void)state, (void)option, (void)text;
    return wants_native = true;
}

option_group native_group(void) {
    static const option options[] = {
        {"native", LONG_ONLY, NULL, "compile the model with the system's C compiler"}, {0}};
    return (option_group){options, take_native, NULL};
}

void suggest_native(const workload *model, const recasm_job *job) {
    if (model->program && !wants_native && isatty(STDERR_FILENO) &&
        recasm_job_count(job, RECASM_NANOSECONDS) / NANOSECONDS_PER_SECOND >= LONG_RUN_SECONDS)
        complain("this run was interpreted; --native compiles the model, and may be much faster");
}

bool flush_buffer(buffer *text, FILE *to) {
    const bool whole = !text->failed;
    if (whole)
        fwrite(buffer_text(text), 1, text->length, to);
    else
        complain("out of memory");
    buffer_free(text);
    return whole;
}

buffer read_net(const char *path, net_layout layout) {
    buffer model = {0};
    buffer error = {0};
    if (!net_translate(path, layout, &model, &error)) {
        complain("%s", error.failed ? "out of memory" : buffer_text(&error));
        buffer_free(&model);
    }
    buffer_free(&error);
    return model;
}

/* The caller frees it. */
static char *read_model_text(const char *path, size_t *length) {
    if (net_has_suffix(path)) {
        const buffer model = read_net(path, NET_ON_ITS_LINES);
        *length = model.length;
        return model.text;
    }
    char *text = NULL;
    const int error = text_load(input_path(path), MAX_SOURCE_BYTES, &text, length);
    if (error == EFBIG)
        complain("%s is past the limit of %d bytes for a model", path, MAX_SOURCE_BYTES);
    else if (error == ENOENT && !strpbrk(path, "./"))
        complain("MODEL is a file or one of " BUILTIN_NAMES
                 ", not '%s'; 'recasm models' has more files",
                 path);
    else if (error)
        complain("cannot read %s: %s", path, file_error_text(error));
    return text;
}

tree *read_model(const char *path, severity mildest) {
    if (builtin_exists(path)) {
        complain("the built-in %s is written in C, and has no text to work on; "
                 "'recasm models %s' prints one that has",
                 path, path);
        return NULL;
    }
    size_t length = 0;
    char *const text = read_model_text(path, &length);
    if (!text)
        return NULL;
    tree *const model = tree_of_model(path, text, length);
    free(text);
    buffer report = {.failed = !model};
    if (model)
        tree_report(model, mildest, &report);
    if (flush_buffer(&report, stderr))
        return model;
    tree_free(model);
    return NULL;
}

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
    model->quota.limit = input_limits.bytes;
    model->deadline = clock_deadline(input_limits.nanoseconds);
    recasm_status status = model_expect_inputs(model, from->input_count);
    for (size_t i = 0; status == RECASM_OK && i < from->input_count; i++) {
        buffer *const term = &self->terms[i];
        if (files && *from->inputs[i] == '@') {
            status = add_file(model, from->inputs[i] + 1, term);
        } else {
            buffer_puts(term, from->inputs[i]);
            status = term->failed ? RECASM_NO_MEMORY : model_add_input(model, from->inputs[i]);
            if (files && status == RECASM_INVALID && access(from->inputs[i], R_OK) == 0)
                buffer_puts(&model->message,
                            "To give the lines of a file, put @ before its name.\n");
        }
        self->inputs[i] = buffer_text(term);
    }
    return status;
}

static bool compile(recasm_model *model) {
    const recasm_status status = recasm_model_compile(model);
    if (status != RECASM_OK)
        fprintf(stderr, "recasm: %s",
                status == RECASM_NO_MEMORY ? "out of memory\n" : recasm_model_message(model));
    return status == RECASM_OK;
}

/* With `fresh`, the inputs are the user's, so `@FILE` names a file, and warnings are shown. */
static workload *load(const recipe *recipe, size_t length, bool fresh) {
    loaded_model *const self = calloc(1, sizeof *self);
    recasm_status status =
        recasm_model_parse(recipe->name, recipe->text, length, self ? &self->model : NULL);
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
    if (status != RECASM_OK || (wants_native && !compile(self->model))) {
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

workload *model_load(int count, char *const *operands, uint64_t seed) {
    size_t length = 0;
    char *const text = read_model_text(operands[0], &length);
    const recipe from = {operands[0], text, (const char *const *)operands + 1, (size_t)count - 1,
                         seed};
    workload *const loaded = text ? load(&from, length, true) : NULL;
    free(text);
    return loaded;
}

workload *model_from_recipe(const recipe *recipe) {
    return load(recipe, strlen(recipe->text), false);
}
