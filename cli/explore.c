#include "check/explore/explore.h"

#include "base/basics.h"
#include "base/clock.h"
#include "base/json_writer.h"
#include "check/story.h"
#include "cli/model.h"
#include "cli/settings.h"
#include "cli/trace.h"
#include "cli/watch.h"
#include "lang/net/net.h"

#include <inttypes.h>

enum { RUNS = LONG_ONLY + 64, REDUCE, REQUIRE, MAX_STATES, TRACE };

typedef struct {
    explore_goal goal;
    const char *trace;
} request;

static const option options[] = {
    {"runs", RUNS, NULL, "visit each partial-order run, in place of each state"},
    {"reduce", REDUCE, NULL, "follow one order of the moves that touch nothing shared"},
    {"require", REQUIRE, "independent|no-stuck|termination",
     "fail at a race, a stuck state, or a run that never ends"},
    {"max-states", MAX_STATES, "N", "stop rather than visit more"},
    {"trace", TRACE, "FILE", "record the run to what was found"},
    {0}};

static bool take(void *state, const option *option, const char *value) {
    request *const request = state;
    explore_goal *const goal = &request->goal;
    bool *const required[] = {&goal->until_race, &goal->until_stuck, &goal->until_loop};
    uint64_t index = 0;
    switch (option->id) {
    case RUNS:
        goal->runs = true;
        return true;
    case REDUCE:
        goal->reduce = true;
        return true;
    case REQUIRE:
        if (!parse_choice("--require", value, option->value, &index))
            return false;
        *required[index] = true;
        return true;
    case MAX_STATES:
        return parse_number("--max-states", value, 1, UINT64_MAX, &goal->max_states);
    default:
        request->trace = value;
        return true;
    }
}

/* The first of these that was found: a fault, what was required, and then anything else. */
static const example *main_finding(const exploration *result, explore_goal goal) {
    const example *const order[] = {&result->fault,
                                    goal.until_race ? &result->race : NULL,
                                    goal.until_stuck ? &result->stuck_state : NULL,
                                    goal.until_loop ? exploration_loop(result) : NULL,
                                    &result->race,
                                    &result->stuck_state,
                                    &result->loop,
                                    &result->growing};
    for (size_t i = 0; i < LENGTH(order); i++)
        if (order[i] && order[i]->found)
            return order[i];
    return NULL;
}

/* A cause that is only possible is worth naming only where it may have led to a limit. */
static const char *cause_of(const exploration *result, const recasm_job *job) {
    const bool limited = job_failed(job) && !result->fault.found;
    return result->growth > (limited ? GROWTH_UNSEEN : GROWTH_POSSIBLE)
               ? buffer_text(&result->cause)
               : NULL;
}

/* Results */

/* Each result is a member of one JSON object, or a line of text. */
typedef struct {
    bool json;
    json_writer out;
} printer;

static buffer *begin_line(const printer *to, const char *name) {
    buffer_printf(to->out.to, "%-15s", name);
    return to->out.to;
}

static void print_count(printer *to, const char *name, uint64_t count) {
    if (to->json)
        json_count(&to->out, name, count);
    else
        buffer_printf(begin_line(to, name), "%" PRIu64 "\n", count);
}

static void print_verdict(printer *to, const char *name, bool known, bool holds) {
    if (!to->json)
        buffer_puts(begin_line(to, name), !known ? "unknown\n" : holds ? "yes\n" : "no\n");
    else if (known)
        json_bool(&to->out, name, holds);
    else
        json_null(&to->out, name);
}

static void print_interleavings(printer *to, const exploration *result) {
    buffer count = {0};
    const bool counted = result->complete && result->interleavings.digits > 0;
    const bool exact = counted && big_count_write(&count, result->interleavings);
    if (!to->json)
        buffer_printf(begin_line(to, "interleavings"), "%s\n",
                      counted ? buffer_text(&count) : "not counted");
    else if (exact)
        buffer_puts(json_value(&to->out, "interleavings"), buffer_text(&count));
    else
        json_string(&to->out, "interleavings", counted ? buffer_text(&count) : NULL);
    to->out.to->failed |= count.failed;
    buffer_free(&count);
}

