#include "lang/values/locals.h"
#include "lang/values/set.h"
#include "lang/values/stack.h"

#define ORDER(a, b) (((a) > (b)) - ((a) < (b)))

/* What `compare_outsides` says of two sequences of one kind. */
enum { LOOK_INSIDE = 2 };
enum { PROBED_ELEMENTS = 4 };

/* Exact, though most large integers are not floats. */
static int compare_numbers(value a, value b) {
    int64_t wholes[2] = {0};
    const bool whole[] = {value_is_whole(a, &wholes[0]), value_is_whole(b, &wholes[1])};
    if (whole[0] && whole[1])
        return ORDER(wholes[0], wholes[1]);
    /* As floats they are equal only if the integer was rounded up to 2^63. */
    const int order = ORDER(float_of(a), float_of(b));
    return order ? order : ORDER(whole[1], whole[0]);
}

static int compare_strings(const string_object *a, const string_object *b) {
    const int order = memcmp(a->bytes, b->bytes, a->length < b->length ? a->length : b->length);
    return order ? ORDER(order, 0) : ORDER(a->length, b->length);
}

/* Orders equal numbers that are written differently: 0, 0.0 and -0.0. */
static int form_of(value number) {
    return kind_of(number) == KIND_INTEGER ? 0 : recasm_real(float_of(number)).i < 0 ? 2 : 1;
}

static int compare_outsides(value a, value b, bool exact) {
    if (same_word(a, b) || (is_small(a) && is_small(b)))
        return ORDER(a.i, b.i);
    if (is_number(a) && is_number(b)) {
        const int order = compare_numbers(a, b);
        return order || !exact ? order : ORDER(form_of(a), form_of(b));
    }
    const value_kind kind = kind_of(a);
    if (kind != kind_of(b))
        return ORDER(kind, kind_of(b));
    switch (kind) {
    case KIND_STRING:
        return compare_strings(object_of(a), object_of(b));
    case KIND_CONSTANT:
        return ORDER(((const string_object *)object_of(a))->characters,
                     ((const string_object *)object_of(b))->characters);
    case KIND_LIST:
    case KIND_SET:
    case KIND_ENDLESS:
        return LOOK_INSIDE;
    case KIND_FILTER:
    case KIND_LOCALS:
        return ORDER(value_hash(a), value_hash(b));
    default:
        return ORDER(a.u, b.u);
    }
}

typedef struct {
    list_cursor a, b;
} cursor_pair;

static list_cursor look_inside(value of) {
    return list_begin(kind_of(of) == KIND_ENDLESS ? ((endless_set *)object_of(of))->parts : of);
}

static int compare_insides(cursor_pair now, bool exact) {
    cursor_pair space[HASHED_DEPTH];
    spill_stack outer = {0};
    int order = 0;
    bool overdue = false;
    for (size_t elements = 1; order == 0; elements++) {
        if (elements % UNTIMED_ELEMENTS == 0)
            overdue = heap_overdue();
        const value a = list_next(&now.a);
        const value b = list_next(&now.b);
        if (is_none(a) && is_none(b)) {
            if (outer.count == 0)
                break;
            now = ((cursor_pair *)outer.items)[--outer.count];
        } else if (is_none(a) || is_none(b)) {
            order = is_none(a) ? -1 : 1;
        } else if ((order = compare_outsides(a, b, exact)) == LOOK_INSIDE) {
            order = 0;
            /* A comparison cannot fail. With no time left, or no memory for the way back, it goes
             * by the hashes: if they differ, the answer lies inside. */
            cursor_pair *const saved = overdue ? NULL : SPILL_PUSH(&outer, space);
            if (saved)
                *saved = now;
            if (saved || value_hash(a) != value_hash(b))
                now = (cursor_pair){look_inside(a), look_inside(b)};
        }
    }
    SPILL_FREE(&outer, space);
    return order;
}

RECASM_INLINE bool is_flat_list(value of) {
    const list_object *const list = object_of(of);
    return is_object(of) && list->object.kind == KIND_LIST && !is_cell(list);
}

