/* The C library and ours, which are not instrumented. The linker's --wrap sends the program's calls
 * of the common functions here, and the build takes their names from the lines below. The allocator
 * is replaced instead, so that no other library frees a block behind the detector's back. */
#include "check/program/hooks/hooks.h"

#include <dlfcn.h>
#include <malloc.h>
#include <stdlib.h>
#include <sys/auxv.h>

#define READS(address, bytes) note_access(address, bytes, ACCESS_READ, CALLER)
#define WRITES(address, bytes) note_access(address, bytes, ACCESS_WRITE, CALLER)
#define STORES(result) WRITES(result, (result) ? sizeof *(result) : 0)
#define COPIES(to, from, bytes) READS(from, bytes), WRITES(to, bytes)
#define COMPARES(a, b, bytes) READS(a, bytes), READS(b, bytes)
#define STRING(text) (__real_strlen(text) + 1)
#define UP_TO(found, first) ((size_t)((const char *)(found) - (const char *)(first)) + 1)

typedef int comparator(const void *, const void *);

/* Each has its result, name, parameters and arguments, and what to note before and after it. */
/* clang-format off */
#define WRAPPERS(WRAP) \
    WRAP(size_t, strlen, (const char *s), (s), 0, READS(s, result + 1)) \
    WRAP(size_t, strnlen, (const char *s, size_t n), (s, n), 0, READS(s, result + (result < n))) \
    WRAP(void *, memcpy, (void *to, const void *from, size_t n), (to, from, n), (COPIES(to, from, n)), 0) \
    WRAP(void *, memmove, (void *to, const void *from, size_t n), (to, from, n), (COPIES(to, from, n)), 0) \
    WRAP(void *, mempcpy, (void *to, const void *from, size_t n), (to, from, n), (COPIES(to, from, n)), 0) \
    WRAP(void *, memset, (void *to, int byte, size_t n), (to, byte, n), WRITES(to, n), 0) \
    WRAP(int, memcmp, (const void *a, const void *b, size_t n), (a, b, n), (COMPARES(a, b, n)), 0) \
    WRAP(int, bcmp, (const void *a, const void *b, size_t n), (a, b, n), (COMPARES(a, b, n)), 0) \
    WRAP(void *, memchr, (const void *s, int c, size_t n), (s, c, n), 0, READS(s, result ? UP_TO(result, s) : n)) \
    WRAP(char *, strchr, (const char *s, int c), (s, c), 0, READS(s, result ? UP_TO(result, s) : STRING(s))) \
    WRAP(char *, strrchr, (const char *s, int c), (s, c), READS(s, STRING(s)), 0) \
    WRAP(int, strcmp, (const char *a, const char *b), (a, b), (COMPARES(a, b, compared(a, b, SIZE_MAX))), 0) \
    WRAP(int, strncmp, (const char *a, const char *b, size_t n), (a, b, n), (COMPARES(a, b, compared(a, b, n))), 0) \
    WRAP(char *, strcpy, (char *to, const char *from), (to, from), (COPIES(to, from, STRING(from))), 0) \
    WRAP(char *, stpcpy, (char *to, const char *from), (to, from), (COPIES(to, from, STRING(from))), 0) \
    WRAP(char *, strncpy, (char *to, const char *from, size_t n), (to, from, n), (READS(from, compared(from, from, n)), WRITES(to, n)), 0) \
    WRAP(char *, strcat, (char *to, const char *from), (to, from), (READS(to, STRING(to)), COPIES(to + STRING(to) - 1, from, STRING(from))), 0) \
    WRAP(char *, strdup, (const char *s), (s), READS(s, STRING(s)), 0) \
    WRAP(int, munmap, (void *pages, size_t n), (pages, n), note_free(pages, whole_pages(n), CALLER), 0) \
    WRAP(int, pthread_mutex_lock, (void *lock), (lock), 0, note_lock(lock, true)) \
    WRAP(int, pthread_mutex_trylock, (void *lock), (lock), 0, note_lock(lock, true)) \
    WRAP(int, pthread_mutex_timedlock, (void *lock, void *time), (lock, time), 0, note_lock(lock, true)) \
    WRAP(int, pthread_mutex_unlock, (void *lock), (lock), note_lock(lock, false), 0) \
    WRAP(int, pthread_rwlock_rdlock, (void *lock), (lock), 0, note_lock(lock, true)) \
    WRAP(int, pthread_rwlock_wrlock, (void *lock), (lock), 0, note_lock(lock, true)) \
    WRAP(int, pthread_rwlock_tryrdlock, (void *lock), (lock), 0, note_lock(lock, true)) \
    WRAP(int, pthread_rwlock_trywrlock, (void *lock), (lock), 0, note_lock(lock, true)) \
    WRAP(int, pthread_rwlock_unlock, (void *lock), (lock), note_lock(lock, false), 0) \
    WRAP(int, pthread_spin_lock, (void *lock), (lock), 0, note_lock(lock, true)) \
    WRAP(int, pthread_spin_trylock, (void *lock), (lock), 0, note_lock(lock, true)) \
    WRAP(int, pthread_spin_unlock, (void *lock), (lock), note_lock(lock, false), 0) \
    WRAP(int, mtx_lock, (void *lock), (lock), 0, note_lock(lock, true)) \
    WRAP(int, mtx_trylock, (void *lock), (lock), 0, note_lock(lock, true)) \
    WRAP(int, mtx_unlock, (void *lock), (lock), note_lock(lock, false), 0) \
    WRAP(int, sem_wait, (void *lock), (lock), 0, note_lock(lock, true)) \
    WRAP(int, sem_post, (void *lock), (lock), note_lock(lock, false), 0) \
    WRAP(int, pthread_once, (void *once, void (*first)(void)), (once, first), (was = *(int *)once), note_lock(once, was == *(int *)once)) \
    WRAP(ignored, call_once, (void *once, void (*first)(void)), (once, first), (was = *(int *)once), note_lock(once, was == *(int *)once)) \
    WRAP(ignored, __cxa_guard_release, (void *guard), (guard), note_lock(guard, false), 0) \
    WRAP(ignored, qsort, (void *array, size_t n, size_t size, comparator *by), (array, n, size, by), WRITES(array, n * size), 0) \
    WRAP(int, recasm_job_create, (void *runtime, void **job), (runtime, job), 0, STORES(job)) \
    WRAP(int, recasm_run, (void *job, void *rule, void *inputs, recasm_value *output), (job, rule, inputs, output), 0, STORES(output)) \
    WRAP(int, recasm_reduce, (void *job, size_t first, size_t end, size_t grain, void *fold, void *combine, void *context, recasm_value *output), (job, first, end, grain, fold, combine, context, output), 0, STORES(output))
