#include "cli/trace.h"

#include "base/file.h"
#include "check/state.h"
#include "check/trace/ending.h"
#include "cli/load.h"
#include "cli/watch.h"
#include "runtime/job.h"

#include <errno.h>
#include <sys/stat.h>

enum { TRACE = LONG_ONLY, REPLAY };

static const option options[] = {
    {"trace", TRACE, "FILE", "record the run, for verify, view and --replay"},
    {"replay", REPLAY, "TRACE", "repeat a recorded run; MODEL and INPUT may be left out"},
    {0}};

static bool take(void *state, const option *option, const char *value) {
    tracing *const tracing = state;
    *(option->id == TRACE ? &tracing->record_path : &tracing->replay_path) = value;
    if (tracing->record_path && tracing->replay_path)
        complain("--trace and --replay exclude each other");
    return !tracing->record_path || !tracing->replay_path;
}

option_group tracing_group(tracing *self) {
    *self = (tracing){0};
    return (option_group){options, take, self};
}

int report_trace(const trace *trace, const char *path) {
    complain("%s: %s", path,
             trace->message.length ? trace->message.text : recasm_status_text(trace->status));
    if (trace->status == RECASM_TIME_LIMIT || trace->status == RECASM_MEMORY_LIMIT)
        return EXIT_LIMIT;
    return trace->status == RECASM_FAILED ? EXIT_FOUND : EXIT_TROUBLE;
}

void blame_limit(trace *trace, const recasm_job *job) {
    if (trace->status == RECASM_NO_MEMORY && atomic_load(&job->quota.exceeded)) {
        trace->status = RECASM_MEMORY_LIMIT;
        buffer_clear(&trace->message);
    }
}

typedef struct {
    observer observer;
    void (*work)(void *context);
    void *context;
} reading;

static void do_work(observer *base, recasm_job *job, const recasm_rule *rule,
                    const recasm_value *inputs, outcome *outcome) {
    (void)job, (void)rule, (void)inputs, (void)outcome;
    ((reading *)base)->work(((reading *)base)->context);
}

static void never_step(recasm_move *move) {
    (void)move;
}

bool read_as_run(trace *trace, settings *settings, void (*work)(void *context), void *context) {
    static const recasm_location nothing = {"nothing", RECASM_INTEGER};
    static const recasm_rule no_rule = {"reading", never_step, &nothing, .count = 1};
    settings->values[RECASM_THREADS] = 1;
    recasm_runtime *const runtime = settings_runtime(settings);
    recasm_job *const job = trace->job = settings_job(settings, runtime);
    if (job) {
        job->observer = &(reading){{.replace = do_work}, work, context}.observer;
        watch_start(job, false);
        const recasm_status status = recasm_run(job, &no_rule, NULL, NULL);
        watch_stop();
        if (status != RECASM_OK)
            trace_fail(trace, status, "%s", recasm_job_message(job));
        blame_limit(trace, job);
    }
    trace->job = NULL;
    recasm_job_destroy(job);
    recasm_destroy(runtime);
    return job;
}

bool report_other_rules(const trace *trace, const char *path, const workload *model,
                        const char *consequence) {
    const json revision = json_member(trace->header, "revision");
    const json isa = json_member(trace->header, "isa");
    if (!model->revision || !revision.at || strcmp(model->recipe.name, trace->recipe.name) != 0)
        return false;
    const char *const name = is_foreign(&model->recipe) ? "the sort" : model->recipe.name;
    if (!json_says(revision, model->revision))
        complain("%s was made by revision %s of %s, and this is %s: %s", path,
                 json_name(revision).text, name, model->revision, consequence);
    else if (model->isa && !json_says(isa, model->isa))
        complain("%s was made by %s for %s, and this is for %s: %s", path, name,
                 json_name(isa).text, model->isa, consequence);
    else
        return false;
    return true;
}

bool would_overwrite(const char *output, const char *input) {
    struct stat a;
    struct stat b;
    const bool same =
        stat(output, &a) == 0 && stat(input, &b) == 0 && S_ISREG(a.st_mode) && same_file(&a, &b);
    if (same)
        complain("cannot write %s: it is also an input", output);
    return same;
}

