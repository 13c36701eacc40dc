/* A store: an immutable, counted map from locations with arguments to objects. NULL is empty.
 *
 * A change makes a new store that shares all but a path with the old one, and reuses the nodes that
 * nobody else holds. It is a treap whose priorities are hashes, so equal stores have one shape. */
#ifndef RUNTIME_STORE_H
#define RUNTIME_STORE_H

#include "base/buffer.h"

#include <recasm/rule.h>

/* All that can be done with a program's objects. Every hook but the two that add is required. */
typedef struct object_type {
    recasm_hooks hooks;
    int (*compare)(recasm_value a, recasm_value b); /* a total order */
    /* As JSON, or as it is written in a model. Gives up when the buffer is closed. */
    void (*write)(buffer *to, recasm_value object, bool json);
    /* As `hooks.add`, for the nth of the outputs that one move collects, in whatever order they
     * come. The result depends only on which have come. */
    recasm_value (*add_nth)(recasm_value total, size_t nth, recasm_value output);
    /* The same hooks and order, but that objects are equal only if no step can tell them apart. */
    const struct object_type *exact;
} object_type;

/* A location of a function. All of its arguments are one object. */
typedef struct {
    uint32_t function;
    recasm_value argument;
} place;

typedef struct store store;

int place_compare(const object_type *type, place a, place b);
uint64_t place_hash(const object_type *type, place place);

/* Of one place, or with `whole`, of all the places of its function. */
static inline uint64_t access_hash(const object_type *type, place place, bool whole) {
    return whole ? recasm_mix_(place.function) : place_hash(type, place);
}

store *store_copy(store *from);
void store_release(const object_type *type, store *from);

/* NULL if there is no entry. */
const recasm_value *store_find(const object_type *type, const store *from, place place);
/* Replaces `*to` by a store in which `place` holds a copy of `*value`, or with NULL, nothing. If
 * memory is short it returns false, and `*to` is good only for releasing. */
bool store_put(const object_type *type, store **to, place place, const recasm_value *value);

/* Of two results of store_find. */
static inline bool entries_equal(const object_type *type, const recasm_value *a,
                                 const recasm_value *b) {
    return a && b ? a->u == b->u || type->hooks.equal(*a, *b) : a == b;
}

/* Equal for equal stores. Takes constant time. */
uint64_t store_hash(const store *from);
bool store_equal(const object_type *type, const store *a, const store *b);

/* Returns whether to go on. `value` is NULL for no entry. */
typedef bool store_visitor(void *context, place place, const recasm_value *value);
#define EVERY_FUNCTION UINT32_MAX
/* These visit in ascending order, and return false if the visitor did. */
bool store_each(const store *from, uint32_t function, store_visitor *visit, void *context);
/* Visits what `after` holds wherever the two differ, and skips the parts that they share. */
bool store_changes(const object_type *type, const store *before, const store *after,
                   store_visitor *visit, void *context);

#endif
