/* The blocks that the program has allocated, on any thread.
 *
 * A block that a move frees is held back from the allocator for a while. Its shadow then still
 * shows the free, so a parallel move that comes later in the run and uses it is caught. */
#ifndef CHECK_PROGRAM_BLOCKS_H
#define CHECK_PROGRAM_BLOCKS_H

#include "check/program/probe.h"

typedef struct {
    address_range range;
    uint64_t move; /* the number of the move that allocated it; 0 outside moves */
    uint32_t site;
} heap_block;

/* False if memory is short. */
bool blocks_add(heap_block block);
void blocks_remove(uintptr_t first);
/* The block that holds an address, or all zero. */
heap_block block_at(uintptr_t address);

/* Takes over a block that a move is freeing, or returns false. It may free those that it holds. */
bool blocks_hold(probe *probe, address_range block);

#endif
