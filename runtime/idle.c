#include "runtime/idle.h"

#include <string.h>

typedef struct sleeper sleeper;

/* One read of one agent, in its bucket's list. */
struct interest {
    interest *next, **link;
    uint64_t hash;
    sleeper *sleeper;
};

struct sleeper {
    agent *agent;
    unsigned line;
    size_t count;
    interest interests[];
};

static size_t sleeper_bytes(size_t interests) {
    return sizeof(sleeper) + interests * sizeof(interest);
}

static uint64_t whole_hash(place place) {
    return recasm_mix_(place.function);
}

static interest **bucket_of(const idle_table *table, uint64_t hash) {
    return &table->buckets[hash & (table->capacity - 1)];
}

static void enter(idle_table *table, interest *added) {
    added->link = bucket_of(table, added->hash);
    added->next = *added->link;
    if (added->next)
        added->next->link = &added->next;
    *added->link = added;
    table->count++;
}

static bool reserve(idle_table *table, size_t more) {
    if (table->count + more <= table->capacity)
        return true;
    idle_table grown = {.capacity = 16};
    while (grown.capacity < 2 * (table->count + more))
        grown.capacity *= 2;
    if (!(grown.buckets = heap_alloc(grown.capacity * sizeof *grown.buckets)))
        return false;
    memset(grown.buckets, 0, grown.capacity * sizeof *grown.buckets);
    for (size_t i = 0; i < table->capacity; i++) {
        for (interest *at = table->buckets[i], *next = NULL; at; at = next) {
            next = at->next;
            enter(&grown, at);
        }
    }
    heap_free(table->buckets, table->capacity * sizeof *table->buckets);
    *table = grown;
    return true;
}

bool idle_add(idle_table *table, const object_type *type, agent *agent, const step *step) {
    const size_t count = step->reads.count;
    sleeper *const added = reserve(table, count) ? heap_alloc(sleeper_bytes(count)) : NULL;
    if (!added)
        return false;
    *added = (sleeper){agent, step->reads.at[0].line, count};
    for (size_t i = 0; i < count; i++) {
        const shared_read *const read = &step->reads.at[i];
        added->interests[i].hash =
            read->whole ? whole_hash(read->place) : place_hash(type, read->place);
        added->interests[i].sleeper = added;
        enter(table, &added->interests[i]);
    }
    return true;
}

static void take_out(idle_table *table, sleeper *woken) {
    for (size_t i = 0; i < woken->count; i++) {
        const interest *const gone = &woken->interests[i];
        *gone->link = gone->next;
        if (gone->next)
            gone->next->link = gone->link;
    }
    table->count -= woken->count;
    heap_free(woken, sleeper_bytes(woken->count));
}

static void wake(idle_table *table, uint64_t hash, agent **ready) {
    for (interest *at = *bucket_of(table, hash); at;) {
        if (at->hash != hash) {
            at = at->next;
            continue;
        }
        at->sleeper->agent->next = *ready;
        *ready = at->sleeper->agent;
        /* Its other reads may be in this list too. */
        sleeper *const woken = at->sleeper;
        while (at && at->sleeper == woken)
            at = at->next;
        take_out(table, woken);
    }
}

void idle_wake(idle_table *table, const object_type *type, place place, agent **ready) {
    if (table->count == 0)
        return;
    wake(table, place_hash(type, place), ready);
    wake(table, whole_hash(place), ready);
}

agent *idle_callee(const idle_table *table, unsigned *line) {
    for (size_t i = 0; i < table->capacity; i++) {
        for (const interest *at = table->buckets[i]; at; at = at->next) {
            if (at->sleeper->agent->caller) {
                *line = at->sleeper->line;
                return at->sleeper->agent;
            }
        }
    }
    return NULL;
}

void idle_destroy(idle_table *table) {
    for (size_t i = 0; i < table->capacity; i++)
        while (table->buckets[i])
            take_out(table, table->buckets[i]->sleeper);
    heap_free(table->buckets, table->capacity * sizeof *table->buckets);
    *table = (idle_table){0};
}