/* The arguments of locations are often lists of integers that begin alike. */
static int compare_flat_lists(const list_object *a, const list_object *b, bool exact) {
    const value *const left = list_slots(a);
    const value *const right = list_slots(b);
    const size_t common = a->length < b->length ? a->length : b->length;
    size_t i = 0;
    while (i < common && same_word(left[i], right[i]))
        i++;
    if (i == common)
        return ORDER(a->length, b->length);
    if (is_small(left[i]) && is_small(right[i]))
        return ORDER(left[i].i, right[i].i);
    return compare_insides((cursor_pair){list_cursor_over(left + i, a->length - i),
                                         list_cursor_over(right + i, b->length - i)},
                           exact);
}

RECASM_INLINE int compare(value a, value b, bool exact) {
    if (is_small(a) && is_small(b))
        return ORDER(a.i, b.i);
    if (is_flat_list(a) && is_flat_list(b) && !same_word(a, b))
        return compare_flat_lists(object_of(a), object_of(b), exact);
    const int order = compare_outsides(a, b, exact);
    return order == LOOK_INSIDE
               ? compare_insides((cursor_pair){look_inside(a), look_inside(b)}, exact)
               : order;
}

int value_compare(value a, value b) {
    return compare(a, b, false);
}

static bool equal_locals(const locals_object *a, const locals_object *b, bool exact) {
    const size_t count = list_length(a->awaiting) - a->served;
    if (count != list_length(b->awaiting) - b->served)
        return false;
    for (size_t i = 0; i < count; i++)
        if (!value_equal(list_element(a->awaiting, a->served + i),
                         list_element(b->awaiting, b->served + i)))
            return false;
    return store_equal(exact ? value_type.exact : &value_type, a->entries, b->entries);
}

/* Lists that grew from one another mostly differ at an end. Both have that `length`. */
static bool ends_differ(value a, value b, size_t length) {
    for (size_t i = 1; i <= PROBED_ELEMENTS && i <= length; i++) {
        const size_t index = i == PROBED_ELEMENTS ? 0 : length - i;
        const value ends[] = {list_element(a, index), list_element(b, index)};
        if (!is_none(ends[0]) && !is_none(ends[1]) && value_hash(ends[0]) != value_hash(ends[1]))
            return true;
    }
    return false;
}

/* Settles what it can without reading an element. */
static bool equal_sequences(value a, value b, bool exact) {
    list_object *const lists[] = {object_of(a), object_of(b)};
    const uint64_t hashes[] = {atomic_load_explicit(&lists[0]->object.hash, memory_order_relaxed),
                               atomic_load_explicit(&lists[1]->object.hash, memory_order_relaxed)};
    if (lists[0]->length != lists[1]->length || (hashes[0] && hashes[1] && hashes[0] != hashes[1]))
        return false;
    if (!is_cell(lists[0]) && !is_cell(lists[1]))
        return list_slots(lists[0]) == list_slots(lists[1]) || compare(a, b, exact) == 0;
    /* Going through cells would copy the list, while its hash follows from those of its parts. */
    return !ends_differ(a, b, lists[0]->length) && value_hash(a) == value_hash(b) &&
           compare(a, b, exact) == 0;
}

RECASM_INLINE bool equal(value a, value b, bool exact) {
    if (same_word(a, b) || same_word(a, UNDEF) || same_word(b, UNDEF))
        return same_word(a, b);
    if (!is_object(a) || !is_object(b))
        return !exact && is_number(a) && is_number(b) && compare_numbers(a, b) == 0;
    /* Deep values have their hashes. Comparing them first saves a walk to the bottom in each move.
     */
    if (depth_of(a) > HASHED_DEPTH && depth_of(b) > HASHED_DEPTH && value_hash(a) != value_hash(b))
        return false;
    const value_kind kind = kind_of(a);
    if (kind == KIND_LOCALS && kind == kind_of(b))
        return equal_locals(object_of(a), object_of(b), exact);
    if ((kind == KIND_LIST || kind == KIND_SET) && kind == kind_of(b))
        return equal_sequences(a, b, exact);
    return compare(a, b, exact) == 0;
}

bool value_equal(value a, value b) {
    return equal(a, b, false);
}

bool value_identical(value a, value b) {
    return equal(a, b, true);
}
