/* The common cases of the operations, which need no memory and cannot fail. The interpreter and
 * native code both compile them in, and both leave the other cases to operations.h.
 *
 * A function that returns false has met another case, and has changed nothing. Small integers are
 * worked on with their tags in place. A result's tag is set with `|`, which tells the compiler that
 * the next test of it holds. This header and those that it includes are copied into the C of a
 * model, so CMakeLists.txt lists them. */
#ifndef LANG_MACHINE_QUICK_H
#define LANG_MACHINE_QUICK_H

#include "lang/values/list.h"
#include "lang/values/stack.h"

#define USUALLY(condition) __builtin_expect(!!(condition), 1)

/* The values that a step owns: results of instructions, and elements of unfinished collections. */
typedef struct {
    spill_stack temporaries, gathered;
} workspace;

RECASM_INLINE bool both_small(value a, value b) {
    return is_small(a) && is_small(b);
}

RECASM_INLINE bool quick_equal(value a, value b, bool *equal) {
    *equal = same_word(a, b);
    if (USUALLY(both_small(a, b)) || *equal || is_special(a) || is_special(b))
        return true;
    if (kind_of(a) != KIND_CONSTANT || kind_of(b) != KIND_CONSTANT)
        return false;
    *equal = ((const string_object *)object_of(a))->characters ==
             ((const string_object *)object_of(b))->characters;
    return true;
}

/* Arithmetic */

RECASM_INLINE bool quick_add(value a, value b, value *result) {
    int64_t sum;
    if (!both_small(a, b) || __builtin_add_overflow(a.i, b.i - TAG_INTEGER, &sum))
        return false;
    result->i = sum | TAG_INTEGER;
    return true;
}

RECASM_INLINE bool quick_subtract(value a, value b, value *result) {
    int64_t difference;
    if (!both_small(a, b) || __builtin_sub_overflow(a.i, b.i, &difference))
        return false;
    result->i = difference | TAG_INTEGER;
    return true;
}

RECASM_INLINE bool quick_multiply(value a, value b, value *result) {
    int64_t product;
    if (!both_small(a, b) || __builtin_mul_overflow(a.i - TAG_INTEGER, small_of(b), &product))
        return false;
    result->i = product | TAG_INTEGER;
    return true;
}

RECASM_INLINE bool divides_plainly(value a, value b) {
    return both_small(a, b) && a.i > 0 && small_of(b) > 0;
}

RECASM_INLINE bool quick_div(value a, value b, value *result) {
    if (!divides_plainly(a, b))
        return false;
    *result = value_of_small(small_of(a) / small_of(b));
    return true;
}

RECASM_INLINE bool quick_mod(value a, value b, value *result) {
    if (!divides_plainly(a, b))
        return false;
    *result = value_of_small(small_of(a) % small_of(b));
    return true;
}

RECASM_INLINE bool quick_abs(value of, value *result) {
    int64_t opposite;
    if (!is_small(of) || __builtin_sub_overflow(2 * TAG_INTEGER, of.i, &opposite))
        return false;
    result->i = (of.i < opposite ? opposite : of.i) | TAG_INTEGER;
    return true;
}

/* Lists */

/* NULL unless it is a list that is not empty. */
RECASM_INLINE const list_object *as_list(value of) {
    const list_object *const list = object_of(of);
    return USUALLY(is_object(of) && list->object.kind == KIND_LIST) ? list : NULL;
}

/* The elements of a list, side by side. */
typedef struct {
    const value *items;
    uint64_t length;
} list_view;

RECASM_INLINE bool quick_view(value of, list_view *view) {
    const list_object *const list = as_list(of);
    if (list ? is_cell(list) : !same_word(of, EMPTY_LIST))
        return false;
    *view = list ? (list_view){list_slots(list), list->length} : (list_view){NULL, 0};
    return true;
}

