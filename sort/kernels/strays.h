/* Strays: the few elements that keep an array from being sorted. They are taken out, sorted, and
 * put back in. None of this is stable. */
#ifndef SORT_KERNELS_STRAYS_H
#define SORT_KERNELS_STRAYS_H

#include "sort/kernels/vector.h"

/* An element that is below the last one kept is dropped, and that one with it, since either may be
 * at fault. That drops at most twice as many as need be (Levcopoulos and Petersson). */
RECASM_INLINE size_t drop_by(ranking by, element *elements, size_t count,
                             element *restrict strays) {
    element *kept = elements;
    size_t dropped = 0;
    word last = 0;
    for (size_t i = 0; i < count; i++) {
        const element next = elements[i];
        if (RECASM_RARELY_(rank_of(by, next.key) < last)) {
            if (dropped > 16 + i / 8) {
                memcpy(kept, strays, dropped * sizeof *kept);
                return SIZE_MAX;
            }
            strays[dropped++] = *--kept;
            strays[dropped++] = next;
            last = kept > elements ? rank_of(by, kept[-1].key) : 0;
        } else {
            *kept++ = next;
            last = rank_of(by, next.key);
        }
    }
    return dropped;
}

static size_t drop_strays(const ordering *order, void *elements, size_t count, void *strays) {
    const ranking by = ranking_of(order);
    return by.negative ? drop_by(by, elements, count, strays)
                       : drop_by((ranking){0, by.offset}, elements, count, strays);
}

/* From the back, so that nothing is overwritten before it is read. */
static void insert_strays(const ordering *order, const void *sorted, size_t count,
                          const void *strays, size_t stray_count, void *into) {
    const ranking by = ranking_of(order);
    const element *first = sorted;
    element *to = (element *)into + count + stray_count;
    if ((uintptr_t)into < (uintptr_t)first && (uintptr_t)first < (uintptr_t)to)
        first = memmove(into, first, count * sizeof *first);
    const element *end = first + count;
    while (stray_count) {
        const element stray = ((const element *)strays)[--stray_count];
        const word rank = rank_of(by, stray.key);
        /* Whole vectors may be stored, if that is clear of what is still to be read. */
        if (BARE && (uintptr_t)to - (uintptr_t)end >= sizeof(vector)) {
            for (; end - first >= KEY_LANES && rank_of(by, end[-KEY_LANES].key) > rank;
                 end -= KEY_LANES) {
                __builtin_prefetch((const char *)end - 2048);
                store_lanes(to -= KEY_LANES, load_lanes(end - KEY_LANES, LANES), LANES);
            }
            if (end - first >= KEY_LANES) {
                const vector keys = load_lanes(end - KEY_LANES, LANES);
                const size_t above =
                    count_above(ranks_of(by, keys), (vector)((rank_vector){0} + (rank ^ SIGN_BIT)));
                store_lanes(to - KEY_LANES, keys, LANES);
                end -= above;
                to -= above;
            }
        }
        while (end > first && rank_of(by, end[-1].key) > rank)
            *--to = *--end;
        *--to = stray;
    }
    if (into != first)
        memmove(into, first, (size_t)(end - first) * sizeof *first);
}

#endif
