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
    /* Optional: gets the last state of a model as text, if that is stuck or a limit ends the run.
     */
    buffer *last_state;
    size_t idle; /* agents, if it is stuck */
} replayer;

replayer replayer_of(trace *trace);

#endif
