/* Counting keys that have few values, and writing them out again. */
#ifndef SORT_KERNELS_TALLY_H
#define SORT_KERNELS_TALLY_H

#include "sort/kernels/vector.h"

enum {
    COUNTERS = 4,
    GROUP = 8,
    AHEAD = 32,
    LONGEST_PROBE = 64,
    PAIR_BLOCK = 1024,
    /* If so few values among the first keys share a slot, another hash is likely to part them. */
    FEW_VALUES = 64,
    FIRST_KEYS = 2048,
    HASHES = 4
};

/* In a small table, neighbouring keys use different counters, so that equal ones do not wait for
 * each other. A large one has room for only the first. */
typedef struct {
    word key;
    bool used;
    uint32_t counts[];
} tally_slot;

typedef struct {
    char *slots; /* twice as many as there may be values */
    bool large;
    uint64_t multiplier;
    unsigned shift;
    size_t values, most;
    bool displaced; /* some key is not in its home slot, and costs a mispredicted branch */
} tally_table;

RECASM_INLINE tally_slot *slot_after(void *slot, bool large, size_t distance) {
    return (tally_slot *)((char *)slot + distance * (large ? 16 : 32));
}

RECASM_INLINE tally_slot *home_of(const tally_table *table, bool large, word key) {
    return slot_after(table->slots, large, (size_t)(key * table->multiplier >> table->shift));
}

/* The first multiplier is the golden ratio, which spreads a progression best. */
static tally_table empty_table(void *scratch, size_t most, unsigned hash) {
    const tally_table table = {scratch, most > TALLY_VALUES,
                               hash ? recasm_mix_(hash) | 1 : 0x9e3779b97f4a7c15U,
                               64 - bit_width(most), .most = most};
    memset(
        scratch, 0,
        (size_t)((char *)slot_after(scratch, table.large, 2 * most + LONGEST_PROBE) - table.slots));
    /* So that no key is found in an unused slot at or after its home. */
    slot_after(scratch, table.large, 0)->key = slot_after(scratch, table.large, 1)->key = 1;
    return table;
}

/* NULL if there are too many values, or they crowd together. */
static tally_slot *find_slot(tally_table *table, word key) {
    tally_slot *slot = home_of(table, table->large, key);
    for (size_t probes = 1; slot->used && slot->key != key;
         slot = slot_after(slot, table->large, 1)) {
        table->displaced = true;
        if (probes++ == LONGEST_PROBE)
            return NULL;
    }
    table->values += !slot->used;
    slot->used = true;
    slot->key = key;
    return table->values <= table->most ? slot : NULL;
}

/* Counts whole blocks for as long as they hold only two values, which vectors can do. */
static size_t tally_two(tally_table *table, const element *elements, size_t count) {
    size_t other = 0;
    while (other < count - 1 && other < PAIR_BLOCK && elements[other].key == elements->key)
        other++;
    const word a = elements->key;
    const word b = elements[other].key;
    tally_slot *const of_a = find_slot(table, a);
    tally_slot *const of_b = find_slot(table, b);
    size_t done = 0;
    for (; of_a && of_b && done + PAIR_BLOCK <= count; done += PAIR_BLOCK) {
        word as = 0;
        word bs = 0;
        for (size_t i = done; i < done + PAIR_BLOCK; i++) {
            as += elements[i].key == a;
            bs += elements[i].key == b;
        }
        if (as + (a == b ? 0 : bs) != PAIR_BLOCK)
            break;
        of_a->counts[0] += (uint32_t)as;
        of_b->counts[0] += PAIR_BLOCK - (uint32_t)as;
    }
    return done;
}

/* In a large table, a key's home is often not cached, and often taken by another. */
RECASM_INLINE bool tally_in(tally_table *table, bool large, const element *elements, size_t count) {
    const tally_table fixed = *table;
    size_t i = count ? tally_two(table, elements, count) : 0;
    for (; i + GROUP <= count; i += GROUP) {
        /* All slots are found before any is counted: some CPUs hold a load back until the address
         * of every earlier store is known, which would put the hashes in series. */
        tally_slot *found[GROUP];
        __builtin_prefetch((const char *)(elements + i) + 2048);
        UNROLL(8)
        for (size_t k = 0; k < GROUP; k++) {
            const word key = elements[i + k].key;
            if (large && i + GROUP + AHEAD <= count)
                __builtin_prefetch(home_of(&fixed, large, elements[i + k + AHEAD].key));
            found[k] = home_of(&fixed, large, key);
            found[k] = slot_after(found[k], large, large && found[k]->key != key);
            if (RECASM_RARELY_(found[k]->key != key) && !(found[k] = find_slot(table, key)))
                return false;
        }
        UNROLL(8)
        for (size_t k = 0; k < GROUP; k++)
            found[k]->counts[large ? 0 : k % COUNTERS]++;
    }
    for (; i < count; i++) {
        tally_slot *const slot = find_slot(table, elements[i].key);
        if (!slot)
            return false;
        slot->counts[0]++;
    }
    return true;
}

static bool tally_any(tally_table *table, const element *elements, size_t count) {
    return table->large ? tally_in(table, true, elements, count)
                        : tally_in(table, false, elements, count);
}

static size_t tally(const ordering *order, const void *stripe, size_t count, size_t most,
                    recasm_pair *row, void *scratch) {
    const element *const elements = stripe;
    const size_t first = count < FIRST_KEYS ? count : FIRST_KEYS;
    tally_table table;
    unsigned hash = 0;
    do {
        table = empty_table(scratch, most, hash);
        if (!tally_any(&table, elements, first))
            return 0;
    } while (table.displaced && table.values <= FEW_VALUES && ++hash < HASHES);
    if (!tally_any(&table, elements + first, count - first))
        return 0;
    recasm_pair *found = row;
    for (tally_slot *slot = scratch; found < row + table.values;
         slot = slot_after(slot, table.large, 1)) {
        found->key.u = rank_of(ranking_of(order), slot->key);
        found->payload.u = 0;
        for (size_t i = 0; i < (table.large ? 1 : COUNTERS); i++)
            found->payload.u += slot->counts[i];
        found += slot->used;
    }
    found->payload.u = 0;
    return table.values;
}

static void repeat(const ordering *order, uint64_t rank, void *to, size_t count, bool streamed) {
    const word key = key_of(ranking_of(order), (word)rank);
    element *at = to;
    element *const end = at + count;
    if (BARE && streamed) {
        for (; at < end && (uintptr_t)at % sizeof(key_vector); at++)
            at->key = key;
        for (; end - at >= KEY_LANES; at += KEY_LANES)
            STREAM((void *)at, (key_vector){0} + (signed_word)key);
        END_STREAM();
    }
    for (; at < end; at++)
        at->key = key;
}

#endif
