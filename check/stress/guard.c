#include "check/stress/guard.h"

#include <string.h>

bool guard_begin(guard *guard, recasm_job *job, uint64_t *budget) {
    size_t bytes = 0;
    for (unsigned i = 0; i < job->buffer_count; i++)
        bytes += job->buffers[i].bytes;
    if (bytes == 0 || bytes > *budget)
        return true;
    *guard = (struct guard){job, job_alloc(job, bytes, 1, "a copy of the buffers"), bytes, budget};
    char *copy = guard->copy;
    for (unsigned i = 0; copy && i < job->buffer_count; i++)
        copy = mempcpy(copy, job->buffers[i].first, job->buffers[i].bytes);
    return copy;
}

/* Brings the copy of a buffer up to date where a span lies in it. */
static void accept_span(char *copy, const job_buffer *buffer, const memory_span *span) {
    const uintptr_t base = (uintptr_t)buffer->first;
    const uintptr_t first = (uintptr_t)span->first > base ? (uintptr_t)span->first : base;
    const uintptr_t span_end = (uintptr_t)span->first + span->bytes;
    const uintptr_t end = span_end < base + buffer->bytes ? span_end : base + buffer->bytes;
    if (span->writes && first < end)
        memcpy(copy + (first - base), buffer->first + (first - base), end - first);
}

bool guard_finds_stray(guard *guard, const step *step, size_t *buffer, size_t *offset) {
    if (!guard->copy || guard->bytes > *guard->budget)
        return false;
    *guard->budget -= guard->bytes;
    char *copy = guard->copy;
    for (*buffer = 0; *buffer < guard->job->buffer_count; ++*buffer) {
        const job_buffer *const watched = &guard->job->buffers[*buffer];
        for (size_t i = 0; i < step->spans.count; i++)
            accept_span(copy, watched, &step->spans.at[i]);
        if (memcmp(copy, watched->first, watched->bytes) != 0) {
            for (*offset = 0; copy[*offset] == watched->first[*offset];)
                ++*offset;
            return true;
        }
        copy += watched->bytes;
    }
    return false;
}

void guard_end(guard *guard) {
    if (guard->copy)
        job_free(guard->job, guard->copy, guard->bytes, 1);
}
