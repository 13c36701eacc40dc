/* The result of a trial, kept to be compared with another's: for each of its runs the output, the
 * shared locations and the buffers that are results. All zero is an empty one. */
#ifndef CHECK_STRESS_RESULT_H
#define CHECK_STRESS_RESULT_H

#include "check/stress/guard.h"

/* A run's output with its shared locations, or a buffer. */
typedef struct {
    uint64_t run;
    uint64_t name; /* a buffer's, as in guard.h, or UINT64_MAX */
    uint64_t digest;
    /* Where `bytes` has a copy of the buffer from its byte `low` on, or the output as text. */
    size_t first, length, low;
} result_part;

typedef struct {
    LIST(result_part) parts;
    buffer bytes; /* only for messages, so it may be cut */
    uint64_t runs;
    uint64_t digest; /* of all but the buffers that a guard has carried over */
} trial_result;

void result_clear(trial_result *self);
void result_free(trial_result *self);
/* From observer.end. `guard` is NULL unless it has watched the run. If memory is short, it fails
 * the job. */
void result_add_run(trial_result *self, recasm_job *job, const recasm_rule *rule,
                    const outcome *outcome, const guard *guard);
/* Compares the parts that both have. If one differs, it says which, and where. */
bool results_differ(const trial_result *a, const trial_result *b, buffer *difference);

#endif
