#include "sort/rules/partition.h"

enum {
    BUCKET_BYTES = 256 << 10, /* a bucket aims at the smaller of these two */
    BUCKET_ELEMENTS = 32 << 10,
    MIN_BUCKETS = 16,
    MIN_STRIPE_SLOTS = 512,
    PAGE_BYTES = 2 << 20
};

/* More spare memory allows more stripes, and so more threads. Large inputs have enough with
 * less. */
static size_t spare_divisor(size_t bytes) {
    return bytes <= (size_t)1 << 30 ? 7 : 11;
}

size_t partition_spare_bytes(size_t bytes) {
    return bytes / spare_divisor(bytes);
}

static void *carve(char **free, size_t bytes) {
    void *const piece = *free;
    *free += line_aligned(bytes);
    return piece;
}

void *partition_spare(task_part range) {
    const sorting *const sorting = range.context;
    const size_t size = sorting->order.size;
    return sorting->spare + line_aligned(range.first * size / spare_divisor(sorting->count * size));
}

size_t partition_spare_room(task_part range) {
    const sorting *const sorting = range.context;
    const size_t size = sorting->order.size;
    const size_t end = (range.first + range.count) * size / spare_divisor(sorting->count * size);
    return (size_t)(sorting->spare + end - (char *)partition_spare(range));
}

partition partition_of(task_part range) {
    const sorting *const sorting = range.context;
    const size_t size = sorting->order.size;
    partition made = {.sorting = sorting,
                      .elements = element_at(sorting, range.first),
                      .count = range.count,
                      .size = size,
                      .block = BLOCK_BYTES / size,
                      .slots = range.count * size / BLOCK_BYTES};
    const size_t aim = smaller(BUCKET_BYTES / size, BUCKET_ELEMENTS);
    made.buckets = smaller(larger(range.count / aim, MIN_BUCKETS), MAX_BUCKETS);
    made.buckets -= made.buckets % MIN_BUCKETS;

    char *free = partition_spare(range);
    const char *const end = free + partition_spare_room(range);
    made.classifier = carve(&free, sizeof *made.classifier);
    made.bounds = carve(&free, (made.buckets + 1) * sizeof(size_t));
    made.spare_bounds = carve(&free, (made.buckets + 1) * sizeof(size_t));
    made.targets = carve(&free, made.slots * sizeof(uint32_t));
    made.sources = carve(&free, made.slots * sizeof(uint32_t));

    /* For each bucket, a stripe has three numbers and may leave nearly a block over. */
    const size_t affordable =
        (size_t)(end - free) / (made.buckets * (BLOCK_BYTES + 3 * sizeof(uint32_t))) - 1;
    made.stripe = larger(parts_of(made.slots + 1, affordable), MIN_STRIPE_SLOTS) * made.block;
    made.stripes = parts_of(range.count, made.stripe);
    const size_t table_bytes = made.stripes * made.buckets * sizeof(uint32_t);
    made.counts = carve(&free, table_bytes);
    made.blocks_before = carve(&free, table_bytes);
    made.leftovers_before = carve(&free, table_bytes);
    made.leftovers = free;
    return made;
}

static uint32_t *row(const partition *partition, uint32_t *table, size_t stripe) {
    return table + stripe * partition->buckets;
}

/* The worker's scratch, and then those of the spare that it is likely to use: a stripe leaves half
 * a block over for each bucket. */
size_t partition_pages(const partition *partition) {
    const size_t tables = (size_t)(partition->leftovers - (char *)partition->classifier);
    return 1 +
           parts_of(tables + partition->stripes * partition->buckets * BLOCK_BYTES / 2, PAGE_BYTES);
}

static char *page_of(task_part part) {
    return (char *)partition_spare(part) + (part.index - 1) * PAGE_BYTES;
}

static uint64_t touch(task_part part, void *scratch) {
    *(part.index ? page_of(part) : (char *)scratch) = 0;
    return 0;
}

static void touch_spans(task_part part, recasm_move *move) {
    if (part.index)
        recasm_writes(move, page_of(part), 1);
}

static uint64_t classify(task_part part, void *scratch) {
    const partition p = partition_of(part);
    const interval elements = stripe_elements(&p, part.index);
    const interval slots = stripe_slots(&p, part.index);
    const size_t blocks = p.sorting->kernels->classify(
        &p.sorting->order, p.classifier, block_at(&p, slots.first), elements.end - elements.first,
        p.targets + slots.first, row(&p, p.counts, part.index), scratch);
    /* Until `label`, a target is only a bucket. */
    for (size_t slot = slots.first + blocks; slot < slots.end; slot++)
        p.targets[slot] = NO_SLOT;
    for (size_t slot = slots.first; slot < slots.end; slot++)
        p.sources[slot] = NO_SLOT;
    return 0;
}

