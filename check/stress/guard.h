/* Finds a write to the registered buffers outside the spans of its move, by keeping a copy of them.
 *
 * The copy follows only the spans that are written. So a stray write stays as a difference, which
 * is found before a later move writes there, or else at the end. That costs as much as the kernels
 * do, however large the buffers are. It does not say which move strayed: for that the run is made
 * again, and the byte that was found is looked at after each kernel. */
#ifndef CHECK_STRESS_GUARD_H
#define CHECK_STRESS_GUARD_H

#include "runtime/job.h"

/* All zero before its first run. */
typedef struct guard {
    recasm_job *job;
    char *copy; /* of the buffers, end to end; NULL if there are none */
    size_t bytes;
    /* The byte that was found last. It outlasts the run. */
    bool has_found;
    size_t buffer, offset;
} guard;

/* If memory is short, it fails the job. */
bool guard_begin(guard *guard, recasm_job *job);
void guard_end(guard *guard);

/* Each returns whether it finds a stray write. Only after a kernel is that known to be its own. */
bool guard_before_kernel(guard *guard, const step *step);
bool guard_after_kernel(guard *guard, const step *step);
bool guard_after_run(guard *guard);

#endif