RECASM_INLINE bool quick_element(list_view view, value index, value *result) {
    if (!is_small(index) || index.u >= value_of_small((int64_t)view.length).u)
        return false;
    /* The index is scaled as it is, with no shift to take off its tag. */
    *result = *(const value *)((const char *)view.items + (index.u - TAG_INTEGER) * 2);
    return true;
}

RECASM_INLINE bool quick_index(value of, value index, value *result) {
    list_view view;
    return quick_view(of, &view) && quick_element(view, index, result);
}

RECASM_INLINE bool quick_length(value of, value *result) {
    const list_object *const list = as_list(of);
    if (!list && !same_word(of, EMPTY_LIST))
        return false;
    *result = value_of_small(list ? list->length : 0);
    return true;
}

RECASM_INLINE bool quick_head(value of, value *result) {
    const list_object *const list = as_list(of);
    if (!list || list->object.form == FORM_BACK)
        return false;
    *result = is_cell(list) ? ((const list_cell *)list)->element : *list_slots(list);
    return true;
}

/* Adds the element only if it is `wanted`, but with no branch on that, which a filter would
 * mispredict. */
RECASM_INLINE bool quick_gather(workspace *work, value element, bool wanted) {
    spill_stack *const gathered = &work->gathered;
    if (element.u & TAG_COUNTED || gathered->count == gathered->capacity)
        return false;
    ((value *)gathered->items)[gathered->count] = element;
    gathered->count += wanted;
    return true;
}

/* Loops. Each has these registers. With no LOOP_ITEMS, it counts from LOOP_INTEGER. */

enum { LOOP_ITEMS, LOOP_LEFT, LOOP_INTEGER, LOOP_MARKS, LOOP_REGISTERS };

/* `work` may be NULL for a loop that makes no value. */
RECASM_INLINE void begin_loop(const workspace *work, value *loop, const value *items,
                              uint64_t count) {
    loop[LOOP_ITEMS].p = (void *)items;
    loop[LOOP_LEFT].u = count;
    loop[LOOP_MARKS].u = work ? (uint64_t)work->gathered.count << 32 | work->temporaries.count : 0;
}

RECASM_INLINE void begin_count(const workspace *work, value *loop, int64_t first, int64_t last) {
    const uint64_t steps = (uint64_t)last - (uint64_t)first;
    begin_loop(work, loop, NULL, last < first ? 0 : steps + (steps < UINT64_MAX));
    loop[LOOP_INTEGER].i = first;
}

RECASM_INLINE bool quick_count(const workspace *work, value *loop, value first, value last) {
    if (!both_small(first, last))
        return false;
    begin_count(work, loop, small_of(first), small_of(last));
    return true;
}

RECASM_INLINE bool quick_iterate(const workspace *work, value *loop, value of) {
    const list_object *const list = object_of(of);
    const bool empty = same_word(of, EMPTY_LIST) || same_word(of, EMPTY_SET);
    if (!empty &&
        (!is_object(of) || (list->object.kind != KIND_LIST && list->object.kind != KIND_SET) ||
         is_cell(list)))
        return false;
    begin_loop(work, loop, empty ? NULL : list_slots(list), empty ? 0 : list->length);
    return true;
}

/* These are for a loop that has an element left. */

RECASM_INLINE bool quick_next_item(value *loop, value *element) {
    value *const items = loop[LOOP_ITEMS].p;
    loop[LOOP_LEFT].u--;
    loop[LOOP_ITEMS].p = items + 1;
    *element = *items;
    return true;
}

/* For a loop that quick_count began. */
RECASM_INLINE bool quick_next_small(value *loop, value *element) {
    loop[LOOP_LEFT].u--;
    *element = value_of_small(loop[LOOP_INTEGER].i++);
    return true;
}

RECASM_INLINE bool quick_next_integer(value *loop, value *element) {
    return fits_small(loop[LOOP_INTEGER].i) && quick_next_small(loop, element);
}

#endif
