#include "runtime/chains.h"

#include <string.h>

/* Of one location, or of all locations of a function. The table is at most half full. */
typedef struct chain_ends {
    uint64_t key; /* never 0 */
    chain changed, read;
    uint64_t value; /* the hash of what was assigned last */
    unsigned line;
} chain_ends;

static uint64_t key_of(const object_type *type, place place, bool whole) {
    return (whole ? recasm_mix_(place.function) : place_hash(type, place)) | 1;
}

/* Its own, or a free one. */
static chain_ends *find(const chain_table *table, uint64_t key) {
    for (size_t i = key >> 1;; i++) {
        chain_ends *const ends = &table->ends[i & (table->capacity - 1)];
        if (ends->key == key || !ends->key)
            return ends;
    }
}

static chain_ends *enter(chain_table *table, uint64_t key) {
    chain_ends *const ends = find(table, key);
    table->count += !ends->key;
    ends->key = key;
    return ends;
}

static bool reserve(chain_table *table, size_t more) {
    if (table->count > CHAINED_LOCATIONS)
        chains_destroy(table);
    if (2 * (table->count + more) < table->capacity)
        return true;
    chain_table grown = {.count = table->count, .capacity = 16};
    while (grown.capacity <= 2 * (table->count + more))
        grown.capacity *= 2;
    if (!(grown.ends = heap_alloc(grown.capacity * sizeof *grown.ends)))
        return false;
    memset(grown.ends, 0, grown.capacity * sizeof *grown.ends);
    for (size_t i = 0; i < table->capacity; i++)
        if (table->ends[i].key)
            *find(&grown, table->ends[i].key) = table->ends[i];
    chains_destroy(table);
    *table = grown;
    return true;
}

static void lengthen(chain *to, chain other) {
    to->moves = other.moves > to->moves ? other.moves : to->moves;
    to->nanoseconds = other.nanoseconds > to->nanoseconds ? other.nanoseconds : to->nanoseconds;
}

/* Finds what the move follows, or once it has `ended`, notes that it has been made. */
static void pass(chain_table *table, const object_type *type, const step *move, chain *after,
                 bool ended) {
    for (size_t i = 0; i < move->reads.count; i++) {
        const shared_read *const read = &move->reads.at[i];
        if (!read->own)
            continue;
        chain_ends *const ends = enter(table, key_of(type, read->place, read->whole));
        lengthen(ended ? &ends->read : after, ended ? *after : ends->changed);
    }
    for (size_t i = 0; i < move->writes.count; i++) {
        const shared_write *const write = &move->writes.at[i];
        chain_ends *const ends = enter(table, key_of(type, write->place, false));
        chain_ends *const all = enter(table, key_of(type, write->place, true));
        const uint64_t value = type->hooks.hash(write->value);
        /* Two moves of one round may make the same change, and neither follows the other. */
        if (!write->changes || (ends->line && ends->value == value))
            continue;
        if (ended) {
            *ends = (chain_ends){ends->key, *after, *after, value, write->line};
            lengthen(&all->changed, *after);
            all->line = write->line;
        } else {
            lengthen(after, ends->read);
            lengthen(after, all->read);
        }
    }
}

bool chains_add(chain_table *table, const object_type *type, const step *move, chain own,
                chain *after) {
    if (!reserve(table, move->reads.count + 2 * move->writes.count))
        return false;
    pass(table, type, move, after, false);
    after->moves += own.moves;
    after->nanoseconds += own.nanoseconds;
    pass(table, type, move, after, true);
    return true;
}

unsigned chains_last_change(const chain_table *table, const object_type *type,
                            const shared_read *read) {
    return table->count ? find(table, key_of(type, read->place, read->whole))->line : 0;
}

void chains_destroy(chain_table *table) {
    heap_free(table->ends, table->capacity * sizeof *table->ends);
    *table = (chain_table){0};
}
