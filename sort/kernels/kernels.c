/* One set of kernels. The build defines ELEMENT_BYTES, VECTOR_LANES and the set's name, KERNELS. */
#include "sort/kernels/classify.h"
#include "sort/kernels/float_leaf.h"
#include "sort/kernels/merge.h"
#include "sort/kernels/strays.h"
#include "sort/kernels/tally.h"

/* Whether all equal elements[-1]. */
static bool all_equal(const element *elements, size_t count) {
    word differ = 0;
    UNROLL(4)
    for (size_t i = 0; i < count; i++)
        differ |= elements[i].key ^ elements[-1].key;
    return !differ;
}

static unsigned trend(const ordering *order, const void *array, size_t count) {
    const ranking by = ranking_of(order);
    const element *const elements = array;
    word rises = 0;
    word falls = 0;
    word ties = 0;
    /* Unsorted input is told from its first few elements. The next begin a cache line. */
    const size_t few = 16 + -((uintptr_t)array + 17 * sizeof(element)) % 64 / sizeof(element);
    for (size_t first = 1, length = few; first < count && !(rises && falls);
         first += length, length = 1024) {
        const size_t end = count - first < length ? count : first + length;
        if (BARE && elements[first - 1].key == elements[end - 1].key &&
            all_equal(elements + first, end - first))
            continue;
        for (size_t i = first; i < end; i++) {
            const word before = rank_of(by, elements[i - 1].key);
            const word rank = rank_of(by, elements[i].key);
            rises |= before < rank;
            falls |= before > rank;
            ties |= sizeof(element) > sizeof(word) && before == rank;
        }
    }
    return (rises ? TREND_RISES : 0U) | (falls ? TREND_FALLS : 0U) | (ties ? TREND_TIES : 0U);
}

static void mirror(const ordering *order, void *front, void *end, size_t count) {
    (void)order;
    element *restrict const low = front;
    element *restrict const high = (element *)end - count;
    for (size_t i = 0; i < count; i++) {
        const element swapped = low[i];
        low[i] = high[count - 1 - i];
        high[count - 1 - i] = swapped;
    }
}

/* Not inlined, so that the shortest sorts do not pay for its frame. */
__attribute__((noinline)) static void sort_any(ranking by, element *from, element *to, size_t count,
                                               void *scratch) {
    if (count <= NETWORK_SIZE) {
        if (to != from)
            memcpy(to, from, count * sizeof *to);
        if (by.negative)
            flip_floats(by, to, count);
        sort_few(-by.offset, to, count);
        if (by.negative)
            flip_floats(by, to, count);
    } else if (by.negative) {
        sort_floats(by, from, to, count, leaf_scratch_in(scratch));
    } else {
        sort_spread(-by.offset, range_of(by, from, count), from, to, count,
                    leaf_scratch_in(scratch));
    }
}

static void sort(const ordering *order, void *from, void *to, size_t count, void *scratch) {
    const ranking by = ranking_of(order);
    if (BARE && count <= 4)
        sort_scalars(4, by, from, to, count);
    else if (BARE && count <= 8 && count != KEY_LANES)
        sort_scalars(8, by, from, to, count);
    else if (BARE && count <= UNTAGGED && count <= 16)
        WITH_HEIGHT(sort_keys_in, count, KEY_LANES, 16, by, from, to, count, count);
    else
        sort_any(by, from, to, count, scratch);
}

static uint64_t rank(const ordering *order, const void *one) {
    return rank_of(ranking_of(order), ((const element *)one)->key);
}

static void extremes(const ordering *order, const void *elements, size_t count, uint64_t found[2]) {
    const rank_range range = range_of(ranking_of(order), elements, count);
    found[0] = range.low;
    found[1] = range.high;
}

extern const kernels KERNELS;
const kernels KERNELS = {trend,    mirror,   sort,        split,         merge, rank,
                         extremes, classify, drop_strays, insert_strays, tally, repeat};
