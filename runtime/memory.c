#include "runtime/memory.h"

#include "runtime/clock.h"

#include <stdlib.h>
#include <sys/mman.h>

enum { ADVANCE = 16 << 10, HUGE_PAGE = 2 << 20 };

/* The ledger is only arithmetic and orders no other memory. */
bool ledger_charge(ledger *ledger, size_t bytes) {
    size_t used = atomic_load_explicit(&ledger->used, memory_order_relaxed);
    do {
        if (used > ledger->limit || bytes > ledger->limit - used) {
            atomic_store(&ledger->exceeded, ledger->limit != SIZE_MAX);
            return false;
        }
    } while (!atomic_compare_exchange_weak(&ledger->used, &used, used + bytes));
    size_t peak = atomic_load_explicit(&ledger->peak, memory_order_relaxed);
    while (peak < used + bytes && !atomic_compare_exchange_weak(&ledger->peak, &peak, used + bytes))
        continue;
    return true;
}

/* A run may free objects that were made before it. */
void ledger_refund(ledger *ledger, size_t bytes) {
    size_t used = atomic_load_explicit(&ledger->used, memory_order_relaxed);
    while (!atomic_compare_exchange_weak(&ledger->used, &used, used > bytes ? used - bytes : 0))
        continue;
}

void *ledger_alloc(ledger *ledger, size_t bytes) {
    if (!ledger_charge(ledger, bytes))
        return NULL;
    const bool huge = bytes >= HUGE_PAGE;
    void *block = NULL;
    if (posix_memalign(&block, huge ? HUGE_PAGE : CACHE_LINE, bytes ? bytes : 1) != 0) {
        ledger_refund(ledger, bytes);
        return NULL;
    }
    /* The first touch of small pages costs several times as much as sorting what they hold. */
    if (huge)
        (void)madvise(block, bytes / HUGE_PAGE * HUGE_PAGE, MADV_HUGEPAGE);
    return block;
}

void ledger_free(ledger *ledger, void *block, size_t bytes) {
    if (!block)
        return;
    free(block);
    ledger_refund(ledger, bytes);
}

/* Allocators hand out multiples of 16 bytes. */
static size_t cost(size_t bytes) {
    return (bytes + 15) & ~(size_t)15;
}

void *purse_alloc(purse *purse, size_t bytes) {
    if (cost(bytes) > purse->credit) {
        if (!ledger_charge(purse->ledger, cost(bytes) + ADVANCE))
            return NULL;
        purse->credit += cost(bytes) + ADVANCE;
    }
    void *const block = malloc(bytes);
    if (block)
        purse->credit -= cost(bytes);
    return block;
}

void purse_free(purse *purse, void *block, size_t bytes) {
    free(block);
    purse->credit += cost(bytes);
    if (purse->credit > (size_t)4 * ADVANCE) {
        ledger_refund(purse->ledger, purse->credit - ADVANCE);
        purse->credit = ADVANCE;
    }
}

void purse_close(purse *purse) {
    ledger_refund(purse->ledger, purse->credit);
    purse->credit = 0;
}

static _Thread_local purse *thread_purse;

void *heap_alloc(size_t bytes) {
    return thread_purse ? purse_alloc(thread_purse, bytes) : malloc(bytes);
}

void heap_free(void *block, size_t bytes) {
    if (thread_purse)
        purse_free(thread_purse, block, bytes);
    else
        free(block);
}

purse *heap_use(purse *purse) {
    struct purse *const before = thread_purse;
    thread_purse = purse;
    return before;
}

bool heap_overdue(void) {
    const purse *const own = thread_purse;
    const bool overdue = own && (atomic_load(&own->ledger->overdue) ||
                                 (own->deadline && clock_now() > own->deadline));
    if (overdue)
        atomic_store(&own->ledger->gave_up, true);
    return overdue;
}
