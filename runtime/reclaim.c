#include "runtime/reclaim.h"

#include <pthread.h>
#include <urcu/urcu-bp.h>

enum { RETIRED_CAP = 4 << 20 };

/* The bulletproof flavour lets any thread read without registering, but needs these hooks. */
bool reclaim_init(void) {
    return pthread_atfork(urcu_bp_before_fork, urcu_bp_after_fork_parent,
                          urcu_bp_after_fork_child) == 0;
}

void reader_enter(atomic_uint *readers) {
    urcu_bp_read_lock();
    atomic_fetch_add(readers, 1);
}

void reader_leave(atomic_uint *readers) {
    atomic_fetch_sub(readers, 1);
    urcu_bp_read_unlock();
}

void readers_wait(atomic_uint *readers) {
    if (atomic_load(readers) == 0)
        return;
    urcu_bp_synchronize_rcu();
    /* Pairs with reader_leave, to state the grace period in C11's terms. ThreadSanitizer knows no
     * others. */
    (void)atomic_load(readers);
}

void retire(retired *retired, purse *purse, atomic_uint *readers, version *old) {
    old->next = retired->versions;
    retired->versions = old;
    if (atomic_load(readers) != 0) {
        retired->bytes += version_bytes(old) + old->callees * sizeof(agent);
        if (retired->bytes < RETIRED_CAP)
            return;
        readers_wait(readers);
    }
    retired_free(retired, purse);
}

void retired_free(retired *retired, purse *purse) {
    while (retired->versions) {
        version *const old = retired->versions;
        retired->versions = old->next;
        for (uint32_t i = 0; i < old->callees; i++)
            agent_destroy(purse, version_callees(old)[i]);
        version_destroy(purse, old);
    }
    retired->bytes = 0;
}
