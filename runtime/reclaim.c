#include "runtime/reclaim.h"

#include "runtime/annotate.h"

#include <pthread.h>
#include <sys/mman.h>
#include <urcu/urcu-bp.h>

enum { RETIRED_CAP = 4 << 20, REGISTRY_ROOM = 1 << 20 };

/* The bulletproof flavour lets any thread read, and forgets it when it ends, but needs these hooks.
 */
bool reclaim_init(void) {
    return pthread_atfork(urcu_bp_before_fork, urcu_bp_after_fork_parent,
                          urcu_bp_after_fork_child) == 0;
}

/* liburcu aborts if it cannot map a page for its registry, so this first makes sure of far more. */
bool reader_register(void) {
    static _Thread_local bool registered;
    if (registered)
        return true;
    void *const room =
        mmap(NULL, REGISTRY_ROOM, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (room == MAP_FAILED)
        return false;
    munmap(room, REGISTRY_ROOM);
    urcu_bp_register_thread();
    return registered = true;
}

void reader_enter(atomic_uint *readers) {
    urcu_bp_read_lock();
    atomic_fetch_add(readers, 1);
}

void reader_leave(atomic_uint *readers) {
    annotate_release(readers);
    atomic_fetch_sub(readers, 1);
    urcu_bp_read_unlock();
}

void readers_wait(atomic_uint *readers) {
    if (atomic_load(readers) != 0)
        urcu_bp_synchronize_rcu();
    /* Pairs with reader_leave, to state the grace period in C11's terms. ThreadSanitizer knows no
     * others. */
    (void)atomic_load(readers);
    annotate_acquire(readers);
}

void retire(retired *retired, version *old) {
    old->next = retired->versions;
    retired->versions = old;
    retired->bytes += version_bytes(old) + old->callees * sizeof(agent);
}

void reclaim(retired *retired, allocator *allocator, atomic_uint *readers) {
    if (atomic_load(readers) != 0) {
        if (retired->bytes < RETIRED_CAP)
            return;
        readers_wait(readers);
    }
    annotate_acquire(readers);
    retired_free(retired, allocator);
}

void retired_free(retired *retired, allocator *allocator) {
    while (retired->versions) {
        version *const old = retired->versions;
        retired->versions = old->next;
        for (uint32_t i = 0; i < old->callees; i++)
            agent_destroy(allocator, version_callees(old)[i]);
        version_destroy(allocator, old);
    }
    retired->bytes = 0;
}
