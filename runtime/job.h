/* A job: its options, its counts, its first failure, and the state of its current run.
 *
 * It has one worker for each thread of its runtime. Any thread may fail a job; the first failure
 * stays, and interrupts every worker, which then commits what it has and takes no further agent. */
#ifndef RUNTIME_JOB_H
#define RUNTIME_JOB_H

#include "base/clock.h"
#include "runtime/observer.h"
#include "runtime/shared.h"

enum {
    JOB_OPTIONS = RECASM_MAX_NANOSECONDS + 1,
    JOB_COUNTS = RECASM_WAIT_NANOSECONDS + 1,
    CALLS_BYTES = 8192,
    JOB_BUFFERS = 16
};

/* The values of RECASM_TIMED. The last is for `recasm bench`: it times whole batches, and so cannot
 * give the time of the slowest chain of moves. */
typedef enum { UNTIMED, TIMED_MOVES, TIMED_BATCHES } timing;

typedef struct {
    const char *first;
    size_t bytes;
    recasm_buffer_use use;
} job_buffer;

struct recasm_job {
    /* Read at every commit, and seldom written. */
    recasm_runtime *runtime;
    uint64_t options[JOB_OPTIONS];
    _Atomic recasm_status status; /* the first failure stays */
    _Atomic uint64_t deadline;    /* by clock_now, if no thread could be started to keep it; or 0 */
    atomic_uint readers;          /* snapshots under way */
    _Atomic uint64_t epoch;       /* snapshots begun */
    _Atomic(agent *) root;        /* the main agent, during a run */
    atomic_bool terminated;
    atomic_bool busy; /* a run is under way */
    bool used;        /* a run was asked for; a check requires that of each trial */
    bool kept;        /* by its runtime, which lends it to one caller at a time */
    bool watched;     /* by a watchdog */
    unsigned worker_count;
    observer *observer;
    struct move_graph *graph; /* if set, its runs are recorded there: see scheduler/graph.h */
    const program *program;   /* of the latest run, if that was one */

    _Alignas(CACHE_LINE) quota quota;
    /* RECASM_MAX_MOVES: workers lease moves before a batch, and return the rest after it. */
    _Atomic uint64_t moves_leased, moves_spent;
    _Atomic uint64_t counts[JOB_COUNTS]; /* those that workers do not keep */
    _Atomic(agent *) culprit;            /* the agent that a failure is reported in */
    _Atomic uint64_t states, numbers; /* while moves are observed: the last state, the next agent */
    shared shared;
    pthread_mutex_t snapshot_lock;   /* snapshots take turns */
    job_buffer buffers[JOB_BUFFERS]; /* of the next or the current run */
    unsigned buffer_count;
    bool positioned;    /* the message begins with a place in the source */
    const char *caveat; /* what a check that passed has left out; recasm_job_message gives it */
    /* If set, a run that ends early leaves there a snapshot of at most so many agents. */
    recasm_snapshot **last_state;
    size_t last_agents;
    char message[MESSAGE_BYTES];
    char calls[CALLS_BYTES];
    worker workers[];
};

recasm_job *job_create(recasm_runtime *runtime, unsigned workers);

/* Ends the run unless it has failed already, and returns the status that stands. */
__attribute__((format(printf, 3, 4))) recasm_status job_fail(recasm_job *job, recasm_status status,
                                                             const char *format, ...);
/* The same with the status's own text. Safe in a signal handler. */
bool job_end(recasm_job *job, recasm_status status);
/* The same for an allocation that was made for `purpose`. */
recasm_status job_fail_memory(recasm_job *job, const char *purpose);
/* The same for the limit on time. */
void job_time_out(recasm_job *job);

/* Lets a job that has failed run again. */
void job_clear_failure(recasm_job *job);

/* Asks every worker to commit before its next move. */
void job_interrupt(recasm_job *job);

/* A buffer on the job's quota. On NULL the job has failed. */
void *job_alloc(recasm_job *job, size_t count, size_t size, const char *purpose);
void job_free(recasm_job *job, void *block, size_t count, size_t size);

/* Publishes the main agent, or runs `init`. Returns the agents that are ready. */
agent *job_begin_run(recasm_job *job, const recasm_rule *rule, const recasm_value *inputs);
/* Once all workers have left: takes the outcome, notes where the run was if it ended early, and
 * frees the state. */
recasm_status job_finish_run(recasm_job *job, outcome *outcome);
/* Fails the job because a callee of this rule, which read a shared location on that line, is idle
 * at the end of the run. */
void job_fail_deadlock(recasm_job *job, const recasm_rule *rule, unsigned line);

/* How many of the runtime's threads the options allow. */
static inline unsigned job_threads(const recasm_job *job) {
    const uint64_t wanted = job->options[RECASM_THREADS];
    return wanted && wanted < job->worker_count ? (unsigned)wanted : job->worker_count;
}

static inline bool job_has_rounds(const recasm_job *job) {
    return job->options[RECASM_SCHEDULE] == RECASM_SYNC ||
           job->options[RECASM_SCHEDULE] == RECASM_RANDOM;
}

static inline bool job_observed(const recasm_job *job) {
    return job->observer && job->observer->move;
}

static inline bool job_failed(const recasm_job *job) {
    const uint64_t deadline = atomic_load_explicit(&job->deadline, memory_order_relaxed);
    if (RECASM_RARELY_(deadline) && clock_now() > deadline)
        job_time_out((recasm_job *)job);
    return atomic_load(&job->status) != RECASM_OK;
}

static inline bool job_over(const recasm_job *job) {
    return job_failed(job) || atomic_load(&job->terminated);
}

/* Raises a count to `value`. */
void job_count_peak(recasm_job *job, recasm_count count, uint64_t value);

#endif
