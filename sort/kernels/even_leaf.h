/* The leaf for keys that are spread evenly over their range, as most are after a partition.
 *
 * It saves leaf.h's counting pass. The range is cut into buckets that are each expected to nearly
 * fill the network, and each gets room for a few more. If the first keys crowd together, or a
 * bucket overflows, it gives up with its input untouched. */
#ifndef SORT_KERNELS_EVEN_LEAF_H
#define SORT_KERNELS_EVEN_LEAF_H

#include "sort/kernels/leaf.h"

enum {
    /* Three standard deviations below the network's size. */
    EVEN_MEAN = LANES == 16 ? 210 : 98,
    /* An odd number of cache lines, so that the buckets' ends use all of the cache's sets. */
    EVEN_ROOM = NETWORK_SIZE + 32 + 64 / sizeof(element),
    EVEN_POSITION_BITS = 22,
    EVEN_CHUNK = 4096, /* keys between two looks for overflow */
    EVEN_BATCH = 128
};

/* bucket = (rank >> shift) * slope >> scale */
typedef struct {
    word low;
    unsigned shift, scale;
    uint32_t slope, buckets;
} even_cut;

static even_cut cut_evenly(word low, word range, size_t count) {
    const unsigned width = bit_width(range);
    even_cut cut = {low, width > EVEN_POSITION_BITS ? width - EVEN_POSITION_BITS : 0,
                    .buckets = (uint32_t)(count / EVEN_MEAN + 1)};
    cut.scale = 32 - bit_width(cut.buckets);
    cut.slope = (cut.buckets << cut.scale) / ((uint32_t)(range >> cut.shift) + 1);
    return cut;
}

static word first_rank(even_cut cut, uint32_t bucket) {
    return bucket ? (word)(((bucket << cut.scale) - 1) / cut.slope + 1) << cut.shift : 0;
}

RECASM_INLINE uint32_t bucket_of(even_cut cut, word key) {
    return (uint32_t)((word)(key - cut.low) >> cut.shift) * cut.slope >> cut.scale;
}

/* Deals one of `batches`, whose keys come in turn from so many `sources` that lie far apart. */
RECASM_INLINE void deal_batch(size_t sources, even_cut cut, const element *restrict from,
                              size_t batch, size_t batches, leaf_scratch scratch) {
    uint32_t *restrict const ends = scratch.ends;
    element *restrict const spare = scratch.spare;
    const size_t run = EVEN_BATCH / sources;
    uint32_t buckets[EVEN_BATCH];
    from += batch * run;
    for (size_t source = 0; source < sources; source++) {
        UNROLL(1)
        for (size_t i = 0; i < run; i++)
            buckets[source * run + i] = bucket_of(cut, from[source * batches * run + i].key);
    }
    for (size_t first = 0; first < run; first += 8 / sources) {
        UNROLL(8)
        for (size_t k = 0; k < 8; k++) {
            const size_t source = k % sources;
            const size_t i = first + k / sources;
            spare[ends[buckets[source * run + i]]++] = from[source * batches * run + i];
        }
    }
}

/* In keys that are nearly in order, neighbours would wait for each other's bucket. So those are
 * `scattered`, which is not stable. */
static void deal(bool scattered, even_cut cut, const element *from, size_t first, size_t end,
                 size_t batches, leaf_scratch scratch) {
    for (size_t batch = first; batch < end && batch < batches; batch++) {
        if (BARE && scattered)
            deal_batch(8, cut, from, batch, batches, scratch);
        else
            deal_batch(1, cut, from, batch, batches, scratch);
    }
}

static void empty_buckets(uint32_t *ends, uint32_t buckets) {
    for (uint32_t i = 0; i < buckets; i++)
        ends[i] = i * EVEN_ROOM;
}

/* Whether the `dealt` keys share buckets as seldom as chance would have it: a chi-squared test. */
static bool looks_even(const uint32_t *ends, uint32_t buckets, size_t dealt) {
    uint32_t squares = 0;
    for (uint32_t i = 0; i < buckets; i++)
        squares += (ends[i] - i * EVEN_ROOM) * (ends[i] - i * EVEN_ROOM);
    return (uint64_t)squares * buckets <= dealt * (dealt + dealt / 64 + buckets + buckets / 4 + 16);
}