static void print_runs(printer *to, const exploration *result) {
    print_count(to, "runs", result->runs);
    print_interleavings(to, result);
    print_count(to, "abandoned", result->abandoned);
    print_count(to, "moves", result->edges);
    print_count(to, "stuck", result->stuck);
}

static void print_states(printer *to, const exploration *result) {
    print_count(to, "states", result->states);
    print_count(to, "edges", result->edges);
    print_count(to, "stuck", result->stuck);
    print_verdict(to, "independent", result->race.found || result->complete, !result->race.found);
    const bool loops = exploration_loop(result);
    print_verdict(to, "terminates", loops || (result->complete && result->sought_loops), !loops);
}

static void print_outcomes(printer *to, const exploration *result) {
    if (to->json)
        json_open(&to->out, "outcomes", '[');
    else
        print_count(to, "outcomes", result->outcome_count);
    buffer_add(to->out.to, buffer_text(&result->outcomes), result->outcomes.length);
    if (to->json)
        json_close(&to->out, ']');
}

static void print_finding(json_writer *out, const exploration *result, explore_goal goal) {
    const example *const found = main_finding(result, goal);
    if (found)
        story_json(&found->story, out);
    else
        json_null(out, "finding");
}

/* False if memory is short. */
static bool print_result(const exploration *result, const recasm_job *job, explore_goal goal,
                         bool stats) {
    const double seconds =
        (double)recasm_job_count(job, RECASM_NANOSECONDS) / NANOSECONDS_PER_SECOND;
    const uint64_t bytes = recasm_job_count(job, RECASM_PEAK_BYTES);
    buffer text = {0};
    printer to = {goal.json, {.to = &text}};
    if (goal.json)
        json_open(&to.out, NULL, '{');
    (goal.runs ? print_runs : print_states)(&to, result);
    print_verdict(&to, "complete", true, result->complete);
    print_outcomes(&to, result);
    if (goal.json) {
        print_finding(&to.out, result, goal);
        json_string(&to.out, "cause", cause_of(result, job));
        json_count(&to.out, "peak_bytes", bytes);
        json_number(&to.out, "seconds", seconds);
        json_string(&to.out, "ended", ending_word(job));
        json_close(&to.out, '}');
        buffer_puts(&text, "\n");
    }
    const bool printed = !text.failed;
    if (printed)
        fputs(buffer_text(&text), stdout);
    else
        complain("%s", recasm_status_text(RECASM_NO_MEMORY));
    buffer_free(&text);
    if (fflush(stdout) == 0 && stats)
        fprintf(stderr, "peak_bytes     %" PRIu64 "\nseconds        %.6f\n", bytes, seconds);
    return printed;
}

/* Findings */

