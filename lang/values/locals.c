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

/* A place that has been served is `undef` in the list, until all are. */
static value without_place(value awaiting, size_t nth) {
    const size_t length = list_length(awaiting);
    const value *const places = list_slots(object_of(awaiting));
    value *left = NULL;
    const value made = list_create(KIND_LIST, length, &left);
    if (is_none(made))
        return made;
    bool awaits = false;
    for (size_t i = 0; i < length; i++) {
        left[i] = i / 2 == nth ? UNDEF : value_retain(places[i]);
        awaits = awaits || !same_word(left[i], UNDEF);
    }
    if (awaits)
        return list_seal(made, length);
    list_discard(made, length);
    return EMPTY_LIST;
}

static value add_nth_hook(value locals, size_t nth, value output) {
    value made = NO_VALUE;
    if (!is_none(locals)) {
        const locals_object *const old = object_of(locals);
        const value *const at = list_slots(object_of(old->awaiting)) + 2 * nth;
        const value awaiting = without_place(old->awaiting, nth);
        store *entries = store_copy(old->entries);
        if (!is_none(awaiting) &&
            locals_put(&entries, (place){(uint32_t)small_of(at[0]), at[1]}, output)) {
            made = locals_create(entries, awaiting);
        } else {
            store_release(&value_type, entries);
            value_release(awaiting);
        }
    }
    value_release(locals);
    value_release(output);
    return made;
}

static value copy_hook(value of) {
    return value_retain(of);
}

static void release_hook(value of) {
    value_release(of);
}

#define VALUE_HOOKS(equal)                                                                         \
    { copy_hook, release_hook, equal, value_print, add_hook, value_hash }

static const object_type exact_type = {VALUE_HOOKS(value_identical), .compare = value_compare};

const object_type value_type = {VALUE_HOOKS(value_equal), value_compare, value_write, add_nth_hook,
                                &exact_type};
