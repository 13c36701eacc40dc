/* The one seam through which a job allocates, so that it can be counted, limited and made to fail.
 *
 * A quota is shared by a job's threads. A allocator is one worker's advance on it, which keeps
 * small allocations off the shared cache line. What one allocator took, another may give back. */
#ifndef BASE_MEMORY_H
#define BASE_MEMORY_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Two lines, since the prefetcher fetches them in pairs. */
#define CACHE_LINE 128

typedef struct {
    _Atomic size_t used, peak;
    size_t limit;
    atomic_bool exceeded; /* tells a refusal from a failure of the system */
    atomic_bool overdue;  /* the job has run out of time, or has been cancelled */
    atomic_bool gave_up;  /* and a hook has been told so */
} quota;

typedef struct allocator {
    quota *quota;
    size_t credit;
    uint64_t deadline; /* by clock_now, for work that no job times; or 0 */
} allocator;

/* For buffers: aligned to a cache line, and on huge pages where they are large. */
void *quota_alloc(quota *quota, size_t bytes);
void quota_free(quota *quota, void *block, size_t bytes);

/* For memory that its owner maps by itself. False if the limit forbids it. */
bool quota_charge(quota *quota, size_t bytes);
void quota_refund(quota *quota, size_t bytes);

/* For small records. */
void *allocator_alloc(allocator *allocator, size_t bytes);
void allocator_free(allocator *allocator, void *block, size_t bytes);
/* Returns what is left of the advance. */
void allocator_close(allocator *allocator);

/* For objects, whose hooks know no job. They come from the allocator of the worker that the calling
 * thread is being, and outside a run from the system. */
void *heap_alloc(size_t bytes);
void heap_free(void *block, size_t bytes);
/* Says which allocator that is, or NULL. Returns the one before. */
allocator *heap_use(allocator *allocator);
/* Whether that allocator's time is up. A hook that may take very long asks now and then. After a
 * yes it may cut its work short, and the run does not succeed. */
bool heap_overdue(void);

#endif
