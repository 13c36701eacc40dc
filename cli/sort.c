#include "cli/sort.h"

#include "cli/watch.h"
#include "runtime/job.h"

#include <inttypes.h>
#include <signal.h>
#include <unistd.h>

enum { SHOWN_BYTES = 1024 };

void sort_warn(const request *request, const warning *warning) {
    if (warning->cause)
        complain("warning: %s:%" PRIu64 ": '%s': %s", request->inputs[warning->input],
                 warning->line, warning->excerpt, warning_text(warning));
}

void sort_report(const sort_options *options, const recasm_job *job) {
    if (options->settings.stats)
        report_counts(job);
    if (options->settings.json) {
        /* Standard output may hold the sorted lines. */
        FILE *const to = options->request.output || options->check ? stdout : stderr;
        json_writer out = json_begin(&(buffer){0});
        json_counts(&out, job);
        json_string(&out, "ended", ending_word(job));
        json_print(&out, to);
    }
}

/* Progress would be drawn over what the user types, or over the result. */
static bool uses_terminal(const sort_options *options) {
    const request *const request = &options->request;
    return (strcmp(*request->inputs, "-") == 0 && isatty(STDIN_FILENO)) ||
           (!request->output && !options->check && isatty(STDOUT_FILENO));
}

static int report_disorder(const sort_options *options, disorder found) {
    const int shown = (int)(found.line.length < SHOWN_BYTES ? found.line.length : SHOWN_BYTES);
    if (found.number && options->check == CHECK_ALOUD)
        complain("%s:%" PRIu64 ": disorder%s%.*s", *options->request.inputs, found.number,
                 found.line.bytes ? ": " : "", shown, shown ? found.line.bytes : "");
    return found.number ? EXIT_FOUND : EXIT_DONE;
}

static int sort_files(sort_options *options, recasm_job *job) {
    sorter sorter;
    disorder found = {0};
    bool fine = sorter_open(&sorter, job, &options->request, 1);
    if (!uses_terminal(options))
        watch_start(job, false);
    fine = fine && (options->check ? sorter_check(&sorter, &found) : sorter_sort(&sorter));
    watch_stop();
    int exit_status = EXIT_TROUBLE;
    if (fine) {
        if (options->check != CHECK_QUIETLY)
            sort_warn(&options->request, &sorter.input.warning);
        exit_status = report_disorder(options, found);
    } else if (sorter.sink.broken) {
        (void)raise(SIGPIPE); /* as a write on this thread would have */
    } else {
        exit_status = report_status(job, atomic_load(&job->status), false);
    }
    sorter_close(&sorter);
    if (exit_status != EXIT_TROUBLE)
        sort_report(options, job);
    return exit_status;
}

static int sort_main(int argc, char **argv) {
    sort_options options;
    sort_parse(&sort_command, true, argc, argv, &options);
    (void)signal(SIGXFSZ, SIG_IGN); /* a limit on file size is reported like a full disk */
    recasm_runtime *const runtime = settings_runtime(&options.settings);
    recasm_job *const job = settings_job(&options.settings, runtime);
    const int exit_status = job ? sort_files(&options, job) : EXIT_TROUBLE;
    recasm_job_destroy(job);
    recasm_destroy(runtime);
    return exit_status;
}

const command sort_command = {
    "sort", "[FILE...]", "Sorts lines, binary keys or a .npy array",
    "With no FILE, or with -, it reads standard input. The order is by bytes whatever the\n"
    "locale, as that of 'LC_ALL=C sort'. --parallel=N is the same as --threads N.\n\n"
    "Examples:\n"
    "  recasm sort -n numbers.txt\n"
    "  recasm sort --header -t, -k2,2nr sales.csv -o sales.csv\n",
    sort_main};
