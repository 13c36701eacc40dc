#include "lang/values/locals.h"

value locals_create(store *entries, value awaiting) {
    if (!entries && same_word(awaiting, EMPTY_LIST))
        return UNDEF;
    locals_object *const made = object_create(KIND_LOCALS, sizeof *made, 1);
    if (!made) {
        store_release(&value_type, entries);
        value_release(awaiting);
        return NO_VALUE;
    }
    made->entries = entries;
    made->awaiting = awaiting;
    made->served = 0;
    return value_of_object(made);
}

bool locals_put(store **entries, place at, value content) {
    return store_put(&value_type, entries, at, same_word(content, UNDEF) ? NULL : &content);
}

/* Consumes `of`, and gives the same locals as an object that nobody else holds. The load pairs with
 * object_drop. */
static value unshared(value of) {
    locals_object *const old = object_of(of);
    if (atomic_load_explicit(&old->object.references, memory_order_acquire) == 1)
        return of;
    const value made = locals_create(store_copy(old->entries), value_retain(old->awaiting));
    if (!is_none(made))
        ((locals_object *)object_of(made))->served = old->served;
    value_release(of);
    return made;
}

/* Consumes `of`, which is not shared. */
static value serve(value of, value output) {
    locals_object *const locals = object_of(of);
    const value *const next = list_slots(object_of(locals->awaiting)) + locals->served;
    const bool put =
        locals_put(&locals->entries, (place){(uint32_t)small_of(next[0]), next[1]}, output);
    locals->served += 2;
    if (locals->served == list_length(locals->awaiting)) {
        value_release(locals->awaiting);
        locals->awaiting = EMPTY_LIST;
        locals->served = 0;
    }
    if (put && (locals->entries || locals->served))
        return of;
    value_release(of);
    return put ? UNDEF : NO_VALUE;
}

static value add_hook(value locals, value output) {
    if (!is_none(locals))
        locals = unshared(locals);
    if (!is_none(locals))
        locals = serve(locals, output);
    value_release(output);
    return locals;
}

static value copy_hook(value of) {
    return value_retain(of);
}

static void release_hook(value of) {
    value_release(of);
}

const object_type value_type = {.hooks = {.copy = copy_hook,
                                          .release = release_hook,
                                          .equal = value_equal,
                                          .print = value_print,
                                          .add = add_hook,
                                          .hash = value_hash},
                                .compare = value_compare,
                                .write = value_write};
