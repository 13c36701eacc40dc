/* What the tests share: cmocka, a runtime, and every way to run a job. */
#ifndef TESTS_SUPPORT_SUPPORT_H
#define TESTS_SUPPORT_SUPPORT_H

#include "base/basics.h"

#include <recasm/recasm.h>

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

/* Sanitizers slow a test tenfold or more, so the largest inputs shrink under them. */
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define SCALED(full, sanitized) (sanitized)
#else
#define SCALED(full, sanitized) (full)
#endif

typedef struct {
    recasm_schedule schedule;
    recasm_commit commit;
    recasm_order order;
    unsigned threads;
} mode;

enum { MODES = 12, TEST_THREADS = 5 };
extern const mode modes[MODES];

/* It has TEST_THREADS threads, and lives from setup to teardown. */
extern recasm_runtime *runtime;
int setup_runtime(void **state);
int teardown_runtime(void **state);
#define RUN_TESTS(tests) cmocka_run_group_tests(tests, setup_runtime, teardown_runtime)

/* On `runtime`. NULL gives the defaults. */
recasm_job *job_in(const mode *mode);

/* Seeded: the same state gives the same numbers. */
uint64_t random_below(uint64_t *state, uint64_t bound);

/* Lets so many allocations and thread creations succeed, and fails the next. */
void fail_after(long successes);
/* Stops that, and says whether the failure came. */
bool failure_came(void);

#endif
