#include "check/stress/stress.h"
#include "base/basics.h"
#include "base/clock.h"
#include "base/machine.h"
#include "check/story.h"
#include "cli/model.h"
#include "cli/program/program.h"
#include "cli/trace.h"
#include "cli/watch.h"
#include "lang/net/net.h"

#include <inttypes.h>

enum {
    USUAL_RUNS = 2000,
    USUAL_SECONDS = 10,
    LEAST_THREADS = 4,
    SHOWN_OUTCOMES = 10,
    SHOWN_UNMOVED = 10
};
enum { RUNS = LONG_ONLY, SECONDS, DEPTH, ALLOW_RACES, REQUIRE, TRACE };

typedef struct {
    settings settings;
    uint64_t runs, seconds; /* 0 unless given */
    const char *trace_path;
    stress stress;
} stress_test;

static const option options[] = {
    {"runs", RUNS, "N", "make so many runs (2000, or what fits in 10 seconds)"},
    {"seconds", SECONDS, "N", "make runs for so long"},
    {"depth", DEPTH, "N", "cut each run at N moves, for a model that never ends"},
    {"allow-races", ALLOW_RACES, NULL, "report a race, but fail only on other findings"},
    {"require", REQUIRE, "no-stuck", "fail at a run that ends with idle agents"},
    {"trace", TRACE, "FILE", "record the way to a finding, for --replay and view"},
    {0}};

static bool take(void *state, const option *option, const char *value) {
    stress_test *const test = state;
    uint64_t unused = 0;
    switch (option->id) {
    case RUNS:
        return parse_number("--runs", value, 1, UINT64_MAX, &test->runs);
    case SECONDS:
        return parse_number("--seconds", value, 1, UINT32_MAX, &test->seconds);
    case DEPTH:
        return parse_number("--depth", value, 1, UINT64_MAX / 4, &test->stress.depth);
    case ALLOW_RACES:
        test->stress.races = RACE_IS_ALLOWED;
        return true;
    case REQUIRE:
        return test->stress.forbids_stuck =
                   parse_choice("--require", value, option->value, &unused);
    default:
        test->trace_path = value;
        return true;
    }
}

/* Findings */

/* Prints the finding with its run, and records that unless `path` is NULL. False if it cannot. */
static bool tell(const stress *stress, const finding *found, story *story, recasm_job *job,
                 const char *path) {
    finding_raise(found, job);
    report_status(job, found->status, true);
    job_clear_failure(job);
    if (found->seed != job->options[RECASM_SEED])
        fprintf(stderr, "It was found with the picks of --seed %" PRIu64 ".\n", found->seed);
    buffer error = {0};
    stress->model->recipe.seed = found->seed;
    const bool told =
        !found->repeatable || story_replay(story, &found->script, stress->model, job, path, &error);
    if (found->repeatable && !found->moves)
        fputs("That is so in the initial state.\n", stderr);
    else if (found->repeatable)
        fprintf(stderr, "The shortest schedule found to it has %zu move%s.\n", found->moves,
                plural(found->moves));
    fputs(buffer_text(&story->text), stderr);
    if (!told)
        complain("%s", buffer_text(&error));
    buffer_free(&error);
    if (!story->message.length) {
        story->kind = found->kind == FOUND_RACE    ? STORY_RACE
                      : found->kind == FOUND_STUCK ? STORY_STUCK
                                                   : STORY_FAULT;
        buffer_puts(&story->message, buffer_text(&found->message));
        buffer_puts(&story->where, buffer_text(&found->details));
    }
    return told || !path;
}

/* Tells the race and then the fault, and leaves the last of them in `told`. False if a trace was
 * asked for and could not be written. */
static bool tell_all(const stress_test *test, recasm_job *job, story *told) {
    const stress *const stress = &test->stress;
    const finding *const traced = stress->fault.repeatable ? &stress->fault : &stress->race;
    const finding *const both[] = {&stress->race, &stress->fault};
    bool written = true;
    for (size_t i = 0; i < 2; i++) {
        if (!both[i]->kind)
            continue;
        fputs(told->kind ? "\n" : "", stderr);
        story_free(told);
        *told = (story){.wants_json = test->settings.json};
        written &= tell(stress, both[i], told, job, both[i] == traced ? test->trace_path : NULL);
    }
    if (traced->repeatable && written)
        fputs(test->trace_path
                  ? "It is recorded in the trace, which 'recasm run --replay' repeats.\n"
                  : "With --trace FILE it is recorded, for 'recasm run --replay FILE'.\n",
              stderr);
    else if (!traced->repeatable && test->trace_path && told->kind)
        complain("no single run shows this, so there is no trace to write");
    return written;
}

/* The summary */

