#include "check/explore/explore.h"

#include "base/clock.h"
#include "cli/load.h"
#include "cli/model.h"
#include "cli/settings.h"
#include "cli/trace.h"
#include "cli/watch.h"
#include "lang/net/net.h"

#include <inttypes.h>

enum { RUNS = LONG_ONLY + 64, REQUIRE, MAX_STATES, TRACE };

typedef struct {
    explore_goal goal;
    const char *trace;
} request;

static const option options[] = {
    {"runs", RUNS, NULL, "visit each partial-order run, in place of each state"},
    {"require", REQUIRE, "independent|no-stuck", "fail at a race, or at a stuck state"},
    {"max-states", MAX_STATES, "N", "stop rather than visit more"},
    {"trace", TRACE, "FILE", "record the run to what was found"},
    {0}};

static bool take(void *state, const option *option, const char *value) {
    request *const request = state;
    uint64_t index = 0;
    switch (option->id) {
    case RUNS:
        request->goal.runs = true;
        return true;
    case REQUIRE:
        if (!parse_choice("--require", value, option->value, &index))
            return false;
        *(index ? &request->goal.until_stuck : &request->goal.until_race) = true;
        return true;
    case MAX_STATES:
        return parse_number("--max-states", value, 1, UINT64_MAX, &request->goal.max_states);
    default:
        request->trace = value;
        return true;
    }
}

/* Results */

static void print_count(bool json, const char *name, uint64_t count) {
    printf(json ? "\"%s\": %" PRIu64 ", " : "%-15s%" PRIu64 "\n", name, count);
}

static void print_word(bool json, const char *name, const char *in_json, const char *in_text) {
    printf(json ? "\"%s\": %s, " : "%-15s%s\n", name, json ? in_json : in_text);
}

static void print_runs(const exploration *result, bool json) {
    print_count(json, "runs", result->runs);
    if (result->complete && result->interleavings.digits > 0) {
        buffer count = {0};
        big_count_write(&count, result->interleavings, json);
        print_word(json, "interleavings", buffer_text(&count), buffer_text(&count));
        buffer_free(&count);
    } else {
        print_word(json, "interleavings", "null", "not counted");
    }
    print_count(json, "abandoned", result->abandoned);
    print_count(json, "moves", result->edges);
    print_count(json, "stuck", result->stuck);
}

static void print_states(const exploration *result, bool json) {
    print_count(json, "states", result->states);
    print_count(json, "edges", result->edges);
    print_count(json, "stuck", result->stuck);
    if (result->race.found)
        print_word(json, "independent", "false", "no");
    else if (result->complete)
        print_word(json, "independent", "true", "yes");
    else
        print_word(json, "independent", "null", "unknown");
}

static void print_outcomes(const exploration *result, bool json) {
    if (!json)
        print_count(false, "outcomes", result->outcome_count);
    fputs(json ? "\"outcomes\": [" : "", stdout);
    fputs(buffer_text(&result->outcomes), stdout);
    fputs(json ? "], " : "", stdout);
}

static void print_result(const exploration *result, const recasm_job *job, explore_goal goal,
                         bool stats) {
    const double seconds =
        (double)recasm_job_count(job, RECASM_NANOSECONDS) / NANOSECONDS_PER_SECOND;
    const uint64_t bytes = recasm_job_count(job, RECASM_PEAK_BYTES);
    fputs(goal.json ? "{" : "", stdout);
    (goal.runs ? print_runs : print_states)(result, goal.json);
    print_word(goal.json, "complete", result->complete ? "true" : "false",
               result->complete ? "yes" : "no");
    print_outcomes(result, goal.json);
    if (goal.json)
        printf("\"peak_bytes\": %" PRIu64 ", \"seconds\": %.6f, \"ended\": \"%s\"}\n", bytes,
               seconds, ending_word(job));
    if (fflush(stdout) == 0 && stats)
        fprintf(stderr, "peak_bytes     %" PRIu64 "\nseconds        %.6f\n", bytes, seconds);
}

/* Findings */

static void show(const example *example, const char *what, bool shortest) {
    if (!example->found)
        return;
    if (example->moves.length)
        fprintf(stderr, "a %srun to %s:\n%s", shortest ? "shortest " : "", what,
                buffer_text(&example->moves));
    else
        fprintf(stderr, "the initial state has %s\n", what);
    if (example->start && example->has_seed)
        fprintf(stderr, "      (init chooses as with --seed %" PRIu64 ")\n", example->seed);
}

