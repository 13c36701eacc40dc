/* All of a job's memory is allocated here, so that it can be counted, limited and made to fail.
 *
 * A quota counts the bytes of one job, on all of its threads; NULL is a quota that counts nothing.
 * Each worker has an allocator, which charges the quota some kilobytes ahead, so that a small
 * allocation touches no shared cache line. Any allocator of a quota may free another's block. */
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
    atomic_bool gave_up;  /* heap_overdue has said so, and a result may be incomplete */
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
/* Refunds what it had charged ahead. */
void allocator_close(allocator *allocator);

/* For code that knows no job, such as lists and the hooks of objects. These use the calling
 * thread's current allocator, or plain malloc if it has none. */
void *heap_alloc(size_t bytes);
void heap_free(void *block, size_t bytes);
/* Sets the current allocator, which may be NULL, and returns the one before. */
allocator *heap_use(allocator *allocator);
/* Whether the current allocator's job is out of time or cancelled. A hook that may take very long
 * asks now and then. After a yes it may cut its work short, and the run does not succeed. */
bool heap_overdue(void);

#endif