static void write_unmoved(void *context, const char *rule, size_t line, size_t column) {
    json_writer *const out = context;
    json_open(out, NULL, '{');
    json_string(out, "rule", rule);
    if (line) {
        json_count(out, "line", line);
        json_count(out, "column", column);
    }
    json_close(out, '}');
}

static void print_json(const stress *stress, const recasm_job *job, const story *story,
                       bool limited) {
    buffer text = {0};
    json_writer out = json_begin(&text);
    if (stress_saw_dependence(stress) || stress->ended_runs)
        json_bool(&out, "independent", !stress_saw_dependence(stress));
    else
        json_null(&out, "independent");
    json_count(&out, "runs", stress->runs);
    json_count(&out, "threaded_runs", stress->threaded_runs);
    json_count(&out, "ended_runs", stress->ended_runs);
    json_count(&out, "cut_runs", stress->cut_runs);
    json_count(&out, "stuck", stress->stuck_runs);
    json_count(&out, "seeds", stress->seeds);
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
    const program *const program = stress->model->program;
    if (program) {
        json_open(&out, "unmoved", '[');
        program->each_unmoved(program, &stress->coverage, write_unmoved, &out);
        json_close(&out, ']');
    } else {
        json_null(&out, "unmoved");
    }
    if (stress->race.kind || stress->fault.kind)
        story_json(story, &out);
    else
        json_null(&out, "finding");
    json_print(&out, stdout);
}

static const char *verdict_of(const stress *stress) {
    if (stress->race.kind && stress->races == RACE_IS_ALLOWED)
        return stress->fault.kind == FOUND_STUCK
                   ? "A run got stuck. Moves race too, which is allowed."
               : stress->fault.kind ? "A run failed. Moves race too, which is allowed."
               : stress->ended_runs ? "Moves race, which is allowed. No run failed."
                                    : "Moves race, which is allowed. No run ended, and none failed "
                                      "as far as it went.";
    if (stress_saw_dependence(stress))
        return stress->fault.kind == FOUND_STUCK   ? "Not independent. A run got stuck too."
               : stress->fault.kind == FOUND_ERROR ? "Not independent. A run failed too."
                                                   : "Not independent.";
    return stress->fault.kind == FOUND_STUCK ? "A run got stuck. Until then, no race was seen."
           : stress->fault.kind              ? "A run failed. Until then, no race was seen."
           : !stress->ended_runs             ? "No run ended. Until then, no race was seen."
                                             : "No race and no differing outcome was seen.";
}

static void print_outcomes(const stress *stress, const recasm_job *job) {
    const size_t count = stress->outcomes.count;
    printf("  outcomes   %s%zu", count == MAX_OUTCOMES ? "at least " : "", count);
    if (stress->seeds > 1)
        printf(", with the picks of --seed %" PRIu64, job->options[RECASM_SEED]);
    putchar('\n');
    for (size_t i = 0; i < count && i < SHOWN_OUTCOMES; i++) {
        const seen_outcome *const seen = &stress->outcomes.at[i];
        printf("  %9" PRIu64 "  %s%s\n", seen->count, buffer_text(&seen->text),
               seen->text.cut ? "..." : "");
    }
    if (count > SHOWN_OUTCOMES)
        printf("  and %zu more, which --json lists\n", count - SHOWN_OUTCOMES);
}

typedef struct {
    const char *file;
    size_t count;
} unmoved_list;

static void print_unmoved(void *context, const char *rule, size_t line, size_t column) {
    unmoved_list *const list = context;
    if (list->count++ >= SHOWN_UNMOVED)
        return;
    fputs(list->count == 1 ? "  unmoved    " : "             ", stdout);
    if (line)
        printf("the branch of rule %s at %s:%zu:%zu\n", rule, list->file, line, column);
    else
        printf("rule %s\n", rule);
}

static void print_coverage(const stress *stress) {
    const program *const program = stress->model->program;
    unmoved_list list = {program->file, 0};
    program->each_unmoved(program, &stress->coverage, print_unmoved, &list);
    if (list.count > SHOWN_UNMOVED)
        printf("             and %zu more, which --json lists\n", list.count - SHOWN_UNMOVED);
    else if (!list.count)
        puts("  unmoved    no rule and no branch");
}

static void print_text(const stress *stress, const recasm_job *job) {
    puts(verdict_of(stress));
    printf("  runs       %" PRIu64 ", %" PRIu64 " of them on threads\n", stress->runs,
           stress->threaded_runs);
    printf("  ended      %" PRIu64 "\n", stress->ended_runs);
    if (stress->cut_runs)
        printf("  cut        %" PRIu64 ", so what would follow in them was not checked\n",
               stress->cut_runs);
    if (stress->stuck_runs)
        printf("  stuck      %" PRIu64 " ended with idle agents%s\n", stress->stuck_runs,
               stress->forbids_stuck ? "" : "; --require no-stuck shows such a run");
    if (stress->seeds > 1)
        printf("  picks      of %" PRIu64 " seeds\n", stress->seeds);
    printf("  moves      %" PRIu64 "\n  snapshots  %" PRIu64 " checked\n",
           recasm_job_count(job, RECASM_MOVES), stress->snapshots);
    if (stress->model->program && !stress->fault.kind)
        print_coverage(stress);
    print_outcomes(stress, job);
}

