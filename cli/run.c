#include "base/clock.h"
#include "check/outcome.h"
#include "cli/builtin.h"
#include "cli/model.h"
#include "cli/program/program.h"
#include "cli/settings.h"
#include "cli/trace.h"
#include "cli/watch.h"
#include "runtime/job.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>

/* Where a model's values go. */
typedef struct {
    recasm_job *job;
    const program *program;
    bool json;
    buffer text;
    buffer *streams; /* with `json`, the outputs so far */
} printer;

static void print_output(void *context, unsigned stream, recasm_value value) {
    printer *const to = context;
    buffer *const text = to->json ? &to->streams[stream] : &to->text;
    const size_t before = text->length;
    buffer_puts(text, before ? ", " : "");
    to->program->type->write(text, value, to->json);
    /* What is kept until the end counts as the run's memory. */
    const bool allowed = !(to->json || text->cut) ||
                         quota_charge(&to->job->quota, text->length - before + text->cut);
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

/* The members that follow the outcome in `to->text`. */
static void print_json(printer *to, bool terminated) {
    json_writer out = {.to = &to->text, .follows = true};
    to->text.limit = 0;
    json_open(&out, "outputs", '{');
    for (unsigned i = 0; to->streams && i < to->program->stream_count; i++) {
        json_open(&out, to->program->streams[i], '[');
        buffer_add(out.to, buffer_text(&to->streams[i]), to->streams[i].length);
        buffer_free(&to->streams[i]);
        json_close(&out, ']');
    }
    json_close(&out, '}');
    json_counts(&out, to->job);
    json_string(&out, "ended", terminated ? "terminated" : "limit");
    json_print(&out, stdout);
}

/* A value that shares its parts can be small, and its text enormous, so the limits hold afresh for
 * making that. Returns the exit status. */
static int print_outcome(const workload *model, printer *to, bool terminated) {
    quota unlimited = {.limit = SIZE_MAX};
    allocator own = {&unlimited,
                     .deadline = clock_deadline(to->job->options[RECASM_MAX_NANOSECONDS])};
    allocator *const outer = heap_use(&own);
    buffer *const text = &to->text;
    buffer_clear(text);
    buffer_puts(text, to->json ? "{" : "");
    outcome_write(text, to->json ? OUTCOME_MEMBERS : OUTCOME_LINES, model,
                  terminated ? &model->outcome.result : NULL, model->outcome.shared);
    const bool overdue = heap_overdue();
    heap_use(outer);
    if (buffer_closed(text)) {
        complain("%s for the text of the result", text->cut ? "the limit on memory leaves no room"
                                                  : overdue ? "the limit on time is too short"
                                                            : "out of memory");
        return text->cut || overdue ? EXIT_LIMIT : EXIT_TROUBLE;
    }
    if (to->json)
        print_json(to, terminated);
    else
        fwrite(buffer_text(text), 1, text->length, stdout);
    return terminated ? EXIT_DONE : EXIT_LIMIT;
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
    return print_outcome(model, to, exit_status == EXIT_DONE);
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
    to.text.limit = job->quota.limit;
    for (unsigned i = 0; i < streams; i++)
        to.streams[i].limit = job->quota.limit;
    model->sink = (output_sink){print_output, &to};
    if (streams && !settings->json)
        watch_expect_output();
    if (model->reset)
        model->reset(model);
    watch_start(job, true);
    const recasm_status status = model->run(model, job);
    watch_stop();
    const bool traced = tracing_end(tracing, job, status, model);
    /* Nothing is left to cancel, or to leave half written. */
    (void)signal(SIGINT, SIG_DFL);
    if (status == RECASM_OK)
        watch_pass_on_signal();
    const int exit_status = report(model, &to, status);
    tracing_report_state(tracing, model, exit_status == EXIT_LIMIT);
    for (unsigned i = 0; i < streams; i++)
        buffer_free(&to.streams[i]);
    free(to.streams);
    buffer_free(&to.text);
    suggest_native(model, job);
    if (settings->stats && fflush(stdout) == 0)
        report_counts(job);
    watch_pass_on_signal();
    return traced ? exit_status : EXIT_TROUBLE;
}

static int run_main(int argc, char **argv) {
    settings settings;
    tracing tracing;
    program_options program;
    const option_group groups[] = {settings_group(&settings, OFFER_ALL), native_group(),
                                   tracing_group(&tracing), program_group(&program, false)};
    const int operands = parse_arguments(&run_command, groups, 4, argc, argv);
    if (is_program(&program, operands, argv)) {
        if (tracing.replay_path)
            complain("--replay is for models: a trace holds no rule of a program in C");
        return tracing.replay_path
                   ? EXIT_TROUBLE
                   : program_run_command(&program, &settings, operands, argv, tracing.record_path);
    }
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
    "changed.\n\n" PROGRAM_HELP "\n" BUILTIN_HELP
    "\nExamples:\n  recasm run fib 30 --schedule sync --stats\n"
    "  recasm models sieve > sieve.rasm\n"
    "  recasm run sieve.rasm '{2..}' | head\n",
    run_main};
