/* The hash table: open addressing with linear probing, at most half full, on the heap of memory.h.
 *
 * An entry is any struct whose first member is `uint64_t hash`, which the table sets. Where equal
 * hashes may have unequal keys, keep the key in the entry, and compare it in a loop over TABLE_FIND
 * and TABLE_NEXT. Adding and removing move entries. All zero is an empty table. */
#ifndef BASE_TABLE_H
#define BASE_TABLE_H

#include "base/hash.h"
#include "base/memory.h"

typedef struct {
    void *slots;
    size_t count, capacity;
} hash_table;

#define TABLE(type)                                                                                \
    union {                                                                                        \
        hash_table raw;                                                                            \
        struct {                                                                                   \
            type *at; /* NOLINT(bugprone-macro-parentheses) */                                     \
            size_t count, capacity;                                                                \
        };                                                                                         \
    }

#define TABLE_ENTRY_(table, call) ((__typeof__((table).at))(call))

/* The first entry with that hash, and the next with the hash of `entry`; or NULL. */
#define TABLE_FIND(table, hash)                                                                    \
    TABLE_ENTRY_(table, table_find(&(table).raw, sizeof *(table).at, (hash), NULL))
#define TABLE_NEXT(table, entry)                                                                   \
    TABLE_ENTRY_(table, table_find(&(table).raw, sizeof *(table).at, (entry)->hash, (entry)))

/* A new entry, otherwise zeroed, or NULL if memory is short. */
#define TABLE_ADD(table, hash)                                                                     \
    TABLE_ENTRY_(table, table_add(&(table).raw, sizeof *(table).at, (hash)))
/* The first entry with that hash, which is added if there is none. */
#define TABLE_ENTER(table, hash)                                                                   \
    TABLE_ENTRY_(table, table_enter(&(table).raw, sizeof *(table).at, (hash)))
/* Makes sure that `more` entries can be added, and that none moves meanwhile. */
#define TABLE_RESERVE(table, more) table_reserve(&(table).raw, sizeof *(table).at, (more))
#define TABLE_REMOVE(table, entry) table_remove(&(table).raw, sizeof *(table).at, (entry))
#define TABLE_FREE(table) table_free(&(table).raw, sizeof *(table).at)

/* Loops over the entries in no useful order. `entry` is the name of a new pointer. */
#define TABLE_EACH(table, entry)                                                                   \
    /* NOLINTNEXTLINE(bugprone-macro-parentheses) */                                               \
    for (__typeof__(*(table).at) *entry = NULL;                                                    \
         ((entry) = table_after(&(table).raw, sizeof *(table).at, (entry)));)

/* A free slot has the hash 0, so that hash is stored as another. */
static inline uint64_t table_stored_hash(uint64_t hash) {
    return hash ? hash : UINT64_MAX;
}

/* Fibonacci hashing, so that a plain number or address will do as a hash. */
static inline size_t table_home(const hash_table *table, uint64_t hash) {
    return (size_t)(hash * 0x9e3779b97f4a7c15U >> (__builtin_clzll(table->capacity) + 1));
}

/* An entry begins with its hash. */
static inline uint64_t *table_slot(const hash_table *table, size_t size, size_t index) {
    return (void *)((char *)table->slots + (index & (table->capacity - 1)) * size);
}

static inline void *table_find(const hash_table *table, size_t size, uint64_t hash,
                               const void *after) {
    if (table->count == 0)
        return NULL;
    hash = table_stored_hash(hash);
    size_t index = after ? (size_t)((const char *)after - (const char *)table->slots) / size + 1
                         : table_home(table, hash);
    for (uint64_t *slot; *(slot = table_slot(table, size, index)); index++)
        if (*slot == hash)
            return slot;
    return NULL;
}

void *table_add(hash_table *table, size_t size, uint64_t hash);

static inline void *table_enter(hash_table *table, size_t size, uint64_t hash) {
    void *const found = table_find(table, size, hash, NULL);
    return found ? found : table_add(table, size, hash);
}

bool table_reserve(hash_table *table, size_t size, size_t more);
void table_remove(hash_table *table, size_t size, void *entry);
void *table_after(const hash_table *table, size_t size, const void *entry);
void table_free(hash_table *table, size_t size);

#endif
