#include "check/stress/guard.h"

#include "base/basics.h"
#include "base/hash.h"

#include <inttypes.h>
#include <link.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

/* Below the frame that begins a run, the stack holds the check's own frames and the kernels'. */
enum { STACK_IN_USE = 256 << 10 };
enum { HEAD_BYTES = 64, CHUNK_BYTES = 4096 };

static bool overlaps(const job_buffer *buffer, uintptr_t first, uintptr_t end) {
    return (uintptr_t)buffer->first < end && first < (uintptr_t)buffer->first + buffer->bytes;
}

static int holds_buffer(struct dl_phdr_info *object, size_t size, void *context) {
    (void)size;
    const job_buffer *const buffer = context;
    for (unsigned i = 0; i < object->dlpi_phnum; i++) {
        const uintptr_t first = object->dlpi_addr + object->dlpi_phdr[i].p_vaddr;
        if (object->dlpi_phdr[i].p_type == PT_LOAD && (uintptr_t)buffer->first >= first &&
            (uintptr_t)buffer->first + buffer->bytes <= first + object->dlpi_phdr[i].p_memsz)
            return 1;
    }
    return 0;
}

bool read_if_mapped(char *to, const char *from, size_t bytes) {
    for (ssize_t got = 0; bytes; to += got, from += got, bytes -= (size_t)got) {
        got = process_vm_readv(getpid(), &(struct iovec){to, bytes}, 1,
                               &(struct iovec){(char *)from, bytes}, 1, 0);
        if (got <= 0)
            return false;
    }
    return true;
}

static uint64_t head_of(const guarded *at) {
    return hash_bytes(at->copy, smaller(at->buffer.bytes, HEAD_BYTES));
}

static void unwatch(const guard *guard, guarded *at) {
    job_free(guard->job, at->copy, at->buffer.bytes, 1);
    at->copy = NULL;
}

/* For a presumed buffer that has turned out not to exist. */
static void drop_buffer(const guard *guard, guarded *at) {
    unwatch(guard, at);
    at->buffer.bytes = at->high = 0;
}

static void watch(guard *guard, guarded *at) {
    if (!(at->copy = job_alloc(guard->job, at->buffer.bytes, 1, "a copy of the buffers")))
        return;
    if (!at->presumed)
        memcpy(at->copy, at->buffer.first, at->buffer.bytes);
    else if (!read_if_mapped(at->copy, at->buffer.first, at->buffer.bytes))
        drop_buffer(guard, at);
    else if (head_of(at) != at->head)
        at->buffer.use = RECASM_BUFFER_SCRATCH;
    guard->watching |= at->copy != NULL;
}

/* Keeps the latest buffers of earlier runs that this one does not register again. */
static void carry_over(guard *guard) {
    const recasm_job *const job = guard->job;
    unsigned kept = 0;
    for (unsigned i = guard->count > JOB_BUFFERS ? guard->count - JOB_BUFFERS : 0; i < guard->count;
         i++) {
        guarded old = guard->buffers[i];
        bool replaced = false;
        for (const job_buffer *at = job->buffers; at < job->buffers + job->buffer_count; at++)
            replaced |=
                overlaps(&old.buffer, (uintptr_t)at->first, (uintptr_t)at->first + at->bytes);
        if (replaced || !old.buffer.bytes)
            continue;
        old.presumed = old.carried ? old.presumed : !dl_iterate_phdr(holds_buffer, &old.buffer);
        old.carried = true;
        guard->buffers[kept++] = old;
    }
    guard->count = kept;
}

bool guard_begin(guard *guard, recasm_job *job) {
    guard->job = job;
    guard->watching = false;
    guard->stack = (uintptr_t)__builtin_frame_address(0);
    carry_over(guard);
    for (unsigned i = 0; i < job->buffer_count; i++)
        guard->buffers[guard->count++] =
            (guarded){job->buffers[i], .name = guard->runs * JOB_BUFFERS + i};
    guard->runs++;
    for (guarded *at = guard->buffers; at < guard->buffers + guard->count; at++) {
        at->low = at->presumed ? at->buffer.bytes : 0;
        at->high = at->presumed ? 0 : at->buffer.bytes;
        if (!at->presumed && !job_failed(job))
            watch(guard, at);
    }
    return !job_failed(job);
}

