#include "sort/rules/classifier.h"

enum { CELLS = 1 << CELL_BITS, CLUSTER = 4 };

static uint64_t scaled(const classifier *map, uint64_t offset) {
    return map->logarithmic ? scale_logarithmic(offset) : offset;
}

static uint32_t position_of(const classifier *map, uint64_t rank) {
    return (uint32_t)(scaled(map, rank - map->low) << map->up >> map->down);
}

/* Sets the scale, and even buckets on it. */
static void lay_out(classifier *map, uint64_t low, uint64_t high, size_t buckets,
                    bool logarithmic) {
    map->low = low;
    map->buckets = (uint32_t)buckets;
    map->logarithmic = logarithmic;
    map->even = true;
    do {
        map->range = high - map->low;
        const unsigned width = 64 - (unsigned)__builtin_clzll(scaled(map, map->range) | 1);
        map->up = width < POSITION_BITS ? POSITION_BITS - width : 0;
        map->down = width > POSITION_BITS ? width - POSITION_BITS : 0;
        map->low = logarithmic ? low : low >> map->down << map->down;
    } while (map->range != high - map->low);
    map->slope = slope_for(map->buckets, position_of(map, high));
}

/* Gives each cell a share of the buckets that is its share of the sample. */
static void fit_cells(classifier *map, const uint64_t *sample, size_t count) {
    memset(map->cells, 0, sizeof map->cells);
    for (size_t i = 0; i < count; i++)
        map->cells[position_of(map, sample[i]) >> FRACTION_BITS]++;
    const uint32_t last = (map->buckets << BUCKET_SHIFT) - 1;
    for (uint32_t cell = 0, below = 0, start = 0; cell < CELLS; cell++) {
        below += map->cells[cell];
        const uint32_t end = below * last / (SAMPLES_PER_BUCKET * map->buckets);
        map->cells[cell] = start << 16 | (end - start);
        start = end;
    }
    map->even = false;
}

/* The size of a sampled key's bucket, on average, in samples. */
static size_t crowding(const classifier *map, const uint64_t *sample, size_t count) {
    uint32_t sizes[MAX_BUCKETS] = {0};
    size_t squares = 0;
    for (size_t i = 0; i < count; i++) {
        const uint32_t position = position_of(map, sample[i]);
        const uint32_t bucket =
            map->even ? bucket_if_even(map->slope, position) : bucket_by_cell(map->cells, position);
        squares += 2 * (size_t)sizes[bucket]++ + 1;
    }
    return squares / (SAMPLES_PER_BUCKET * map->buckets);
}

/* Neighbours are sampled together, since they cost one cache miss between them. */
static const char *sampled(const partition *partition, size_t index, size_t stride) {
    const size_t cluster = index / CLUSTER;
    const size_t room = CLUSTER * stride - CLUSTER;
    const size_t jitter = (size_t)((recasm_mix_(cluster + partition->count) >> 32) * room >> 32);
    return partition->elements +
           (cluster * CLUSTER * stride + jitter + index % CLUSTER) * partition->size;
}

void classifier_from_sample(const partition *partition, void *scratch) {
    const sorting *const sorting = partition->sorting;
    const size_t buckets = partition->buckets;
    const size_t count = buckets * SAMPLES_PER_BUCKET;
    const size_t stride = partition->count / count;
    uint64_t *const sample = scratch;
    uint64_t low = UINT64_MAX;
    uint64_t high = 0;
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(sampled(partition, smaller(i + 64, count - 1), stride));
        sample[i] = sorting->kernels->rank(&sorting->order, sampled(partition, i, stride));
        low = sample[i] < low ? sample[i] : low;
        high = sample[i] > high ? sample[i] : high;
    }
    /* One wider, so that a common value at either end is parted from the keys beyond it. */
    low -= low != 0;
    high += high != (partition->size == 4 ? UINT32_MAX : UINT64_MAX);

    /* From the cheapest to apply to the dearest. */
    const size_t good = (size_t)2 * SAMPLES_PER_BUCKET;
    classifier *const map = partition->classifier;
    lay_out(map, low, high, buckets, false);
    if (crowding(map, sample, count) <= good)
        return;
    fit_cells(map, sample, count);
    const size_t linear = crowding(map, sample, count);
    if (linear <= 2 * good)
        return;
    lay_out(map, low, high, buckets, true);
    fit_cells(map, sample, count);
    if (2 * crowding(map, sample, count) < linear)
        return;
    lay_out(map, low, high, buckets, false);
    fit_cells(map, sample, count);
}

/* A stripe's row of counts is free until it is classified. */
static void *extremes_of(const partition *partition, size_t stripe) {
    return partition->counts + stripe * partition->buckets;
}

void classifier_from_extremes(const partition *partition) {
    uint64_t low = UINT64_MAX;
    uint64_t high = 0;
    for (size_t stripe = 0; stripe < partition->stripes; stripe++) {
        uint64_t found[2];
        memcpy(found, extremes_of(partition, stripe), sizeof found);
        low = found[0] < low ? found[0] : low;
        high = found[1] > high ? found[1] : high;
    }
    lay_out(partition->classifier, low, high, partition->buckets, false);
}

static uint64_t extremes(task_part part, void *scratch) {
    (void)scratch;
    const partition p = partition_of(part);
    const interval elements = stripe_elements(&p, part.index);
    uint64_t found[2];
    p.sorting->kernels->extremes(&p.sorting->order, p.elements + elements.first * p.size,
                                 elements.end - elements.first, found);
    memcpy(extremes_of(&p, part.index), found, sizeof found);
    return 0;
}

static void extremes_spans(task_part part, recasm_move *move) {
    const partition p = partition_of(part);
    const interval elements = stripe_elements(&p, part.index);
    recasm_reads(move, p.elements + elements.first * p.size,
                 (elements.end - elements.first) * p.size);
    recasm_writes(move, extremes_of(&p, part.index), 2 * sizeof(uint64_t));
}

const task extremes_task = {TASK_RULE("extremes"), extremes, extremes_spans, 0};
