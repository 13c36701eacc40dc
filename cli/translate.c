#include "lang/translate/translate.h"

#include "check/explore/explore.h"
#include "cli/load.h"
#include "cli/model.h"
#include "cli/settings.h"
#include "lang/native/native.h"
#include "lang/net/net.h"
#include "runtime/job.h"

enum { TO_CONCURRENT, TO_RECURSIVE, TO_SEQUENTIAL, TO_RASM, TO_PLAIN, TO_C, TO_NOTHING };
enum { SHORT_SEARCH_STATES = 20000, SHORT_SEARCH_NANOSECONDS = 2000000000 };
#define KINDS "concurrent|recursive|sequential|rasm|plain|c"

static bool take(void *state, const option *option, const char *value) {
    (void)option;
    return parse_choice("--to", value, KINDS, state);
}

/* Says why there is no text, if so, and returns the exit status. */
static int report_refusal(const tree *model, refusal refused, const buffer *text) {
    buffer report = {.failed = text->failed};
    if (refused.why)
        source_report(&model->source, refused.at, "error", refused.why, &report);
    return flush_buffer(&report, stderr) && !refused.why ? EXIT_DONE : EXIT_TROUBLE;
}

/* A filtered set that is written out again does not equal the first. */
static bool has_filter(const node *term) {
    bool found = term && term->kind == TERM_FILTER;
    for (uint32_t i = 0; term && !found && i < term->count; i++)
        found = has_filter(term->parts[i]);
    return found;
}

static tree *result_as_term(const tree *source, const workload *model) {
    buffer text = {.limit = MAX_SOURCE_BYTES};
    model->write(model, &text, model->outcome.result, false);
    tree *term = buffer_closed(&text) ? NULL : tree_of_term(source, "", 1, text.text, text.length);
    if (text.cut) {
        complain("the agents and their inputs are past the limit of %d bytes for a model",
                 MAX_SOURCE_BYTES);
    } else if (!term) {
        complain("%s", recasm_status_text(RECASM_NO_MEMORY));
    } else if (term->error_count || has_filter(term->main->body)) {
        complain("the agents and their inputs cannot be written into a model: %s",
                 term->error_count ? term->diagnostics->message
                                   : "one is a filtered set with no end");
        tree_free(term);
        term = NULL;
    }
    buffer_free(&text);
    return term;
}

/* Runs `text` on the inputs of `original`. */
static int take_census(const tree *model, workload *original, const char *text, tree **census) {
    settings settings;
    settings_group(&settings, 0);
    recipe recipe = original->recipe;
    recipe.text = text;
    workload *const counter = workload_from_recipe(&recipe);
    if (!counter)
        return EXIT_TROUBLE;
    recasm_runtime *const runtime = settings_runtime(&settings);
    recasm_job *const job = settings_job(&settings, runtime);
    recasm_status ran = job ? counter->run(counter, job) : RECASM_OK;
    /* The error is one of `init`, and only the original can say where. */
    if (ran == RECASM_FAILED) {
        job_clear_failure(job);
        recasm_job_set(job, RECASM_MAX_MOVES, 0);
        ran = original->run(original, job);
    }
    int status = job ? report_status(job, ran, ran == RECASM_FAILED) : EXIT_TROUBLE;
    if (status == EXIT_DONE && !(*census = result_as_term(model, counter)))
        status = EXIT_TROUBLE;
    counter->destroy(counter);
    recasm_job_destroy(job);
    recasm_destroy(runtime);
    return status;
}

/* The theorem's hypothesis is independence. A search that is cut short says nothing. */
static void warn_if_racy(workload *model) {
    settings settings;
    settings_group(&settings, 0);
    settings.values[RECASM_THREADS] = 1;
    settings.values[RECASM_MAX_NANOSECONDS] = SHORT_SEARCH_NANOSECONDS;
    recasm_runtime *const runtime = settings_runtime(&settings);
    recasm_job *const job = settings_job(&settings, runtime);
    if (job) {
        exploration result;
        explore(model, job, (explore_goal){.until_race = true, .max_states = SHORT_SEARCH_STATES},
                &result);
        if (result.race.found)
            complain("warning: the model is not independent, so its translation may reach states "
                     "that it cannot; 'recasm explore' shows the race");
        exploration_free(&result);
    }
    recasm_job_destroy(job);
    recasm_destroy(runtime);
}

