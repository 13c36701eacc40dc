#include "base/table.h"

enum { FIRST_CAPACITY = 16 };

static size_t index_of(const hash_table *table, size_t size, const void *entry) {
    return (size_t)((const char *)entry - (const char *)table->slots) / size;
}

static uint64_t *free_slot(const hash_table *table, size_t size, uint64_t hash) {
    size_t index = table_home(table, hash);
    while (*table_slot(table, size, index))
        index++;
    return table_slot(table, size, index);
}

bool table_reserve(hash_table *table, size_t size, size_t more) {
    if (more <= table->capacity / 2 - table->count)
        return true;
    if (more > SIZE_MAX / 8 / size)
        return false;
    hash_table grown = {.count = table->count, .capacity = FIRST_CAPACITY};
    while (grown.capacity / 2 < table->count + more)
        grown.capacity *= 2;
    if (!(grown.slots = heap_alloc(grown.capacity * size)))
        return false;
    memset(grown.slots, 0, grown.capacity * size);
    for (const uint64_t *entry = NULL; (entry = table_after(table, size, entry));)
        memcpy(free_slot(&grown, size, *entry), entry, size);
    table_free(table, size);
    *table = grown;
    return true;
}

void *table_add(hash_table *table, size_t size, uint64_t hash) {
    if (!table_reserve(table, size, 1))
        return NULL;
    hash = table_stored_hash(hash);
    uint64_t *const entry = free_slot(table, size, hash);
    *entry = hash;
    table->count++;
    return entry;
}

/* Leaves no tombstone: each later entry whose probe passed over the gap moves back into it. */
void table_remove(hash_table *table, size_t size, void *entry) {
    const size_t mask = table->capacity - 1;
    size_t gap = index_of(table, size, entry);
    for (size_t index = gap + 1; *table_slot(table, size, index); index++) {
        const uint64_t *const later = table_slot(table, size, index);
        if (((index - table_home(table, *later)) & mask) >= index - gap) {
            memcpy(table_slot(table, size, gap), later, size);
            gap = index;
        }
    }
    memset(table_slot(table, size, gap), 0, size);
    table->count--;
}

void *table_after(const hash_table *table, size_t size, const void *entry) {
    for (size_t i = entry ? index_of(table, size, entry) + 1 : 0; i < table->capacity; i++)
        if (*table_slot(table, size, i))
            return table_slot(table, size, i);
    return NULL;
}

void table_free(hash_table *table, size_t size) {
    heap_free(table->slots, table->capacity * size);
    *table = (hash_table){0};
}
