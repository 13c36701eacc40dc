#include "check/explore/states/visited.h"

#include "check/explore/explorer.h"

#include <string.h>

enum { BLOCK_STATES = 128, GROUP = 256, LOOKAHEAD = 16, FIRST_SIZE = 4096 };

static candidate candidate_of(const state *state) {
    size_t words = state_words(state);
    while (words && !state->words[words - 1])
        words--;
    uint64_t hash = 0;
    for (size_t i = 0; i < words; i++) {
        hash = (hash ^ state->words[i]) * 0x9e3779b97f4a7c15U;
        hash ^= hash >> 32;
    }
    return (candidate){state, words, recasm_mix_(hash)};
}

static bool is_candidate(const state *kept, const candidate *wanted) {
    if (state_words(kept) != wanted->words)
        return false;
    uint64_t difference = 0;
    for (size_t i = 0; i < wanted->words; i++)
        difference |= kept->words[i] ^ wanted->state->words[i];
    return !difference;
}

bool inserter_holds(inserter *inserter, const state *wanted) {
    const candidate offered = candidate_of((const state *)(const void *)inserter->batch.at);
    inserter->batch.count = 0;
    return is_candidate(wanted, &offered);
}

static _Atomic uint64_t *entry_at(const visited *visited, uint64_t index) {
    return &visited->table[index & (visited->size - 1)];
}

static uint64_t entry_for(const state *state, uint64_t hash) {
    return hash >> ADDRESS_BITS << ADDRESS_BITS | (uintptr_t)state;
}

static bool may_match(uint64_t entry, uint64_t hash) {
    return (entry ^ hash) >> ADDRESS_BITS == 0;
}

static size_t bytes_of(const candidate *candidate) {
    return (candidate->words + 1) * sizeof(uint64_t);
}

static state *keep(inserter *inserter, const candidate *from) {
    state *const kept = arena_alloc(&inserter->states, bytes_of(from));
    if (!kept || !LIST_RESERVE(inserter->fresh, 1))
        return NULL;
    kept->head = (uint64_t)from->words << ADDRESS_BITS | (uintptr_t)state_parent(from->state);
    for (size_t i = 0; i < from->words; i++)
        kept->words[i] = from->state->words[i];
    return kept;
}

static void add_fresh(inserter *inserter, const state *kept) {
    const size_t count = inserter->fresh.count;
    if (count && kept == inserter->end && inserter->fresh.at[count - 1].count < BLOCK_STATES)
        inserter->fresh.at[count - 1].count++;
    else
        inserter->fresh.at[inserter->fresh.count++] = (block){kept, 1};
    inserter->end = state_after(kept);
}

/* The exchange releases a state's words to whoever acquires its entry. */
static bool insert(visited *visited, inserter *inserter, const candidate *wanted, uint64_t *added) {
    for (uint64_t i = wanted->hash;; i++) {
        _Atomic uint64_t *const at = entry_at(visited, i);
        uint64_t entry = atomic_load_explicit(at, memory_order_acquire);
        if (!entry) {
            const state *const kept = keep(inserter, wanted);
            if (!kept)
                return false;
            if (atomic_compare_exchange_strong(at, &entry, entry_for(kept, wanted->hash))) {
                add_fresh(inserter, kept);
                ++*added;
                return true;
            }
            arena_retract(&inserter->states, bytes_of(wanted));
        }
        if (may_match(entry, wanted->hash) && is_candidate(state_at(entry), wanted)) {
            inserter->marks |= state_at(entry)->head;
            return true;
        }
    }
}

/* Only a hint, so it needs no order. */
static void prefetch_match(const visited *visited, uint64_t hash) {
    uint64_t entry = 0;
    for (uint64_t i = hash;
         (entry = atomic_load_explicit(entry_at(visited, i), memory_order_relaxed)) &&
         !may_match(entry, hash);)
        i++;
    if (entry)
        __builtin_prefetch(state_at(entry));
}

