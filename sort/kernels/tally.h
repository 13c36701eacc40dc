/* Counting keys that have few values, and writing them out again. */
#ifndef SORT_KERNELS_TALLY_H
#define SORT_KERNELS_TALLY_H

#include "sort/kernels/vector.h"

enum {
    TALLY_BITS = 12,
    TALLY_SLOTS = 1 << TALLY_BITS,
    COUNTERS = 4,
    GROUP = 8,
    LONGEST_PROBE = 24,
    PAIR_BLOCK = 1024,
    /* If so few values among the first keys share a slot, another hash is likely to part them. */
    FEW_VALUES = 64,
    FIRST_KEYS = 2048,
    HASHES = 4
};

/* Neighbouring keys use different counters, so that equal ones do not wait for each other. */
typedef struct {
    uint32_t counts[COUNTERS];
    word key;
    bool used;
} tally_slot;

_Static_assert(sizeof(tally_slot) * (TALLY_SLOTS + LONGEST_PROBE) <= TALLY_SCRATCH, "scratch");

typedef struct {
    tally_slot *slots;
    uint64_t multiplier;
    size_t values;
    bool displaced; /* some key is not in its home slot, and costs a mispredicted branch */
} tally_table;

RECASM_INLINE size_t home_of(uint64_t multiplier, word key) {
    return (size_t)(key * multiplier >> (64 - TALLY_BITS));
}

/* The first multiplier is the golden ratio, which spreads a progression best. */
static tally_table empty_table(void *scratch, unsigned hash) {
    tally_slot *const slots = memset(scratch, 0, sizeof *slots * (TALLY_SLOTS + LONGEST_PROBE));
    slots[0].key = 1; /* so that no key is at home in an unused slot */
    return (tally_table){.slots = slots,
                         .multiplier = hash ? recasm_mix_(hash) | 1 : 0x9e3779b97f4a7c15U};
}

/* NULL if there are too many values, or they crowd together. */
static tally_slot *find_slot(tally_table *table, word key) {
    tally_slot *slot = table->slots + home_of(table->multiplier, key);
    for (const tally_slot *const end = slot + LONGEST_PROBE; slot->used && slot->key != key;) {
        table->displaced = true;
        if (++slot == end)
            return NULL;
    }
    table->values += !slot->used;
    slot->used = true;
    slot->key = key;
    return table->values <= TALLY_VALUES ? slot : NULL;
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

static bool tally_any(tally_table *table, const element *elements, size_t count) {
    tally_slot *const slots = table->slots;
    const uint64_t multiplier = table->multiplier;
    size_t i = count ? tally_two(table, elements, count) : 0;
    for (; i + GROUP <= count; i += GROUP) {
        /* All slots are found before any is counted: some CPUs hold a load back until the address
         * of every earlier store is known, which would put the hashes in series. */
        tally_slot *found[GROUP];
        UNROLL(8)
        for (size_t k = 0; k < GROUP; k++) {
            const word key = elements[i + k].key;
            found[k] = slots + home_of(multiplier, key);
            if (RECASM_RARELY_(found[k]->key != key) && !(found[k] = find_slot(table, key)))
                return false;
        }
        UNROLL(8)
        for (size_t k = 0; k < GROUP; k++)
            found[k]->counts[k % COUNTERS]++;
    }
    for (; i < count; i++) {
        tally_slot *const slot = find_slot(table, elements[i].key);
        if (!slot)
            return false;
        slot->counts[0]++;
    }
    return true;
}

static bool tally(const ordering *order, const void *stripe, size_t count, recasm_pair *found,
                  void *scratch) {
    const element *const elements = stripe;
    const size_t first = count < FIRST_KEYS ? count : FIRST_KEYS;
    tally_table table;
    unsigned hash = 0;
    do {
        table = empty_table(scratch, hash);
        if (!tally_any(&table, elements, first))
            return false;
    } while (table.displaced && table.values <= FEW_VALUES && ++hash < HASHES);
    if (!tally_any(&table, elements + first, count - first))
        return false;
    for (const tally_slot *slot = table.slots; table.values; slot++) {
        found->key.u = rank_of(ranking_of(order), slot->key);
        found->payload.u =
            (uint64_t)slot->counts[0] + slot->counts[1] + slot->counts[2] + slot->counts[3];
        found += found->payload.u != 0;
        table.values -= slot->used;
    }
    found->payload.u = 0;
    return true;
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
