/* The functions that gcc and clang call under -fsanitize=thread. */
#include "check/program/hooks/hooks.h"

_Thread_local struct recasm_hook_state_ recasm_thread_;
const detector_calls *recasm_detector_;

static probe **running_probe(void) {
    return &recasm_thread_.running;
}

/* Each instrumented file calls it from a constructor. */
HOOK void __tsan_init(void) {
    static const instrumentation hooks = {PROBE_VERSION, running_probe, recasm_wrapped_};
    static bool asked;
    if (!asked)
        recasm_detector_ = recasm_instrumented_(&hooks);
    asked = true;
}

HOOK void __tsan_func_entry(void *caller) {
    (void)caller;
    if (recasm_thread_.running)
        recasm_thread_.running->instrumented = true;
}

HOOK void __tsan_func_exit(void) {}
HOOK void __tsan_ignore_thread_begin(void) {}
HOOK void __tsan_ignore_thread_end(void) {}

/* Plain accesses */

/* The rest is out of line, so that the commonest case saves no registers. */
#define ACCESS(name, bytes, writes)                                                                \
    __attribute__((noinline)) static void track_##name(void *address, probe *running,              \
                                                       uintptr_t code) {                           \
        if (!probe_try(running, (uintptr_t)address, bytes, writes, code))                          \
            note_access(address, bytes, writes, code);                                             \
    }                                                                                              \
    HOOK void __tsan_##name(void *address) {                                                       \
        probe *const running = recasm_thread_.running;                                             \
        if (running && !probe_covers(running, (uintptr_t)address, bytes, writes))                  \
            track_##name(address, running, CALLER);                                                \
    }
#define ALIAS(name, of)                                                                            \
    HOOK void __tsan_##name(void *address) __attribute__((alias("__tsan_" #of)));
