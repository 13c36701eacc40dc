/* The operators, in all cases but the common ones that execute.c has settled. */
#include "lang/machine/machine.h"

#include <math.h>

static value refuse(machine *m, const char *why, node_kind sign, value a, value b) {
    return machine_fail(m, "%s: %s %s %s", why, show(a).text, operator_spelling(sign),
                        show(b).text);
}

/* Both round down. */
static value divide_integers(machine *m, node_kind sign, value a, value b) {
    const int64_t x = integer_of(a);
    const int64_t y = integer_of(b);
    if (x == INT64_MIN && y == -1)
        return sign == TERM_MOD ? value_of_small(0) : refuse(m, "integer overflow", sign, a, b);
    const bool rounded_up = x % y != 0 && (x < 0) != (y < 0);
    return value_of_integer(sign == TERM_DIV ? x / y - rounded_up : x % y + (rounded_up ? y : 0));
}

static value integer_arithmetic(machine *m, node_kind sign, value a, value b) {
    const int64_t x = integer_of(a);
    const int64_t y = integer_of(b);
    int64_t result = 0;
    const bool overflowed = sign == TERM_ADD        ? __builtin_add_overflow(x, y, &result)
                            : sign == TERM_SUBTRACT ? __builtin_sub_overflow(x, y, &result)
                                                    : __builtin_mul_overflow(x, y, &result);
    return overflowed ? refuse(m, "integer overflow", sign, a, b) : value_of_integer(result);
}

static value arithmetic(machine *m, node_kind sign, value a, value b) {
    const bool integers = kind_of(a) == KIND_INTEGER && kind_of(b) == KIND_INTEGER;
    if (!is_number(a) || !is_number(b))
        return refuse(m, "arithmetic takes numbers", sign, a, b);
    if (sign >= TERM_DIV && !integers)
        return refuse(m, "div and mod take integers", sign, a, b);
    const double x = float_of(a);
    const double y = float_of(b);
    if (sign >= TERM_DIVIDE && y == 0)
        return refuse(m, "division by zero", sign, a, b);
    if (integers && sign != TERM_DIVIDE)
        return (sign >= TERM_DIV ? divide_integers : integer_arithmetic)(m, sign, a, b);
    const double result = sign == TERM_ADD        ? x + y
                          : sign == TERM_SUBTRACT ? x - y
                          : sign == TERM_MULTIPLY ? x * y
                                                  : x / y;
    return isfinite(result) ? value_of_float(result) : refuse(m, "float overflow", sign, a, b);
}

static value negate(machine *m, value number) {
    if (kind_of(number) == KIND_FLOAT)
        return value_of_float(-float_of(number));
    if (kind_of(number) != KIND_INTEGER)
        return machine_fail(m, "'-' takes a number, not %s", show(number).text);
    if (integer_of(number) == INT64_MIN)
        return machine_fail(m, "integer overflow: %s has no opposite", show(number).text);
    return value_of_integer(-integer_of(number));
}

bool operator_order(machine *m, value a, value b, int *order) {
    const value_kind kind = kind_of(a);
    if ((is_number(a) && is_number(b)) ||
        (kind == kind_of(b) &&
         (kind == KIND_STRING || kind == KIND_LIST || kind == KIND_CONSTANT))) {
        *order = value_compare(a, b);
        return true;
    }
    machine_fail(
        m, "cannot compare %s with %s: only two numbers, two strings or two lists have an order",
        show(a).text, show(b).text);
    return false;
}

bool operator_bounds(machine *m, value first, value last, int64_t bounds[2]) {
    if (kind_of(first) != KIND_INTEGER || kind_of(last) != KIND_INTEGER) {
        machine_fail(m, "a range takes integers, not %s",
                     show(kind_of(first) == KIND_INTEGER ? last : first).text);
        return false;
    }
    bounds[0] = integer_of(first);
    bounds[1] = integer_of(last);
    return true;
}

bool operator_finite(machine *m, const char *user, value of) {
    const value_kind kind = kind_of(of);
    if (kind == KIND_ENDLESS)
        machine_fail(m, "%s needs all of %s, which has no end", user, show(of).text);
    else if (kind != KIND_LIST && kind != KIND_SET)
        machine_fail(m, "%s takes a list or a set, not %s", user, show(of).text);
    return kind == KIND_LIST || kind == KIND_SET;
}

