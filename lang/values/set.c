#include "lang/values/set.h"

#include <stdlib.h>

RECASM_INLINE int order_of(value a, value b) {
    return is_small(a) && is_small(b) ? (a.i > b.i) - (a.i < b.i) : value_compare(a, b);
}

static int compare_slots(const void *a, const void *b) {
    return order_of(*(const value *)a, *(const value *)b);
}

value set_seal(value set, size_t length) {
    if (!is_object(set) || length == 0)
        return list_seal(set, length);
    value *const slots = list_slots(object_of(set));
    size_t kept = 1;
    while (kept < length && order_of(slots[kept - 1], slots[kept]) < 0)
        kept++;
    if (kept == length)
        return list_seal(set, length);
    qsort(slots, length, sizeof *slots, compare_slots);
    kept = 1;
    for (size_t i = 1; i < length; i++) {
        if (order_of(slots[kept - 1], slots[i]) == 0)
            value_release(slots[i]);
        else
            slots[kept++] = slots[i];
    }
    return list_seal(set, kept);
}

value set_of(value elements) {
    if (kind_of(elements) == KIND_SET)
        return value_retain(elements);
    value *slots = NULL;
    const value made = list_create(KIND_SET, list_length(elements), &slots);
    list_cursor cursor = list_begin(elements);
    for (size_t i = 0; slots && i < list_length(elements); i++)
        slots[i] = value_retain(list_next(&cursor));
    return set_seal(made, list_length(elements));
}

/* Binary search: whether the set has the element, and the index that it has or would have. */
static bool search(value set, value element, size_t *index) {
    const value *const items = list_items(set);
    *index = 0;
    for (size_t high = list_length(set); *index < high;) {
        const size_t middle = *index + (high - *index) / 2;
        const int order = order_of(element, items[middle]);
        if (order < 0) {
            high = middle;
            continue;
        }
        *index = middle + (order > 0);
        if (order == 0)
            return true;
    }
    return false;
}

size_t set_find(value set, value element) {
    size_t index = 0;
    return search(set, element, &index) ? index : SIZE_MAX;
}

static value merge(value left, value right, unsigned kept) {
    const size_t lengths[] = {list_length(left), list_length(right)};
    const value *const items[] = {list_items(left), list_items(right)};
    const size_t most = kept & ONLY_RIGHT ? lengths[0] + lengths[1] : lengths[0];
    value *slots = NULL;
    const value made = list_create(KIND_SET, most, &slots);
    size_t length = 0;
    for (size_t i = 0, j = 0; slots && (i < lengths[0] || (j < lengths[1] && kept & ONLY_RIGHT));) {
        const int order = i == lengths[0]   ? 1
                          : j == lengths[1] ? -1
                                            : order_of(items[0][i], items[1][j]);
        if (kept & (order < 0 ? ONLY_LEFT : order > 0 ? ONLY_RIGHT : IN_BOTH))
            slots[length++] = value_retain(order > 0 ? items[1][j] : items[0][i]);
        i += order <= 0;
        j += order >= 0;
    }
    return list_seal(made, length);
}

value set_merge(value left, value right, unsigned kept) {
    const size_t length = list_length(left);
    if (kept & ONLY_RIGHT && length == 1 && list_length(right) > 1)
        return set_merge(right, left, kept);
    if (list_length(right) != 1 || length < 2 || !(kept & ONLY_LEFT))
        return merge(left, right, kept);
    /* One element comes or goes. At an end of the set, or if nothing changes, that needs no
     * copy. */
    const value element = list_items(right)[0];
    size_t index = 0;
    const bool found = search(left, element, &index);
    if (found ? kept & IN_BOTH : !(kept & ONLY_RIGHT))
        return value_retain(left);
    if (found && (index == 0 || index == length - 1))
        return list_slice(left, index == 0, length - 1);
    return index == length ? list_append(left, element)
                           : list_splice(left, index, found ? NO_VALUE : element);
}

/* Consumes `parts`. */
static value endless_create(value parts, int64_t floor) {
    endless_set *const made =
        is_none(parts) ? NULL : object_create(KIND_ENDLESS, sizeof *made, depth_of(parts));
    if (!made) {
        value_release(parts);
        return NO_VALUE;
    }
    made->parts = parts;
    atomic_init(&made->floor, floor);
    return value_of_object(made);
}

value endless_from(value first) {
    return endless_create(list_of(KIND_LIST, &first, 1), integer_of(first));
}

value endless_filtered(value set, value closure) {
    endless_set *const from = object_of(set);
    return endless_create(list_append(from->parts, closure),
                          atomic_load_explicit(&from->floor, memory_order_relaxed));
}