static void classify_spans(task_part part, recasm_move *move) {
    const partition p = partition_of(part);
    const interval elements = stripe_elements(&p, part.index);
    const interval slots = stripe_slots(&p, part.index);
    recasm_reads(move, p.classifier, sizeof *p.classifier);
    recasm_writes(move, block_at(&p, slots.first), (elements.end - elements.first) * p.size);
    recasm_writes(move, row(&p, p.counts, part.index), p.buckets * sizeof(uint32_t));
    recasm_writes(move, p.targets + slots.first, (slots.end - slots.first) * sizeof(uint32_t));
    recasm_writes(move, p.sources + slots.first, (slots.end - slots.first) * sizeof(uint32_t));
}

void partition_plan(const partition *partition) {
    const size_t buckets = partition->buckets;
    const size_t block = partition->block;
    const int block_bits = __builtin_ctzll(block);
    uint32_t blocks[MAX_BUCKETS] = {0};
    uint32_t leftovers[MAX_BUCKETS] = {0};
    for (size_t stripe = 0; stripe < partition->stripes; stripe++) {
        memcpy(row(partition, partition->blocks_before, stripe), blocks, buckets * sizeof *blocks);
        memcpy(row(partition, partition->leftovers_before, stripe), leftovers,
               buckets * sizeof *leftovers);
        const uint32_t *const counts = row(partition, partition->counts, stripe);
        for (size_t bucket = 0; bucket < buckets; bucket++) {
            blocks[bucket] += counts[bucket] >> block_bits;
            leftovers[bucket] += counts[bucket] & (uint32_t)(block - 1);
        }
    }
    partition->bounds[0] = partition->spare_bounds[0] = 0;
    for (size_t bucket = 0; bucket < buckets; bucket++) {
        const size_t first = partition->bounds[bucket];
        const size_t end = first + blocks[bucket] * block + leftovers[bucket];
        const bool overhangs =
            blocks[bucket] && (parts_of(first, block) + blocks[bucket]) * block > end;
        partition->bounds[bucket + 1] = end;
        partition->spare_bounds[bucket + 1] =
            partition->spare_bounds[bucket] + leftovers[bucket] + (overhangs ? block : 0);
    }
}

void partition_plan_spans(const partition *partition, recasm_move *move) {
    recasm_writes(move, partition->bounds,
                  (size_t)(partition->leftovers - (char *)partition->bounds));
}

/* With `move` given, declares what it would write and writes nothing. */
static void label_stripe(const partition *p, size_t stripe, recasm_move *move) {
    const interval slots = stripe_slots(p, stripe);
    uint32_t next[MAX_BUCKETS];
    uint32_t ends[MAX_BUCKETS];
    for (size_t bucket = 0; bucket < p->buckets; bucket++) {
        const interval own = bucket_slots(p, bucket);
        next[bucket] = (uint32_t)own.first + row(p, p->blocks_before, stripe)[bucket];
        ends[bucket] = (uint32_t)own.end;
    }
    size_t slot = slots.first;
    for (; slot < slots.end && p->targets[slot] != NO_SLOT; slot++) {
        const uint32_t bucket = p->targets[slot];
        const uint32_t source = (uint32_t)slot;
        uint32_t target = next[bucket]++;
        if (target < ends[bucket]) {
            copy_or_declare(move, &p->sources[target], &source, sizeof source);
        } else {
            target = NO_SLOT;
            copy_or_declare(move,
                            p->leftovers + p->spare_bounds[bucket + 1] * p->size - BLOCK_BYTES,
                            block_at(p, slot), BLOCK_BYTES);
        }
        copy_or_declare(move, &p->targets[slot], &target, sizeof target);
    }
    const char *rest = block_at(p, slot);
    for (size_t bucket = 0; bucket < p->buckets; bucket++) {
        const size_t bytes = row(p, p->counts, stripe)[bucket] * p->size % BLOCK_BYTES;
        const size_t place = p->spare_bounds[bucket] + row(p, p->leftovers_before, stripe)[bucket];
        copy_or_declare(move, p->leftovers + place * p->size, rest, bytes);
        rest += bytes;
    }
}

static uint64_t label(task_part part, void *scratch) {
    (void)scratch;
    const partition p = partition_of(part);
    label_stripe(&p, part.index, NULL);
    return 0;
}

static void label_spans(task_part part, recasm_move *move) {
    const partition p = partition_of(part);
    const interval elements = stripe_elements(&p, part.index);
    const interval slots = stripe_slots(&p, part.index);
    declare_bounds(&p, move);
    recasm_reads(move, p.counts, (size_t)(p.leftovers - (char *)p.counts));
    recasm_reads(move, block_at(&p, slots.first), (elements.end - elements.first) * p.size);
    recasm_reads(move, p.targets + slots.first, (slots.end - slots.first) * sizeof(uint32_t));
    label_stripe(&p, part.index, move);
}

const task touch_task = {TASK_RULE("touch"), touch, touch_spans, PAGE_BYTES};
const task classify_task = {TASK_RULE("classify"), classify, classify_spans, CLASSIFY_SCRATCH};
const task label_task = {TASK_RULE("label"), label, label_spans, 0};
