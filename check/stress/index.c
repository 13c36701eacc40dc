#include "check/stress/index.h"

#include <string.h>

enum { LEAST_BUCKETS = 64 };

static bool holds(const agent_index *index, const index_entry *entry) {
    return entry->version == index->agents.at[entry->agent].version;
}

static size_t *bucket_of(const agent_index *index, uint64_t key) {
    return &index->buckets.at[key & (index->buckets.count - 1)];
}

static void append(agent_index *index, index_entry entry) {
    size_t *const bucket = bucket_of(index, entry.key);
    entry.next = *bucket;
    index->entries.at[index->entries.count++] = entry;
    *bucket = index->entries.count;
}

/* Keeps the entries that hold, with room for as many again. */
static bool rebuild(agent_index *index) {
    const size_t count = index->entries.count;
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        kept += holds(index, &index->entries.at[i]);
    size_t room = count ? count : LEAST_BUCKETS;
    room *= 2 * kept > room ? 2 : 1;
    if (!LIST_RESERVE(index->entries, room - count) || !LIST_RESERVE(index->buckets, room - count))
        return false;
    index->buckets.count = room;
    memset(index->buckets.at, 0, room * sizeof *index->buckets.at);
    index->entries.count = 0;
    for (size_t i = 0; i < count; i++)
        if (holds(index, &index->entries.at[i]))
            append(index, index->entries.at[i]);
    return true;
}

bool index_add(agent_index *index, uint64_t key, uint32_t agent) {
    while (index->agents.count <= agent)
        if (!LIST_ADD(index->agents, (indexed_agent){0}))
            return false;
    if (index->entries.count == index->buckets.count && !rebuild(index))
        return false;
    append(index, (index_entry){key, agent, index->agents.at[agent].version, 0});
    return true;
}

void index_remove(agent_index *index, uint32_t agent) {
    if (agent < index->agents.count)
        index->agents.at[agent].version++;
}

uint32_t index_any(const agent_index *index, uint64_t key) {
    for (size_t at = index->buckets.count ? *bucket_of(index, key) : 0; at;) {
        const index_entry *const entry = &index->entries.at[at - 1];
        if (entry->key == key && holds(index, entry))
            return entry->agent;
        at = entry->next;
    }
    return NOBODY;
}

bool index_search(agent_index *index, uint64_t key, size_t most) {
    if (!index->buckets.count)
        return true;
    for (size_t *link = bucket_of(index, key); *link && most;) {
        index_entry *const entry = &index->entries.at[*link - 1];
        if (!holds(index, entry)) {
            *link = entry->next;
            continue;
        }
        bool *const found = &index->agents.at[entry->agent].found;
        if (entry->key == key && !*found && !(*found = LIST_ADD(index->found, entry->agent)))
            return false;
        most -= entry->key == key;
        link = &entry->next;
    }
    return true;
}

void index_clear_found(agent_index *index) {
    while (index->found.count)
        index->agents.at[index->found.at[--index->found.count]].found = false;
}

void index_free(agent_index *index) {
    LIST_FREE(index->entries);
    LIST_FREE(index->buckets);
    LIST_FREE(index->agents);
    LIST_FREE(index->found);
}
