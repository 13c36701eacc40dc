/* The locals that have no location of their own in a rule: families, and those past the 64th. One
 * location holds them all as a store, and is `undef` while they all are.
 *
 * While callees are due to return into them, it also holds the places that await the outputs, in
 * the order of the calls. If memory runs out as an output arrives, it becomes NO_VALUE. */
#ifndef LANG_VALUES_LOCALS_H
#define LANG_VALUES_LOCALS_H

#include "lang/values/list.h"
#include "runtime/store.h"

typedef struct {
    object object;
    store *entries;
    value awaiting; /* a list: a function, its argument, the next function, and so on */
    size_t served;  /* of that list's elements */
} locals_object;

/* How the runtime handles values. */
extern const object_type value_type;

static inline store *locals_entries(value of) {
    return is_object(of) ? ((const locals_object *)object_of(of))->entries : NULL;
}

/* Consumes its arguments. */
value locals_create(store *entries, value awaiting);
/* As store_put, where `undef` is no entry. */
bool locals_put(store **entries, place at, value content);

#endif
