/* The part of the causal order that comes from shared locations.
 *
 * A move follows the earlier moves on which it depends (check/race.h), where the paper's order has
 * them before it. If the paper's order leaves two moves unordered that race, their two
 * linearisations differ, and the run is not coherent. Names and values are known by their hashes.
 */
#ifndef CHECK_VERIFY_SHARING_H
#define CHECK_VERIFY_SHARING_H

#include "base/table.h"
#include "check/verify/order.h"

/* All zero is a new one. */
typedef struct {
    TABLE(struct location_history) locations; /* empty until a move uses one */
    LIST(struct access) accesses;
    LIST(struct new_access) pending;
    buffer name;
} sharing;

/* Call it right after order_add, with the same move and its node. Junctions may follow the node.
 * False if it has failed the trace. */
bool sharing_add(sharing *self, order *order, const trace_move *move, uint32_t node);
void sharing_destroy(sharing *self);

#endif