/* What ended the exploration, or else the first that there is of a race and a stuck state. */
static const example *gravest(const exploration *result, explore_goal goal) {
    if (result->fault.found)
        return &result->fault;
    const bool stuck_first = goal.until_stuck && !goal.until_race && result->stuck_state.found;
    if (result->race.found && !stuck_first)
        return &result->race;
    return result->stuck_state.found ? &result->stuck_state : NULL;
}

static bool write_trace(const example *example, workload *model, recasm_job *job,
                        const char *path) {
    if (!example) {
        complain("nothing was found, so there is no trace to write");
        return true;
    }
    if (!example->has_seed) {
        complain("cannot write %s: no seed was found with which init makes these choices", path);
        return false;
    }
    model->recipe.seed = example->seed;
    buffer error = {0};
    const bool written = script_write(&example->script, model, job, path, &error);
    if (!written)
        complain("%s", buffer_text(&error));
    buffer_free(&error);
    return written;
}

static int report(const exploration *result, const recasm_job *job, recasm_status status,
                  explore_goal goal) {
    if (result->race.found)
        fputs(buffer_text(&result->race.race), stderr);
    show(&result->race, "that race", true);
    show(&result->stuck_state, goal.net ? "a dead marking" : "a stuck state", !goal.runs);
    const int exit_status = report_status(job, status, true);
    show(&result->fault, "that fault", !goal.runs);
    const bool races = goal.until_race && result->race.found;
    if (!races && !(goal.until_stuck && result->stuck_state.found))
        return exit_status;
    complain(races ? "the model is not independent" : "the model can get stuck");
    return EXIT_FOUND;
}

static int explore_model(workload *model, recasm_job *job, const request *request, bool stats) {
    exploration result;
    watch_start(job, true);
    const recasm_status status = explore(model, job, request->goal, &result);
    watch_stop();
    if (status != RECASM_INVALID)
        print_result(&result, job, request->goal, stats);
    int exit_status = report(&result, job, status, request->goal);
    watch_pass_on_signal();
    if (request->trace && !write_trace(gravest(&result, request->goal), model, job, request->trace))
        exit_status = EXIT_TROUBLE;
    exploration_free(&result);
    return exit_status;
}

static int explore_main(int argc, char **argv) {
    settings settings;
    request request = {.goal.max_states = UINT64_MAX};
    const unsigned offered =
        OFFER(RECASM_THREADS) | OFFER(RECASM_MAX_MOVES) | OFFER_LIMITS | OFFER_STATS | OFFER_JSON;
    const option_group groups[] = {{options, take, &request}, settings_group(&settings, offered)};
    const int operands = parse_arguments(&explore_command, groups, 2, argc, argv);
    if (request.goal.runs && request.goal.until_race) {
        complain("--runs does not look for races; leave it out to --require independent");
        return EXIT_TROUBLE;
    }
    for (int i = 0; request.trace && i < operands; i++)
        if (would_overwrite(request.trace, argv[i] + (*argv[i] == '@')))
            return EXIT_TROUBLE;
    request.goal.json = settings.json;
    request.goal.net = operands && net_has_suffix(argv[0]);
    workload *const model = workload_load(operands, argv, settings.values[RECASM_SEED]);
    if (!model)
        return input_limits.reached ? EXIT_LIMIT : EXIT_TROUBLE;
    recasm_runtime *const runtime = settings_runtime(&settings);
    recasm_job *const job = settings_job(&settings, runtime);
    const int exit_status =
        job ? explore_model(model, job, &request, settings.stats) : EXIT_TROUBLE;
    recasm_job_destroy(job);
    recasm_destroy(runtime);
    model->destroy(model);
    return exit_status;
}

const command explore_command = {
    "explore", "MODEL [INPUT...]", "Visits every reachable state, or every partial-order run",
    "An error, a broken invariant or a deadlock gives exit status 1, with a shortest run to it.\n"
    "Races and stuck states are shown too, and fail it only with --require. MODEL may be a\n"
    "place/transition net in PNML.\n\n"
    "Examples:\n  recasm explore fib 5\n  recasm explore fib 25 --runs\n",
    explore_main};