static int run_test(stress_test *test, recasm_job *job) {
    stress *const stress = &test->stress;
    stress->form = test->settings.json ? OUTCOME_MEMBERS : OUTCOME_PHRASE;
    watch_start(job, true);
    const recasm_status status = stress_run(stress, job);
    watch_stop();
    int exit_status = report_status(job, status, false);
    job_clear_failure(job);
    story told = {0};
    const bool traced = tell_all(test, job, &told);
    if (exit_status != EXIT_TROUBLE && test->settings.json)
        print_json(stress, job, &told, status != RECASM_OK);
    else if (!test->settings.json)
        print_text(stress, job);
    if (test->settings.stats && fflush(stdout) == 0)
        report_counts(job);
    if (stress->fault.kind || (stress->race.kind && stress->races != RACE_IS_ALLOWED))
        exit_status = EXIT_FOUND;
    story_free(&told);
    stress_free(stress);
    watch_pass_on_signal();
    return traced ? exit_status : EXIT_TROUBLE;
}

/* More threads than cores are preempted at odd moments, which is welcome here. But the user has not
 * asked for them, so the system may refuse. */
static recasm_runtime *start_threads(const settings *settings) {
    recasm_runtime *runtime = NULL;
    if (!settings->values[RECASM_THREADS] && machine_cpus("") < LEAST_THREADS &&
        recasm_create(LEAST_THREADS, &runtime) == RECASM_OK)
        return runtime;
    return settings_runtime(settings);
}

static void set_extent(stress_test *test) {
    const uint64_t seconds = test->seconds || test->runs ? test->seconds : USUAL_SECONDS;
    test->stress.wanted_runs = test->runs ? test->runs : test->seconds ? UINT64_MAX : USUAL_RUNS;
    test->stress.nanoseconds = seconds ? seconds * NANOSECONDS_PER_SECOND : RECASM_UNLIMITED;
}

static int test_program(const stress_test *test, program_options *program, int count,
                        char *const *operands) {
    const stress *const stress = &test->stress;
    if (stress->depth || stress->forbids_stuck) {
        complain("--depth and --require are for models; --max-moves ends a program's runs");
        command_free(&program->flags);
        return EXIT_TROUBLE;
    }
    return program_stress_command(program, &test->settings, count, operands,
                                  &(program_test){stress->wanted_runs, stress->nanoseconds,
                                                  stress->races == RACE_IS_ALLOWED,
                                                  test->trace_path});
}

static int stress_main(int argc, char **argv) {
    stress_test test = {0};
    const unsigned offered = OFFER(RECASM_THREADS) | OFFER(RECASM_SEED) | OFFER(RECASM_MAX_MOVES) |
                             OFFER_LIMITS | OFFER_STATS | OFFER_JSON;
    program_options program;
    const option_group groups[] = {{options, take, &test},
                                   native_group(),
                                   program_group(&program, true),
                                   settings_group(&test.settings, offered)};
    const int operands = parse_arguments(&stress_command, groups, 4, argc, argv);
    set_extent(&test);
    if (is_program(&program, operands, argv))
        return test_program(&test, &program, operands, argv);
    workload *const model =
        load_to_record(test.trace_path, operands, argv, test.settings.values[RECASM_SEED]);
    if (!model)
        return input_limits.reached ? EXIT_LIMIT : EXIT_TROUBLE;
    test.stress.model = model;
    test.stress.net = net_has_suffix(argv[0]);
    recasm_runtime *const runtime = start_threads(&test.settings);
    recasm_job *const job = settings_job(&test.settings, runtime);
    const int exit_status = job ? run_test(&test, job) : EXIT_TROUBLE;
    recasm_job_destroy(job);
    recasm_destroy(runtime);
    model->destroy(model);
    return exit_status;
}

const command stress_command = {
    "stress", "MODEL [INPUT...]", "Hunts for a race, or a result that depends on the schedule",
    "Exits with 1 if it finds one, or a run that fails. Limits hold for all runs together.\n"
    "Without --threads it takes at least 4, since threads that are preempted find "
    "more.\n\n" PROGRAM_HELP
    "It is then also built for the race detector, which looks at every load and store.\n\n"
    "Examples:\n  recasm stress quicksort 1000000 --runs 20\n"
    "  recasm models races/lost_update > lost_update.rasm\n"
    "  recasm stress lost_update.rasm 3 --allow-races\n",
    stress_main};
