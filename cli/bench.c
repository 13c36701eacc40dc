#include "bench/compare.h"
#include "cli/builtin.h"
#include "cli/settings.h"
#include "cli/watch.h"
#include "runtime/clock.h"

#include <inttypes.h>

typedef struct {
    settings settings;
    recasm_runtime *runtime;
    comparison comparison;
    int exit_status; /* of the last run */
} benchmark;

static const option options[] = {{"repeat", LONG_ONLY, "N", "timed runs of each row (5)"}, {0}};

static bool take(void *repeats, const option *option, const char *value) {
    (void)option;
    return parse_number("--repeat", value, 1, MAX_REPEATS, repeats);
}

static recasm_status run_row(void *context, comparison_row *row, double *seconds) {
    benchmark *const bench = context;
    workload *const model = bench->comparison.workload;
    settings settings = bench->settings;
    settings.values[RECASM_SCHEDULE] = row->schedule;
    settings.values[RECASM_COMMIT] = row->commit;
    settings.values[RECASM_THREADS] = row->threads;
    recasm_job *const job = settings_job(&settings, bench->runtime);
    bench->exit_status = EXIT_TROUBLE;
    if (!job)
        return RECASM_NO_MEMORY;
    watch_start(job, false);
    const uint64_t began = clock_now();
    const recasm_status status = model->run(model, job);
    *seconds = (double)(clock_now() - began) / NANOSECONDS_PER_SECOND;
    watch_stop();
    for (unsigned i = 0; i < ROW_COUNTS; i++)
        row->counts[i] = recasm_job_count(job, (recasm_count)i);
    bench->exit_status = report_status(job, status, true);
    recasm_job_destroy(job);
    return status;
}

/* Every schedule and commit mode, but for those that the options rule out. */
static void add_rows(benchmark *bench) {
    static const comparison_row kinds[] = {
        {.schedule = RECASM_INTERLEAVE, .commit = RECASM_COMMIT_STEP},
        {.schedule = RECASM_SYNC, .commit = RECASM_COMMIT_STEP},
        {.schedule = RECASM_RANDOM, .commit = RECASM_COMMIT_STEP},
        {.schedule = RECASM_ASYNC, .commit = RECASM_COMMIT_STEP},
        {.schedule = RECASM_ASYNC, .commit = RECASM_COMMIT_BATCH}};
    const settings *const settings = &bench->settings;
    for (const comparison_row *kind = kinds; kind < kinds + sizeof kinds / sizeof *kinds; kind++) {
        if (settings->given[RECASM_SCHEDULE] && settings->values[RECASM_SCHEDULE] != kind->schedule)
            continue;
        if (kind->schedule != RECASM_ASYNC || !settings->given[RECASM_COMMIT] ||
            settings->values[RECASM_COMMIT] == kind->commit)
            comparison_add(&bench->comparison, kind->schedule, kind->commit,
                           recasm_threads(bench->runtime));
    }
}

static const char *commit_name(const comparison_row *row) {
    return row->commit == RECASM_COMMIT_STEP ? "step" : "batch";
}

static void print_json(const comparison *comparison) {
    printf("{\"repeats\": %u, \"rows\": [", comparison->repeats);
    for (size_t i = 0; i < comparison->row_count; i++) {
        const comparison_row *const row = &comparison->rows[i];
        printf(
            "%s\n  {\"schedule\": \"%s\", \"commit\": \"%s\", \"threads\": %u, \"seconds\": %.9f, "
            "\"min_seconds\": %.9f, \"max_seconds\": %.9f",
            i ? "," : "", schedule_name(row->schedule), commit_name(row), row->threads,
            row->seconds, row->fastest, row->slowest);
        for (unsigned count = 0; count < ROW_COUNTS; count++)
            printf(", \"%s\": %" PRIu64, count_name((recasm_count)count), row->counts[count]);
        putchar('}');
    }
    puts("\n]}");
}

static void print_table(const comparison *comparison) {
    puts("schedule   commit threads    seconds spread speed-up      steps  steals peak agents "
         "peak MiB");
    for (size_t i = 0; i < comparison->row_count; i++) {
        const comparison_row *const row = &comparison->rows[i];
        printf("%-10s %-6s %7u %10.6f %5.0f%% %8.2f %10" PRIu64 " %7" PRIu64 " %11" PRIu64
               " %8.1f\n",
               schedule_name(row->schedule), commit_name(row), row->threads, row->seconds,
               100 * (row->slowest - row->fastest) / row->seconds,
               comparison->rows[0].seconds / row->seconds, row->counts[RECASM_STEPS],
               row->counts[RECASM_STEALS], row->counts[RECASM_PEAK_AGENTS],
               (double)row->counts[RECASM_PEAK_BYTES] / (1 << 20));
    }
    const uint64_t *const counts = comparison->rows[0].counts;
    printf("\n%" PRIu64 " agents, %" PRIu64 " moves, span %" PRIu64
           ". Medians of %u runs, which all gave the same result.\n",
           counts[RECASM_AGENTS], counts[RECASM_MOVES], counts[RECASM_SPAN], comparison->repeats);
}

static int compare(benchmark *bench) {
    add_rows(bench);
    const recasm_status status = comparison_run(&bench->comparison);
    const comparison_row *const dissenter = bench->comparison.dissenter;
    if (status == RECASM_OK) {
        (bench->settings.json ? print_json : print_table)(&bench->comparison);
    } else if (dissenter) {
        complain("the %s schedule on %u threads gave a wrong or different result",
                 schedule_name(dissenter->schedule), dissenter->threads);
        return EXIT_FOUND;
    } else if (bench->exit_status == EXIT_DONE) {
        complain("%s", recasm_status_text(status));
        return EXIT_TROUBLE;
    }
    return bench->exit_status;
}

static int bench_main(int argc, char **argv) {
    benchmark bench = {.comparison = {.run = run_row, .context = &bench}};
    uint64_t repeats = 5;
    const option_group groups[] = {{options, take, &repeats}, settings_group(&bench.settings)};
    const int operands = parse_arguments(&bench_command, groups, 2, argc, argv);
    workload *const model = builtin_load(operands, argv, bench.settings.values[RECASM_SEED]);
    if (!model)
        return EXIT_TROUBLE;
    bench.comparison.workload = model;
    bench.comparison.repeats = (unsigned)repeats;
    bench.runtime = settings_runtime(&bench.settings);
    const int exit_status = bench.runtime ? compare(&bench) : EXIT_TROUBLE;
    recasm_destroy(bench.runtime);
    model->destroy(model);
    return exit_status;
}

const command bench_command = {
    "bench", "MODEL [INPUT...]", "Times a model under each schedule and thread count",
    "--schedule and --commit keep only those rows. Speed-ups are over the first "
    "row.\n\n" BUILTIN_HELP "\nExample:\n  recasm bench queens 11\n",
    bench_main};
