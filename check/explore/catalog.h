/* A catalog interns tuples of values: it keeps one copy of each, so that tuples are equal exactly
 * if their addresses are.
 *
 * Any number of threads may use one at once. Finding takes no lock: a table that has been outgrown
 * stays where it is, and whoever misses in it looks again under the lock. */
#ifndef CHECK_EXPLORE_CATALOG_H
#define CHECK_EXPLORE_CATALOG_H

#include "base/arena.h"
#include "runtime/step.h"

#include <pthread.h>

/* An object, or with no hooks a plain word. */
typedef struct {
    recasm_value value;
    const recasm_hooks *hooks;
} cell;

typedef LIST(cell) cell_list;

static inline bool cells_equal(cell a, cell b) {
    return a.hooks == b.hooks &&
           (a.value.u == b.value.u || (a.hooks && a.hooks->equal(a.value, b.value)));
}

typedef struct {
    uint64_t hash;
    recasm_value note; /* free for the catalog's owner; 0 at first */
    size_t count;
    cell cells[];
} tuple;

typedef struct {
    _Atomic(struct catalog_table *) table;
    pthread_mutex_t lock;
    size_t count;
    arena memory;
} catalog;

void catalog_init(catalog *made, quota *quota);
void catalog_destroy(catalog *catalog);

/* It may miss what another thread is adding. */
tuple *catalog_find(const catalog *catalog, const cell *cells, size_t count);

/* Called for a new tuple before any other thread sees it. It holds the lock, so it may use
 * `catalog.memory`. False if memory is short. */
typedef bool tuple_preparer(void *context, tuple *made);
/* Copies the objects if the tuple is new. `prepare` may be NULL. NULL if memory is short. */
tuple *catalog_intern(catalog *catalog, const cell *cells, size_t count, tuple_preparer *prepare,
                      void *context);

static inline cell word_cell(uint64_t word) {
    return (cell){.value.u = word};
}

static inline cell pointer_cell(const void *pointer) {
    return (cell){recasm_pointer((void *)pointer), NULL};
}

/* Compared as the model's `=` does, so that 2 and 2.0 are one. For arguments and outcomes. */
static inline cell object_cell(const program *program, recasm_value object) {
    return (cell){object, &program->type->hooks};
}

/* Keeps 2 and 2.0 apart. For values that a later step may read, and could tell apart. */
static inline cell exact_cell(const program *program, recasm_value object) {
    return (cell){object, &program->type->exact->hooks};
}

/* `program` is NULL for rules in C. */
static inline cell location_cell(const program *program, const recasm_rule *rule, size_t location,
                                 recasm_value value) {
    return program ? exact_cell(program, value)
                   : (cell){value, recasm_is_object_(rule, location) ? rule->hooks : NULL};
}

#endif
