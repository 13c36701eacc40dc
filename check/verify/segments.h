/* Coherence, by running the rules: a move must do the same in every initial segment that enables
 * it, and all ways to one segment must lead to one state.
 *
 * Whatever returns false here has failed the trace or the job. */
#ifndef CHECK_VERIFY_SEGMENTS_H
#define CHECK_VERIFY_SEGMENTS_H

#include "check/verify/walk.h"

/* A run of the model in which `stepper->replace` makes the trace's moves. Unless they have taken
 * it to its end, the model is told that the run was cancelled, and so looks at no result. */
bool segments_run(const trace *trace, workload *model, recasm_job *job, observer *stepper);

/* Told of each move's step before it is made. False if it has failed the trace. */
typedef struct {
    bool (*see)(void *context, uint32_t node, const step *step);
    void *context;
} step_watcher;

/* One such run: the tour, unless that is NULL, and then a linearisation. Every move of the order
 * has its `effect`, and `shared` is the hash of the shared locations in which they must end.
 *
 * A tour takes a kernel back by restoring the spans that its move writes. */
bool segments_check(const order *order, const tour *tour, const index_list *moves, uint64_t shared,
                    workload *model, recasm_job *job, step_watcher watcher);

#endif
