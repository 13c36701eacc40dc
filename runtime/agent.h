/* The global state: the tree of published agents.
 *
 * An agent's locations are in its version, which is immutable once published; a commit replaces it.
 * An agent has one owner at a time: a worker while it moves, the schedule while it is ready, and
 * its callees while it waits, the last of which makes it ready. Only the owner touches the members
 * that are not atomic. A snapshot reads `rule`, `into`, the versions and, after the last, `output`.
 */
#ifndef RUNTIME_AGENT_H
#define RUNTIME_AGENT_H

#include "base/memory.h"

#include <recasm/recasm.h>

typedef struct agent agent;

/* The locations are followed by `callees` pointers, in the order of the calls. */
typedef struct version {
    struct version *next; /* once retired */
    const recasm_rule *rule;
    uint64_t path; /* see recasm_next_path_ */
    uint32_t callees;
    recasm_value locations[];
} version;

struct agent {
    _Atomic(version *) version; /* NULL once terminated */
    _Atomic uint64_t epoch;     /* of its latest commit: see commit.h */
    version *before; /* its version when that epoch began; freed once the epoch's snapshot ends */
    const recasm_rule *rule;
    agent *caller;
    agent *next; /* in a list of ready or retired agents */
    union {
        uint32_t number;     /* while moves are observed */
        recasm_value output; /* once terminated */
    };
    uint64_t span, nanoseconds; /* of the longest chain of moves that ends here */
    _Atomic uint32_t running;   /* callees that have not terminated */
    uint8_t into;
    bool stopped;
    bool abandoned; /* its rule's hook has been called */
};

static inline agent **version_callees(version *version) {
    return (agent **)(void *)(version->locations + version->rule->count);
}

/* The version as its agent's owner sees it. */
static inline version *agent_version(agent *agent) {
    return atomic_load_explicit(&agent->version, memory_order_relaxed);
}

static inline recasm_value value_copy(const recasm_rule *rule, size_t location,
                                      recasm_value value) {
    return recasm_is_object_(rule, location) ? rule->hooks->copy(value) : value;
}

static inline void locations_copy(const recasm_rule *rule, recasm_value *to,
                                  const recasm_value *from) {
    for (unsigned i = 0; i < rule->count; i++)
        to[i] = value_copy(rule, i, from[i]);
}

/* A version with copies of `locations` and no callee filled in. NULL if memory is short. */
version *version_create(allocator *allocator, const recasm_rule *rule,
                        const recasm_value *locations, size_t callees);
size_t version_bytes(const version *version);
void version_destroy(allocator *allocator, version *version);

/* An agent whose first version is as above. NULL if memory is short. */
agent *agent_create(allocator *allocator, const recasm_rule *rule, const recasm_value *locations,
                    size_t callees);
/* For a terminated agent. */
void agent_destroy(allocator *allocator, agent *agent);

/* Frees a tree that nobody else can reach, callees first, with neither stack nor allocation. With
 * `abandon`, calls that hook of each agent that has not terminated. */
void tree_destroy(allocator *allocator, agent *root, bool abandon);

#endif
