#include "runtime/idle.h"

typedef struct idle_agent idle_agent;

typedef struct idle_read {
    struct idle_read *next, *previous; /* of the same location */
    uint64_t hash;
    idle_agent *reader;
} idle_read;

struct idle_agent {
    agent *agent;
    unsigned line;
    size_t count, freed;
    idle_read reads[];
};

static size_t idle_bytes(size_t reads) {
    return sizeof(idle_agent) + reads * sizeof(idle_read);
}

bool idle_add(idle_table *table, const object_type *type, agent *agent, const step *step) {
    const size_t count = step->reads.count;
    idle_agent *const added = TABLE_RESERVE(*table, count) ? heap_alloc(idle_bytes(count)) : NULL;
    if (!added)
        return false;
    *added = (idle_agent){agent, step->reads.at[0].line, count, 0};
    for (size_t i = 0; i < count; i++) {
        const uint64_t hash = access_hash(type, step->reads.at[i].place, step->reads.at[i].whole);
        idle_readers *const readers = TABLE_ENTER(*table, hash);
        added->reads[i] = (idle_read){readers->first, NULL, hash, added};
        if (readers->first)
            readers->first->previous = &added->reads[i];
        readers->first = &added->reads[i];
    }
    return true;
}

static void take_out(idle_table *table, idle_agent *woken) {
    for (const idle_read *read = woken->reads; read < woken->reads + woken->count; read++) {
        if (read->next)
            read->next->previous = read->previous;
        if (read->previous)
            read->previous->next = read->next;
        else if (read->next)
            TABLE_FIND(*table, read->hash)->first = read->next;
        else
            TABLE_REMOVE(*table, TABLE_FIND(*table, read->hash));
    }
    heap_free(woken, idle_bytes(woken->count));
}

static void wake(idle_table *table, uint64_t hash, agent **ready) {
    for (const idle_readers *readers; (readers = TABLE_FIND(*table, hash));) {
        idle_agent *const woken = readers->first->reader;
        woken->agent->next = *ready;
        *ready = woken->agent;
        take_out(table, woken);
    }
}

void idle_wake(idle_table *table, const object_type *type, place place, agent **ready) {
    wake(table, access_hash(type, place, false), ready);
    wake(table, access_hash(type, place, true), ready);
}

agent *idle_callee(const idle_table *table, unsigned *line) {
    TABLE_EACH(*table, readers) {
        for (const idle_read *read = readers->first; read; read = read->next) {
            if (read->reader->agent->caller) {
                *line = read->reader->line;
                return read->reader->agent;
            }
        }
    }
    return NULL;
}

/* An agent is freed with the last of its reads to be met. */
void idle_destroy(idle_table *table) {
    TABLE_EACH(*table, readers) {
        for (idle_read *read = readers->first, *next = NULL; read; read = next) {
            next = read->next;
            if (++read->reader->freed == read->reader->count)
                heap_free(read->reader, idle_bytes(read->reader->count));
        }
    }
    TABLE_FREE(*table);
}
