/* --trace and --replay, and the opening of traces for the commands that read them. */
#ifndef CLI_TRACE_H
#define CLI_TRACE_H

#include "check/trace/record.h"
#include "check/trace/replay.h"
#include "cli/settings.h"

typedef struct {
    const char *record_path, *replay_path;
    recorder *recorder;
    trace trace;
    replayer replayer;
    recasm_snapshot *snapshot; /* of a run that ended early */
    buffer last_state;
} tracing;

/* Sets the defaults, and returns the group that changes them. */
option_group tracing_group(tracing *self);
/* workload_load. A replay needs no operands, and brings its own seed. Unless it fails, finish with
 * tracing_free. */
workload *tracing_load(tracing *tracing, settings *settings, int count, char *const *operands);
/* Around the run. Each returns false once it has complained. */
bool tracing_begin(tracing *tracing, recasm_job *job);
bool tracing_end(tracing *tracing, recasm_job *job, recasm_status status, workload *model);
/* After the run's status: says which state a model has reached at a limit, or in a replay, where it
 * is stuck. */
void tracing_report_state(tracing *tracing, const workload *model, bool at_limit);
void tracing_free(tracing *tracing);

/* Calls `work`, which reads the trace but runs no rule, with the limits and the progress of a run.
 * False once it has complained. */
bool read_as_run(trace *trace, settings *settings, void (*work)(void *context), void *context);

/* Complains if both name one file. */
bool would_overwrite(const char *output, const char *input);
/* workload_load, but it refuses a `trace_path` that names an operand. That may be NULL. */
workload *load_to_record(const char *trace_path, int count, char *const *operands, uint64_t seed);
/* Whether a built-in model has other rules here than those that made the trace. If so, it says
 * that, followed by `consequence`. */
bool report_other_rules(const trace *trace, const char *path, const workload *model,
                        const char *consequence);
/* If the trace has failed for want of memory that the job's limit refused, it now says so. */
void blame_limit(trace *trace, const recasm_job *job);
/* Says why a trace has failed, and returns the exit status. */
int report_trace(const trace *trace, const char *path);

#endif
