/* Parallel loops and reductions over a range.
 *
 * A loop is a rule that halves [first, end) until a piece has at most `grain` numbers, and gives
 * each piece to your function as a kernel. A grain of 0 makes up to 512 pieces. The pieces and the
 * order in which their results are combined depend on the range and the grain alone, so even a sum
 * of floats is the same under every schedule and on any number of threads. */
#ifndef RECASM_LOOP_H
#define RECASM_LOOP_H

#include <recasm/recasm.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Each does one piece, at the same time as others. An empty range is one empty piece. */
typedef void recasm_body(void *context, size_t first, size_t end);
typedef recasm_value recasm_fold(void *context, size_t first, size_t end);
/* Gets the results of two neighbouring ranges. Like a step, it must change nothing. */
typedef recasm_value recasm_combine(recasm_value left, recasm_value right);

/* Each is one run. RECASM_INVALID for a null function, or if `end` is below `first`. */
RECASM_API recasm_status recasm_for(recasm_job *job, size_t first, size_t end, size_t grain,
                                    recasm_body *body, void *context);
RECASM_API recasm_status recasm_reduce(recasm_job *job, size_t first, size_t end, size_t grain,
                                       recasm_fold *fold, recasm_combine *combine, void *context,
                                       recasm_value *result);

/* The same from a step, as calls. `context` must outlive them, so it is no variable of the step.
 * `into` is an integer, a real or a pointer. */
RECASM_API void recasm_call_for(recasm_move *move, size_t first, size_t end, size_t grain,
                                recasm_body *body, void *context);
RECASM_API void recasm_call_reduce(recasm_move *move, unsigned into, size_t first, size_t end,
                                   size_t grain, recasm_fold *fold, recasm_combine *combine,
                                   void *context);

#ifdef __cplusplus
}
#endif
#endif
