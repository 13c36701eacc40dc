/* The kernels of mergesort for elements of any size under a user's comparator.
 *
 * No bound depends on what the comparator answers, so one that is not an order does no harm. */
#include "models/sort/kernels/kernels.h"

#include <string.h>

/* Calls `function` with the element's size as a constant, for the common sizes. */
#define WITH_SIZE(function, order, ...)                                                            \
    ((order)->size == 4    ? function(order, 4, __VA_ARGS__)                                       \
     : (order)->size == 8  ? function(order, 8, __VA_ARGS__)                                       \
     : (order)->size == 16 ? function(order, 16, __VA_ARGS__)                                      \
                           : function(order, (order)->size, __VA_ARGS__))

static bool after(const ordering *order, const char *a, const char *b) {
    return order->compare(a, b, order->context) > 0;
}

static unsigned trend(const ordering *order, const void *elements, size_t count) {
    const char *at = elements;
    unsigned seen = 0;
    for (size_t i = 1; i < count && !(seen & TREND_RISES && seen & TREND_FALLS); i++) {
        const int sign = order->compare(at, at + order->size, order->context);
        seen |= sign < 0 ? TREND_RISES : sign > 0 ? TREND_FALLS : TREND_TIES;
        at += order->size;
    }
    return seen;
}

RECASM_INLINE void mirror_sized(const ordering *order, size_t size, char *restrict front,
                                char *restrict end, size_t count) {
    (void)order;
    for (; count; count--, front += size) {
        end -= size;
        for (size_t i = 0; i < size; i++) {
            const char swapped = front[i];
            front[i] = end[i];
            end[i] = swapped;
        }
    }
}

static void mirror(const ordering *order, void *front, void *end, size_t count) {
    WITH_SIZE(mirror_sized, order, front, end, count);
}

static size_t split(const ordering *order, const void *a, size_t a_count, const void *b,
                    size_t b_count, size_t taken) {
    size_t low = taken > b_count ? taken - b_count : 0;
    size_t high = taken < a_count ? taken : a_count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (after(order, (const char *)a + middle * order->size,
                  (const char *)b + (taken - middle - 1) * order->size))
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

/* Works from both ends while it can, so that two comparisons are in flight. */
RECASM_INLINE void merge_sized(const ordering *order, size_t size, const char *a, size_t a_count,
                               const char *b, size_t b_count, char *to) {
    const char *a_end = a + a_count * size;
    const char *b_end = b + b_count * size;
    char *to_end = to + (a_count + b_count) * size;
    while (a + size < a_end && b + size < b_end) {
        const size_t second = after(order, a, b);
        const size_t first = after(order, a_end - size, b_end - size);
        memcpy(to, second ? b : a, size);
        to += size;
        to_end -= size;
        memcpy(to_end, (first ? a_end : b_end) - size, size);
        b += second * size;
        a += (1 - second) * size;
        a_end -= first * size;
        b_end -= (1 - first) * size;
    }
    for (; a < a_end && b < b_end; to += size) {
        const size_t second = after(order, a, b);
        memcpy(to, second ? b : a, size);
        b += second * size;
        a += (1 - second) * size;
    }
    for (const char *rest = a < a_end ? a : b; to < to_end; to += size, rest += size)
        memcpy(to, rest, size);
}

static void merge(const ordering *order, const void *a, size_t a_count, const void *b,
                  size_t b_count, void *to) {
    WITH_SIZE(merge_sized, order, a, a_count, b, b_count, to);
}

/* Sorts `here` into `there` if `across`, and otherwise in place with `there` as scratch. */
static void sort_between(const ordering *order, char *here, char *there, size_t count,
                         bool across) {
    if (count == 1) {
        if (across)
            memcpy(there, here, order->size);
        return;
    }
    const size_t half = count / 2;
    const size_t offset = half * order->size;
    sort_between(order, here, there, half, !across);
    sort_between(order, here + offset, there + offset, count - half, !across);
    const char *const halves = across ? here : there;
    merge(order, halves, half, halves + offset, count - half, across ? there : here);
}

static void sort(const ordering *order, void *from, void *to, size_t count, void *scratch) {
    sort_between(order, from, from == to ? scratch : to, count, from != to);
}

const kernels comparator_kernels = {
    .trend = trend, .mirror = mirror, .sort = sort, .split = split, .merge = merge};