/* Three stages run LOOKAHEAD apart: fetch the entry, fetch the state that it names, insert. */
static bool take_group(visited *visited, inserter *inserter, const candidate *group, size_t count) {
    uint64_t added = 0;
    bool taken = true;
    for (size_t i = 0; taken && i < count + 2 * LOOKAHEAD; i++) {
        if (i < count)
            __builtin_prefetch((const void *)entry_at(visited, group[i].hash));
        if (i - LOOKAHEAD < count)
            prefetch_match(visited, group[i - LOOKAHEAD].hash);
        if (i - 2 * LOOKAHEAD < count)
            taken = insert(visited, inserter, &group[i - 2 * LOOKAHEAD], &added);
    }
    atomic_fetch_add(&visited->count, added);
    return check_memory(visited->job, taken);
}

bool visited_take(visited *visited, inserter *inserter) {
    uint64_t *const batch = inserter->batch.at;
    size_t done = 0;
    while (done < inserter->batch.count) {
        const uint64_t states = visited->count;
        if (states >= visited->room || states > visited->most)
            break;
        candidate group[GROUP];
        size_t count = 0;
        for (; count < GROUP && count <= visited->most - states && done < inserter->batch.count;
             count++) {
            group[count] = candidate_of((const state *)(const void *)(batch + done));
            done += state_words(group[count].state) + 1;
        }
        if (!take_group(visited, inserter, group, count))
            return false;
    }
    inserter->batch.count -= done;
    if (inserter->batch.count)
        memmove(batch, batch + done, inserter->batch.count * sizeof *batch);
    return true;
}

bool visited_find(const visited *visited, inserter *inserter) {
    inserter->found.count = 0;
    for (size_t done = 0; done < inserter->batch.count;) {
        const candidate next =
            candidate_of((const state *)(const void *)(inserter->batch.at + done));
        __builtin_prefetch((const void *)entry_at(visited, next.hash));
        if (!LIST_ADD(inserter->found, next))
            return false;
        done += state_words(next.state) + 1;
    }
    inserter->batch.count = 0;
    for (size_t i = 0; i < inserter->found.count; i++)
        prefetch_match(visited, inserter->found.at[i].hash);
    for (size_t i = 0; i < inserter->found.count; i++) {
        candidate *const wanted = &inserter->found.at[i];
        uint64_t entry = 0;
        for (uint64_t k = wanted->hash;
             (entry = *entry_at(visited, k)) &&
             !(may_match(entry, wanted->hash) && is_candidate(state_at(entry), wanted));)
            k++;
        if (!(wanted->state = state_at(entry)))
            return !job_fail(visited->job, RECASM_INVALID, "a step gave two results in one state");
    }
    return true;
}

bool visited_grow(visited *visited, unsigned threads) {
    /* Each thread may add a group after it has seen that there is room. */
    size_t size = visited->size ? 2 * visited->size : FIRST_SIZE;
    while (size / 8 < (size_t)threads * GROUP)
        size *= 2;
    visited_destroy(visited);
    visited->table = job_alloc(visited->job, size, sizeof(uint64_t), "the table of states");
    if (!visited->table)
        return false;
    memset((void *)visited->table, 0, size * sizeof(uint64_t));
    visited->size = size;
    visited->room = size / 16 * 11;
    return true;
}

void visited_restore(visited *visited, block block) {
    candidate group[BLOCK_STATES];
    for (size_t i = 0; i < block.count; i++, block.first = state_after(block.first)) {
        group[i] = candidate_of(block.first);
        __builtin_prefetch((const void *)entry_at(visited, group[i].hash), 1);
    }
    for (size_t i = 0; i < block.count; i++) {
        const uint64_t entry = entry_for(group[i].state, group[i].hash);
        uint64_t empty = 0;
        for (uint64_t k = group[i].hash;
             !atomic_compare_exchange_strong(entry_at(visited, k), &empty, entry); k++)
            empty = 0;
    }
}

void visited_destroy(visited *visited) {
    job_free(visited->job, (void *)visited->table, visited->size, sizeof(uint64_t));
    visited->table = NULL;
}

void inserter_destroy(inserter *inserter) {
    LIST_FREE(inserter->batch);
    LIST_FREE(inserter->fresh);
    LIST_FREE(inserter->found);
    arena_free(&inserter->states);
}
