#include "base/clock.h"
#include "base/outfile.h"
#include "bench/results.h"
#include "cli/builtin.h"
#include "cli/load.h"
#include "cli/model.h"
#include "cli/program/program.h"
#include "cli/watch.h"
#include "runtime/job.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define PLACEHOLDER "SIZE"

typedef struct {
    settings settings;
    program_options program;
    uint64_t repeats, budget; /* 0 unless given */
    uint64_t sizes[MAX_SIZES];
    size_t size_count;
    bool csv, names_table;
    uint64_t table;
    const char *report;

    outfile page; /* opened first, so that a mistyped name costs no time */
    recasm_runtime *runtime;
    costs costs;
    uint64_t began;
    size_t runs_done;
    int failure; /* the exit status, once a run has failed and said why */
} benchmark;

enum { USUAL_BUDGET = 5 };
enum { REPEAT = LONG_ONLY, BUDGET, SWEEP, CSV, TABLE, REPORT };

static const option options[] = {
    {"repeat", REPEAT, "N", "timed runs of each row (5, and more within the budget)"},
    {"budget", BUDGET, "SECONDS",
     "add runs until the differences are clear (5; none with --repeat)"},
    {"sweep", SWEEP, "N,N...", "for each, in place of " PLACEHOLDER " or as one more input"},
    {"csv", CSV, NULL, "print one table as CSV"},
    {"table", TABLE, "rows|predictions|rules", "that table (rows)"},
    {"report", REPORT, "FILE.html", "also write the tables and plots as one page"},
    {0}};

static bool take_sizes(benchmark *bench, const char *list) {
    for (bench->size_count = 0; bench->size_count < MAX_SIZES; list++) {
        char word[32];
        const size_t length = strcspn(list, ",");
        uint64_t *const size = &bench->sizes[bench->size_count++];
        (void)snprintf(word, sizeof word, "%.*s", (int)length, list);
        if (!parse_number("--sweep", word, 0, INT64_MAX, size))
            return false;
        if (size > bench->sizes && size[-1] >= *size)
            break;
        if (!*(list += length))
            return true;
    }
    complain("--sweep takes up to %d sizes, in ascending order", MAX_SIZES);
    return false;
}

static bool take(void *state, const option *option, const char *value) {
    benchmark *const bench = state;
    if (option->id == REPEAT)
        return parse_number("--repeat", value, 1, MAX_REPEATS, &bench->repeats);
    if (option->id == BUDGET)
        return parse_seconds("--budget", value, &bench->budget);
    if (option->id == SWEEP)
        return take_sizes(bench, value);
    if (option->id == TABLE)
        return bench->names_table = parse_choice("--table", value, option->value, &bench->table);
    if (option->id == REPORT)
        bench->report = value;
    bench->csv |= option->id == CSV;
    return true;
}

/* Between runs only, so that it disturbs none. */
static void show_progress(const benchmark *bench, const char *what) {
    if (!isatty(STDERR_FILENO) || clock_now() - bench->began < NANOSECONDS_PER_SECOND)
        return;
    if (what)
        fprintf(stderr, "run %zu: %s", bench->runs_done + 1, what);
    fputs("\033[K\r", stderr);
}

static recasm_status run_once(void *context, workload *model, measurement *run) {
    benchmark *const bench = context;
    settings settings = bench->settings;
    settings.values[RECASM_SCHEDULE] = run->how.schedule;
    settings.values[RECASM_COMMIT] = run->how.commit;
    settings.values[RECASM_THREADS] = run->how.threads;
    recasm_job *const job = settings_job(&settings, bench->runtime);
    if (!job) {
        bench->failure = EXIT_TROUBLE;
        return RECASM_NO_MEMORY;
    }
    job->options[RECASM_TIMED] = run->timing;
    job->observer = run->observer;
    job->graph = run->graph;
    if (run->graph)
        job->options[RECASM_ORDER] = RECASM_ORDER_DEPTH;
    show_progress(bench, row_label(run->how).text);
    watch_start(job, !model->is_process); /* a process is stopped by its own handler */
    const uint64_t began = clock_now();
    const recasm_status status = model->run(model, job);
    const uint64_t taken =
        model->is_process ? recasm_job_count(job, RECASM_NANOSECONDS) : clock_now() - began;
    run->seconds = (double)taken / NANOSECONDS_PER_SECOND;
    watch_stop();
    bench->runs_done++;
    for (unsigned i = 0; i < JOB_COUNTS; i++)
        run->counts[i] = recasm_job_count(job, (recasm_count)i);
    if (status != RECASM_OK && status != RECASM_CANCELLED && !is_limit(status)) {
        show_progress(bench, NULL);
        bench->failure = report_status(job, status, true);
    }
    recasm_job_destroy(job);
    return status;
}

