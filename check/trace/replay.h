/* Repeating a trace in place of a schedule: the same moves with the same reads and picks, the same
 * outputs, and the same end. It need not be a partial-order run.
 *
 * If the model does not do what the trace says, the job fails with RECASM_INVALID. */
#ifndef CHECK_TRACE_REPLAY_H
#define CHECK_TRACE_REPLAY_H

#include "check/trace/reader.h"

typedef struct {
    observer observer; /* for the job */
    trace *trace;
} replayer;

replayer replayer_of(trace *trace);

#endif