/* clang-format on */

/* The result of a function that has none. Every ABI lets it be passed on unread. */
typedef long ignored;

/* How many bytes of each string a comparison reads. */
static size_t compared(const char *a, const char *b, size_t most) {
    size_t at = 0;
    while (at < most && a[at] && a[at] == b[at])
        at++;
    return at + (at < most);
}

static size_t whole_pages(size_t bytes) {
    return ((bytes - 1) | (getauxval(AT_PAGESZ) - 1)) + 1;
}

/* True if the detector has taken the block over. */
static bool note_free(const void *block, size_t bytes, uintptr_t code) {
    bool taken = false;
    if (block && recasm_detector_ && !recasm_thread_.busy)
        DETECT(taken = recasm_detector_->freed((uintptr_t)block, bytes, code, before.running));
    return taken;
}

/* NOLINTBEGIN(bugprone-macro-parentheses) */
#define DEFINE(type, name, parameters, arguments, before, after)                                   \
    type __real_##name parameters;                                                                 \
    HOOK type __wrap_##name parameters {                                                           \
        if (!recasm_thread_.running)                                                               \
            return __real_##name arguments;                                                        \
        __attribute__((unused)) int was = 0; /* a `once`, which only its first caller changes */   \
        (void)before;                                                                              \
        type const result = __real_##name arguments;                                               \
        (void)after;                                                                               \
        return result;                                                                             \
    }
/* NOLINTEND(bugprone-macro-parentheses) */
#define NAME(type, name, ...) #name,

/* Only a program in C++ has it. */
__attribute__((weak)) ignored __real___cxa_guard_release(void *guard);

WRAPPERS(DEFINE)
const char *const recasm_wrapped_[] = {WRAPPERS(NAME) NULL};

/* What newer versions of clang call. */
HOOK void *__tsan_memcpy(void *to, const void *from, size_t n)
    __attribute__((alias("__wrap_memcpy")));
HOOK void *__tsan_memmove(void *to, const void *from, size_t n)
    __attribute__((alias("__wrap_memmove")));
HOOK void *__tsan_memset(void *to, int byte, size_t n) __attribute__((alias("__wrap_memset")));

/* The allocator. These pass each call on to the one that the program would have had. */

/* NOLINTBEGIN(bugprone-macro-parentheses) */
#define FIND_NEXT(name)                                                                            \
    static __typeof__(name) *next;                                                                 \
    if (!next)                                                                                     \
    *(void **)&next = dlsym(RTLD_NEXT, #name)
/* NOLINTEND(bugprone-macro-parentheses) */

static void *noted(void *block, size_t bytes, uintptr_t code) {
    if (block && recasm_detector_ && !recasm_thread_.busy)
        DETECT(recasm_detector_->allocated((uintptr_t)block, bytes, code, before.running));
    return block;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */
HOOK void *malloc(size_t bytes) {
    FIND_NEXT(malloc);
    return noted(next(bytes), bytes, CALLER);
}

HOOK void *calloc(size_t count, size_t size) {
    FIND_NEXT(calloc);
    return noted(next(count, size), count * size, CALLER);
}

HOOK void *aligned_alloc(size_t alignment, size_t bytes) {
    FIND_NEXT(aligned_alloc);
    return noted(next(alignment, bytes), bytes, CALLER);
}

HOOK void *memalign(size_t alignment, size_t bytes) {
    FIND_NEXT(memalign);
    return noted(next(alignment, bytes), bytes, CALLER);
}

HOOK int posix_memalign(void **block, size_t alignment, size_t bytes) {
    FIND_NEXT(posix_memalign);
    const int error = next(block, alignment, bytes);
    noted(error ? NULL : *block, bytes, CALLER);
    return error;
}

static void release(void *block, uintptr_t code) {
    FIND_NEXT(free);
    if (!note_free(block, malloc_usable_size(block), code))
        next(block);
}

HOOK void free(void *block) {
    release(block, CALLER);
}

/* In a move the block always moves, so that the old one can be held back. */
HOOK void *realloc(void *block, size_t bytes) {
    FIND_NEXT(realloc);
    const size_t old_bytes = malloc_usable_size(block);
    if (!recasm_thread_.running || !block || !bytes) {
        if (note_free(block, old_bytes, CALLER))
            return NULL;
        return noted(next(block, bytes), bytes, CALLER);
    }
    void *const moved = noted(next(NULL, bytes), bytes, CALLER);
    if (moved) {
        __real_memcpy(moved, block, bytes < old_bytes ? bytes : old_bytes);
        release(block, CALLER);
    }
    return moved;
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
