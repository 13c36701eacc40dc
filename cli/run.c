#include "check/outcome.h"
#include "cli/builtin.h"
#include "cli/model.h"
#include "cli/settings.h"
#include "cli/trace.h"
#include "cli/watch.h"
#include "runtime/job.h"

#include <stdlib.h>
#include <string.h>

/* Where a model's values go. */
typedef struct {
    recasm_job *job;
    const program *program;
    bool json, failed;
    buffer text;
    buffer *streams; /* with `json`, the outputs so far */
} printer;

static void put(printer *to, buffer *text) {
    to->failed |= buffer_closed(text);
    if (!buffer_closed(text))
        fwrite(buffer_text(text), 1, text->length, stdout);
    buffer_clear(text);
}

static void print_output(void *context, unsigned stream, recasm_value value) {
    printer *const to = context;
    buffer *const text = to->json ? &to->streams[stream] : &to->text;
    const size_t before = text->length;
    buffer_puts(text, before ? ", " : "");
    to->program->type->write(text, value, to->json);
    /* What is kept until the end counts as the run's memory. */
    const bool allowed = !(to->json || text->cut) ||
                         ledger_charge(&to->job->ledger, text->length - before + text->cut);
    if (!allowed || buffer_closed(text)) {
        text->length = before;
        text->cut = true;
        job_fail_memory(to->job, "the text of the outputs");
    } else if (!to->json) {
        buffer_puts(text, "\n");
        watch_output(buffer_text(text), text->length);
        buffer_clear(text);
    }
}

/* What follows the outcome. */
static void print_json(printer *to, bool terminated) {
    fputs(", \"outputs\": {", stdout);
    for (unsigned i = 0; to->streams && i < to->program->stream_count; i++) {
        const char *const name = to->program->streams[i];
        buffer_puts(&to->text, i ? ", " : "");
        buffer_json(&to->text, name, strlen(name));
        buffer_puts(&to->text, ": [");
        put(to, &to->text);
        fwrite(buffer_text(&to->streams[i]), 1, to->streams[i].length, stdout);
        putchar(']');
    }
    fputs("}, ", stdout);
    report_counts(to->job, stdout, true);
    printf(", \"ended\": \"%s\"}\n", terminated ? "terminated" : "limit");
}

/* Says how a run went, and returns the exit status. */
static int report(workload *model, printer *to, recasm_status status) {
    /* Outputs come before the reason why there are no more, unless nobody reads them. */
    if (fflush(stdout) != 0 || ferror(stdout))
        return EXIT_TROUBLE;
    const int exit_status = report_status(to->job, status, true);
    uint64_t digest = 0;
    if (exit_status == EXIT_DONE && !model->program && !model->check(model, &digest)) {
        complain("the result is wrong");
        return EXIT_FOUND;
    }
    if (exit_status != EXIT_DONE && !(to->json && exit_status == EXIT_LIMIT))
        return exit_status;
    buffer_clear(&to->text);
    buffer_puts(&to->text, to->json ? "{" : "");
    outcome_write(&to->text, to->json ? OUTCOME_MEMBERS : OUTCOME_LINES, model,
                  exit_status == EXIT_DONE ? &model->outcome.result : NULL, model->outcome.shared);
    /* A value that shares its parts can be small, and its text enormous. */
    if (to->text.cut) {
        complain("the limit on memory leaves no room for the text of the result");
        return EXIT_LIMIT;
    }
    put(to, &to->text);
    if (to->json && !to->failed)
        print_json(to, exit_status == EXIT_DONE);
    if (to->failed)
        complain("out of memory for the text of the outcome");
    return to->failed ? EXIT_TROUBLE : exit_status;
}

static int run_model(workload *model, recasm_job *job, const settings *settings, tracing *tracing) {
    const unsigned streams = model->program ? model->program->stream_count : 0;
    printer to = {job, model->program, settings->json,
                  .streams = streams ? calloc(streams, sizeof *to.streams) : NULL};
    if (streams && !to.streams)
        complain("%s", recasm_status_text(RECASM_NO_MEMORY));
    if ((streams && !to.streams) || !tracing_begin(tracing, job)) {
        free(to.streams);
        return EXIT_TROUBLE;
    }
    to.text.limit = job->ledger.limit;
    for (unsigned i = 0; i < streams; i++)
        to.streams[i].limit = job->ledger.limit;
    model->sink = (output_sink){print_output, &to};
    if (streams && !settings->json)
        watch_expect_output();
    if (model->reset)
        model->reset(model);
    watch_start(job, true);
    const recasm_status status = model->run(model, job);
    watch_stop();
    const bool traced = tracing_end(tracing, job, status, model);
    const int exit_status = report(model, &to, status);
    for (unsigned i = 0; i < streams; i++)
        buffer_free(&to.streams[i]);
    free(to.streams);
    buffer_free(&to.text);
    if (settings->stats && fflush(stdout) == 0)
        report_counts(job, stderr, false);
    watch_pass_on_signal();
    return traced ? exit_status : EXIT_TROUBLE;
}

static int run_main(int argc, char **argv) {
    settings settings;
    tracing tracing;
    const option_group groups[] = {settings_group(&settings, OFFER_ALL), tracing_group(&tracing)};
    const int operands = parse_arguments(&run_command, groups, 2, argc, argv);
    workload *const model = tracing_load(&tracing, &settings, operands, argv);
    if (!model)
        return input_limits.reached ? EXIT_LIMIT : EXIT_TROUBLE;
    recasm_runtime *const runtime = settings_runtime(&settings);
    recasm_job *const job = settings_job(&settings, runtime);
    const int exit_status = job ? run_model(model, job, &settings, &tracing) : EXIT_TROUBLE;
    recasm_job_destroy(job);
    recasm_destroy(runtime);
    model->destroy(model);
    tracing_free(&tracing);
    return exit_status;
}

const command run_command = {
    "run", "MODEL [INPUT...]", "Runs a model and prints its result",
    "MODEL is a .rasm file, a PNML net or a built-in model. An INPUT is a term, such as -5,\n"
    "'[3, 1, 2]' or 'shuffle([1..1000], 7)', or @FILE, a list with a term on each line.\n"
    "Outputs are printed as they come, then the result and the shared locations that "
    "changed.\n\n" BUILTIN_HELP "\nExamples:\n  recasm run fib 30 --schedule sync --stats\n"
    "  recasm run models/sieve.rasm '{2..}' | head\n",
    run_main};
