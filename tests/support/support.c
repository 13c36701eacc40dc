#include "tests/support/support.h"

#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>

const mode modes[MODES] = {{RECASM_ASYNC, .threads = 1},
                           {RECASM_ASYNC, .threads = 2},
                           {RECASM_ASYNC, .threads = TEST_THREADS},
                           {RECASM_ASYNC, RECASM_COMMIT_STEP, .threads = 1},
                           {RECASM_ASYNC, RECASM_COMMIT_STEP, .threads = 3},
                           {RECASM_SYNC, .threads = 1},
                           {RECASM_SYNC, .threads = 3},
                           {RECASM_INTERLEAVE, .order = RECASM_ORDER_DEPTH},
                           {RECASM_INTERLEAVE, .order = RECASM_ORDER_BREADTH},
                           {RECASM_INTERLEAVE, .order = RECASM_ORDER_RANDOM},
                           {RECASM_RANDOM, .threads = 1},
                           {RECASM_RANDOM, .threads = 2}};

recasm_runtime *runtime;

int setup_runtime(void **state) {
    (void)state;
    return recasm_create(TEST_THREADS, &runtime) != RECASM_OK;
}

int teardown_runtime(void **state) {
    (void)state;
    recasm_destroy(runtime);
    return 0;
}

recasm_job *job_in(const mode *mode) {
    recasm_job *job = NULL;
    assert_int_equal(recasm_job_create(runtime, &job), RECASM_OK);
    if (mode) {
        recasm_job_set(job, RECASM_SCHEDULE, mode->schedule);
        recasm_job_set(job, RECASM_COMMIT, mode->commit);
        recasm_job_set(job, RECASM_ORDER, mode->order);
        recasm_job_set(job, RECASM_THREADS, mode->threads);
    }
    return job;
}

uint64_t random_below(uint64_t *state, uint64_t bound) {
    return recasm_mix_(*state += 0x9e3779b97f4a7c15U) % bound;
}

static atomic_long countdown = -1;

void fail_after(long successes) {
    atomic_store(&countdown, successes);
}

bool failure_came(void) {
    return atomic_exchange(&countdown, -1) < 0;
}

/* Relaxed, so that it hides no race from ThreadSanitizer. */
static bool fails(void) {
    return atomic_load_explicit(&countdown, memory_order_relaxed) >= 0 &&
           atomic_fetch_sub_explicit(&countdown, 1, memory_order_relaxed) == 0;
}

#define WRAP(type, name, failure, parameters, arguments)                                           \
    type __real_##name parameters;                                                                 \
    type __wrap_##name parameters;                                                                 \
    type __wrap_##name parameters {                                                                \
        return fails() ? (failure) : __real_##name arguments;                                      \
    }

WRAP(void *, malloc, NULL, (size_t bytes), (bytes))
WRAP(void *, calloc, NULL, (size_t count, size_t size), (count, size))
WRAP(void *, realloc, NULL, (void *block, size_t bytes), (block, bytes))
WRAP(int, posix_memalign, ENOMEM, (void **block, size_t alignment, size_t bytes),
     (block, alignment, bytes))
WRAP(int, pthread_create, EAGAIN,
     (pthread_t * thread, const pthread_attr_t *options, void *(*main)(void *), void *argument),
     (thread, options, main, argument))
