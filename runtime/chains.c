#include "runtime/chains.h"

/* Room has been reserved. */
static chain_ends *enter(chain_table *table, const object_type *type, place place, bool whole) {
    return TABLE_ENTER(*table, access_hash(type, place, whole));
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
        chain_ends *const ends = enter(table, type, read->place, read->whole);
        lengthen(ended ? &ends->read : after, ended ? *after : ends->changed);
    }
    for (size_t i = 0; i < move->writes.count; i++) {
        const shared_write *const write = &move->writes.at[i];
        chain_ends *const ends = enter(table, type, write->place, false);
        chain_ends *const all = enter(table, type, write->place, true);
        const uint64_t value = type->hooks.hash(write->value);
        /* Two moves of one round may make the same change, and neither follows the other. */
        if (!write->changes || (ends->line && ends->value == value))
            continue;
        if (ended) {
            *ends = (chain_ends){ends->hash, *after, *after, value, write->line};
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
    if (table->count > CHAINED_LOCATIONS)
        TABLE_FREE(*table);
    if (!TABLE_RESERVE(*table, move->reads.count + 2 * move->writes.count))
        return false;
    pass(table, type, move, after, false);
    after->moves += own.moves;
    after->nanoseconds += own.nanoseconds;
    pass(table, type, move, after, true);
    return true;
}

unsigned chains_last_change(const chain_table *table, const object_type *type,
                            const shared_read *read) {
    const chain_ends *const ends = TABLE_FIND(*table, access_hash(type, read->place, read->whole));
    return ends ? ends->line : 0;
}