/* The first keys also crowd together if all are nearly in order, which this tells apart. */
static bool sample_looks_even(even_cut cut, const element *from, size_t count, uint32_t *ends) {
    const size_t stride = count / EVEN_CHUNK + 17;
    empty_buckets(ends, cut.buckets);
    for (size_t i = 0; i < count / stride; i++)
        ends[bucket_of(cut, from[i * stride].key)]++;
    const bool even = looks_even(ends, cut.buckets, count / stride);
    empty_buckets(ends, cut.buckets);
    return even;
}

static bool overflows(const uint32_t *ends, uint32_t buckets) {
    uint32_t over = 0;
    for (uint32_t i = 0; i < buckets; i++)
        over |= ends[i] > (i + 1) * EVEN_ROOM;
    return over;
}

/* The ranks are at most `range`. */
static bool sort_evenly(word low, word range, const element *from, element *to, size_t count,
                        leaf_scratch scratch) {
    if (LANES < 8 || count < 2 * NETWORK_SIZE || count * sizeof(element) > SORT_SCRATCH_SLACK ||
        range < count)
        return false;
    const even_cut cut = cut_evenly(low, range, count);
    empty_buckets(scratch.ends, cut.buckets);
    const size_t batches = count / EVEN_BATCH;
    const size_t chunk = EVEN_CHUNK / EVEN_BATCH;
    size_t dealt = batches / 16 < chunk ? batches / 16 + 1 : chunk;
    deal(false, cut, from, 0, dealt, batches, scratch);
    const bool scattered = !looks_even(scratch.ends, cut.buckets, dealt * EVEN_BATCH);
    if (scattered && !(BARE && sample_looks_even(cut, from, count, scratch.ends)))
        return false;
    for (dealt = scattered ? 0 : dealt; !overflows(scratch.ends, cut.buckets) && dealt < batches;
         dealt += chunk)
        deal(scattered, cut, from, dealt, dealt + chunk, batches, scratch);
    for (size_t i = batches * EVEN_BATCH; i < count; i++)
        scratch.spare[scratch.ends[bucket_of(cut, from[i].key)]++] = from[i];
    if (overflows(scratch.ends, cut.buckets))
        return false;

    const uint32_t *const ends = scratch.ends;
    scratch.ends += cut.buckets;
    for (size_t i = 0, first = 0; i < cut.buckets; i++) {
        const element *const group = scratch.spare + i * EVEN_ROOM;
        const size_t size = ends[i] - i * EVEN_ROOM;
        const word least = WIDE_KEYS ? first_rank(cut, (uint32_t)i) : 0;
        /* The next leaf is likely to follow this one in memory. */
        for (size_t at = 0; at < EVEN_MEAN * sizeof *to; at += 64)
            __builtin_prefetch((const char *)(to + first) + count * sizeof *to + at);
        if (size > NETWORK_SIZE) {
            memcpy(to + first, group, size * sizeof *to);
            sort_range(low, to + first, to + first, size, scratch);
        } else {
            sort_group(low + least, first_rank(cut, (uint32_t)i + 1) - 1 - least, group, to + first,
                       size, count - first);
        }
        first += size;
    }
    return true;
}

/* The first level of a leaf. */
static void sort_spread(word low, rank_range range, const element *from, element *to, size_t count,
                        leaf_scratch scratch) {
    if (!sort_evenly(low + range.low, range.high - range.low, from, to, count, scratch))
        sort_within(low, range, from, to, count, scratch);
}

/* The last bucket may overflow by a chunk before that is seen. */
_Static_assert((size_t)EVEN_ROOM <= (size_t)2 * EVEN_MEAN &&
                   TABLE_BYTES + (EVEN_ROOM + EVEN_CHUNK + EVEN_BATCH) * sizeof(element) <=
                       SORT_SCRATCH_EXTRA,
               "scratch");

#endif
