#include "scheduler/deque.h"

enum { FIRST_CAPACITY = 64 };

struct ring {
    ring *outgrown; /* a thief may still be reading it, so it stays until the end */
    size_t capacity;
    _Atomic(agent *) slots[];
};

static size_t ring_bytes(size_t capacity) {
    return sizeof(ring) + capacity * sizeof(agent *);
}

/* Slots are relaxed: the store to `bottom` or `ring` that follows a write releases it. */
static agent *slot_read(ring *ring, int64_t index) {
    return atomic_load_explicit(&ring->slots[(size_t)index & (ring->capacity - 1)],
                                memory_order_relaxed);
}

static void slot_write(ring *ring, int64_t index, agent *agent) {
    atomic_store_explicit(&ring->slots[(size_t)index & (ring->capacity - 1)], agent,
                          memory_order_relaxed);
}

bool deque_push(deque *deque, quota *quota, agent *agent) {
    const int64_t bottom = atomic_load(&deque->bottom);
    const int64_t top = atomic_load(&deque->top);
    ring *current = atomic_load(&deque->ring);
    if (!current || (size_t)(bottom - top) == current->capacity) {
        const size_t capacity = current ? 2 * current->capacity : FIRST_CAPACITY;
        ring *const grown = quota_alloc(quota, ring_bytes(capacity));
        if (!grown)
            return false;
        grown->outgrown = current;
        grown->capacity = capacity;
        for (int64_t i = top; current && i < bottom; i++)
            slot_write(grown, i, slot_read(current, i));
        atomic_store(&deque->ring, grown);
        current = grown;
    }
    slot_write(current, bottom, agent);
    atomic_store(&deque->bottom, bottom + 1);
    return true;
}

agent *deque_pop(deque *deque) {
    if (deque_is_empty(deque))
        return NULL;
    const int64_t bottom = atomic_fetch_sub(&deque->bottom, 1) - 1;
    int64_t top = atomic_load(&deque->top);
    agent *youngest = slot_read(atomic_load(&deque->ring), bottom);
    if (top < bottom)
        return youngest;
    if (top > bottom || !atomic_compare_exchange_strong(&deque->top, &top, top + 1))
        youngest = NULL;
    atomic_store(&deque->bottom, bottom + 1);
    return youngest;
}

agent *deque_steal(deque *deque) {
    int64_t top = atomic_load(&deque->top);
    if (top >= atomic_load(&deque->bottom))
        return NULL;
    agent *const oldest = slot_read(atomic_load(&deque->ring), top);
    return atomic_compare_exchange_strong(&deque->top, &top, top + 1) ? oldest : NULL;
}

bool deque_is_empty(const deque *deque) {
    const int64_t top = atomic_load(&deque->top);
    return top >= atomic_load(&deque->bottom);
}

void deque_destroy(deque *deque, quota *quota) {
    for (ring *at = atomic_load(&deque->ring); at;) {
        ring *const outgrown = at->outgrown;
        quota_free(quota, at, ring_bytes(at->capacity));
        at = outgrown;
    }
}
