#include "check/program/blocks.h"

#include "check/program/shadow.h"

#include <pthread.h>
#include <search.h>
#include <stdlib.h>

enum { HELD_BYTES = 16 << 20 };

static pthread_mutex_t tree_lock = PTHREAD_MUTEX_INITIALIZER;
static void *tree; /* of heap_block, by address */
static LIST(address_range) held;
static size_t held_bytes;

static bool lies_before(address_range a, address_range b) {
    return a.first < b.first && a.bytes <= b.first - a.first;
}

/* Blocks that overlap are equal, so an empty one finds the block around it. */
static int compare_blocks(const void *left, const void *right) {
    const address_range a = ((const heap_block *)left)->range;
    const address_range b = ((const heap_block *)right)->range;
    return lies_before(b, a) - lies_before(a, b);
}

static heap_block *find(uintptr_t address) {
    heap_block *const *const node =
        tfind(&(heap_block){.range = {address, 0}}, &tree, compare_blocks);
    return node ? *node : NULL;
}

bool blocks_add(heap_block block) {
    heap_block *const copy = malloc(sizeof *copy);
    if (!copy)
        return false;
    *copy = block;
    pthread_mutex_lock(&tree_lock);
    heap_block *const *const node = tsearch(copy, &tree, compare_blocks);
    const bool added = node && *node == copy;
    pthread_mutex_unlock(&tree_lock);
    if (!added)
        free(copy);
    return node;
}

void blocks_remove(uintptr_t first) {
    pthread_mutex_lock(&tree_lock);
    heap_block *const block = find(first);
    if (block)
        tdelete(block, &tree, compare_blocks);
    pthread_mutex_unlock(&tree_lock);
    free(block);
}

heap_block block_at(uintptr_t address) {
    pthread_mutex_lock(&tree_lock);
    const heap_block *const block = find(address);
    const heap_block found = block ? *block : (heap_block){0};
    pthread_mutex_unlock(&tree_lock);
    return found;
}

bool blocks_hold(probe *probe, address_range block) {
    if (held_bytes > HELD_BYTES) {
        for (size_t i = 0; i < held.count; i++) {
            shadow_forget(probe, held.at[i]);
            blocks_remove(held.at[i].first);
            free((recasm_value){.u = held.at[i].first}.p);
        }
        held.count = held_bytes = 0;
    }
    held_bytes += block.bytes;
    return LIST_ADD(held, block);
}