static int to_sequential(const tree *model, int count, char **operands, buffer *text) {
    int status = report_refusal(model, translate_to_census(model, text), text);
    workload *const original = status == EXIT_DONE ? workload_load(count, operands, 0) : NULL;
    if (!original)
        return EXIT_TROUBLE;
    tree *census = NULL;
    status = take_census(model, original, buffer_text(text), &census);
    const bool net = net_has_suffix(operands[0]);
    buffer_clear(text);
    if (census)
        status = report_refusal(
            model, translate_to_sequential(model, census->main->body, net, text), text);
    if (status == EXIT_DONE && !net)
        warn_if_racy(original);
    original->destroy(original);
    tree_free(census);
    return status;
}

static int to_rasm(const char *path) {
    if (!net_has_suffix(path)) {
        complain("--to rasm takes a Petri net, in a file whose name ends with .pnml or .xml");
        return EXIT_TROUBLE;
    }
    buffer text = read_net(path, NET_FOR_READING);
    return text.length && flush_buffer(&text, stdout) ? EXIT_DONE : EXIT_TROUBLE;
}

/* Takes over the tree. */
static int to_c(tree *model) {
    unit *unit = NULL;
    buffer text = {0};
    const recasm_status status = unit_compile(model, NULL, &unit, &text);
    text.failed |= status == RECASM_NO_MEMORY;
    if (unit)
        native_write(unit, &text);
    unit_destroy(unit);
    return flush_buffer(&text, status == RECASM_OK ? stdout : stderr) && status == RECASM_OK
               ? EXIT_DONE
               : EXIT_TROUBLE;
}

static int translate_main(int argc, char **argv) {
    static const option options[] = {{"to", LONG_ONLY, "KIND", KINDS}, {0}};
    uint64_t kind = TO_NOTHING;
    const int operands =
        parse_arguments(&translate_command, &(option_group){options, take, &kind}, 1, argc, argv);
    if (!operands || kind == TO_NOTHING) {
        complain("translate takes a model and --to " KINDS "; see 'recasm translate --help'");
        return EXIT_TROUBLE;
    }
    if (kind == TO_RASM)
        return to_rasm(argv[0]);
    tree *const model = read_model(argv[0], SEVERITY_ERROR);
    if (kind == TO_C && model && !model->error_count)
        return to_c(model);
    buffer text = {0};
    int status = EXIT_TROUBLE;
    if (model && !model->error_count) {
        if (kind == TO_SEQUENTIAL)
            status = to_sequential(model, operands, argv, &text);
        else if (kind == TO_PLAIN)
            status = report_refusal(model, translate_to_plain(model, &text), &text);
        else if (kind == TO_RECURSIVE)
            status = report_refusal(model, translate_to_recursive(model, &text), &text);
        else
            status = report_refusal(model, translate_to_concurrent(model, &text), &text);
    }
    if (status == EXIT_DONE)
        fwrite(text.text, 1, text.length, stdout);
    buffer_free(&text);
    tree_free(model);
    return status;
}

const command translate_command = {
    "translate", "MODEL [INPUT...]",
    "Prints a model in another form, such as one of the paper's constructions",
    "  concurrent  a recursive model, as spawned agents that make no call\n"
    "  recursive   a concurrent model, with each move left to a one-step callee\n"
    "  sequential  the agents that 'init' spawns for these inputs, as one agent\n"
    "  rasm        a Petri net in PNML, as the model that it stands for\n"
    "  plain       any model, with return, switch, macros and functions written out\n"
    "  c           any model, as the C that --native compiles\n\n"
    "Only sequential uses the inputs, and its model takes none.\n\n"
    "Example:\n  recasm models fib > fib.rasm\n"
    "  recasm translate fib.rasm --to concurrent > fib_concurrent.rasm\n",
    translate_main};
