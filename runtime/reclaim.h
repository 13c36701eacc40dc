/* Freeing what snapshots may still be reading.
 *
 * A worker retires what it has unlinked from the global state. Most of the time nobody is reading,
 * and it frees that at once. Otherwise it keeps a list, and past a cap waits for an RCU grace
 * period. So no thread is needed for reclaiming, and retiring cannot fail.
 *
 * Unlinking a version, loading it in a snapshot, and both uses of `readers` are sequentially
 * consistent. So either the worker sees the reader's count, or the reader sees the new version. */
#ifndef RUNTIME_RECLAIM_H
#define RUNTIME_RECLAIM_H

#include "runtime/agent.h"

typedef struct {
    version *versions; /* each stands for its terminated callees too */
    size_t bytes;
} retired;

/* Readies liburcu for fork. Call it before the first reader. */
bool reclaim_init(void);

/* Makes the calling thread known to liburcu, which it must be to read. False if memory is short. */
bool reader_register(void);
void reader_enter(atomic_uint *readers);
void reader_leave(atomic_uint *readers);
/* Returns when no reader is left that came before the call. */
void readers_wait(atomic_uint *readers);

/* For an unlinked version, all of whose callees have terminated. */
void retire(retired *retired, version *old);
/* Frees the list if nobody reads, or waits for the readers if it is too long. So hold no lock. */
void reclaim(retired *retired, allocator *allocator, atomic_uint *readers);
/* Frees the list, once no reader can hold any of it. */
void retired_free(retired *retired, allocator *allocator);

#endif
