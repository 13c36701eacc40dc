/* A set of a team's workers, which any thread may change. One load covers 64 of them, so nobody
 * need visit each worker to find one. All operations are sequentially consistent, and all zero is
 * empty. */
#ifndef SCHEDULER_WORKER_SET_H
#define SCHEDULER_WORKER_SET_H

#include "base/memory.h"

#include <limits.h>
#include <stdatomic.h>

enum { MAX_THREADS = 1024 };

#define NO_WORKER UINT_MAX

typedef struct {
    _Alignas(CACHE_LINE) _Atomic uint64_t words[MAX_THREADS / 64];
} worker_set;

/* It writes only if it must, which leaves the line in the readers' caches. */
static inline void worker_set_add(worker_set *set, unsigned id) {
    if (!(atomic_load(&set->words[id / 64]) >> id % 64 & 1))
        atomic_fetch_or(&set->words[id / 64], UINT64_C(1) << id % 64);
}

/* Returns whether it was a member. */
static inline bool worker_set_remove(worker_set *set, unsigned id) {
    const uint64_t bit = UINT64_C(1) << id % 64;
    return atomic_fetch_and(&set->words[id / 64], ~bit) & bit;
}

/* The first member from `start` on, going round a team of `size`; or NO_WORKER. */
static inline unsigned worker_set_next(const worker_set *set, unsigned size, unsigned start) {
    const unsigned words = (size + 63) / 64;
    for (unsigned i = 0, word = start / 64; i <= words;
         i++, word = word + 1 < words ? word + 1 : 0) {
        const uint64_t members = atomic_load(&set->words[word]) & UINT64_MAX
                                                                      << (i ? 0 : start % 64);
        if (members)
            return 64 * word + (unsigned)__builtin_ctzll(members);
    }
    return NO_WORKER;
}

/* Empties the set, and calls `visit` for each that was in it. */
static inline void worker_set_drain(worker_set *set, unsigned size,
                                    void (*visit)(void *context, unsigned id), void *context) {
    for (unsigned word = 0; 64 * word < size; word++)
        if (atomic_load(&set->words[word]))
            for (uint64_t left = atomic_exchange(&set->words[word], 0); left; left &= left - 1)
                visit(context, 64 * word + (unsigned)__builtin_ctzll(left));
}

#endif