void guard_end(guard *guard) {
    for (guarded *at = guard->buffers; at < guard->buffers + guard->count; at++) {
        if (at->copy) {
            at->head = head_of(at);
            unwatch(guard, at);
        }
    }
}

static void presume_from_spans(guard *guard, const step *step) {
    for (guarded *at = guard->buffers; at < guard->buffers + guard->count; at++) {
        for (size_t i = 0; !at->copy && i < step->spans.count && !job_failed(guard->job); i++) {
            const uintptr_t first = (uintptr_t)step->spans.at[i].first;
            if (at->buffer.bytes && overlaps(&at->buffer, first, first + step->spans.at[i].bytes) &&
                !overlaps(&at->buffer, guard->stack - STACK_IN_USE, guard->stack))
                watch(guard, at);
        }
    }
}

/* The first byte from `from` on that differs from the copy, or `to`. */
static size_t first_change(const guard *guard, guarded *at, size_t from, size_t to) {
    char chunk[CHUNK_BYTES];
    for (size_t length = 0; from < to; from += length) {
        length = smaller(to - from, sizeof chunk);
        const char *now = at->presumed ? chunk : at->buffer.first + from;
        if (at->presumed && !read_if_mapped(chunk, at->buffer.first + from, length)) {
            drop_buffer(guard, at);
            break;
        }
        if (memcmp(at->copy + from, now, length) == 0)
            continue;
        for (const char *const last = now + length - 1; now < last && at->copy[from] == *now; now++)
            from++;
        return from;
    }
    return to;
}

typedef enum { COMPARE, UPDATE_COPY } action;

/* Acts on what lies in the buffers from `first` up to `end`. Returns whether a byte differs. */
static bool act_on_range(guard *guard, action action, uintptr_t first, uintptr_t end) {
    for (guarded *at = guard->buffers; at < guard->buffers + guard->count; at++) {
        if (!at->copy || !overlaps(&at->buffer, first, end))
            continue;
        const char *const bytes = at->buffer.first;
        size_t from = first > (uintptr_t)bytes ? first - (uintptr_t)bytes : 0;
        const size_t to = smaller(end - (uintptr_t)bytes, at->buffer.bytes);
        if (action == UPDATE_COPY) {
            at->low = smaller(from, at->low);
            at->high = larger(to, at->high);
            if (!at->presumed)
                memcpy(at->copy + from, bytes + from, to - from);
            else if (!read_if_mapped(at->copy + from, bytes + from, to - from))
                drop_buffer(guard, at);
        } else if ((from = first_change(guard, at, from, to)) < to) {
            guard->name = at->name;
            guard->offset = from;
            guard->found_presumed = at->presumed;
            return guard->has_found = true;
        }
    }
    return false;
}

static bool act_on_writes(guard *guard, action action, const step *step) {
    for (size_t i = 0; i < step->spans.count; i++) {
        const memory_span *const span = &step->spans.at[i];
        const uintptr_t first = (uintptr_t)span->first;
        if (span->writes && act_on_range(guard, action, first, first + span->bytes))
            return true;
    }
    return false;
}

/* Whether the byte that was found before differs now. */
static bool differs_again(guard *guard) {
    for (const guarded *at = guard->buffers; guard->has_found && at < guard->buffers + guard->count;
         at++) {
        const uintptr_t byte = (uintptr_t)at->buffer.first + guard->offset;
        if (at->name == guard->name)
            return act_on_range(guard, COMPARE, byte, byte + 1);
    }
    return false;
}

bool guard_before_kernel(guard *guard, const step *step) {
    if (!guard->job->buffer_count && !guard->presumes_none)
        presume_from_spans(guard, step);
    return act_on_writes(guard, COMPARE, step) || differs_again(guard);
}

bool guard_after_kernel(guard *guard, const step *step) {
    act_on_writes(guard, UPDATE_COPY, step);
    return differs_again(guard);
}

bool guard_after_run(guard *guard) {
    return act_on_range(guard, COMPARE, 0, UINTPTR_MAX);
}

void guard_write_name(buffer *to, uint64_t name) {
    buffer_printf(to, "buffer %" PRIu64, name % JOB_BUFFERS);
    if (name >= JOB_BUFFERS)
        buffer_printf(to, " (as registered for run %" PRIu64 ")", name / JOB_BUFFERS + 1);
}
