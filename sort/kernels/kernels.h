/* The kernels of the sorts: sequential routines on arrays, which know nothing of agents.
 *
 * They never compare keys as their own type. A key's bits map to its rank, an unsigned number in
 * the same order, so there is one set of kernels for each layout of element, not for each type.
 * The files in this folder are compiled once for each layout and instruction set. */
#ifndef SORT_KERNELS_KERNELS_H
#define SORT_KERNELS_KERNELS_H

#include <recasm/sort.h>

#include <string.h>

/* rank = (key ^ (key's sign bit set ? negative : 0)) + offset, at the key's width */
typedef struct {
    uint64_t negative, offset;
    size_t size; /* of an element */
    recasm_comparator *compare;
    void *context;
} ordering;

/* How an element compares with the one before. A tie counts only between elements with payloads. */
enum { TREND_RISES = 1, TREND_FALLS = 2, TREND_TIES = 4 };

enum {
    BLOCK_BYTES = 512, /* keys travel to their bucket in blocks */
    MAX_BUCKETS = 1024,
    CELL_BITS = 12,
    FRACTION_BITS = 15,
    POSITION_BITS = CELL_BITS + FRACTION_BITS,
    BUCKET_SHIFT = 5, /* a cell's start and width are in 32nds of a bucket */
    CLASSIFY_SCRATCH = MAX_BUCKETS * BLOCK_BYTES
};

/* A cache line at a time: for a whole block, compilers pick a string instruction that is slow to
 * start. */
static inline void copy_block(void *restrict to, const void *restrict from) {
#pragma GCC unroll 8
    for (size_t at = 0; at < BLOCK_BYTES; at += 64)
        memcpy((char *)to + at, (const char *)from + at, 64);
}

/* A monotone map from ranks to buckets. A key's bucket is computed, with no comparison of keys.
 *
 * The ranks from `low` to `low + range` are laid on a scale, linear or logarithmic, whose top
 * POSITION_BITS bits are a key's position. Buckets divide the positions evenly, or else by a
 * piecewise linear estimate of the keys' distribution. */
typedef struct {
    uint64_t low,
        range; /* ranks outside count as the nearer end; a linear scale has `low` on a position */
    bool logarithmic, even;
    unsigned up, down; /* position = scaled << up >> down */
    uint32_t slope;    /* if even */
    uint32_t buckets;
    uint32_t cells[1 << CELL_BITS]; /* if not: start << 16 | width */
} classifier;

/* A leading 1's place and the bits after it, as an integer below 2^29. They are read off a double,
 * which is made from two halves so that it compiles to vector code. No step rounds. */
static inline uint32_t scale_logarithmic(uint64_t offset) {
    offset += offset != UINT64_MAX;
    offset &= ~(-(uint64_t)(offset >> 53 != 0) & 0x7ff);
    const recasm_value high = {.u = offset >> 32 | UINT64_C(0x453) << 52};
    const recasm_value low = {.u = (uint32_t)offset | UINT64_C(0x433) << 52};
    const recasm_value sum = {.d = high.d - (0x1p84 + 0x1p52) + low.d};
    return (uint32_t)((sum.u >> 29) - (UINT64_C(0x3ff) << 23));
}

static inline uint32_t bucket_if_even(uint32_t slope, uint32_t position) {
    return (position >> (POSITION_BITS - 18)) * slope >> 20;
}

/* The steepest for which `last` is still in a bucket. */
static inline uint32_t slope_for(uint32_t buckets, uint32_t last) {
    return (buckets << 20) / ((last >> (POSITION_BITS - 18)) + 1);
}

static inline uint32_t bucket_by_cell(const uint32_t *cells, uint32_t position) {
    const uint32_t cell = cells[position >> FRACTION_BITS];
    const uint32_t fraction = position & ((1U << FRACTION_BITS) - 1);
    return ((cell >> 16) + ((cell & 0xffff) * fraction >> FRACTION_BITS)) >> BUCKET_SHIFT;
}

/* The scratch of `sort` holds tables and a copy of the elements, with slack between small buckets.
 */
enum { SORT_SCRATCH_EXTRA = 320 << 10, SORT_SCRATCH_SLACK = 1 << 20 };
#define SORT_SCRATCH(bytes)                                                                        \
    ((bytes) + ((size_t)(bytes) < SORT_SCRATCH_SLACK ? (size_t)(bytes) : SORT_SCRATCH_SLACK) +     \
     SORT_SCRATCH_EXTRA)

/* So many elements need no scratch at all. */
enum { SORT_FEW = 64 };

/* A tally has room for a power of two of values, between these. */
enum { TALLY_VALUES = 2048, TALLY_MOST_VALUES = 64 << 10 };
#define TALLY_SCRATCH(values) ((size_t)32 * (values) + (72 << 10))

typedef struct {
    /* Stops early once it has seen both a rise and a fall. */
    unsigned (*trend)(const ordering *order, const void *elements, size_t count);
    /* Swaps front[i] with end[-1 - i] for each i below `count`. */
    void (*mirror)(const ordering *order, void *front, void *end, size_t count);
    /* Stable. For what fits in cache. `from` is `to`, or else is left in no particular state. */
    void (*sort)(const ordering *order, void *from, void *to, size_t count, void *scratch);
    /* How many of the first `taken` elements of the stable merge come from `a`. */
    size_t (*split)(const ordering *order, const void *a, size_t a_count, const void *b,
                    size_t b_count, size_t taken);
    void (*merge)(const ordering *order, const void *a, size_t a_count, const void *b,
                  size_t b_count, void *to);

    /* The rest need ranks, so a comparator has none of them. */

    uint64_t (*rank)(const ordering *order, const void *element);
    /* The least and the greatest rank. */
    void (*extremes)(const ordering *order, const void *elements, size_t count, uint64_t found[2]);
    /* Rearranges the elements into whole blocks of one bucket each, followed by those left over in
     * the order of their buckets. Writes each block's bucket and each bucket's count of elements,
     * and returns the number of blocks. */
    size_t (*classify)(const ordering *order, const classifier *by, void *elements, size_t count,
                       uint32_t *labels, uint32_t *counts, void *scratch);

    /* Leaves the others in order at the front, and returns how many it moved to `strays`. If that
     * would be more than about an eighth, it returns SIZE_MAX, with the elements in some order. */
    size_t (*drop_strays)(const ordering *order, void *elements, size_t count, void *strays);
    /* Merges many with few. `to` may overlap `sorted`. */
    void (*insert_strays)(const ordering *order, const void *sorted, size_t count,
                          const void *strays, size_t stray_count, void *to);

    /* These are for bare keys. */

    /* Lists each rank with its count, and then a count of 0. Returns how many, or 0 if there are
     * more than `most`. */
    size_t (*tally)(const ordering *order, const void *elements, size_t count, size_t most,
                    recasm_pair *found, void *scratch);
    /* Writes the key of a rank so many times, with `streamed` past the cache. */
    void (*repeat)(const ordering *order, uint64_t rank, void *to, size_t count, bool streamed);
} kernels;

typedef enum { LAYOUT_32, LAYOUT_64, LAYOUT_PAIR, LAYOUTS } layout;

typedef struct {
    const char *name;
    const kernels *layouts[LAYOUTS];
} instruction_set;

/* Those that this CPU can run, from the plainest; NULL past the last. */
const instruction_set *supported_set(size_t index);
/* The best that this CPU and RECASM_ISA allow. */
const kernels *kernels_for(layout layout);

extern const kernels comparator_kernels;

#endif
