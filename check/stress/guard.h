/* Finds a kernel that changes the registered buffers outside its spans, by keeping a copy of them.
 *
 * That costs a pass over the buffers for each kernel, so all guards draw on one budget of bytes,
 * and go blind when it is spent. */
#ifndef CHECK_STRESS_GUARD_H
#define CHECK_STRESS_GUARD_H

#include "runtime/job.h"

typedef struct guard {
    recasm_job *job;
    char *copy; /* of the buffers, end to end; NULL if it is blind */
    size_t bytes;
    uint64_t *budget;
} guard;

/* If memory is short, it fails the job. */
bool guard_begin(guard *guard, recasm_job *job, uint64_t *budget);
/* After a kernel has run. */
bool guard_finds_stray(guard *guard, const step *step, size_t *buffer, size_t *offset);
void guard_end(guard *guard);

#endif
