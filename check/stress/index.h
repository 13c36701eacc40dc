/* Finds agents by keys that they were given. An agent may have many keys, and a key many agents.
 *
 * Taking an agent's keys away leaves their entries behind, to be dropped when they are next met. So
 * each call takes constant time on average, beside what it finds. All zero is an empty index, and
 * whatever returns false here is short of memory. */
#ifndef CHECK_STRESS_INDEX_H
#define CHECK_STRESS_INDEX_H

#include "runtime/observer.h"

typedef struct {
    uint64_t key;
    uint32_t agent, version;
    size_t next; /* in its bucket; entries count from 1 here, and 0 is none */
} index_entry;

typedef struct {
    uint32_t version; /* of its entries that hold */
    bool found;
} indexed_agent;

typedef struct {
    LIST(index_entry) entries;
    LIST(size_t) buckets;
    LIST(indexed_agent) agents;
    LIST(uint32_t) found; /* each once, by the searches since index_clear_found */
} agent_index;

/* Keys should be hashes. */
bool index_add(agent_index *index, uint64_t key, uint32_t agent);
void index_remove(agent_index *index, uint32_t agent);
/* One of the agents with that key, or NOBODY. */
uint32_t index_any(const agent_index *index, uint64_t key);
/* Puts them among the `found`, or `most` of them. */
bool index_search(agent_index *index, uint64_t key, size_t most);
void index_clear_found(agent_index *index);
void index_free(agent_index *index);

#endif
