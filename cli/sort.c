#include "cli/sort.h"

#include "cli/sort_trace.h"
#include "cli/watch.h"
#include "runtime/job.h"
#include "scheduler/watchdog.h"

#include <inttypes.h>
#include <signal.h>
#include <unistd.h>

enum { SHOWN_BYTES = 1024 };

void sort_warn(const request *request, const warning *warning) {
    const bool quotes = warning->cause != WARN_NOT_UTF16;
    if (warning->cause)
        complain("warning: %s:%" PRIu64 ": %s%s%s%s", request->inputs[warning->input],
                 warning->line, quotes ? "'" : "", warning->excerpt, quotes ? "': " : "",
                 warning_text(warning));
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
    const char *const name = *options->request.inputs;
    if (!found.number || options->check != CHECK_ALOUD)
        return found.number ? EXIT_FOUND : EXIT_DONE;
    if (options->mode == SORT_AS_GNU) {
        fprintf(stderr, "sort: %s:%" PRIu64 ": disorder: ", name, found.number);
        fwrite(found.line.bytes, 1, found.line.length + 1, stderr);
        return EXIT_FOUND;
    }
    const int shown = (int)smaller(found.line.length, SHOWN_BYTES);
    complain("%s:%" PRIu64 ": disorder%s%.*s", name, found.number, found.line.bytes ? ": " : "",
             shown, shown ? found.line.bytes : "");
    if (found.suits_other)
        complain("%s seems to be in the order of your locale, not of bytes; use --locale", name);
    return EXIT_FOUND;
}

/* A file that fails the check may have been sorted by GNU sort, in the user's locale. */
static bool check(const sort_options *options, sorter *sorter, disorder *found) {
    sort_locale users = {0};
    const bool differs = options->check == CHECK_ALOUD && !options->locale_name &&
                         !options->request.raw && locale_open(&users, "") && users.collates;
    const bool fine = sorter_check(sorter, differs ? &users : NULL, found);
    locale_close(&users);
    return fine;
}

static int sort_files(sort_options *options, recasm_job *job) {
    sorter sorter;
    disorder found = {0};
    tracing tracing = {.record_path = options->trace_path};
    bool fine = sorter_open(&sorter, job, &options->request, 1);
    if (fine && tracing.record_path && !sort_begin_trace(&tracing, &sorter)) {
        sorter_close(&sorter);
        return EXIT_TROUBLE;
    }
    watchdog dog;
    watchdog_start(&dog, job);
    if (options->mode != SORT_AS_GNU && !uses_terminal(options))
        watch_start(job, false);
    fine = fine && (options->check ? check(options, &sorter, &found) : sorter_sort(&sorter));
    watch_stop();
    watchdog_stop(&dog);
    const bool traced = !tracing.recorder || sort_end_trace(&tracing, &sorter, fine);
    int exit_status = EXIT_TROUBLE;
    if (fine) {
        if (options->check != CHECK_QUIETLY)
            sort_warn(&options->request, &sorter.input.warning);
        exit_status = traced ? report_disorder(options, found) : EXIT_TROUBLE;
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

static int sort_in_mode(const command *command, sort_mode mode, int argc, char **argv) {
    sort_options options;
    sort_parse(command, mode, argc, argv, &options);
    recasm_runtime *const runtime = settings_runtime(&options.settings);
    recasm_job *const job = settings_job(&options.settings, runtime);
    const int exit_status = job ? sort_files(&options, job) : EXIT_TROUBLE;
    recasm_job_destroy(job);
    recasm_destroy(runtime);
    sort_options_free(&options);
    return exit_status;
}

static int sort_main(int argc, char **argv) {
    return sort_in_mode(&sort_command, SORT_ALONE, argc, argv);
}

const command sort_command = {
    "sort", "[FILE...]", "Sorts lines, CSV, binary keys or records, or a .npy array",
    "With no FILE, or with -, it reads standard input. The order is by bytes whatever the\n"
    "locale, as that of 'LC_ALL=C sort', unless there is --locale. Inputs may be gzip or zstd,\n"
    "and so is an -o that ends in .gz or .zst. --parallel=N is the same as --threads N.\n\n"
    "Examples:\n"
    "  recasm sort -n numbers.txt\n"
    "  recasm sort --csv --by sold:nr --by fruit sales.csv -o sales.csv.gz\n",
    sort_main};

static int gnu_sort_main(int argc, char **argv) {
    message_prefix = "sort";
    const int exit_status = sort_in_mode(&gnu_sort_command, SORT_AS_GNU, argc, argv);
    return exit_status == EXIT_LIMIT ? EXIT_TROUBLE : exit_status;
}

const command gnu_sort_command = {
    "sort", "[FILE...]", "Sorts lines as GNU sort does, in the locale of the environment",
    "This is recasm under the name sort. 'recasm sort' has more options.\n", gnu_sort_main};
