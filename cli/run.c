#include "cli/builtin.h"
#include "cli/settings.h"
#include "cli/trace.h"
#include "cli/watch.h"

static void print_json(const workload *model, const recasm_job *job, bool terminated) {
    fputs("{\"result\": ", stdout);
    if (terminated)
        model->print(model, stdout, true);
    else
        fputs("null", stdout);
    fputs(", \"shared\": {}, \"outputs\": {}, ", stdout);
    report_counts(job, stdout, true);
    printf(", \"ended\": \"%s\"}\n", terminated ? "terminated" : "limit");
}

static int run_model(workload *model, recasm_job *job, const settings *settings, tracing *tracing) {
    if (!tracing_begin(tracing, job))
        return EXIT_TROUBLE;
    if (model->reset)
        model->reset(model);
    watch_start(job, true);
    const recasm_status status = model->run(model, job);
    watch_stop();
    const bool traced = tracing_end(tracing, job, status, model);
    const int exit_status = report_status(job, status, true);
    uint64_t digest = 0;
    if (exit_status == EXIT_DONE && !model->check(model, &digest)) {
        complain("the result is wrong");
        return EXIT_FOUND;
    }
    if (settings->json && (exit_status == EXIT_DONE || exit_status == EXIT_LIMIT)) {
        print_json(model, job, exit_status == EXIT_DONE);
    } else if (exit_status == EXIT_DONE) {
        model->print(model, stdout, false);
        putchar('\n');
    }
    if (settings->stats && fflush(stdout) == 0)
        report_counts(job, stderr, false);
    watch_pass_on_signal();
    return traced ? exit_status : EXIT_TROUBLE;
}

static int run_main(int argc, char **argv) {
    settings settings;
    tracing tracing;
    const option_group groups[] = {settings_group(&settings), tracing_group(&tracing)};
    const int operands = parse_arguments(&run_command, groups, 2, argc, argv);
    workload *const model = tracing_load(&tracing, &settings, operands, argv);
    if (!model)
        return EXIT_TROUBLE;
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
    BUILTIN_HELP "\nExample:\n  recasm run fib 30 --schedule sync --stats\n", run_main};