static bool is_wanted(const settings *settings, recasm_option option, unsigned choice) {
    return !settings->chosen[option] || settings->chosen[option] >> choice & 1;
}

/* Every schedule and commit mode, but for those that the options rule out. */
static void add_rows(const benchmark *bench, comparison *comparison) {
    static const recasm_schedule schedules[] = {RECASM_INTERLEAVE, RECASM_SYNC, RECASM_RANDOM,
                                                RECASM_ASYNC, RECASM_ASYNC};
    enum { FAMILIES = sizeof schedules / sizeof *schedules };
    const settings *const settings = &bench->settings;
    const program *const program = comparison->workload->program;
    for (size_t i = 0; i < FAMILIES; i++) {
        const bool alone = schedules[i] == RECASM_INTERLEAVE ||
                           (schedules[i] == RECASM_RANDOM && program && program->shares);
        const configuration how = {schedules[i],
                                   i + 1 < FAMILIES ? RECASM_COMMIT_STEP : RECASM_COMMIT_BATCH,
                                   alone ? 1 : recasm_threads(bench->runtime)};
        if (is_wanted(settings, RECASM_SCHEDULE, how.schedule) &&
            (how.schedule != RECASM_ASYNC || is_wanted(settings, RECASM_COMMIT, how.commit)))
            comparison_add(comparison, how);
    }
}

static int out_of_memory(void) {
    complain("%s", recasm_status_text(RECASM_NO_MEMORY));
    return EXIT_TROUBLE;
}

/* Adds each operand with a NUL after it. Returns how many there now are. */
static int fill_in_size(buffer *to, bool has_model, int count, char *const *operands,
                        uint64_t size) {
    bool placed = false;
    for (int i = 0; i < count; i++) {
        const char *rest = operands[i];
        for (const char *at; i >= has_model && (at = strstr(rest, PLACEHOLDER)); placed = true) {
            buffer_printf(to, "%.*s%" PRIu64, (int)(at - rest), rest, size);
            rest = at + strlen(PLACEHOLDER);
        }
        buffer_add(to, rest, strlen(rest) + 1);
    }
    if (placed || count < has_model)
        return count;
    buffer_number(to, size);
    return count + 1;
}

/* A workload may point into its operands, so they live as long. */
typedef struct {
    workload *workload;
    buffer text;
    char **operands;
} entry;

static bool load(const benchmark *bench, size_t index, int count, char *const *operands,
                 entry *entry) {
    if (bench->size_count) {
        count = fill_in_size(&entry->text, !bench->program.executable, count, operands,
                             bench->sizes[index]);
        operands = entry->operands = calloc((size_t)count + 1, sizeof *operands);
        if (!operands || entry->text.failed) {
            out_of_memory();
            return false;
        }
        for (int i = 0; i < count; i++)
            entry->operands[i] = i ? strchr(operands[i - 1], '\0') + 1 : entry->text.text;
    }
    entry->workload =
        is_program(&bench->program, count, operands)
            ? (workload *)program_load(&bench->program, &bench->settings, count, operands)
            : workload_load(count, operands, bench->settings.values[RECASM_SEED]);
    return entry->workload;
}

static void unload(entry *unloaded) {
    if (unloaded->workload)
        unloaded->workload->destroy(unloaded->workload);
    buffer_free(&unloaded->text);
    free(unloaded->operands);
    *unloaded = (entry){0};
}

/* After Ctrl-C, `*count` is that of the comparisons that were begun. */
static int measure(benchmark *bench, entry *entries, comparison *comparisons, size_t *count) {
    recasm_status status = RECASM_OK;
    const bool has_costs = costs_measure(&bench->costs);
    bench->began = clock_now();
    for (size_t i = 0; i < *count && status == RECASM_OK; i++) {
        comparisons[i] =
            (comparison){.workload = entries[i].workload,
                         .repeats = bench->repeats ? (unsigned)bench->repeats : LEAST_REPEATS,
                         .budget = bench->budget / *count,
                         .costs = has_costs ? &bench->costs : NULL,
                         .run = run_once,
                         .context = bench};
        add_rows(bench, &comparisons[i]);
        status = comparison_run(&comparisons[i]);
        if (comparisons[i].interrupted)
            *count = i + 1;
        /* To unload the last program passes on a signal, which must wait for the results. */
        if (!entries[i].workload->is_process)
            unload(&entries[i]);
    }
    show_progress(bench, NULL);
    return status == RECASM_OK ? EXIT_DONE : bench->failure ? bench->failure : out_of_memory();
}

