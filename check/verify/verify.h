/* Whether a trace is that of a partial-order run; docs/traces.md says what is checked.
 *
 * The verifier reads the trace once. It builds the causal order (order.h, sharing.h) and has a
 * world make each move again (trace/follow.h). Then it checks the spans (spans.h), plans other ways
 * through the order (walk.h), and runs the rules along them (segments.h). */
#ifndef CHECK_VERIFY_VERIFY_H
#define CHECK_VERIFY_VERIFY_H

#include "check/trace/reader.h"

typedef struct verdict {
    /* The initial segments in which the rules were run. 0 until they have made all of the moves. */
    uint64_t segments;
    bool exhaustive;         /* there are no others */
    unsigned linearisations; /* that were run, the file's too; 0 if the segments were toured */
    uint64_t spans;
    bool kernels, misreads; /* a move has a kernel; one reads a location that its rule lacks */
    /* If no agent has a move in the last state: how many are idle, and then that state. */
    size_t idle;
    buffer last_text, last_json;
} verdict;

/* Reads the trace to its end. With NULL for `model` and `job`, it checks only the structure. False
 * if the trace has failed, which says why, or else the job. Free the verdict in either case. */
bool verify_trace(trace *trace, workload *model, recasm_job *job, verdict *verdict);
void verdict_free(verdict *verdict);

#endif
