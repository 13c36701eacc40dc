/* How the file sort works on its job.
 *
 * All parallel work is a task, so the job's schedule, limits and counts cover it. A task's spans
 * name the bulk data that it touches, and leave out files and atomic flags.
 *
 * Every failure is recorded in the job, where the first one stays; a function that returns false
 * has done that. */
#ifndef SORT_FILES_WORK_H
#define SORT_FILES_WORK_H

#include "runtime/job.h"
#include "scheduler/task.h"

#include <errno.h>
#include <string.h>

/* Runs `parts` agents on the range [0, count) of `context`. */
static inline bool in_parallel(recasm_job *job, const task *task, void *context, size_t count,
                               size_t parts) {
    if (parts)
        task_run(job, task, (task_part){context, 0, count, 0}, parts, NULL);
    return !job_failed(job);
}

/* Fails with "cannot ACTION NAME" and what errno says. */
static inline bool cannot(recasm_job *job, const char *action, const char *name) {
    job_fail(job, RECASM_SYSTEM, "cannot %s %s: %s", action, name, strerror(errno));
    return false;
}

/* Fails with what is wrong about an input. */
static inline bool refuse(recasm_job *job, const char *name, const char *fault) {
    job_fail(job, RECASM_INVALID, "%s: %s", name, fault);
    return false;
}

static inline bool lacks_memory(recasm_job *job, const char *purpose) {
    job_fail_memory(job, purpose);
    return false;
}

/* For agents that each look for the first of something. */
static inline void lower_to(_Atomic size_t *least, size_t value) {
    size_t seen = atomic_load(least);
    while (value < seen && !atomic_compare_exchange_weak(least, &seen, value))
        continue;
}

static inline size_t clamped(size_t value, size_t least, size_t most) {
    return smaller(larger(value, least), most);
}

#endif
