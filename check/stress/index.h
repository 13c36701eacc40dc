/* A multimap from hashes to agents. An agent may have many keys, and a key many agents.
 *
 * Each pair is in two linked lists, its key's and its agent's, so adding or removing one takes
 * constant time. All zero is an empty index. Whatever returns false here is short of memory. */
#ifndef CHECK_STRESS_INDEX_H
#define CHECK_STRESS_INDEX_H

#include "base/table.h"
#include "runtime/observer.h"

/* Links count from 1, and 0 is none. */
typedef struct {
    uint64_t key;
    uint32_t agent;
    uint32_t previous, next; /* with this key */
    uint32_t sibling;        /* the agent's next pair, or the next unused one */
} index_pair;

typedef struct {
    uint64_t hash;
    uint32_t first;
} index_key;

typedef struct {
    uint32_t first;
    bool found;
} indexed_agent;

typedef struct {
    TABLE(index_key) keys;
    LIST(index_pair) pairs;
    uint32_t unused;
    LIST(indexed_agent) agents;
    LIST(uint32_t) found; /* each once, by the searches since index_clear_found */
} agent_index;

bool index_add(agent_index *index, uint64_t key, uint32_t agent);
/* Takes all of the agent's keys away. */
void index_remove(agent_index *index, uint32_t agent);
/* One of the agents with that key, or NOBODY. */
uint32_t index_any(const agent_index *index, uint64_t key);
/* Adds up to `most` agents with that key to `found`. */
bool index_search(agent_index *index, uint64_t key, size_t most);
void index_clear_found(agent_index *index);
void index_free(agent_index *index);

#endif
