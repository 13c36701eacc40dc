#include "lang/model.h"

#include "base/clock.h"
#include "base/file.h"
#include "base/text.h"
#include "lang/native/native.h"
#include "runtime/job.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

static recasm_model *model_create(void) {
    recasm_model *const made = malloc(sizeof *made);
    if (made)
        *made = (recasm_model){.quota = {.limit = SIZE_MAX}};
    return made;
}

/* If the message could not be written, the status says that memory is short. */
static recasm_status settle(const recasm_model *model, recasm_status status) {
    return !model || model->message.failed ? RECASM_NO_MEMORY : status;
}

recasm_status recasm_model_parse(const char *name, const char *text, size_t length,
                                 recasm_model **model) {
    if (!model)
        return RECASM_INVALID;
    if (!(*model = model_create()) || !name || !text)
        return settle(*model, RECASM_INVALID);
    tree *const tree = tree_of_model(name, text, length);
    if (!tree)
        return RECASM_NO_MEMORY;
    tree_report(tree, SEVERITY_WARNING, &(*model)->message);
    if (!tree->error_count)
        return settle(*model, unit_compile(tree, NULL, &(*model)->unit, &(*model)->message));
    tree_free(tree);
    return settle(*model, RECASM_INVALID);
}

recasm_status recasm_model_load(const char *path, recasm_model **model) {
    char *text = NULL;
    size_t length = 0;
    const int error = path ? text_load(path, MAX_SOURCE_BYTES, &text, &length) : 0;
    const recasm_status status = recasm_model_parse(path, text, length, model);
    free(text);
    if (!error || !model || !*model)
        return status;
    buffer *const message = &(*model)->message;
    buffer_puts(message, "cannot read ");
    buffer_json(message, path, strlen(path));
    buffer_printf(message, ": %s\n", file_error_text(error));
    return settle(*model, error == ENOMEM ? RECASM_NO_MEMORY : RECASM_SYSTEM);
}

void recasm_model_destroy(recasm_model *model) {
    if (!model)
        return;
    model_clear_inputs(model);
    native_close(model->unit ? model->unit->library : NULL);
    unit_destroy(model->unit);
    buffer_free(&model->message);
    free(model);
}

const char *recasm_model_message(const recasm_model *model) {
    return !model || model->message.failed ? "out of memory\n" : buffer_text(&model->message);
}

recasm_status recasm_model_compile(recasm_model *model) {
    if (!model || !model->unit)
        return RECASM_INVALID;
    buffer_free(&model->message);
    return settle(model, native_attach(model->unit, &model->message));
}

recasm_status recasm_model_set_inputs(recasm_model *model, const char *const *terms, size_t count) {
    if (!model || !model->unit || (count && !terms))
        return RECASM_INVALID;
    model_clear_inputs(model);
    buffer_free(&model->message);
    recasm_status status = model_expect_inputs(model, count);
    for (size_t i = 0; status == RECASM_OK && i < count; i++)
        status = terms[i] ? model_add_input(model, terms[i]) : RECASM_INVALID;
    return settle(model, status);
}

/* Fails the job as a failed step would. */
static void raise_failure(recasm_job *job, const evaluation *evaluation) {
    const char *const report = buffer_text(evaluation->report);
    const char *const rest = strchrnul(report, '\n');
    if (evaluation->status == RECASM_NO_MEMORY || evaluation->report->failed) {
        job_fail_memory(job, "the first values of the main agent");
    } else if (job_end(job, evaluation->status) && *rest) {
        (void)snprintf(job->message, sizeof job->message, "%.*s", (int)(rest - report), report);
        (void)snprintf(job->calls, sizeof job->calls, "%s", rest + 1);
        job->positioned = true;
    }
}

