/* Counts the scheduler's operations on contended cache lines and on locks, for up to 64 threads on
 * a machine of any size. The scheduler is compiled with -fsanitize=thread, and these hooks follow
 * which threads hold each line. An access counts if it needs a line that another thread has
 * written, or takes one from another's cache.
 *
 * usage: race_contention SCHEDULE SHAPE THREADS */
#include "base/basics.h"
#include "base/memory.h"

#include <recasm/recasm.h>

#include <inttypes.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { LINES = 1 << 20, MOST_THREADS = 64, LEAVES = 2048, BURSTS = 8, LEAF_NANOSECONDS = 200000 };

static struct {
    _Atomic uintptr_t line;
    _Atomic uint64_t holders;
    atomic_bool written;
} lines[LINES];
static _Atomic uint64_t operations, rests;
static atomic_uint threads_seen;

static void touch(const volatile void *address, bool writes) {
    static _Thread_local uint64_t self;
    if (!self)
        self = UINT64_C(1) << atomic_fetch_add(&threads_seen, 1);
    const uintptr_t line = (uintptr_t)address / CACHE_LINE;
    const size_t slot = recasm_mix_(line) % LINES;
    if (atomic_exchange(&lines[slot].line, line) != line) {
        atomic_store(&lines[slot].holders, 0);
        atomic_store(&lines[slot].written, false);
    }
    if (writes)
        atomic_store(&lines[slot].written, true);
    const uint64_t before = writes ? atomic_exchange(&lines[slot].holders, self)
                                   : atomic_fetch_or(&lines[slot].holders, self);
    if (writes ? before & ~self : !(before & self) && atomic_load(&lines[slot].written))
        atomic_fetch_add(&operations, 1);
}

#define ACCESSES(name)                                                                             \
    void __tsan_read##name(void *at);                                                              \
    void __tsan_write##name(void *at);                                                             \
    void __tsan_read##name(void *at) {                                                             \
        touch(at, false);                                                                          \
    }                                                                                              \
    void __tsan_write##name(void *at) {                                                            \
        touch(at, true);                                                                           \
    }
ACCESSES(1)
ACCESSES(2)
ACCESSES(4)
ACCESSES(8)
ACCESSES(16)
ACCESSES(_range)

#define UPDATE(bits, name, operation)                                                              \
    uint##bits##_t __tsan_atomic##bits##_##name(_Atomic uint##bits##_t *at,                        \
                                                uint##bits##_t value) {                            \
        touch(at, true);                                                                           \
        return operation(at, value);                                                               \
    }
#define SWAP(bits, name)                                                                           \
    bool __tsan_atomic##bits##_##name(_Atomic uint##bits##_t *at, uint##bits##_t *old,             \
                                      uint##bits##_t value) {                                      \
        touch(at, true);                                                                           \
        return atomic_compare_exchange_strong(at, old, value);                                     \
    }
#define ATOMICS(bits)                                                                              \
    uint##bits##_t __tsan_atomic##bits##_load(_Atomic uint##bits##_t *at) {                        \
        touch(at, false);                                                                          \
        return atomic_load(at);                                                                    \
    }                                                                                              \
    UPDATE(bits, store, atomic_exchange)                                                           \
    UPDATE(bits, exchange, atomic_exchange)                                                        \
    UPDATE(bits, fetch_add, atomic_fetch_add)                                                      \
    UPDATE(bits, fetch_sub, atomic_fetch_sub)                                                      \
    UPDATE(bits, fetch_or, atomic_fetch_or)                                                        \
    UPDATE(bits, fetch_and, atomic_fetch_and)                                                      \
    SWAP(bits, compare_exchange_strong)                                                            \
    SWAP(bits, compare_exchange_weak)
ATOMICS(8)
ATOMICS(32)
ATOMICS(64)

void __tsan_init(void) {}

int __real_pthread_mutex_lock(pthread_mutex_t *mutex);
int __real_pthread_cond_wait(pthread_cond_t *condition, pthread_mutex_t *mutex);

int __wrap_pthread_mutex_lock(pthread_mutex_t *mutex) {
    atomic_fetch_add(&operations, 1);
    return __real_pthread_mutex_lock(mutex);
}

int __wrap_pthread_cond_wait(pthread_cond_t *condition, pthread_mutex_t *mutex) {
    atomic_fetch_add(&rests, 1);
    atomic_fetch_add(&operations, 1);
    return __real_pthread_cond_wait(condition, mutex);
}

/* A leaf sleeps, so that every thread can be in one at once. */
static void nap(recasm_value *now, void *scratch) {
    (void)now;
    (void)scratch;
    nanosleep(&(struct timespec){0, LEAF_NANOSECONDS}, NULL);
}

enum { OUTPUT, COUNT, WIDTH, LOCATIONS };

static void fan_step(recasm_move *move) {
    const recasm_value *const now = recasm_locations(move);
    const recasm_value part[] = {recasm_int(now[COUNT].i / now[WIDTH].i), now[WIDTH]};
    if (now[COUNT].i == 1)
        recasm_apply(move, nap, 0);
    for (int64_t i = 0; now[COUNT].i > 1 && i < now[WIDTH].i; i++)
        recasm_call(move, RECASM_DROP, move->rule, part);
    recasm_stop(move);
}

int main(int count, char **words) {
    static const recasm_location locations[LOCATIONS] = {
        {"output", RECASM_INTEGER}, {"count", RECASM_INTEGER}, {"width", RECASM_INTEGER}};
    static const recasm_rule fan = {"fan", fan_step, locations, .count = LOCATIONS, .inputs = 2};
    const long threads = count == 4 ? strtol(words[3], NULL, 10) : 0;
    recasm_runtime *runtime = NULL;
    recasm_job *job = NULL;
    if (threads < 2 || threads > MOST_THREADS || recasm_create((unsigned)threads, &runtime) ||
        recasm_job_create(runtime, &job))
        return EXIT_FAILURE;
    recasm_job_set(job, RECASM_SCHEDULE, strcmp(words[1], "sync") ? RECASM_ASYNC : RECASM_SYNC);
    const recasm_value inputs[] = {recasm_int(LEAVES),
                                   recasm_int(strcmp(words[2], "flat") ? 2 : LEAVES)};
    for (int i = 0; i < BURSTS; i++)
        if (recasm_run(job, &fan, inputs, NULL) != RECASM_OK)
            return EXIT_FAILURE;
    printf("{\"operations\": %" PRIu64 ", \"steals\": %" PRIu64 ", \"rests\": %" PRIu64 "}\n",
           atomic_load(&operations), recasm_job_count(job, RECASM_STEALS), atomic_load(&rests));
    recasm_job_destroy(job);
    recasm_destroy(runtime);
    return EXIT_SUCCESS;
}
