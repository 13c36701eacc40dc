/* Whether the moves of a tree of calls that are not ordered keep out of each other's spans. */
#ifndef CHECK_VERIFY_SPANS_H
#define CHECK_VERIFY_SPANS_H

#include "check/verify/order.h"

typedef struct {
    uintptr_t first, end;
    uint32_t node;
    bool writes;
} used_span;

typedef LIST(used_span) span_list;

/* `left` and `right` give each node's place in the linearisations LEFT_FIRST and RIGHT_FIRST. It
 * reorders `spans`, and takes n log n steps for n of them. False if it has failed the trace. */
bool spans_disjoint(const order *order, span_list *spans, const uint32_t *left,
                    const uint32_t *right);

#endif
