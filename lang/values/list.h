/* Lists, and the sequences that finite sets are too.
 *
 * A chunk is an array of slots, and itself the list that it was made as. A slice is a run of a
 * chunk's slots. The slots beside the elements are vacant, and whoever first adds an element there
 * claims the slot, which never changes again. So `take`, `drop` and adding at either end copy
 * nothing, until the room runs out and the list moves to a chunk with as much room again.
 *
 * If the slot is taken, a long list gets a cell: one element, which is its first or its last, and a
 * link to the rest. A chain of cells is copied to a chunk once, when walking it has cost as much as
 * the copy will. A loop that finds the slot taken each time so pays the square root of the length
 * a turn, and not the length. A set has no cells.
 *
 * A chunk takes only elements that are less deep than itself, so references form no cycle. */
#ifndef LANG_VALUES_LIST_H
#define LANG_VALUES_LIST_H

#include "lang/values/value.h"

typedef enum { FORM_CHUNK, FORM_SLICE, FORM_FRONT, FORM_BACK } list_form;

#define VACANT NO_VALUE
#define MAX_LIST_LENGTH ((size_t)INT32_MAX)
/* An element that is this deep has its hash already, which bounds the recursion of value_hash. */
enum { HASHED_DEPTH = 32 };

typedef struct {
    object object;
    uint32_t length, start;
    value base; /* the chunk; of a cell, the rest of the list */
} list_object;

typedef struct {
    list_object list;
    value element;
    _Atomic uint64_t flat; /* the same list as a chunk, once it is needed */
    _Atomic size_t walked; /* the cost of the walks from this cell so far */
} list_cell;

typedef struct {
    list_object list;
    uint32_t capacity;
    atomic_bool outgrown;             /* a list has moved away for want of room */
    atomic_bool claiming;             /* some thread is taking a vacant slot */
    _Atomic(_Atomic uint64_t *) sums; /* see hash.c */
    value slots[];
} list_chunk;

/* Each of these takes a list or a finite set. */

RECASM_INLINE size_t list_length(value of) {
    return of.u < SPECIALS ? 0 : ((const list_object *)object_of(of))->length;
}

RECASM_INLINE bool is_cell(const list_object *of) {
    return of->object.form >= FORM_FRONT;
}

/* Of one that is not empty, and is not a cell. */
RECASM_INLINE value *list_slots(const list_object *of) {
    return ((list_chunk *)object_of(of->base))->slots + of->start;
}

/* The elements side by side, for as long as the list lives. NULL if memory is short. */
const value *list_items(value of);
/* Borrowed; NO_VALUE if memory is short. */
value list_element(value of, size_t index);

/* Reads the elements in order, and cannot fail. */
typedef struct {
    const value *at, *end;
    value rest;
    size_t passed; /* of the elements of `rest` */
} list_cursor;

RECASM_INLINE list_cursor list_cursor_over(const value *items, size_t count) {
    return (list_cursor){items, items + count, EMPTY_LIST, 0};
}

RECASM_INLINE list_cursor list_begin(value of) {
    return (list_cursor){.rest = of};
}

/* At an element of a list whose outermost cell is at the back. */
list_cursor list_resume(value of, size_t passed);

/* Borrowed; NO_VALUE at the end. */
RECASM_INLINE value list_next(list_cursor *cursor) {
    if (cursor->at == cursor->end) {
        if (cursor->rest.u < SPECIALS)
            return NO_VALUE;
        const list_object *const list = object_of(cursor->rest);
        if (list->object.form == FORM_FRONT) {
            cursor->rest = list->base;
            return ((const list_cell *)list)->element;
        }
        if (RECASM_RARELY_(list->object.form == FORM_BACK))
            *cursor = list_resume(cursor->rest, cursor->passed);
        else
            *cursor = list_cursor_over(list_slots(list), list->length);
    }
    return *cursor->at++;
}

/* Making */

/* A list or set for the caller to fill, at `*slots`, and then to give to list_seal. */
value list_create(value_kind kind, size_t capacity, value **slots);
/* Takes over the first `length` slots as the elements. */
value list_seal(value list, size_t length);
/* Releases it, with the first `length` slots. Returns NO_VALUE. */
value list_discard(value list, size_t length);
value list_of(value_kind kind, const value *items, size_t count);
value list_range(value_kind kind, int64_t first, int64_t last);

/* These give a set if they are given one, which the caller must keep in order. */

value list_slice(value of, size_t start, size_t length);
value list_append(value list, value last);
/* Only for a set of several: with `inserted` at `index`, or if that is NO_VALUE, with nothing
 * there. */
value list_splice(value set, size_t index, value inserted);

/* Only for a list: with `element` at `index`. */
value list_replace(value list, size_t index, value element);
value list_prepend(value first, value list);
value list_concat(const value *lists, size_t count);

#endif