workload *load_to_record(const char *trace_path, int count, char *const *operands, uint64_t seed) {
    for (int i = 0; trace_path && i < count; i++)
        if (would_overwrite(trace_path, operands[i] + (*operands[i] == '@')))
            return NULL;
    return workload_load(count, operands, seed);
}

static workload *load_to_replay(recipe recorded, int count, char *const *operands) {
    if (count == 0 && is_foreign(&recorded)) {
        complain("the trace was made by another program's rules, and cannot be replayed here");
        return NULL;
    }
    if (count > 1)
        return workload_load(count, operands, recorded.seed);
    if (count == 0 || !recorded.text) {
        recorded.name = count ? operands[0] : recorded.name;
        return workload_from_recipe(&recorded);
    }
    /* MODEL alone runs on the inputs of the trace, which must not make us open a file. */
    char *completed[MAX_INPUTS + 1] = {operands[0]};
    for (size_t i = 0; i < recorded.input_count; i++)
        completed[i + 1] = (char *)recorded.inputs[i] + strspn(recorded.inputs[i], "@");
    return workload_load((int)recorded.input_count + 1, completed, recorded.seed);
}

workload *tracing_load(tracing *tracing, settings *settings, int count, char *const *operands) {
    if (!tracing->replay_path)
        return load_to_record(tracing->record_path, count, operands, settings->values[RECASM_SEED]);
    workload *model = NULL;
    if (!trace_open(&tracing->trace, input_path(tracing->replay_path))) {
        report_trace(&tracing->trace, tracing->replay_path);
    } else {
        settings->values[RECASM_SEED] = tracing->trace.recipe.seed;
        model = load_to_replay(tracing->trace.recipe, count, operands);
    }
    if (!model)
        tracing_free(tracing);
    return model;
}

bool tracing_begin(tracing *tracing, recasm_job *job) {
    job->last_state = &tracing->snapshot;
    job->last_agents = STATE_AGENTS;
    if (tracing->replay_path) {
        tracing->replayer = replayer_of(&tracing->trace);
        tracing->replayer.last_state = &tracing->last_state;
        job->observer = &tracing->replayer.observer;
    } else if (tracing->record_path) {
        if (!(tracing->recorder = recorder_open(job, tracing->record_path))) {
            complain("cannot write %s: %s", tracing->record_path, strerror(errno));
            return false;
        }
        job->observer = recorder_observer(tracing->recorder);
    }
    return true;
}

bool tracing_end(tracing *tracing, recasm_job *job, recasm_status status, workload *model) {
    job->observer = NULL;
    if (tracing->replay_path && status == RECASM_INVALID)
        report_other_rules(&tracing->trace, tracing->replay_path, model, "its moves differ");
    if (!tracing->recorder)
        return true;
    const trace_end end = end_of_run(job, status, model);
    const char *const schedule = schedule_name((recasm_schedule)job->options[RECASM_SCHEDULE]);
    buffer reason = {0};
    const int error = recorder_close(tracing->recorder, model, schedule, &end, &reason);
    tracing->recorder = NULL;
    if (error)
        complain("cannot write %s: %s", tracing->record_path,
                 reason.length ? reason.text : strerror(error));
    buffer_free(&reason);
    return !error;
}

void tracing_report_state(tracing *tracing, const workload *model, bool at_limit) {
    buffer *const state = &tracing->last_state;
    if (at_limit && model->program && tracing->snapshot)
        state_of_snapshot(state, model->program, tracing->snapshot);
    recasm_snapshot_destroy(tracing->snapshot);
    tracing->snapshot = NULL;
    buffer heading = {0};
    if (tracing->replayer.idle)
        ending_write_stuck(&heading, tracing->replayer.idle);
    if (state->length && fflush(stdout) == 0)
        fprintf(stderr, "%s:\n%s", heading.length ? heading.text : "the state that it reached",
                state->text);
    buffer_free(&heading);
}

void tracing_free(tracing *tracing) {
    buffer_free(&tracing->last_state);
    trace_close(&tracing->trace);
}
