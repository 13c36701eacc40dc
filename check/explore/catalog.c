#include "check/explore/catalog.h"

#include <string.h>

/* At most half full. A release store publishes a table or a tuple to the acquire loads of `probe`
 * and `table_of`. */
typedef struct catalog_table {
    size_t size;
    _Atomic(tuple *) tuples[];
} catalog_table;

void catalog_init(catalog *made, quota *quota) {
    *made = (catalog){.lock = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP, .memory.quota = quota};
}

static catalog_table *table_of(const catalog *catalog) {
    return atomic_load_explicit(&catalog->table, memory_order_acquire);
}

static void release(const tuple *held) {
    for (size_t i = 0; held && i < held->count; i++)
        if (held->cells[i].hooks)
            held->cells[i].hooks->release(held->cells[i].value);
}

void catalog_destroy(catalog *catalog) {
    const catalog_table *const table = table_of(catalog);
    for (size_t i = 0; table && i < table->size; i++)
        release(table->tuples[i]);
    arena_free(&catalog->memory);
    pthread_mutex_destroy(&catalog->lock);
}

static uint64_t hash_of(const cell *cells, size_t count) {
    uint64_t hash = count;
    for (const cell *at = cells; at < cells + count; at++) {
        const uint64_t part = !at->hooks        ? at->value.u
                              : at->hooks->hash ? at->hooks->hash(at->value)
                                                : 0;
        hash = ((hash << 23 | hash >> 41) ^ part) * 0x9e3779b97f4a7c15U;
    }
    return recasm_mix_(hash);
}

static bool same_cells(const cell *a, const cell *b, size_t count) {
    for (; count; count--, a++, b++)
        if (!cells_equal(*a, *b))
            return false;
    return true;
}

static tuple *probe(const catalog_table *table, uint64_t hash, const cell *cells, size_t count) {
    for (size_t i = hash; table; i++) {
        tuple *const held =
            atomic_load_explicit(&table->tuples[i & (table->size - 1)], memory_order_acquire);
        if (!held ||
            (held->hash == hash && held->count == count && same_cells(held->cells, cells, count)))
            return held;
    }
    return NULL;
}

tuple *catalog_find(const catalog *catalog, const cell *cells, size_t count) {
    return probe(table_of(catalog), hash_of(cells, count), cells, count);
}

static void publish(catalog_table *table, tuple *made) {
    size_t i = made->hash;
    while (table->tuples[i & (table->size - 1)])
        i++;
    atomic_store_explicit(&table->tuples[i & (table->size - 1)], made, memory_order_release);
}

static bool make_room(catalog *catalog) {
    const catalog_table *const old = table_of(catalog);
    if (old && 2 * catalog->count < old->size)
        return true;
    const size_t size = old ? 2 * old->size : 64;
    catalog_table *const table =
        arena_alloc(&catalog->memory, sizeof *table + size * sizeof(tuple *));
    if (!table)
        return false;
    table->size = size;
    memset((void *)table->tuples, 0, size * sizeof(tuple *));
    for (size_t i = 0; old && i < old->size; i++)
        if (old->tuples[i])
            publish(table, old->tuples[i]);
    atomic_store_explicit(&catalog->table, table, memory_order_release);
    return true;
}

static tuple *add(catalog *catalog, uint64_t hash, const cell *cells, size_t count,
                  tuple_preparer *prepare, void *context) {
    tuple *const made = arena_alloc(&catalog->memory, sizeof *made + count * sizeof *cells);
    if (!made || !make_room(catalog))
        return NULL;
    *made = (tuple){.hash = hash, .count = count};
    for (size_t i = 0; i < count; i++) {
        made->cells[i] = cells[i];
        if (cells[i].hooks)
            made->cells[i].value = cells[i].hooks->copy(cells[i].value);
    }
    if (prepare && !prepare(context, made)) {
        release(made);
        return NULL;
    }
    catalog->count++;
    publish(table_of(catalog), made);
    return made;
}

tuple *catalog_intern(catalog *catalog, const cell *cells, size_t count, tuple_preparer *prepare,
                      void *context) {
    const uint64_t hash = hash_of(cells, count);
    tuple *found = probe(table_of(catalog), hash, cells, count);
    if (found)
        return found;
    pthread_mutex_lock(&catalog->lock);
    found = probe(table_of(catalog), hash, cells, count);
    if (!found)
        found = add(catalog, hash, cells, count, prepare, context);
    pthread_mutex_unlock(&catalog->lock);
    return found;
}
