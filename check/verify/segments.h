/* Coherence, by running the rules: a move must do the same in every initial segment that enables
 * it, and all ways to one segment must lead to one state.
 *
 * Each call is a run of the model of its own. It returns false if it has failed the trace or the
 * job. Every move of the order has its `effect`. */
#ifndef CHECK_VERIFY_SEGMENTS_H
#define CHECK_VERIFY_SEGMENTS_H

#include "check/verify/walk.h"

/* It takes moves back, and a kernel by restoring the spans that its move writes. */
bool segments_tour(const order *order, const tour *tour, workload *model, recasm_job *job);
/* `shared` is the hash of the shared locations in which the moves must end. */
bool segments_along(const order *order, const index_list *moves, uint64_t shared, workload *model,
                    recasm_job *job);

#endif
