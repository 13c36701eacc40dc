#include "check/stress/stress.h"
#include "base/clock.h"
#include "base/machine.h"
#include "check/story.h"
#include "cli/load.h"
#include "cli/model.h"
#include "cli/settings.h"
#include "cli/watch.h"

#include <inttypes.h>

enum { USUAL_RUNS = 2000, USUAL_SECONDS = 10, LEAST_THREADS = 4, SHOWN_OUTCOMES = 10 };
enum { RUNS = LONG_ONLY, SECONDS, TRACE };

typedef struct {
    settings settings;
    uint64_t runs, seconds; /* 0 unless given */
    const char *trace_path;
    workload *model;
    stress stress;
} stress_test;

static const option options[] = {
    {"runs", RUNS, "N", "make so many runs (2000, or what fits in 10 seconds)"},
    {"seconds", SECONDS, "N", "make runs for so long"},
    {"trace", TRACE, "FILE", "record the way to a finding, for --replay and view"},
    {0}};

static bool take(void *state, const option *option, const char *value) {
    stress_test *const test = state;
    if (option->id == TRACE)
        test->trace_path = value;
    return option->id == TRACE ||
           (option->id == RUNS ? parse_number("--runs", value, 1, UINT64_MAX, &test->runs)
                               : parse_number("--seconds", value, 1, UINT32_MAX, &test->seconds));
}

static void print_finding(const finding *found, recasm_job *job) {
    if (!found->kind)
        return;
    finding_raise(found, job);
    report_status(job, found->status, true);
    job_clear_failure(job);
    if (found->seed != job->options[RECASM_SEED])
        fprintf(stderr, "That is with the picks of --seed %" PRIu64 ".\n", found->seed);
    if (found->repeatable && !found->moves)
        fputs("That is so in the initial state.\n", stderr);
    else if (found->repeatable)
        fprintf(stderr, "The shortest schedule found to it has %zu move%s.\n", found->moves,
                found->moves == 1 ? "" : "s");
}

static int write_trace(const stress_test *test, const recasm_job *job) {
    const finding *const found =
        test->stress.fault.repeatable ? &test->stress.fault : &test->stress.race;
    if (!found->repeatable && test->trace_path)
        complain("no single run shows this, so there is no trace to write");
    if (!found->repeatable)
        return EXIT_FOUND;
    test->model->recipe.seed = found->seed;
    script script = found->script;
    script.race = found->kind == FOUND_RACE;
    buffer error = {0};
    story story = {0};
    const bool written = story_replay(&story, &script, test->model, job, test->trace_path, &error);
    fputs(buffer_text(&story.text), stderr);
    story_free(&story);
    if (written)
        fputs(test->trace_path
                  ? "It is recorded in the trace, which 'recasm run --replay' repeats.\n"
                  : "With --trace FILE it is recorded, for 'recasm run --replay FILE'.\n",
              stderr);
    else
        complain("%s", buffer_text(&error));
    buffer_free(&error);
    return written ? EXIT_FOUND : EXIT_TROUBLE;
}

static void print_json(const stress *stress, const recasm_job *job, bool limited) {
    buffer text = {0};
    json_writer out = json_begin(&text);
    json_bool(&out, "independent", stress_is_independent(stress));
    json_count(&out, "runs", stress->runs);
    json_count(&out, "threaded_runs", stress->threaded_runs);
    json_count(&out, "snapshots", stress->snapshots);
    json_count(&out, "moves", recasm_job_count(job, RECASM_MOVES));
    json_bool(&out, "race", stress->race.kind);
    json_bool(&out, "error", stress->fault.kind == FOUND_ERROR);
    json_string(&out, "ended", limited ? "limit" : stress->fault.kind ? "failed" : "terminated");
    json_open(&out, "outcomes", '[');
    for (size_t i = 0; i < stress->outcomes.count; i++) {
        json_open(&out, NULL, '{');
        json_splice(&out, NULL, &stress->outcomes.at[i].text);
        json_close(&out, '}');
    }
    json_close(&out, ']');
    json_print(&out, stdout);
}

