/* The second half of a partition: shift, rotate and fill. See partition.h. */
#include "sort/rules/partition.h"

/* Each step along a path misses the cache, so several paths take turns. */
enum { PATHS_AT_ONCE = 16 };

static bool begins_path(const partition *p, size_t slot) {
    return p->targets[slot] == NO_SLOT && p->sources[slot] != NO_SLOT && p->sources[slot] != slot;
}

static void prefetch_slot(const partition *p, uint32_t slot) {
    __builtin_prefetch(&p->sources[slot], 1);
    for (size_t line = 0; line <= BLOCK_BYTES; line += 64)
        __builtin_prefetch(block_at(p, slot) + line, 1);
}

/* Where its paths may begin: at every SHIFTERS-th of these slots, since they begin close together.
 */
static interval shifted_slots(const partition *p, size_t index) {
    interval slots = stripe_slots(p, index / SHIFTERS);
    slots.first += index % SHIFTERS;
    return slots;
}

static uint64_t shift(task_part part, void *scratch) {
    (void)scratch;
    const partition p = partition_of(part);
    interval left = shifted_slots(&p, part.index);
    struct {
        uint32_t hole, source;
    } paths[PATHS_AT_ONCE];
    for (size_t count = 0; count || left.first < left.end;) {
        for (; count < PATHS_AT_ONCE && left.first < left.end; left.first += SHIFTERS) {
            if (begins_path(&p, left.first)) {
                paths[count].hole = (uint32_t)left.first;
                paths[count].source = p.sources[left.first];
                prefetch_slot(&p, paths[count++].source);
            }
        }
        for (size_t i = count; i-- > 0;) {
            const uint32_t source = paths[i].source;
            copy_block(block_at(&p, paths[i].hole), block_at(&p, source));
            p.sources[paths[i].hole] = paths[i].hole;
            paths[i].hole = source;
            paths[i].source = p.sources[source];
            if (paths[i].source == NO_SLOT)
                paths[i] = paths[--count];
            else
                prefetch_slot(&p, paths[i].source);
        }
    }
    return 0;
}

static void shift_spans(task_part part, recasm_move *move) {
    const partition p = partition_of(part);
    const interval slots = shifted_slots(&p, part.index);
    recasm_reads(move, p.targets, p.slots * sizeof(uint32_t));
    for (size_t first = slots.first; first < slots.end; first += SHIFTERS) {
        for (size_t slot = p.targets[first] == NO_SLOT ? first : NO_SLOT; slot != NO_SLOT;
             slot = p.sources[slot]) {
            recasm_writes(move, &p.sources[slot], sizeof(uint32_t));
            recasm_writes(move, block_at(&p, slot), BLOCK_BYTES);
        }
    }
}

/* Whether `slot` is on a cycle and is its first. Looking both ways at once makes the cost for a
 * whole cycle O(n log n), in whatever order it visits its slots. */
static bool begins_cycle(const partition *p, size_t slot) {
    if (p->sources[slot] == NO_SLOT || p->sources[slot] == slot)
        return false;
    size_t behind = p->sources[slot];
    size_t ahead = p->targets[slot];
    while (behind > slot && ahead > slot) {
        behind = p->sources[behind];
        ahead = p->targets[ahead];
    }
    return behind == slot;
}

static uint64_t rotate(task_part part, void *scratch) {
    const partition p = partition_of(part);
    const interval slots = stripe_slots(&p, part.index);
    for (size_t first = slots.first; first < slots.end; first++) {
        if (!begins_cycle(&p, first))
            continue;
        copy_block(scratch, block_at(&p, first));
        size_t hole = first;
        for (; p.sources[hole] != first; hole = p.sources[hole])
            copy_block(block_at(&p, hole), block_at(&p, p.sources[hole]));
        copy_block(block_at(&p, hole), scratch);
    }
    return 0;
}

static void rotate_spans(task_part part, recasm_move *move) {
    const partition p = partition_of(part);
    const interval slots = stripe_slots(&p, part.index);
    recasm_reads(move, p.targets, p.slots * sizeof(uint32_t));
    recasm_reads(move, p.sources, p.slots * sizeof(uint32_t));
    for (size_t first = slots.first; first < slots.end; first++) {
        if (!begins_cycle(&p, first))
            continue;
        recasm_writes(move, block_at(&p, first), BLOCK_BYTES);
        for (size_t slot = p.sources[first]; slot != first; slot = p.sources[slot])
            recasm_writes(move, block_at(&p, slot), BLOCK_BYTES);
    }
}

/* The buckets are dealt out to as many agents as there are stripes. */
static void fill_buckets(const partition *p, size_t share, recasm_move *move) {
    for (size_t bucket = share; bucket < p->buckets; bucket += p->stripes) {
        const interval slots = bucket_slots(p, bucket);
        const size_t first = p->bounds[bucket] * p->size;
        const size_t end = p->bounds[bucket + 1] * p->size;
        const size_t head = smaller(slots.first * BLOCK_BYTES, end) - first;
        const size_t tail = end - smaller(slots.end * BLOCK_BYTES, end);
        const char *const spare = p->leftovers + p->spare_bounds[bucket] * p->size;
        copy_or_declare(move, p->elements + first, spare, head);
        copy_or_declare(move, p->elements + end - tail, spare + head, tail);
    }
}

static uint64_t fill(task_part part, void *scratch) {
    (void)scratch;
    const partition p = partition_of(part);
    fill_buckets(&p, part.index, NULL);
    return 0;
}

static void fill_spans(task_part part, recasm_move *move) {
    const partition p = partition_of(part);
    declare_bounds(&p, move);
    recasm_reads(move, p.leftovers, p.spare_bounds[p.buckets] * p.size);
    fill_buckets(&p, part.index, move);
}

const task shift_task = {TASK_RULE("shift"), shift, shift_spans, 0};
const task rotate_task = {TASK_RULE("rotate"), rotate, rotate_spans, BLOCK_BYTES};
const task fill_task = {TASK_RULE("fill"), fill, fill_spans, 0};

/* A path that was shifted is not shifted again, a cycle is a permutation whether it was rotated or
 * not, and filling twice does no harm. */
void partition_repair(task_part range) {
    const size_t stripes = partition_of(range).stripes;
    for (range.index = 0; range.index < SHIFTERS * stripes; range.index++)
        shift(range, NULL);
    for (range.index = 0; range.index < stripes; range.index++)
        fill(range, NULL);
}
