/* The kernels of mergesort for elements of any size under a user's comparator.
 *
 * A comparator that is not an order loses no element, and leads to no access outside the arrays. */
#include "sort/kernels/kernels.h"

#include <string.h>

enum {
    MERGED = 24,       /* so many elements are sorted by merging, and not partitioned */
    PIVOT_BYTES = 256, /* larger ones always are */
    BLOCK = 16         /* steps of a merge between two looks for a stretch from one side */
};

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

/* What is left of a merge of two runs in one array. It is worked from both ends, so that two
 * comparisons are in flight. */
typedef struct {
    const char *a, *a_end, *b, *b_end;
    char *to, *to_end;
} merging;

/* All ones if `a` goes after `b`. It is hidden from the compiler, which would branch on it. */
RECASM_INLINE ptrdiff_t after_mask(const ordering *order, const char *a, const char *b) {
    ptrdiff_t mask = -(ptrdiff_t)after(order, a, b);
    __asm__("" : "+r"(mask));
    return mask;
}

RECASM_INLINE void take_least(const ordering *order, size_t size, merging *left) {
    const ptrdiff_t second = after_mask(order, left->a, left->b);
    memcpy(left->to, left->a + (second & (left->b - left->a)), size);
    left->to += size;
    left->b += (size_t)second & size;
    left->a += ~(size_t)second & size;
}

RECASM_INLINE void take_greatest(const ordering *order, size_t size, merging *left) {
    const ptrdiff_t first = after_mask(order, left->a_end - size, left->b_end - size);
    left->to_end -= size;
    memcpy(left->to_end, left->b_end + (first & (left->a_end - left->b_end)) - size, size);
    left->a_end -= (size_t)first & size;
    left->b_end -= ~(size_t)first & size;
}

/* A comparator of pointers mostly waits for what they point to, so that is fetched ahead. A wrong
 * guess does no harm: a prefetch cannot fault. Linux puts the heap at these addresses. */
static bool begins_with_pointer(const char *element, size_t size) {
    uint64_t word = 0;
    memcpy(&word, element, size < sizeof word ? 0 : sizeof word);
    return word >> 46 && !(word >> 48);
}

RECASM_INLINE void prefetch_targets(const char *first, const char *end, size_t size) {
    for (const void *target; size >= sizeof target && first < end; first += size) {
        memcpy(&target, first, sizeof target);
        __builtin_prefetch(target);
    }
}

/* For as long as whole blocks come from one side, each costs one comparison. */
RECASM_INLINE void take_stretches(const ordering *order, size_t size, merging *left) {
    const size_t block = BLOCK * size;
    while (left->a + block <= left->a_end && left->b + block <= left->b_end) {
        const bool first = !after(order, left->a + block - size, left->b);
        if (!first && !after(order, left->a, left->b + block - size))
            return;
        const char **const side = first ? &left->a : &left->b;
        memcpy(left->to, *side, block);
        left->to += block;
        *side += block;
    }
}

RECASM_INLINE void merge_sized(const ordering *order, size_t size, const char *a, size_t a_count,
                               const char *b, size_t b_count, char *to) {
    merging left = {
        a, a + a_count * size, b, b + b_count * size, to, to + (a_count + b_count) * size};
    const size_t block = BLOCK * size;
    const bool pointers = a_count && begins_with_pointer(a, size);
    while (left.a + 2 * block <= left.a_end && left.b + 2 * block <= left.b_end) {
        const merging before = left;
        for (size_t i = 0; i < BLOCK; i++) {
            take_least(order, size, &left);
            take_greatest(order, size, &left);
        }
        if (pointers) {
            prefetch_targets(before.a + block, left.a + block, size);
            prefetch_targets(before.b + block, left.b + block, size);
            prefetch_targets(left.a_end - block, before.a_end - block, size);
            prefetch_targets(left.b_end - block, before.b_end - block, size);
        }
        if (RECASM_RARELY_(left.a == before.a || left.b == before.b))
            take_stretches(order, size, &left);
    }
    while (left.a + size < left.a_end && left.b + size < left.b_end) {
        take_least(order, size, &left);
        take_greatest(order, size, &left);
    }
    while (left.a < left.a_end && left.b < left.b_end)
        take_least(order, size, &left);
    memcpy(left.to, left.a < left.a_end ? left.a : left.b, (size_t)(left.to_end - left.to));
}

static void merge(const ordering *order, const void *a, size_t a_count, const void *b,
                  size_t b_count, void *to) {
    WITH_SIZE(merge_sized, order, a, a_count, b, b_count, to);
}

/* Merges halves whose lengths differ by at most one. Neither end can then run out, so no branch
 * depends on the data. Returns false if the ends have crossed, which only a comparator that is no
 * order brings about. */
