/* The states that have been reached, each once and in full.
 *
 * A state lies in the memory of the thread that first reached it, and never moves. A table with
 * open addressing holds its address and 16 bits of its hash. Threads add to it at the same time,
 * with no lock; it grows only while none does. States come in batches, so that the cache misses of
 * many look-ups overlap. */
#ifndef CHECK_EXPLORE_STATES_VISITED_H
#define CHECK_EXPLORE_STATES_VISITED_H

#include "check/explore/states/layout.h"

/* States that follow each other in memory: a unit of work. */
typedef struct {
    const state *first;
    size_t count;
} block;

static inline const state *state_after(const state *from) {
    return (const state *)(const void *)(from->words + state_words(from));
}

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): it keeps the count apart */
typedef struct {
    recasm_job *job;
    _Atomic uint64_t *table;
    size_t size;
    uint64_t room, most; /* it takes no batch from `room` states on, or past `most` */
    _Alignas(CACHE_LINE) _Atomic uint64_t count;
} visited;

/* A state that is being looked up. */
typedef struct {
    const state *state;
    size_t words; /* without the zeros at its end */
    uint64_t hash;
} candidate;

/* One thread's batch, and the states that it has inserted. All but the arena's quota starts as
 * zero. */
typedef struct {
    LIST(uint64_t) batch; /* states, perhaps with zeros at their ends */
    arena states;
    LIST(block) fresh;     /* those that were new */
    const state *end;      /* of the last of them */
    uint64_t marks;        /* the union of the heads of the states that were in the set already */
    LIST(candidate) found; /* see visited_find */
} inserter;

/* Adds a copy of `from` to the batch, padded to hold so many bytes, and returns its words for the
 * caller to change. NULL if memory is short, or that is more than MAX_STATE_BYTES. */
static inline uint64_t *inserter_add(inserter *inserter, const state *from, size_t bytes) {
    const size_t words = bytes ? (bytes + 7) / 8 : 1;
    if (bytes > MAX_STATE_BYTES || !LIST_RESERVE(inserter->batch, words + 1))
        return NULL;
    uint64_t *const to = inserter->batch.at + inserter->batch.count;
    const size_t given = state_words(from);
    inserter->batch.count += words + 1;
    to[0] = (uint64_t)words << ADDRESS_BITS | (uintptr_t)from;
    for (size_t i = 0; i < words; i++)
        to[i + 1] = i < given ? from->words[i] : 0;
    return to + 1;
}

/* Whether the batch holds just one state, and that is `wanted`. It empties the batch. */
bool inserter_holds(inserter *inserter, const state *wanted);
/* Adds the batch to the set, but leaves in it what there is no room for. This and the next fail the
 * job if memory is short. */
bool visited_take(visited *visited, inserter *inserter);
/* For a batch of states that are all in the set: lists their copies in `found`, and empties it. */
bool visited_find(const visited *visited, inserter *inserter);
/* Replaces the table by a larger, empty one, for so many threads. Restore every block to it. */
bool visited_grow(visited *visited, unsigned threads);
void visited_restore(visited *visited, block block);

void visited_destroy(visited *visited);
void inserter_destroy(inserter *inserter);

#endif
