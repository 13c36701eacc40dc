/* Finds a write to the registered buffers outside the spans of its move, by keeping a copy of them.
 *
 * The copy is updated only in the spans that are written. So a stray write stays as a difference,
 * which is found before a later move writes there, or else at the end. That costs as much as the
 * kernels do, however large the buffers are. It does not say which move strayed: for that the run
 * is made again, and the byte that was found is looked at after each kernel.
 *
 * A buffer is registered for one run, and the trial may free it afterwards. Later runs of the trial
 * still watch it if it is sure to exist, being static, or likely to: in a run that registers none,
 * from when a move declares a span in it. Such a buffer is `presumed`. It is read by a system call,
 * which cannot fault, and only a change that is traced to a move counts there. It is part of the
 * result only if it still begins as it did, which a block that has been freed seldom does. */
#ifndef CHECK_STRESS_GUARD_H
#define CHECK_STRESS_GUARD_H

#include "runtime/job.h"

typedef struct {
    job_buffer buffer;
    uint64_t name; /* JOB_BUFFERS times the run that registered it, plus its index there */
    char *copy;    /* while it is watched */
    bool carried;  /* an earlier run registered it */
    bool presumed;
    uint64_t head;    /* a hash of its first bytes, as the last run that watched it left them */
    size_t low, high; /* the part that surely exists: all, or what spans have written */
} guarded;

/* All zero before its first run. */
typedef struct {
    recasm_job *job;
    guarded buffers[2 * JOB_BUFFERS]; /* by name */
    unsigned count;
    uint64_t runs;      /* of the trial, the present one too */
    bool watching;      /* any buffer, in the present run */
    bool presumes_none; /* the owner has seen a presumed buffer change by itself */
    uintptr_t stack;

    /* The byte that was found last. It outlasts the trial. */
    bool has_found, found_presumed;
    uint64_t name;
    size_t offset;
} guard;

static inline void guard_begin_trial(guard *guard) {
    guard->count = 0;
    guard->runs = 0;
}

/* Around a run. Any function here fails the job if memory is short. */
bool guard_begin(guard *guard, recasm_job *job);
void guard_end(guard *guard);

/* Each returns whether it finds a stray write. Only after a kernel is that known to be its own. */
bool guard_before_kernel(guard *guard, const step *step);
bool guard_after_kernel(guard *guard, const step *step);
bool guard_after_run(guard *guard);

/* Copies bytes that may no longer exist, and returns whether they do. */
bool read_if_mapped(char *to, const char *from, size_t bytes);

/* "buffer 2", and which run registered it if that was not the first. */
void guard_write_name(buffer *to, uint64_t name);

#endif
