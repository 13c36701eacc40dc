/* A stack that starts in space on its owner's C stack, and moves to the heap if it outgrows it.
 * All zero is an empty stack. */
#ifndef LANG_VALUES_STACK_H
#define LANG_VALUES_STACK_H

#include "base/memory.h"

#include <stdint.h>
#include <string.h>

typedef struct {
    void *items;
    uint32_t count, capacity;
} spill_stack;

/* `space` is for items of `size` bytes, and is the same in every call on one stack. */
static inline void spill_free(spill_stack *stack, const void *space, size_t size) {
    if (stack->items && stack->items != space)
        heap_free(stack->items, stack->capacity * size);
}

__attribute__((noinline, unused)) static bool spill_grow(spill_stack *stack, const void *space,
                                                         size_t size) {
    void *const grown =
        stack->capacity <= INT32_MAX ? heap_alloc(size * 2 * stack->capacity) : NULL;
    if (!grown)
        return false;
    memcpy(grown, stack->items, stack->count * size);
    spill_free(stack, space, size);
    stack->items = grown;
    stack->capacity *= 2;
    return true;
}

/* The new top, or NULL if memory is short. */
static inline void *spill_push(spill_stack *stack, void *space, size_t space_bytes, size_t size) {
    if (!stack->items)
        *stack = (spill_stack){space, 0, (uint32_t)(space_bytes / size)};
    else if (stack->count == stack->capacity && !spill_grow(stack, space, size))
        return NULL;
    return (char *)stack->items + size * stack->count++;
}

/* For a `space` that is an array. */
#define SPILL_PUSH(stack, space) spill_push(stack, space, sizeof(space), sizeof *(space))
#define SPILL_FREE(stack, space) spill_free(stack, space, sizeof *(space))

#endif
