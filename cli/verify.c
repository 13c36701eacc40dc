#include "check/verify/verify.h"
#include "base/basics.h"
#include "cli/load.h"
#include "cli/model.h"
#include "cli/sort_trace.h"
#include "cli/watch.h"
#include "runtime/job.h"

#include <inttypes.h>

typedef struct {
    settings settings;
    bool json, structure;
    const char *path;
    int sort_count; /* of the words of the sort that made the trace, if they are given */
    char **sort_words;
    trace trace;
    verdict verdict;
} verification;

enum { JSON = LONG_ONLY, STRUCTURE };

static const option options[] = {{"json", JSON, NULL, "print the verdict as one JSON object"},
                                 {"structure", STRUCTURE, NULL, "check the order, but run no rule"},
                                 {0}};
static bool take(void *state, const option *option, const char *value) {
    (void)value;
    verification *const self = state;
    *(option->id == JSON ? &self->json : &self->structure) = true;
    return true;
}

static void print_json(const verification *self) {
    const trace *const trace = &self->trace;
    buffer text = {0};
    json_writer out = json_begin(&text);
    json_bool(&out, "partial_order_run", trace->status == RECASM_OK);
    json_count(&out, "moves", trace->moves);
    json_count(&out, "agents", trace->agents);
    json_count(&out, "segments", self->verdict.segments);
    json_bool(&out, "exhaustive", self->verdict.exhaustive);
    json_bool(&out, "executed", !self->structure);
    json_count(&out, "linearisations", self->verdict.linearisations);
    json_count(&out, "spans", self->verdict.spans);
    if (!self->structure)
        json_count(&out, "idle", self->verdict.idle);
    json_splice(&out, "last", &self->verdict.last_json);
    json_string(&out, "ended", ending_name(trace->ending));
    json_string(&out, "reason", trace->status == RECASM_OK ? NULL : buffer_text(&trace->message));
    json_print(&out, stdout);
}

static void print_text(const verification *self) {
    static const char *const endings[] = {"that terminated", "up to a failure", "up to a race",
                                          "up to a limit", "up to where it was stopped"};
    const trace *const trace = &self->trace;
    const verdict *const verdict = &self->verdict;
    printf("%s run %s: %" PRIu64 " move%s of %" PRIu32 " agent%s.\n",
           self->structure ? "The structure of a partial-order" : "A partial-order",
           verdict->idle && trace->ending == ENDED_TERMINATED ? "that got stuck"
                                                              : endings[trace->ending],
           trace->moves, plural(trace->moves), trace->agents, plural(trace->agents));
    puts("  order      histories are finite, agents are sequential, and the causal order holds");
    puts("  locations  no two unordered moves conflict");
    if (self->structure) {
        puts("  rules      not run: only the structure was checked");
        return;
    }
    if (verdict->spans)
        printf("  spans      %" PRIu64 ", disjoint wherever their moves are unordered\n",
               verdict->spans);
    puts("  rules      every move was made again, and did what the trace says");
    if (verdict->exhaustive)
        printf("  coherence  exhaustive: all %" PRIu64 " initial segment%s\n", verdict->segments,
               plural(verdict->segments));
    else
        printf("  coherence  sampled: %" PRIu64 " initial segments, along %u linearisations\n",
               verdict->segments, verdict->linearisations);
    if (verdict->idle)
        printf("  stuck      no agent has a move in the last state, and %zu %s idle:\n%s",
               verdict->idle, verdict->idle == 1 ? "is" : "are", buffer_text(&verdict->last_text));
}

static int report(const verification *self) {
    const trace *const trace = &self->trace;
    const int status = trace->status == RECASM_OK ? EXIT_DONE : report_trace(trace, self->path);
    if (status != EXIT_DONE && status != EXIT_FOUND)
        return status;
    if (self->json)
        print_json(self);
    else if (trace->status == RECASM_OK)
        print_text(self);
    else
        puts("Not a partial-order run of this model.");
    return status;
}

static void read_order(void *context) {
    verification *const self = context;
    if (trace_rewind(&self->trace))
        verify_trace(&self->trace, NULL, NULL, &self->verdict);
}

static int check_structure(verification *self) {
    self->structure = true;
    verdict_free(&self->verdict);
    return read_as_run(&self->trace, &self->settings, read_order, self) ? report(self)
                                                                        : EXIT_TROUBLE;
}

/* A change to a built-in model seldom changes a given run, so its rules are tried in any case. Only
 * if they then make other moves is that no verdict. */
static int check_with_rules(verification *self, workload *model, recasm_job *job) {
    trace *const trace = &self->trace;
    watch_start(job, false);
    const bool passed = verify_trace(trace, model, job, &self->verdict);
    watch_stop();
    if (!passed && trace->status == RECASM_OK)
        return report_status(job, atomic_load(&job->status), false);
    if (trace->status == RECASM_FAILED && self->verdict.segments == 0 &&
        report_other_rules(trace, self->path, model,
                           "its moves differ, so only the structure is checked"))
        return check_structure(self);
    blame_limit(trace, job);
    return report(self);
}

static int decide(verification *self) {
    const bool lacks_rules = is_foreign(&self->trace.recipe) && !self->sort_count;
    if (!self->structure && lacks_rules)
        complain("%s was made by another program's rules or by a sort of files, so only the "
                 "structure is checked",
                 self->path);
    if (self->structure || lacks_rules)
        return check_structure(self);
    workload *const model = self->sort_count ? sort_workload(self->sort_count, self->sort_words)
                                             : workload_from_recipe(&self->trace.recipe);
    if (!model) {
        complain("%s: its model cannot be loaded; --structure checks the order without it",
                 self->path);
        return input_limits.reached ? EXIT_LIMIT : EXIT_TROUBLE;
    }
    self->settings.values[RECASM_SEED] = self->trace.recipe.seed;
    self->settings.values[RECASM_THREADS] = 1;
    recasm_runtime *const runtime = settings_runtime(&self->settings);
    recasm_job *const job = settings_job(&self->settings, runtime);
    const int status = job ? check_with_rules(self, model, job) : EXIT_TROUBLE;
    recasm_job_destroy(job);
    recasm_destroy(runtime);
    model->destroy(model);
    return status;
}

static int verify_main(int argc, char **argv) {
    verification self = {0};
    const option_group groups[] = {{options, take, &self},
                                   settings_group(&self.settings, OFFER_LIMITS)};
    self.sort_count = parse_arguments(&verify_command, groups, 2, argc, argv) - 1;
    self.sort_words = argv + 1;
    if (self.sort_count < 0 || (self.sort_count && strcmp(*self.sort_words, "sort") != 0)) {
        complain("verify takes one trace; see 'recasm verify --help'");
        return EXIT_TROUBLE;
    }
    self.path = argv[0];
    const int status = trace_open(&self.trace, input_path(self.path))
                           ? decide(&self)
                           : report_trace(&self.trace, self.path);
    verdict_free(&self.verdict);
    trace_close(&self.trace);
    return status;
}

const command verify_command = {
    "verify", "TRACE [-- sort ARGUMENT...]",
    "Decides whether a recorded run is a partial-order run",
    "Exits with 0 if it is, 1 if it is not, 2 if TRACE is no whole trace, and 3 at a limit.\n"
    "A trace of 'recasm sort' holds no lines, so give that command again to have its rules run.\n\n"
    "Example:\n  recasm run fib 5 --trace fib.jsonl\n  recasm verify fib.jsonl\n",
    verify_main};
