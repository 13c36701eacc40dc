/* Whether the moves of a tree of calls that are not ordered keep out of each other's spans.
 *
 * Two spans at one address need not be one piece of memory: a kernel may have freed the first block
 * before another was given its place. Runs in other orders tell them apart. Spans of one block move
 * together from run to run, so those that move by different distances are in different blocks. */
#ifndef CHECK_VERIFY_SPANS_H
#define CHECK_VERIFY_SPANS_H

#include "check/verify/order.h"

typedef struct {
    uintptr_t address;    /* in the run in the order of the file */
    uint64_t first, end;  /* the same, until spans_separate shifts them */
    uint32_t node, index; /* its move, and which of that move's spans it is */
    bool writes;
} used_span;

typedef LIST(used_span) span_list;

/* Returns whether two spans of unordered moves overlap, of which one is written, and sets `pair` to
 * them. `left` and `right` give each node's place in the linearisations LEFT_FIRST and RIGHT_FIRST.
 * It sorts `spans` by `left`, and takes n log n steps for n of them. If memory is short, it fails
 * the trace. */
bool spans_find_overlap(const order *order, span_list *spans, const uint32_t *left,
                        const uint32_t *right, used_span pair[2]);
/* Fails the trace for such a pair. */
bool spans_report(const order *order, const used_span pair[2]);
/* The span has been seen at `address` in another run. This shifts it by a hash of how far it has
 * moved, so that it still overlaps only those that have moved as far. */
void spans_separate(used_span *span, uintptr_t address, unsigned round);

#endif