static void show(const example *example, const char *what, bool shortest) {
    if (!example->found)
        return;
    if (example->story.moves || example->story.loop)
        fprintf(stderr, "a %srun to %s:\n", shortest ? "shortest " : "", what);
    else if (example->story.initial.length) /* there is none if init fails */
        fprintf(stderr, "the initial state has %s:\n", what);
    fputs(buffer_text(&example->story.text), stderr);
    if (example->has_seed && (example->start || example->seed))
        fprintf(stderr, "      (init chooses as with --seed %" PRIu64 ")\n", example->seed);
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

static void show_findings(const exploration *result, explore_goal goal) {
    const bool shortest = !goal.runs && !goal.reduce;
    if (result->starts_nothing)
        complain("warning: init spawns no agent, so no move can be made");
    if (result->race.found)
        fprintf(stderr, "%s\n%s", buffer_text(&result->race.story.message),
                buffer_text(&result->race.story.where));
    show(&result->race, "that race", shortest);
    show(&result->stuck_state, goal.net ? "a dead marking" : "a stuck state", shortest);
    show(&result->loop, "a loop that can go on for ever", false);
    if (result->complete && !goal.runs && !result->sought_loops)
        complain(
            "termination was not decided for so many states; --require termination decides it");
}

static const char *unmet_requirement(const exploration *result, explore_goal goal) {
    if (goal.until_race && result->race.found)
        return "the model is not independent";
    if (goal.until_stuck && result->stuck_state.found)
        return "the model can get stuck";
    return goal.until_loop && exploration_loop(result) ? "the model need not terminate" : NULL;
}

static int report(const exploration *result, const recasm_job *job, recasm_status status,
                  explore_goal goal) {
    show_findings(result, goal);
    const int exit_status = report_status(job, status, true);
    show(&result->fault, "that fault", !goal.runs && !goal.reduce);
    if (cause_of(result, job))
        complain("%s", cause_of(result, job));
    show(&result->growing, goal.net ? "such firings" : "that call", false);
    if (exit_status == EXIT_LIMIT && result->growth <= GROWTH_POSSIBLE && !goal.runs &&
        !goal.reduce && !goal.net)
        complain("try --reduce, which needs far fewer states where moves touch nothing shared");
    const char *const unmet = unmet_requirement(result, goal);
    if (unmet)
        complain("%s", unmet);
    return unmet ? EXIT_FOUND : exit_status;
}

static void write_progress(const void *context, const recasm_job *job, char *text, size_t size) {
    const explore_progress *const progress = context;
    (void)snprintf(text, size, "  %" PRIu64 " states  depth %" PRIu64 "  %zu MiB",
                   atomic_load(&progress->states), atomic_load(&progress->depth),
                   atomic_load(&job->quota.used) >> 20);
}

static int explore_model(workload *model, recasm_job *job, const request *request, bool stats) {
    exploration result;
    watch_show_with(write_progress, request->goal.progress);
    watch_start(job, true);
    const recasm_status status = explore(model, job, request->goal, &result);
    watch_stop();
    const bool printed =
        status == RECASM_INVALID || print_result(&result, job, request->goal, stats);
    const int reported = report(&result, job, status, request->goal);
    int exit_status = printed ? reported : EXIT_TROUBLE;
    watch_pass_on_signal();
    if (request->trace &&
        !write_trace(main_finding(&result, request->goal), model, job, request->trace))
        exit_status = EXIT_TROUBLE;
    exploration_free(&result);
    return exit_status;
}

static bool options_agree(explore_goal goal) {
    if (!goal.runs || !(goal.until_race || goal.until_loop || goal.reduce))
        return true;
    complain(
        goal.until_race   ? "--runs does not look for races; leave it out to --require independent"
        : goal.until_loop ? "--runs needs every run to end; leave it out to --require termination"
                          : "--reduce is for the search of states, so it does not go with --runs");
    return false;
}

static int explore_main(int argc, char **argv) {
    settings settings;
    explore_progress progress = {0};
    request request = {.goal = {.max_states = UINT64_MAX, .progress = &progress}};
    const unsigned offered =
        OFFER(RECASM_THREADS) | OFFER(RECASM_MAX_MOVES) | OFFER_LIMITS | OFFER_STATS | OFFER_JSON;
    const option_group groups[] = {{options, take, &request}, settings_group(&settings, offered)};
    const uint64_t usual_memory = settings.values[RECASM_MAX_BYTES];
    const int operands = parse_arguments(&explore_command, groups, 2, argc, argv);
    if (!options_agree(request.goal))
        return EXIT_TROUBLE;
    request.goal.json = settings.json;
    request.goal.may_give_up = !request.goal.until_race && !request.goal.until_stuck &&
                               request.goal.max_states == UINT64_MAX &&
                               settings.values[RECASM_MAX_BYTES] == usual_memory &&
                               settings.values[RECASM_MAX_MOVES] == RECASM_UNLIMITED &&
                               settings.values[RECASM_MAX_NANOSECONDS] == RECASM_UNLIMITED;
    request.goal.net = operands && net_has_suffix(argv[0]);
    workload *const model =
        load_to_record(request.trace, operands, argv, settings.values[RECASM_SEED]);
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
    "Races, stuck states and loops are shown too, and fail it only with --require. MODEL may be a\n"
    "place/transition net in PNML, but no rule with kernels, such as a built-in sort.\n\n"
    "Examples:\n  recasm explore fib 5\n  recasm explore fib 25 --reduce\n  recasm explore fib 25 "
    "--runs\n",
    explore_main};
