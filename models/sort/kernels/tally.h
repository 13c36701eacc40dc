/* Counting keys that have few values, and writing them out again. */
#ifndef MODELS_SORT_KERNELS_TALLY_H
#define MODELS_SORT_KERNELS_TALLY_H

#include "models/sort/kernels/element.h"

enum {
    TALLY_BITS = 12,
    TALLY_SLOTS = 1 << TALLY_BITS,
    COUNTERS = 4,
    LONGEST_PROBE = 24,
    PAIR_BLOCK = 1024
};

/* Neighbouring keys use different counters, so that equal ones do not wait for each other. */
typedef struct {
    uint32_t counts[COUNTERS];
    word key;
    bool used;
} tally_slot;

_Static_assert(sizeof(tally_slot) * (TALLY_SLOTS + LONGEST_PROBE) <= TALLY_SCRATCH, "scratch");

RECASM_INLINE size_t home_of(word key) {
    return (size_t)((uint64_t)key * 0x9e3779b97f4a7c15U >> (64 - TALLY_BITS));
}

/* NULL if there are too many values, or they crowd together. */
static tally_slot *find_slot(tally_slot *slots, word key, size_t *values) {
    tally_slot *slot = slots + home_of(key);
    for (const tally_slot *const end = slot + LONGEST_PROBE; slot->used && slot->key != key;)
        if (++slot == end)
            return NULL;
    *values += !slot->used;
    slot->used = true;
    slot->key = key;
    return *values <= TALLY_VALUES ? slot : NULL;
}

/* Counts whole blocks for as long as they hold only two values, which vectors can do. */
static size_t tally_two(const element *elements, size_t count, tally_slot *slots, size_t *values) {
    size_t other = 0;
    while (other < count - 1 && other < PAIR_BLOCK && elements[other].key == elements->key)
        other++;
    const word a = elements->key;
    const word b = elements[other].key;
    tally_slot *const of_a = find_slot(slots, a, values);
    tally_slot *const of_b = find_slot(slots, b, values);
    size_t done = 0;
    for (; done + PAIR_BLOCK <= count; done += PAIR_BLOCK) {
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

RECASM_INLINE bool tally_one(tally_slot *slots, word key, size_t counter, size_t *values) {
    tally_slot *slot = slots + home_of(key);
    if (RECASM_RARELY_(slot->key != key) && !(slot = find_slot(slots, key, values)))
        return false;
    slot->counts[counter]++;
    return true;
}

static bool tally(const ordering *order, const void *stripe, size_t count, recasm_pair *found,
                  void *scratch) {
    const element *const elements = stripe;
    tally_slot *const slots = memset(scratch, 0, sizeof *slots * (TALLY_SLOTS + LONGEST_PROBE));
    size_t values = 0;
    slots[home_of(0)].key = 1; /* so that no key is at home in an unused slot */
    size_t i = tally_two(elements, count, slots, &values);
    for (; i + COUNTERS <= count; i += COUNTERS) {
        UNROLL(4)
        for (size_t counter = 0; counter < COUNTERS; counter++)
            if (!tally_one(slots, elements[i + counter].key, counter, &values))
                return false;
    }
    for (; i < count; i++)
        if (!tally_one(slots, elements[i].key, 0, &values))
            return false;
    for (const tally_slot *slot = slots; values; slot++) {
        found->key.u = rank_of(ranking_of(order), slot->key);
        found->payload.u =
            (uint64_t)slot->counts[0] + slot->counts[1] + slot->counts[2] + slot->counts[3];
        found += found->payload.u != 0;
        values -= slot->used;
    }
    found->payload.u = 0;
    return true;
}

static void repeat(const ordering *order, uint64_t rank, void *to, size_t count) {
    /* Flipping is its own inverse, since it leaves the sign alone. */
    const word key = rank_of((ranking){(word)order->negative, 0}, (word)(rank - order->offset));
    for (size_t i = 0; i < count; i++)
        ((element *)to)[i].key = key;
}

#endif
