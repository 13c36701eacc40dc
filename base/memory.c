#include "base/memory.h"

#include "base/clock.h"

#include <stdlib.h>
#include <sys/mman.h>

enum {
    ADVANCE = 16 << 10, /* what an allocator charges ahead */
    HUGE_PAGE = 2 << 20
};

/* The quota is only arithmetic and orders no other memory. */
bool quota_charge(quota *quota, size_t bytes) {
    if (!quota)
        return true;
    size_t used = atomic_load_explicit(&quota->used, memory_order_relaxed);
    do {
        if (used > quota->limit || bytes > quota->limit - used) {
            atomic_store(&quota->exceeded, quota->limit != SIZE_MAX);
            return false;
        }
    } while (!atomic_compare_exchange_weak(&quota->used, &used, used + bytes));
    size_t peak = atomic_load_explicit(&quota->peak, memory_order_relaxed);
    while (peak < used + bytes && !atomic_compare_exchange_weak(&quota->peak, &peak, used + bytes))
        continue;
    return true;
}

/* A run may free objects that were made before it. */
void quota_refund(quota *quota, size_t bytes) {
    if (!quota)
        return;
    size_t used = atomic_load_explicit(&quota->used, memory_order_relaxed);
    while (!atomic_compare_exchange_weak(&quota->used, &used, used > bytes ? used - bytes : 0))
        continue;
}

void *quota_alloc(quota *quota, size_t bytes) {
    if (!quota_charge(quota, bytes))
        return NULL;
    const bool huge = bytes >= HUGE_PAGE;
    void *block = NULL;
    if (posix_memalign(&block, huge ? HUGE_PAGE : CACHE_LINE, bytes ? bytes : 1) != 0) {
        quota_refund(quota, bytes);
        return NULL;
    }
    /* The first touch of small pages costs several times as much as sorting what they hold. */
    if (huge)
        (void)madvise(block, bytes / HUGE_PAGE * HUGE_PAGE, MADV_HUGEPAGE);
    return block;
}

void quota_free(quota *quota, void *block, size_t bytes) {
    if (!block)
        return;
    free(block);
    quota_refund(quota, bytes);
}

/* Allocators hand out multiples of 16 bytes. */
static size_t cost(size_t bytes) {
    return (bytes + 15) & ~(size_t)15;
}

void *allocator_alloc(allocator *allocator, size_t bytes) {
    if (cost(bytes) > allocator->credit) {
        if (!quota_charge(allocator->quota, cost(bytes) + ADVANCE))
            return NULL;
        allocator->credit += cost(bytes) + ADVANCE;
    }
    void *const block = malloc(bytes);
    if (block)
        allocator->credit -= cost(bytes);
    return block;
}

void allocator_free(allocator *allocator, void *block, size_t bytes) {
    free(block);
    allocator->credit += cost(bytes);
    if (allocator->credit > (size_t)4 * ADVANCE) {
        quota_refund(allocator->quota, allocator->credit - ADVANCE);
        allocator->credit = ADVANCE;
    }
}

void allocator_close(allocator *allocator) {
    quota_refund(allocator->quota, allocator->credit);
    allocator->credit = 0;
}

static _Thread_local allocator *thread_allocator;

void *heap_alloc(size_t bytes) {
    return thread_allocator ? allocator_alloc(thread_allocator, bytes) : malloc(bytes);
}

void heap_free(void *block, size_t bytes) {
    if (thread_allocator)
        allocator_free(thread_allocator, block, bytes);
    else
        free(block);
}

allocator *heap_use(allocator *allocator) {
    struct allocator *const before = thread_allocator;
    thread_allocator = allocator;
    return before;
}

bool heap_overdue(void) {
    const allocator *const own = thread_allocator;
    const bool overdue = own && (atomic_load(&own->quota->overdue) ||
                                 (own->deadline && clock_now() > own->deadline));
    if (overdue)
        atomic_store(&own->quota->gave_up, true);
    return overdue;
}
