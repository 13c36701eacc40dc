/* The part of the causal order that comes from shared locations.
 *
 * Two moves conflict if one changes a location that the other reads, or if they assign it different
 * values. If the paper's order has such a pair unordered, their two linearisations differ, and the
 * run is not coherent. */
#ifndef CHECK_VERIFY_SHARING_H
#define CHECK_VERIFY_SHARING_H

#include "check/verify/order.h"

/* `node` is the newest, and gets its edges. Junctions may follow it. */
bool sharing_add(order *order, const trace_move *move, uint32_t node);
void sharing_destroy(sharing *sharing);

#endif
