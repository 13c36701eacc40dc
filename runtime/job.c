#include "runtime/job.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const char *recasm_version(void) {
    return RECASM_VERSION;
}

const char *recasm_status_text(recasm_status status) {
#define TEXT(name, text) text,
    static const char *const texts[] = {RECASM_STATUSES_(TEXT)};
    return (size_t)status < sizeof texts / sizeof *texts ? texts[status] : "unknown status";
}

recasm_job *job_create(recasm_runtime *runtime, unsigned workers) {
    const size_t bytes = sizeof(recasm_job) + workers * sizeof(worker);
    void *block = NULL;
    if (posix_memalign(&block, CACHE_LINE, bytes) != 0)
        return NULL;
    recasm_job *const job = memset(block, 0, bytes);
    job->runtime = runtime;
    job->options[RECASM_MAX_MOVES] = RECASM_UNLIMITED;
    job->options[RECASM_MAX_BYTES] = RECASM_UNLIMITED;
    job->options[RECASM_MAX_NANOSECONDS] = RECASM_UNLIMITED;
    job->quota.limit = SIZE_MAX;
    job->worker_count = workers;
    shared_init(&job->shared);
    job->snapshot_lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    for (unsigned i = 0; i < workers; i++)
        worker_init(&job->workers[i], job);
    return job;
}

void recasm_job_destroy(recasm_job *job) {
    if (!job)
        return;
    for (unsigned i = 0; i < job->worker_count; i++)
        worker_destroy(&job->workers[i]);
    pthread_mutex_destroy(&job->shared.lock);
    pthread_mutex_destroy(&job->snapshot_lock);
    free(job);
}

recasm_status recasm_job_set(recasm_job *job, recasm_option option, uint64_t value) {
    static const uint64_t greatest[JOB_OPTIONS] = {
        [RECASM_SCHEDULE] = RECASM_RANDOM,
        [RECASM_COMMIT] = RECASM_COMMIT_STEP,
        [RECASM_ORDER] = RECASM_ORDER_RANDOM,
        [RECASM_THREADS] = UINT64_MAX,
        [RECASM_SEED] = UINT64_MAX,
        [RECASM_TIMED] = 1,
        [RECASM_STALE_READS] = 1,
        [RECASM_MAX_MOVES] = UINT64_MAX,
        [RECASM_MAX_BYTES] = UINT64_MAX,
        [RECASM_MAX_NANOSECONDS] = UINT64_MAX,
    };
    if (!job || (unsigned)option >= JOB_OPTIONS || value > greatest[option] ||
        atomic_load(&job->busy))
        return RECASM_INVALID;
    job->options[option] = value;
    if (option == RECASM_MAX_BYTES)
        job->quota.limit = value < SIZE_MAX ? (size_t)value : SIZE_MAX;
    return RECASM_OK;
}

recasm_status recasm_job_buffer(recasm_job *job, const void *buffer, size_t bytes,
                                recasm_buffer_use use) {
    if (!job || (bytes && !buffer) || (unsigned)use > RECASM_BUFFER_SCRATCH ||
        atomic_load(&job->busy) || job->buffer_count == JOB_BUFFERS)
        return RECASM_INVALID;
    if (bytes)
        job->buffers[job->buffer_count++] = (job_buffer){buffer, bytes, use};
    return RECASM_OK;
}

uint64_t recasm_job_count(const recasm_job *job, recasm_count count) {
    if (!job || (unsigned)count >= JOB_COUNTS)
        return 0;
    if (count == RECASM_PEAK_BYTES)
        return atomic_load(&job->quota.peak);
    uint64_t total = atomic_load(&job->counts[count]);
    for (unsigned i = 0; i < job->worker_count; i++)
        total += atomic_load_explicit(&job->workers[i].counts[count], memory_order_relaxed);
    return total;
}

void job_count_peak(recasm_job *job, recasm_count count, uint64_t value) {
    if (value > atomic_load_explicit(&job->counts[count], memory_order_relaxed))
        atomic_store_explicit(&job->counts[count], value, memory_order_relaxed);
}

void job_interrupt(recasm_job *job) {
    for (unsigned i = 0; i < job->worker_count; i++)
        worker_interrupt(&job->workers[i]);
}

bool job_end(recasm_job *job, recasm_status status) {
    recasm_status none = RECASM_OK;
    const bool first = atomic_compare_exchange_strong(&job->status, &none, status);
    if (status == RECASM_TIME_LIMIT || status == RECASM_CANCELLED)
        atomic_store(&job->quota.overdue, true);
    if (first)
        job_interrupt(job);
    return first;
}

void job_clear_failure(recasm_job *job) {
    *job->message = *job->calls = '\0';
    job->positioned = false;
    atomic_store(&job->quota.overdue, false);
    atomic_store(&job->quota.gave_up, false);
    atomic_store(&job->status, RECASM_OK);
}

void recasm_job_cancel(recasm_job *job) {
    if (job)
        job_end(job, RECASM_CANCELLED);
}

recasm_status job_fail(recasm_job *job, recasm_status status, const char *format, ...) {
    if (job_end(job, status)) {
        va_list arguments;
        va_start(arguments, format);
        (void)vsnprintf(job->message, sizeof job->message, format, arguments);
        va_end(arguments);
    }
    return atomic_load(&job->status);
}

void job_time_out(recasm_job *job) {
    const double seconds = (double)job->options[RECASM_MAX_NANOSECONDS] / NANOSECONDS_PER_SECOND;
    job_fail(job, RECASM_TIME_LIMIT, "the limit of %g second%s was reached", seconds,
             seconds == 1 ? "" : "s");
}

recasm_status job_fail_memory(recasm_job *job, const char *purpose) {
    if (atomic_load(&job->quota.exceeded))
        return job_fail(job, RECASM_MEMORY_LIMIT,
                        "the limit of %zu bytes of memory leaves no room for %s", job->quota.limit,
                        purpose);
    return job_fail(job, RECASM_NO_MEMORY, "out of memory for %s", purpose);
}

const char *recasm_job_message(const recasm_job *job) {
    if (!job)
        return recasm_status_text(RECASM_INVALID);
    if (job->caveat && !job_failed(job))
        return job->caveat;
    return *job->message ? job->message : recasm_status_text(atomic_load(&job->status));
}

const char *recasm_job_calls(const recasm_job *job) {
    return job ? job->calls : "";
}

void *job_alloc(recasm_job *job, size_t count, size_t size, const char *purpose) {
    size_t bytes = 0;
    void *const block =
        __builtin_mul_overflow(count, size, &bytes) ? NULL : quota_alloc(&job->quota, bytes);
    if (!block)
        job_fail_memory(job, purpose);
    return block;
}

void job_free(recasm_job *job, void *block, size_t count, size_t size) {
    quota_free(&job->quota, block, count * size);
}