RECASM_INLINE bool merge_halves(const ordering *order, size_t size, const char *from, size_t count,
                                char *to) {
    const char *const middle = from + count / 2 * size;
    merging left = {from, middle, middle, from + count * size, to, to + count * size};
    for (size_t turns = (count - 1) / 2; turns; turns--) {
        take_least(order, size, &left);
        take_greatest(order, size, &left);
    }
    if (count % 2 == 0)
        take_least(order, size, &left);
    if (left.a > left.a_end || left.b > left.b_end)
        return false;
    memcpy(left.to, left.b + (left.a < left.a_end) * (left.a - left.b), size);
    return true;
}

static void sort_between(const ordering *order, char *here, char *there, size_t count, bool across);

RECASM_INLINE void sort_sized(const ordering *order, size_t size, char *here, char *there,
                              size_t count, bool across) {
    const size_t half = count / 2;
    const size_t offset = half * size;
    const char *const halves = across ? here : there;
    char *const to = across ? there : here;
    if (half > 1)
        sort_between(order, here, there, half, !across);
    else if (!across)
        memcpy(there, here, size);
    if (count - half > 1)
        sort_between(order, here + offset, there + offset, count - half, !across);
    else if (!across)
        memcpy(there + offset, here + offset, size);
    if (!merge_halves(order, size, halves, count, to))
        memcpy(to, halves, count * size);
}

/* Sorts two or more from `here` into `there` if `across`, and otherwise in place with `there` as
 * scratch. */
static void sort_between(const ordering *order, char *here, char *there, size_t count,
                         bool across) {
    WITH_SIZE(sort_sized, order, here, there, count, across);
}

/* A stable quicksort, after Rust's driftsort. Comparisons with a pivot do not wait for each other,
 * as those of a merge do, and a key that repeats is dealt with once. */

static const char *median_of(const ordering *order, const char *first, size_t count) {
    const size_t eighth = count / 8;
    const char *three[] = {first, first + 4 * eighth * order->size,
                           first + 7 * eighth * order->size};
    for (size_t i = 0; eighth >= 8 && i < 3; i++)
        three[i] = median_of(order, three[i], eighth);
    const bool above = after(order, three[0], three[1]);
    if (above != after(order, three[0], three[2]))
        return three[0];
    return above == after(order, three[1], three[2]) ? three[1] : three[2];
}

/* Sends the elements whose comparison with the pivot gives less than `bound` to `low`, and the
 * others to `high`. Either may be `from`. Returns how many are low, and counts those that tie. */
RECASM_INLINE size_t part_sized(const ordering *order, size_t size, const char *from, size_t count,
                                const char *pivot, int bound, char *low, char *high, size_t *ties) {
    recasm_comparator *const compare = order->compare;
    void *const context = order->context;
    const char *const start = low;
    size_t equal = 0;
    for (const char *const end = from + count * size; from < end; from += size) {
        const int sign = compare(from, pivot, context);
        ptrdiff_t is_low = -(ptrdiff_t)(sign < bound);
        __asm__("" : "+r"(is_low)); /* or the compiler would branch on it */
        const uintptr_t to =
            (uintptr_t)high ^ (((uintptr_t)low ^ (uintptr_t)high) & (uintptr_t)is_low);
        memmove((void *)to, from, size); /* NOLINT(performance-no-int-to-ptr) */
        low += (size_t)is_low & size;
        high += ~(size_t)is_low & size;
        equal += sign == 0;
    }
    *ties = equal;
    return (size_t)(low - start) / size;
}

static size_t part(const ordering *order, const char *from, size_t count, const char *pivot,
                   int bound, char *low, char *high, size_t *ties) {
    return WITH_SIZE(part_sized, order, from, count, pivot, bound, low, high, ties);
}

/* Sorts `from`, which is `to` or `other`, into `to`. After `depth` partitions it merges instead. */
static void quicksort(const ordering *order, char *from, char *to, char *other, size_t count,
                      unsigned depth) {
    const size_t size = order->size;
    for (; count > MERGED && depth; depth--) {
        _Alignas(64) char pivot[PIVOT_BYTES];
        memcpy(pivot, median_of(order, from, count), size);
        size_t ties = 0;
        size_t low = part(order, from, count, pivot, 0, to, other, &ties);
        quicksort(order, to, to, other + (count - low) * size, low, depth - 1);
        from = other;
        to += low * size;
        count -= low;
        if (ties > count / 4) {
            if (ties == count) {
                memcpy(to, from, count * size);
                return;
            }
            low = part(order, from, count, pivot, 1, to, other, &ties);
            to += low * size;
            count -= low;
        }
    }
    if (count > 1)
        sort_between(order, from, from == to ? other : to, count, from != to);
    else
        memmove(to, from, count * size);
}

static void sort(const ordering *order, void *from, void *to, size_t count, void *scratch) {
    const unsigned depth = 2 * (64 - (unsigned)__builtin_clzll(count | 1));
    quicksort(order, from, to, from == to ? scratch : from, count,
              order->size <= PIVOT_BYTES ? depth : 0);
}

const kernels comparator_kernels = {
    .trend = trend, .mirror = mirror, .sort = sort, .split = split, .merge = merge};
