/* Recording a run as a trace.
 *
 * Each worker writes its moves to a log of its own, which spills to a file of its own, so workers
 * share nothing. The logs are in order of `write`, and are merged when the run is over. */
#ifndef CHECK_TRACE_RECORD_H
#define CHECK_TRACE_RECORD_H

#include "check/trace/format.h"

typedef struct recorder recorder;

/* For one run of `job`, which outlives it. NULL if it fails, with errno set. */
recorder *recorder_open(recasm_job *job, const char *path);
observer *recorder_observer(recorder *recorder);
/* Writes the trace and destroys the recorder. Returns 0 or an errno value, and then adds its text
 * to `reason` unless that is NULL. */
int recorder_close(recorder *self, const workload *model, const char *schedule,
                   const trace_end *end, buffer *reason);
void recorder_discard(recorder *self);

/* How a job's last run ended. The message is the job's. */
trace_end end_of_run(const recasm_job *job, recasm_status status, workload *model);

#endif