static void print_text(const stress *stress, const recasm_job *job) {
    puts(!stress_is_independent(stress) ? "Not independent."
         : stress->fault.kind           ? "A run failed. Until then, no race was seen."
         : !stress->runs                ? "No run ended. Until then, no race was seen."
                                        : "No race and no differing outcome was seen.");
    printf("  runs       %" PRIu64 ", %" PRIu64 " of them on threads\n  moves      %" PRIu64
           "\n  snapshots  %" PRIu64 " checked\n",
           stress->runs, stress->threaded_runs, recasm_job_count(job, RECASM_MOVES),
           stress->snapshots);
    const size_t count = stress->outcomes.count;
    printf("  outcomes   %s%zu\n", count == MAX_OUTCOMES ? "at least " : "", count);
    for (size_t i = 0; i < count && i < SHOWN_OUTCOMES; i++) {
        const seen_outcome *const seen = &stress->outcomes.at[i];
        printf("  %9" PRIu64 "  %s%s\n", seen->count, buffer_text(&seen->text),
               seen->text.cut ? "..." : "");
    }
    if (count > SHOWN_OUTCOMES)
        printf("  and %zu more, which --json lists\n", count - SHOWN_OUTCOMES);
}

static int run_test(stress_test *test, recasm_job *job) {
    stress *const stress = &test->stress;
    const uint64_t seconds = test->seconds || test->runs ? test->seconds : USUAL_SECONDS;
    *stress = (struct stress){test->model,
                              test->runs      ? test->runs
                              : test->seconds ? UINT64_MAX
                                              : USUAL_RUNS,
                              .nanoseconds =
                                  seconds ? seconds * NANOSECONDS_PER_SECOND : RECASM_UNLIMITED,
                              .form = test->settings.json ? OUTCOME_MEMBERS : OUTCOME_PHRASE};
    watch_start(job, true);
    const recasm_status status = stress_run(stress, job);
    watch_stop();
    int exit_status = report_status(job, status, false);
    job_clear_failure(job);
    print_finding(&stress->race, job);
    print_finding(&stress->fault, job);
    if (exit_status != EXIT_TROUBLE && test->settings.json)
        print_json(stress, job, status != RECASM_OK);
    else if (!test->settings.json)
        print_text(stress, job);
    if (test->settings.stats && fflush(stdout) == 0)
        report_counts(job);
    if (stress->race.kind || stress->fault.kind)
        exit_status = write_trace(test, job);
    stress_free(stress);
    watch_pass_on_signal();
    return exit_status;
}

static int stress_main(int argc, char **argv) {
    stress_test test = {0};
    const unsigned offered = OFFER(RECASM_THREADS) | OFFER(RECASM_SEED) | OFFER(RECASM_MAX_MOVES) |
                             OFFER_LIMITS | OFFER_STATS | OFFER_JSON;
    const option_group groups[] = {{options, take, &test}, settings_group(&test.settings, offered)};
    const int operands = parse_arguments(&stress_command, groups, 2, argc, argv);
    if (!(test.model = workload_load(operands, argv, test.settings.values[RECASM_SEED])))
        return input_limits.reached ? EXIT_LIMIT : EXIT_TROUBLE;
    /* More threads than cores are preempted at odd moments, which is welcome here. */
    if (!test.settings.values[RECASM_THREADS] && machine_cpus("") < LEAST_THREADS)
        test.settings.values[RECASM_THREADS] = LEAST_THREADS;
    recasm_runtime *const runtime = settings_runtime(&test.settings);
    recasm_job *const job = settings_job(&test.settings, runtime);
    const int exit_status = job ? run_test(&test, job) : EXIT_TROUBLE;
    recasm_job_destroy(job);
    recasm_destroy(runtime);
    test.model->destroy(test.model);
    return exit_status;
}

const command stress_command = {
    "stress", "MODEL [INPUT...]", "Hunts for a race, or a result that depends on the schedule",
    "Exits with 1 if it finds one, or a run that fails. Limits hold for all runs together.\n"
    "Without --threads it takes at least 4, since threads that are preempted find more.\n\n"
    "Example:\n  recasm stress quicksort 1000000 --runs 20\n",
    stress_main};
