#include "check/explore/catalog.h"

#include <stdlib.h>
#include <string.h>

/* At most half full. A release store publishes a table or a tuple to the acquire loads of `probe`
 * and `table_of`. */
typedef struct catalog_table {
    size_t size;
    _Atomic(tuple *) tuples[];
} catalog_table;

void catalog_init(catalog *made, ledger *ledger) {
    *made = (catalog){.lock = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP, .memory.ledger = ledger};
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
        if (a->hooks != b->hooks ||
            (a->value.u != b->value.u && !(a->hooks && a->hooks->equal(a->value, b->value))))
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

/* Effects. Each part begins with a word that says what it is, and so how long. */

enum { UPDATE, CALL, SPAWN, WRITE, OUTPUT, PARTS };

static bool add_part(cell_list *to, uint64_t part, uint64_t detail, cell first) {
    return LIST_ADD(*to, word_cell(detail * PARTS + part)) && LIST_ADD(*to, first);
}

static bool add_agent(cell_list *to, uint64_t part, uint64_t into, const recasm_rule *rule,
                      const recasm_value *locations) {
    bool added = add_part(to, part, into, pointer_cell(rule));
    for (unsigned i = 0; added && i < rule->count; i++)
        added = LIST_ADD(*to, location_cell(rule, i, locations[i]));
    return added;
}

static bool add_own(cell_list *to, const step *step) {
    const recasm_move *const move = &step->move;
    bool added = LIST_ADD(*to, word_cell(move->stops));
    for (unsigned i = 0; added && i < move->rule->count; i++)
        if (move->assigned >> i & 1 &&
            !recasm_equal_(move->rule, i, move->now[i], move->batch->next[i]))
            added = add_part(to, UPDATE, i, location_cell(move->rule, i, move->batch->next[i]));
    for (char *at = move->first; added && at < move->top; at = frame_after(at))
        added = add_agent(to, CALL, frame_at(at)->into, frame_at(at)->rule,
                          recasm_values_(frame_at(at)));
    for (size_t i = 0; added && i < step->spawns.count; i++)
        added = add_agent(to, SPAWN, 0, step->spawns.at[i].rule,
                          step->spawned_locations.at + step->spawns.at[i].first);
    return added;
}

static int by_place(const void *a, const void *b, void *type) {
    return place_compare(type, ((const shared_write *)a)->place, ((const shared_write *)b)->place);
}

static int by_stream(const void *a, const void *b) {
    return (int)((const emission *)a)->stream - (int)((const emission *)b)->stream;
}

tuple *catalog_effect(catalog *catalog, const program *program, step *move, cell_list *scratch) {
    if (move->writes.count > 1)
        qsort_r(move->writes.at, move->writes.count, sizeof(shared_write), by_place,
                (void *)program->type);
    if (move->outputs.count > 1)
        qsort(move->outputs.at, move->outputs.count, sizeof(emission), by_stream);
    scratch->count = 0;
    bool added = add_own(scratch, move);
    for (size_t i = 0; added && i < move->writes.count; i++) {
        const shared_write *const write = &move->writes.at[i];
        if (write->changes)
            added = add_part(scratch, WRITE, write->place.function,
                             object_cell(program, write->place.argument)) &&
                    LIST_ADD(*scratch, object_cell(program, write->value));
    }
    for (size_t i = 0; added && i < move->outputs.count; i++)
        added = add_part(scratch, OUTPUT, move->outputs.at[i].stream,
                         object_cell(program, move->outputs.at[i].value));
    return added ? catalog_intern(catalog, scratch->at, scratch->count, NULL, NULL) : NULL;
}
