#include "check/stress/guard.h"

#include <string.h>

bool guard_begin(guard *guard, recasm_job *job) {
    guard->job = job;
    guard->bytes = 0;
    for (unsigned i = 0; i < job->buffer_count; i++)
        guard->bytes += job->buffers[i].bytes;
    if (guard->bytes == 0)
        return true;
    char *copy = guard->copy = job_alloc(job, guard->bytes, 1, "a copy of the buffers");
    for (unsigned i = 0; copy && i < job->buffer_count; i++)
        copy = mempcpy(copy, job->buffers[i].first, job->buffers[i].bytes);
    return copy;
}

void guard_end(guard *guard) {
    if (guard->copy)
        job_free(guard->job, guard->copy, guard->bytes, 1);
    guard->copy = NULL;
}

typedef enum { COMPARE, FOLLOW } action;

/* Acts on what lies in the buffers from `first` up to `end`. Returns whether a byte differs. */
static bool go_over(guard *guard, action action, uintptr_t first, uintptr_t end) {
    char *copy = guard->copy;
    for (size_t i = 0; copy && i < guard->job->buffer_count; i++) {
        const job_buffer *const watched = &guard->job->buffers[i];
        const uintptr_t base = (uintptr_t)watched->first;
        size_t from = first > base ? first - base : 0;
        size_t to = end > base ? end - base : 0;
        to = to < watched->bytes ? to : watched->bytes;
        if (from < to && action == FOLLOW) {
            memcpy(copy + from, watched->first + from, to - from);
        } else if (from < to && memcmp(copy + from, watched->first + from, to - from) != 0) {
            while (copy[from] == watched->first[from])
                from++;
            guard->buffer = i;
            guard->offset = from;
            return guard->has_found = true;
        }
        copy += watched->bytes;
    }
    return false;
}

static bool go_over_writes(guard *guard, action action, const step *step) {
    for (size_t i = 0; i < step->spans.count; i++) {
        const memory_span *const span = &step->spans.at[i];
        const uintptr_t first = (uintptr_t)span->first;
        if (span->writes && go_over(guard, action, first, first + span->bytes))
            return true;
    }
    return false;
}

bool guard_before_kernel(guard *guard, const step *step) {
    return go_over_writes(guard, COMPARE, step);
}

bool guard_after_kernel(guard *guard, const step *step) {
    go_over_writes(guard, FOLLOW, step);
    if (!guard->has_found || guard->buffer >= guard->job->buffer_count)
        return false;
    const uintptr_t byte = (uintptr_t)guard->job->buffers[guard->buffer].first + guard->offset;
    return go_over(guard, COMPARE, byte, byte + 1);
}

bool guard_after_run(guard *guard) {
    return go_over(guard, COMPARE, 0, UINTPTR_MAX);
}
