#include "runtime/store.h"

#include "base/memory.h"

struct store {
    atomic_uint references;
    uint32_t function;
    recasm_value argument, value;
    store *sides[2]; /* the lesser and the greater places */
    uint64_t priority;
    uint64_t entry_hash, hash; /* of this entry, and the sum over the subtree */
};

static place place_of(const store *node) {
    return (place){node->function, node->argument};
}

int place_compare(const object_type *type, place a, place b) {
    if (a.function != b.function)
        return a.function < b.function ? -1 : 1;
    return a.argument.u == b.argument.u ? 0 : type->compare(a.argument, b.argument);
}

uint64_t place_hash(const object_type *type, place place) {
    return recasm_mix_(type->hooks.hash(place.argument) +
                       0x9e3779b97f4a7c15U * (place.function + 1U));
}

store *store_copy(store *from) {
    if (from)
        atomic_fetch_add_explicit(&from->references, 1, memory_order_relaxed);
    return from;
}

void store_release(const object_type *type, store *from) {
    /* Each holder releases its reads of the node, and the last acquires them before freeing it. */
    while (from && atomic_fetch_sub_explicit(&from->references, 1, memory_order_acq_rel) == 1) {
        store *const greater = from->sides[1];
        store_release(type, from->sides[0]);
        type->hooks.release(from->argument);
        type->hooks.release(from->value);
        heap_free(from, sizeof *from);
        from = greater;
    }
}

const recasm_value *store_find(const object_type *type, const store *from, place place) {
    while (from) {
        const int order = place_compare(type, place, place_of(from));
        if (order == 0)
            return &from->value;
        from = from->sides[order > 0];
    }
    return NULL;
}

uint64_t store_hash(const store *from) {
    return from ? from->hash : 0;
}

static void rehash(store *node) {
    node->hash = node->entry_hash + store_hash(node->sides[0]) + store_hash(node->sides[1]);
}

/* Makes `*link` a node that nobody else holds. The load pairs with store_release. */
static bool own(const object_type *type, store **link) {
    store *const old = *link;
    if (atomic_load_explicit(&old->references, memory_order_acquire) == 1)
        return true;
    store *const made = heap_alloc(sizeof *made);
    if (!made)
        return false;
    *made = (store){1,
                    old->function,
                    type->hooks.copy(old->argument),
                    type->hooks.copy(old->value),
                    {store_copy(old->sides[0]), store_copy(old->sides[1])},
                    old->priority,
                    old->entry_hash,
                    old->hash};
    store_release(type, old);
    *link = made;
    return true;
}

/* Of two equal priorities, the lesser place goes above. */
static bool goes_above(const store *greater, const store *lesser) {
    return greater->priority > lesser->priority;
}

/* Lifts a child above `*link`. Both are owned. */
static void rotate(store **link, bool side) {
    store *const parent = *link;
    store *const child = parent->sides[side];
    parent->sides[side] = child->sides[!side];
    child->sides[!side] = parent;
    rehash(parent);
    rehash(child);
    *link = child;
}

static void assign(const object_type *type, store *node, recasm_value value) {
    const recasm_value old = node->value;
    node->value = type->hooks.copy(value);
    node->entry_hash = recasm_mix_(node->priority + type->hooks.hash(value));
    type->hooks.release(old);
    rehash(node);
}

static bool insert(const object_type *type, store **link, place place, recasm_value value) {
    if (!*link) {
        if (!(*link = heap_alloc(sizeof **link)))
            return false;
        **link = (store){1, place.function, type->hooks.copy(place.argument),
                         .priority = place_hash(type, place)};
        assign(type, *link, value);
        return true;
    }
    if (!own(type, link))
        return false;
    store *const node = *link;
    const int order = place_compare(type, place, place_of(node));
    if (order == 0) {
        assign(type, node, value);
        return true;
    }
    const bool side = order > 0;
    if (!insert(type, &node->sides[side], place, value))
        return false;
    rehash(node);
    if (side ? goes_above(node->sides[1], node) : !goes_above(node, node->sides[0]))
        rotate(link, side);
    return true;
}

/* Sinks the entry, which exists, until it has a free side. */
static bool erase(const object_type *type, store **link, place place) {
    if (!own(type, link))
        return false;
    store *const node = *link;
    const int order = place_compare(type, place, place_of(node));
    bool side = order > 0;
    if (order == 0 && (!node->sides[0] || !node->sides[1])) {
        *link = node->sides[!node->sides[0]];
        node->sides[0] = node->sides[1] = NULL;
        store_release(type, node);
        return true;
    }
    if (order == 0) {
        const bool lifted = goes_above(node->sides[1], node->sides[0]);
        if (!own(type, &node->sides[lifted]))
            return false;
        rotate(link, lifted);
        side = !lifted;
    }
    const bool erased = erase(type, &(*link)->sides[side], place);
    rehash(*link);
    return erased;
}

bool store_put(const object_type *type, store **to, place place, const recasm_value *value) {
    if (value)
        return insert(type, to, place, *value);
    return !store_find(type, *to, place) || erase(type, to, place);
}

bool store_equal(const object_type *type, const store *a, const store *b) {
    return a == b ||
           (a && b && a->hash == b->hash && place_compare(type, place_of(a), place_of(b)) == 0 &&
            entries_equal(type, &a->value, &b->value) &&
            store_equal(type, a->sides[0], b->sides[0]) &&
            store_equal(type, a->sides[1], b->sides[1]));
}

bool store_each(const store *from, uint32_t function, store_visitor *visit, void *context) {
    if (!from)
        return true;
    const bool lesser = function == EVERY_FUNCTION || function <= from->function;
    const bool greater = function >= from->function;
    return (!lesser || store_each(from->sides[0], function, visit, context)) &&
           (!lesser || !greater || visit(context, place_of(from), &from->value)) &&
           (!greater || store_each(from->sides[1], function, visit, context));
}

typedef struct {
    const object_type *type;
    store_visitor *visit;
    void *context;
} comparison;

/* The topmost node strictly between two places, each of which may be missing. */
static const store *between(const object_type *type, const store *node, const store *low,
                            const store *high) {
    while (node) {
        if (low && place_compare(type, place_of(node), place_of(low)) <= 0)
            node = node->sides[1];
        else if (high && place_compare(type, place_of(node), place_of(high)) >= 0)
            node = node->sides[0];
        else
            break;
    }
    return node;
}

static bool changes(const comparison *with, const store *before, const store *after,
                    const store *low, const store *high) {
    before = between(with->type, before, low, high);
    after = between(with->type, after, low, high);
    if (before == after)
        return true;
    const store *const top =
        !after || (before && before->priority > after->priority) ? before : after;
    const recasm_value *const old = store_find(with->type, before, place_of(top));
    const recasm_value *const now = store_find(with->type, after, place_of(top));
    return changes(with, before, after, low, top) &&
           (entries_equal(with->type, old, now) ||
            with->visit(with->context, place_of(top), now)) &&
           changes(with, before, after, top, high);
}

bool store_changes(const object_type *type, const store *before, const store *after,
                   store_visitor *visit, void *context) {
    return changes(&(comparison){type, visit, context}, before, after, NULL, NULL);
}