/* The locations with which the main agent or `init` begins, made within the job's limits. */
static void prepare_start(const recasm_model *model, recasm_job *job, value *locations) {
    const compiled_rule *const start = (const compiled_rule *)model->unit->program.start;
    const size_t count = model->inputs.count;
    buffer report = {0};
    evaluation evaluation = {&report, RECASM_OK};
    allocator own = {&job->quota, .deadline = clock_deadline(job->options[RECASM_MAX_NANOSECONDS])};
    allocator *const outer = heap_use(&own);
    for (unsigned i = 0; i < start->base.inputs; i++)
        locations[i + 1] = value_uncounted(model->inputs.at[i]);
    if (count > HELD_INPUTS)
        locations[HELD_INPUTS] =
            list_of(KIND_LIST, model->inputs.at + HELD_INPUTS - 1, count - HELD_INPUTS + 1);
    machine m;
    machine_start_outside(&m, &evaluation);
    if (is_none(locations[HELD_INPUTS]))
        machine_fail_memory(&m);
    else if (start->prologue.code && machine_initialise(&m, start, locations))
        machine_abandoned(&m);
    machine_finish(&m);
    heap_use(outer);
    allocator_close(&own);
    if (evaluation.status != RECASM_OK)
        raise_failure(job, &evaluation);
    buffer_free(&report);
}

recasm_status model_run(recasm_model *model, recasm_job *job, output_sink sink, outcome *outcome) {
    program *const program = &model->unit->program;
    const routine *const main = model->unit->tree->main;
    value locations[RECASM_MAX_LOCATIONS] = {{0}};
    if (model->inputs.count == main->input_count)
        prepare_start(model, job, locations);
    else
        job_fail(job, RECASM_INVALID, "%s has not been given its inputs", main->name);
    program->initial = locations;
    const recasm_status status = program_run(job, program, locations + 1, sink, outcome);
    program->initial = NULL;
    for (unsigned i = 0; i < program->start->count; i++)
        value_release(locations[i]);
    return status;
}

void outcome_release(outcome *outcome) {
    value_release(outcome->result);
    store_release(&value_type, outcome->shared);
    *outcome = (struct outcome){0};
}

typedef struct {
    recasm_job *job;
    const program *program;
    recasm_format format;
    recasm_receiver *receive;
    void *context;
    buffer name, text;
    bool failed;
} delivery;

static bool deliver(delivery *to, recasm_part part, const char *name, value content) {
    buffer_clear(&to->text);
    value_write(&to->text, content, to->format == RECASM_JSON);
    if (buffer_closed(&to->text) || buffer_closed(&to->name)) {
        to->failed = true;
        if (to->text.cut || to->name.cut)
            atomic_store(&to->job->quota.exceeded, true);
        job_fail_memory(to->job, "the text of a value");
        return false;
    }
    to->receive(to->context, part, name, buffer_text(&to->text));
    return true;
}

static void deliver_output(void *context, unsigned stream, value content) {
    delivery *const to = context;
    deliver(to, RECASM_OUTPUT, to->program->streams[stream], content);
}

static bool deliver_shared(void *context, place at, const value *content) {
    delivery *const to = context;
    buffer_clear(&to->name);
    to->program->write_place(to->program, &to->name, at);
    return deliver(to, RECASM_SHARED, buffer_text(&to->name), *content);
}

recasm_status recasm_model_run(recasm_job *job, recasm_model *model, recasm_format format,
                               recasm_receiver *receive, void *context) {
    if (!job || atomic_load(&job->busy))
        return RECASM_INVALID;
    if (!model || !model->unit || format > RECASM_JSON) {
        job_fail(job, RECASM_INVALID, "a run needs a model that has loaded, and a format");
        return atomic_load(&job->status);
    }
    const routine *const main = model->unit->tree->main;
    delivery to = {job, &model->unit->program, format, receive, .context = context};
    /* A value that shares its parts can be small, and its text enormous. */
    to.name.limit = to.text.limit = job->quota.limit;
    outcome outcome;
    recasm_status status =
        model_run(model, job, (output_sink){receive ? deliver_output : NULL, &to}, &outcome);
    if (status == RECASM_OK && receive &&
        (!main->has_output || deliver(&to, RECASM_RESULT, main->locals[0].name, outcome.result)))
        store_each(outcome.shared, EVERY_FUNCTION, deliver_shared, &to);
    if (to.failed)
        status = atomic_load(&job->status);
    outcome_release(&outcome);
    buffer_free(&to.name);
    buffer_free(&to.text);
    return status;
}
