#include "check/stress/index.h"

static index_pair *pair_at(const agent_index *index, uint32_t link) {
    return &index->pairs.at[link - 1];
}

bool index_add(agent_index *index, uint64_t key, uint32_t agent) {
    while (index->agents.count <= agent)
        if (!LIST_ADD(index->agents, (indexed_agent){0}))
            return false;
    if (!index->unused && index->pairs.count < NOBODY && LIST_ADD(index->pairs, (index_pair){0}))
        index->unused = (uint32_t)index->pairs.count;
    const uint32_t link = index->unused;
    index_key *const list = link ? TABLE_ENTER(index->keys, key) : NULL;
    if (!list)
        return false;
    index->unused = pair_at(index, link)->sibling;
    *pair_at(index, link) = (index_pair){key, agent, 0, list->first, index->agents.at[agent].first};
    if (list->first)
        pair_at(index, list->first)->previous = link;
    list->first = index->agents.at[agent].first = link;
    return true;
}

void index_remove(agent_index *index, uint32_t agent) {
    for (uint32_t link; agent < index->agents.count && (link = index->agents.at[agent].first);) {
        index_pair *const pair = pair_at(index, link);
        if (pair->next)
            pair_at(index, pair->next)->previous = pair->previous;
        if (pair->previous)
            pair_at(index, pair->previous)->next = pair->next;
        else if (pair->next)
            TABLE_FIND(index->keys, pair->key)->first = pair->next;
        else
            TABLE_REMOVE(index->keys, TABLE_FIND(index->keys, pair->key));
        index->agents.at[agent].first = pair->sibling;
        pair->sibling = index->unused;
        index->unused = link;
    }
}

uint32_t index_any(const agent_index *index, uint64_t key) {
    const index_key *const list = TABLE_FIND(index->keys, key);
    return list ? pair_at(index, list->first)->agent : NOBODY;
}

bool index_search(agent_index *index, uint64_t key, size_t most) {
    const index_key *const list = TABLE_FIND(index->keys, key);
    for (uint32_t link = list ? list->first : 0; link && most--;
         link = pair_at(index, link)->next) {
        const uint32_t agent = pair_at(index, link)->agent;
        bool *const found = &index->agents.at[agent].found;
        if (!*found && !(*found = LIST_ADD(index->found, agent)))
            return false;
    }
    return true;
}

void index_clear_found(agent_index *index) {
    while (index->found.count)
        index->agents.at[index->found.at[--index->found.count]].found = false;
}

void index_free(agent_index *index) {
    TABLE_FREE(index->keys);
    LIST_FREE(index->pairs);
    index->unused = 0;
    LIST_FREE(index->agents);
    LIST_FREE(index->found);
}