static bool report_went_well(const benchmark *bench, int error) {
    if (error)
        complain("cannot write %s: %s", bench->report, outfile_reason(&bench->page, error));
    return !error;
}

static int verdict(const results *results) {
    int status = EXIT_DONE;
    for (size_t i = 0; i < results->count; i++) {
        const comparison *const comparison = &results->comparisons[i];
        for (size_t at = 0; at < comparison->row_count; at++) {
            const comparison_row *const row = &comparison->rows[at];
            if (row->disagrees) {
                complain("%s gave a wrong or different result", row_label(row->how).text);
                return EXIT_FOUND;
            }
            status = is_limit(row->limit) ? EXIT_LIMIT : status;
        }
    }
    if (status == EXIT_LIMIT)
        complain("some runs reached a limit");
    return status;
}

static int publish(benchmark *bench, results results, int count, char *const *operands) {
    buffer title = {0};
    buffer text = {0};
    buffer_puts(&title, bench->program.executable ? bench->program.executable : "");
    for (int i = 0; i < count; i++)
        buffer_printf(&title, "%s%s", title.length ? " " : "", operands[i]);
    results.title = buffer_text(&title);
    results_describe_machine(&results);
    (bench->csv             ? results_to_csv
     : bench->settings.json ? results_to_json
                            : results_to_text)(&results, &text);
    int status = title.failed || text.failed ? out_of_memory() : EXIT_DONE;
    if (status == EXIT_DONE) {
        if (bench->report)
            results_to_html(&results, &bench->page.pending);
        const int error = bench->report ? outfile_finish(&bench->page) : 0;
        fputs(buffer_text(&text), stdout);
        (void)fflush(stdout);
        status = report_went_well(bench, error) ? verdict(&results) : EXIT_TROUBLE;
    }
    buffer_free(&title);
    buffer_free(&text);
    return status;
}

static int bench_main(int argc, char **argv) {
    benchmark bench = {0};
    const option_group groups[] = {
        {options, take, &bench},
        native_group(),
        program_group(&bench.program, true),
        settings_group(&bench.settings, OFFER_ALL & ~(OFFER_STATS | OFFER(RECASM_TIMED)))};
    const int operands = parse_arguments(&bench_command, groups, 4, argc, argv);
    if (bench.csv && bench.settings.json) {
        complain("--csv and --json exclude each other");
        return EXIT_TROUBLE;
    }
    if (bench.names_table && !bench.csv) {
        complain("--table is for --csv");
        return EXIT_TROUBLE;
    }
    if (!bench.repeats && !bench.budget)
        bench.budget = (uint64_t)USUAL_BUDGET * NANOSECONDS_PER_SECOND;
    const size_t count = bench.size_count ? bench.size_count : 1;
    size_t measured = count;
    comparison *const comparisons = calloc(count, sizeof *comparisons);
    if (!comparisons)
        return out_of_memory();
    entry entries[MAX_SIZES] = {0};
    bool ready = !bench.report || report_went_well(&bench, outfile_open(&bench.page, bench.report));
    for (size_t i = 0; ready && i < count; i++)
        ready = load(&bench, i, operands, argv, &entries[i]);
    bench.runtime = ready ? settings_runtime(&bench.settings) : NULL;
    int status = bench.runtime          ? measure(&bench, entries, comparisons, &measured)
                 : input_limits.reached ? EXIT_LIMIT
                                        : EXIT_TROUBLE;
    const results results = {.comparisons = comparisons,
                             .sizes = bench.size_count ? bench.sizes : NULL,
                             .count = measured,
                             .csv_table = (result_table)bench.table};
    if (status == EXIT_DONE)
        status = publish(&bench, results, operands, argv);
    outfile_discard(&bench.page);
    for (size_t i = 0; i < count; i++)
        unload(&entries[i]);
    recasm_destroy(bench.runtime);
    free(comparisons);
    command_free(&bench.program.flags);
    watch_pass_on_signal();
    return status;
}

const command bench_command = {
    "bench", "MODEL [INPUT...]", "Times a model under each schedule, and predicts it on many cores",
    "--schedule and --commit keep only those rows, and may be repeated. The limits hold for each "
    "run.\n\n" PROGRAM_HELP "\n" BUILTIN_HELP "\nExamples:\n"
    "  recasm bench queens 11\n"
    "  recasm models mergesort > mergesort.rasm\n"
    "  recasm bench mergesort.rasm 'shuffle([1..SIZE], 7)' --sweep 1000,10000\n"
    "  recasm bench quicksort --sweep 10000,100000,1000000 --report sort.html\n",
    bench_main};