/* Whether an integer passes the filters of an endless set, as a value. */
static value endless_admits(machine *m, const endless_set *set, value integer) {
    const value *const parts = list_items(set->parts);
    if (!parts)
        return NO_VALUE;
    value passes = TRUE_VALUE;
    for (size_t i = 1; i < list_length(set->parts) && same_word(passes, TRUE_VALUE); i++) {
        const value *const closure = list_slots(object_of(parts[i]));
        const filter *const filter = object_of(closure[0]);
        if (!machine_apply(m, &filter->condition, integer, closure + 1, list_length(parts[i]) - 1,
                           &passes, 1))
            return NO_VALUE;
    }
    return passes;
}

/* Any floor that a thread has found is true, so it does not matter whose is stored last. */
value endless_least(machine *m, value set) {
    endless_set *const endless = object_of(set);
    for (int64_t next = atomic_load_explicit(&endless->floor, memory_order_relaxed);; next++) {
        const value candidate = value_of_integer(next);
        const value found = is_none(candidate) ? candidate : endless_admits(m, endless, candidate);
        if (same_word(found, TRUE_VALUE)) {
            atomic_store_explicit(&endless->floor, next, memory_order_relaxed);
            return candidate;
        }
        value_release(candidate);
        if (is_none(found))
            return found;
        if (next == INT64_MAX)
            return machine_fail(m, "integer overflow in the search for min(%s)", show(set).text);
    }
}

static value endless_contains(machine *m, endless_set *set, value element) {
    int64_t whole = 0;
    if (!value_is_whole(element, &whole) ||
        whole < atomic_load_explicit(&set->floor, memory_order_relaxed))
        return FALSE_VALUE;
    const value integer = value_of_integer(whole);
    const value found = is_none(integer) ? integer : endless_admits(m, set, integer);
    value_release(integer);
    return found;
}

static value contains(machine *m, value collection, value element) {
    if (kind_of(collection) == KIND_ENDLESS)
        return endless_contains(m, object_of(collection), element);
    if (kind_of(collection) == KIND_SET)
        return value_of_boolean(set_find(collection, element) != SIZE_MAX);
    if (!operator_finite(m, "'in'", collection))
        return NO_VALUE;
    machine_poll_soon(m);
    list_cursor cursor = list_begin(collection);
    for (value next; !is_none(next = list_next(&cursor));)
        if (is_small(next) && is_small(element) ? same_word(next, element)
                                                : value_equal(next, element))
            return TRUE_VALUE;
    return FALSE_VALUE;
}

static value element_at(machine *m, value list, value index) {
    if (kind_of(list) != KIND_LIST)
        return machine_fail(m, "only a list can be indexed, not %s", show(list).text);
    if (kind_of(index) != KIND_INTEGER)
        return machine_fail(m, "an index must be an integer, not %s", show(index).text);
    if ((uint64_t)integer_of(index) >= list_length(list))
        return machine_fail(m, "index %s is out of range for %s, of length %zu", show(index).text,
                            show(list).text, list_length(list));
    return value_retain(list_element(list, (size_t)integer_of(index)));
}

static value range(machine *m, value_kind kind, value first, value last) {
    int64_t bounds[2];
    machine_poll_soon(m);
    return operator_bounds(m, first, last, bounds) ? list_range(kind, bounds[0], bounds[1])
                                                   : NO_VALUE;
}

static value flatten(machine *m, value lists) {
    machine_poll_soon(m);
    const value *const items = list_items(lists);
    if (!items || list_length(lists) == 0)
        return items ? lists : NO_VALUE;
    return list_concat(items, list_length(lists));
}

value operator_apply(machine *m, node_kind sign, value a, value b) {
    switch (sign) {
    case TERM_IN:
        return contains(m, b, a);
    case TERM_NEGATE:
        return negate(m, a);
    case TERM_INDEX:
        return element_at(m, a, b);
    case TERM_FLATTEN:
        return flatten(m, a);
    case TERM_LIST_RANGE:
        return range(m, KIND_LIST, a, b);
    case TERM_SET_RANGE:
        return range(m, KIND_SET, a, b);
    default:
        return arithmetic(m, sign, a, b);
    }
}
