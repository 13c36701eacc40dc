/* The chains of moves that run through shared locations, for the span of a run.
 *
 * A move follows the last change of each location that it uses, and a change also follows the reads
 * before it. Locations are known by their hashes. A run may go through any number of them, so when
 * the table is full it forgets all, and the span may then be too short. All zero is an empty one.
 */
#ifndef RUNTIME_CHAINS_H
#define RUNTIME_CHAINS_H

#include "base/table.h"
#include "runtime/step.h"

enum { CHAINED_LOCATIONS = 1 << 16 };

typedef struct {
    uint64_t moves, nanoseconds;
} chain;

/* The longest chains that end in a use of one location, or of all locations of a function. */
typedef struct {
    uint64_t hash;
    chain changed, read;
    uint64_t value; /* the hash of what was assigned last */
    unsigned line;
} chain_ends;

typedef TABLE(chain_ends) chain_table;

/* `*after` is the chain that a move follows, in its own agent. This lengthens it to the longest
 * that it follows through locations, and adds the move, which counts as `own`. False if memory is
 * short. */
bool chains_add(chain_table *table, const object_type *type, const step *move, chain own,
                chain *after);
/* The line of the last change to what is read, or 0. */
unsigned chains_last_change(const chain_table *table, const object_type *type,
                            const shared_read *read);

#endif