#define ACCESSES(kind, bytes, writes)                                                              \
    ACCESS(kind##bytes, bytes, writes)                                                             \
    ALIAS(unaligned_##kind##bytes, kind##bytes)                                                    \
    ALIAS(volatile_##kind##bytes, kind##bytes)
#define READS_AND_WRITES(bytes) ACCESSES(read, bytes, false) ACCESSES(write, bytes, true)

READS_AND_WRITES(1)
READS_AND_WRITES(2)
READS_AND_WRITES(4)
READS_AND_WRITES(8)
READS_AND_WRITES(16)
ALIAS(vptr_read, read8)

HOOK void __tsan_vptr_update(void **slot, void *next) {
    note_access(slot, sizeof *slot, *slot != next, CALLER);
}

HOOK void __tsan_read_range(void *address, size_t bytes) {
    note_access(address, bytes, ACCESS_READ, CALLER);
}

HOOK void __tsan_write_range(void *address, size_t bytes) {
    note_access(address, bytes, ACCESS_WRITE, CALLER);
}

/* A program's own annotations. */

HOOK void __tsan_acquire(void *object) {
    note_lock(object, true);
}

HOOK void __tsan_release(void *object) {
    note_lock(object, false);
}

/* Atomics. Each is done with sequential consistency, but orders only what its own order says. */

static void note_order(uintptr_t object, bool acquires, bool releases) {
    if (recasm_thread_.running && (acquires || releases))
        DETECT(recasm_detector_->atomic(object, acquires, releases));
}

/* Fences pair through any atomic, so each release is also one of this, which only fences acquire.
 */
static const char any_atomic;
static bool fenced;

static bool acquires(int order) {
    return order != __ATOMIC_RELAXED && order != __ATOMIC_RELEASE;
}

static void note_atomic(const volatile void *address, size_t bytes, bool reads, bool writes,
                        int order, uintptr_t code) {
    if (!recasm_thread_.running)
        return;
    const bool releases = writes && order >= __ATOMIC_RELEASE;
    note_order((uintptr_t)address, reads && acquires(order), false);
    note_order((uintptr_t)&fenced, fenced && reads && acquires(order), false);
    note_access(address, bytes, ACCESS_ATOMIC | writes, code);
    note_order((uintptr_t)address, false, releases);
    note_order((uintptr_t)&any_atomic, false, releases);
}

HOOK void __tsan_atomic_thread_fence(int order) {
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
    if (!recasm_thread_.running)
        return;
    fenced = true;
    note_order((uintptr_t)&any_atomic, acquires(order), order >= __ATOMIC_RELEASE);
    note_order((uintptr_t)&fenced, false, order >= __ATOMIC_RELEASE);
}

HOOK void __tsan_atomic_signal_fence(int order) {
    (void)order;
}

typedef uint8_t word8;
typedef uint16_t word16;
typedef uint32_t word32;
typedef uint64_t word64;
__extension__ typedef unsigned __int128 word128;

/* The compiler would call libatomic for these, which the program may not link. */
static bool swap_wide(volatile word128 *at, word128 *expected, word128 next) {
    static bool locked;
    while (__atomic_test_and_set(&locked, __ATOMIC_ACQUIRE))
        continue;
    const word128 old = *at;
    const bool equal = old == *expected;
    if (equal)
        *at = next;
    *expected = old;
    __atomic_clear(&locked, __ATOMIC_RELEASE);
    return equal;
}

static word128 load_wide(const volatile word128 *at) {
    word128 value = 0;
    swap_wide((volatile word128 *)at, &value, 0);
    return value;
}

#define SWAP(at, expected, next)                                                                   \
    __atomic_compare_exchange_n(at, expected, next, false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST)
#define LOAD(at) __atomic_load_n(at, __ATOMIC_SEQ_CST)

/* NOLINTBEGIN(bugprone-macro-parentheses) */
#define UPDATE(bits, swap, name, reads, next)                                                      \
    HOOK word##bits __tsan_atomic##bits##_##name(volatile word##bits *at, word##bits value,        \
                                                 int order) {                                      \
        note_atomic(at, sizeof *at, reads, true, order, CALLER);                                   \
        word##bits old = 0;                                                                        \
        while (!swap(at, &old, (word##bits)(next)))                                                \
            continue;                                                                              \
        return old;                                                                                \
    }

#define COMPARE(bits, swap, name)                                                                  \
    HOOK int __tsan_atomic##bits##_##name(volatile word##bits *at, word##bits *expected,           \
                                          word##bits next, int order, int failure) {               \
        const bool swapped = swap(at, expected, next);                                             \
        note_atomic(at, sizeof *at, true, swapped, swapped ? order : failure, CALLER);             \
        return swapped;                                                                            \
    }

#define ATOMICS(bits, swap, load)                                                                  \
    HOOK word##bits __tsan_atomic##bits##_load(const volatile word##bits *at, int order) {         \
        note_atomic(at, sizeof *at, true, false, order, CALLER);                                   \
        return load(at);                                                                           \
    }                                                                                              \
    HOOK word##bits __tsan_atomic##bits##_compare_exchange_val(                                    \
        volatile word##bits *at, word##bits expected, word##bits next, int order, int failure) {   \
        const bool swapped = swap(at, &expected, next);                                            \
        note_atomic(at, sizeof *at, true, swapped, swapped ? order : failure, CALLER);             \
        return expected;                                                                           \
    }                                                                                              \
    COMPARE(bits, swap, compare_exchange_strong)                                                   \
    COMPARE(bits, swap, compare_exchange_weak)                                                     \
    UPDATE(bits, swap, store, false, value)                                                        \
    UPDATE(bits, swap, exchange, true, value)                                                      \
    UPDATE(bits, swap, fetch_add, true, old + value)                                               \
    UPDATE(bits, swap, fetch_sub, true, old - value)                                               \
    UPDATE(bits, swap, fetch_and, true, old &value)                                                \
    UPDATE(bits, swap, fetch_or, true, old | value)                                                \
    UPDATE(bits, swap, fetch_xor, true, old ^ value)                                               \
    UPDATE(bits, swap, fetch_nand, true, ~(old & value))
/* NOLINTEND(bugprone-macro-parentheses) */

ATOMICS(8, SWAP, LOAD)
ATOMICS(16, SWAP, LOAD)
ATOMICS(32, SWAP, LOAD)
ATOMICS(64, SWAP, LOAD)
ATOMICS(128, swap_wide, load_wide)
