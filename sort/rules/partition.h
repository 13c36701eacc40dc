/* Distributing a range into buckets: in parallel, and in place but for a little spare memory.
 *
 * The range is a row of slots, each the size of a block, and is cut into stripes of whole slots.
 *
 *   touch     The first time, brings in the spare's pages, or one later move would do it alone.
 *   classify  Each stripe becomes blocks of one bucket each, and some leftovers.
 *   plan      One move adds up the counts. That fixes where each bucket lies, and which of the
 *             slots inside it each stripe fills.
 *   label     Each stripe notes where its blocks go, and copies its leftovers to the spare. A
 *             bucket may have one block more than it has whole slots, which is copied too.
 *   shift     Following "which block comes here" from a slot whose content is no longer needed
 *             gives a path. Paths are disjoint, so each is shifted along by one agent.
 *   rotate    The blocks that are left form cycles. Each is rotated from its first slot.
 *   fill      What is in the spare goes to the gaps at the two ends of its bucket.
 *
 * The range is a permutation of itself until `shift`. From there on, partition_repair makes it one
 * again, whatever has been done so far. */
#ifndef SORT_RULES_PARTITION_H
#define SORT_RULES_PARTITION_H

#include "sort/rules/sorting.h"

#include <string.h>

/* Slots are numbered in 32 bits. */
#define PARTITION_MAX_BYTES ((uint64_t)BLOCK_BYTES << 31)
#define NO_SLOT UINT32_MAX

/* A range's geometry, and its tables in the spare memory. It follows from the range alone. */
typedef struct {
    const sorting *sorting;
    char *elements;
    size_t count, size;
    size_t block, stripe; /* in elements */
    size_t slots, stripes, buckets;

    classifier *classifier;
    size_t *bounds;       /* [buckets + 1]: where each bucket begins */
    size_t *spare_bounds; /* the same in `leftovers` */
    /* [stripes][buckets] */
    uint32_t *counts;
    uint32_t *blocks_before, *leftovers_before; /* in the same bucket, from earlier stripes */
    /* [slots] */
    uint32_t *targets; /* where the slot's block goes, or NO_SLOT if it has none to give */
    uint32_t *sources; /* which block comes here, or NO_SLOT; the slot itself once it has come */
    char *leftovers;
} partition;

/* The spare memory that quicksort needs for so many bytes of elements. */
size_t partition_spare_bytes(size_t bytes);
/* The part of it that lies beside a range, and its size. */
void *partition_spare(task_part range);
size_t partition_spare_room(task_part range);
partition partition_of(task_part range);

/* Called once for each page. */
extern const task touch_task;
size_t partition_pages(const partition *partition);
/* Each is called once for each stripe. */
extern const task classify_task, label_task, rotate_task, fill_task;
/* And this one SHIFTERS times, since it waits for memory and takes longest. */
extern const task shift_task;
enum { SHIFTERS = 4 };

void partition_plan(const partition *partition);
void partition_plan_spans(const partition *partition, recasm_move *move);
void partition_repair(task_part range);

typedef struct {
    size_t first, end;
} interval;

static inline interval stripe_elements(const partition *partition, size_t stripe) {
    return (interval){stripe * partition->stripe,
                      smaller((stripe + 1) * partition->stripe, partition->count)};
}

static inline interval stripe_slots(const partition *partition, size_t stripe) {
    const interval elements = stripe_elements(partition, stripe);
    return (interval){elements.first / partition->block, elements.end / partition->block};
}

/* The slots that a bucket's blocks take. The rest of it comes from the spare. */
static inline interval bucket_slots(const partition *partition, size_t bucket) {
    const size_t first = parts_of(partition->bounds[bucket], partition->block);
    const size_t kept = (partition->bounds[bucket + 1] - partition->bounds[bucket]) -
                        (partition->spare_bounds[bucket + 1] - partition->spare_bounds[bucket]);
    return (interval){first, first + kept / partition->block};
}

static inline char *block_at(const partition *partition, size_t slot) {
    return partition->elements + slot * BLOCK_BYTES;
}

static inline void declare_bounds(const partition *partition, recasm_move *move) {
    recasm_reads(move, partition->bounds, (partition->buckets + 1) * sizeof(size_t));
    recasm_reads(move, partition->spare_bounds, (partition->buckets + 1) * sizeof(size_t));
}

/* Lets one routine both do scattered work and, given a move, declare where it would write. */
static inline void copy_or_declare(recasm_move *move, void *to, const void *from, size_t bytes) {
    if (move)
        recasm_writes(move, to, bytes);
    else
        memcpy(to, from, bytes);
}

#endif
