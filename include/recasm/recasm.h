/* recasm: a runtime for recursive Abstract State Machines.
 *
 * A runtime is a pool of threads. A job holds options, limits and counts, and runs rules on a
 * runtime, one run after another. <recasm/rule.h> says how to write a rule.
 *
 * Which calls may overlap:
 *
 *   on one runtime   everything but recasm_destroy, also from inside a rule that it runs
 *   on one job       recasm_job_cancel, recasm_job_count and recasm_job_snapshot, with each
 *                    other and with a run; nothing else
 *
 * The library never exits, aborts or prints. A forked child may go on using a runtime, but not a
 * job that was running at the fork. No callback may throw or longjmp, and the floating-point
 * environment must be the default one. */
#ifndef RECASM_RECASM_H
#define RECASM_RECASM_H

#include <recasm/rule.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Of these headers, and of the library that is loaded. */
#define RECASM_VERSION "0.2.0"
RECASM_API const char *recasm_version(void);

/* New statuses, options and counts are added at the end of their lists. */
#define RECASM_STATUSES_(X)                                                                        \
    X(RECASM_OK, "success")                                                                        \
    X(RECASM_INVALID, "invalid argument")                                                          \
    X(RECASM_NO_MEMORY, "out of memory")                                                           \
    X(RECASM_SYSTEM, "the system refused a thread or a file")                                      \
    X(RECASM_FAILED, "a rule failed")                                                              \
    X(RECASM_INCONSISTENT, "an update set is inconsistent")                                        \
    X(RECASM_CANCELLED, "cancelled")                                                               \
    X(RECASM_MOVE_LIMIT, "the limit on moves was reached")                                         \
    X(RECASM_MEMORY_LIMIT, "the limit on memory was reached")                                      \
    X(RECASM_TIME_LIMIT, "the limit on time was reached")

#define RECASM_ENUMERATOR_(name, text) name,
typedef enum { RECASM_STATUSES_(RECASM_ENUMERATOR_) } recasm_status;

RECASM_API const char *recasm_status_text(recasm_status status);

/* Runtimes */

typedef struct recasm_runtime recasm_runtime;

/* `threads` counts the thread that starts a run. 0 means every CPU that the affinity mask and the
 * cgroup quota let this process use, and that its address space has room for; if the system
 * refuses a thread, it then goes on with fewer. */
RECASM_API recasm_status recasm_create(unsigned threads, recasm_runtime **runtime);
/* Destroy its jobs first. NULL is ignored. */
RECASM_API void recasm_destroy(recasm_runtime *runtime);
RECASM_API unsigned recasm_threads(const recasm_runtime *runtime);

/* Jobs */

typedef struct recasm_job recasm_job;

typedef enum {
    RECASM_ASYNC,      /* work stealing: every agent at its own pace */
    RECASM_SYNC,       /* each step moves every ready agent, on all threads */
    RECASM_INTERLEAVE, /* each step moves one agent, on one thread */
    RECASM_RANDOM      /* each step moves a random subset of the ready agents */
} recasm_schedule;

typedef enum { RECASM_COMMIT_BATCH, RECASM_COMMIT_STEP } recasm_commit;
typedef enum { RECASM_ORDER_DEPTH, RECASM_ORDER_BREADTH, RECASM_ORDER_RANDOM } recasm_order;

#define RECASM_UNLIMITED UINT64_MAX

/* The limits hold for all of a job's runs together, and start as RECASM_UNLIMITED. Every other
 * option starts as 0. */
typedef enum {
    RECASM_SCHEDULE,        /* a recasm_schedule */
    RECASM_COMMIT,          /* a recasm_commit, for RECASM_ASYNC */
    RECASM_ORDER,           /* a recasm_order, for RECASM_INTERLEAVE */
    RECASM_THREADS,         /* use at most so many of the runtime's threads; 0 for all */
    RECASM_SEED,            /* for recasm_choose and the random schedules */
    RECASM_TIMED,           /* 1: time each move, which also commits each by itself */
    RECASM_STALE_READS,     /* 1: a model's moves on shared locations are not made atomic */
    RECASM_MAX_MOVES,       /* never exceeded */
    RECASM_MAX_BYTES,       /* of what the job allocates */
    RECASM_MAX_NANOSECONDS, /* of running time; a move that has begun is finished */
} recasm_option;

typedef enum {
    RECASM_AGENTS,      /* created, the main ones too */
    RECASM_MOVES,       /* the work */
    RECASM_SPAN,        /* the longest chain of moves */
    RECASM_STEPS,       /* of the schedule; under RECASM_ASYNC, its commits */
    RECASM_COMMITS,     /* batches of moves published; one a move, but under RECASM_COMMIT_BATCH */
    RECASM_STEALS,      /* agents that one worker took from another */
    RECASM_PEAK_AGENTS, /* alive at once; an upper bound under RECASM_ASYNC */
    RECASM_PEAK_BYTES,  /* allocated by the job at once */
    RECASM_NANOSECONDS, /* of running time */
    /* These are kept only with RECASM_TIMED. */
    RECASM_WORK_NANOSECONDS,   /* of all moves */
    RECASM_SPAN_NANOSECONDS,   /* of the slowest chain */
    RECASM_COMMIT_NANOSECONDS, /* spent in commits */
    RECASM_WAIT_NANOSECONDS    /* the rest of all threads' time */
} recasm_count;

RECASM_API recasm_status recasm_job_create(recasm_runtime *runtime, recasm_job **job);
/* NULL is ignored. */
RECASM_API void recasm_job_destroy(recasm_job *job);
/* Between runs. RECASM_INVALID for a value out of range, or an option that this release lacks. */
RECASM_API recasm_status recasm_job_set(recasm_job *job, recasm_option option, uint64_t value);

typedef enum {
    RECASM_BUFFER_RESULT, /* what it holds at the end is part of the outcome */
    RECASM_BUFFER_SCRATCH
} recasm_buffer_use;

/* Registers memory that the next run's moves write, so that <recasm/check.h> can watch it. A run
 * may have 16 such buffers. */
RECASM_API recasm_status recasm_job_buffer(recasm_job *job, const void *buffer, size_t bytes,
                                           recasm_buffer_use use);

/* Runs `rule` as the main agent until it terminates; the calling thread works too. `inputs` are
 * copied. `output`, unless NULL, receives the agent's output, and with it a reference if that is
 * an object. A job that has failed stays failed: each later run returns the same status. */
RECASM_API recasm_status recasm_run(recasm_job *job, const recasm_rule *rule,
                                    const recasm_value *inputs, recasm_value *output);

/* Ends the job's run, or its next, with RECASM_CANCELLED. Safe in a signal handler. */
RECASM_API void recasm_job_cancel(recasm_job *job);

/* Over all of the job's runs. During a run, agents and moves are as of the latest commits. A count
 * that this release lacks is 0. */
RECASM_API uint64_t recasm_job_count(const recasm_job *job, recasm_count count);

/* Why the job failed, in one line. It lives as long as the job, as does the next. */
RECASM_API const char *recasm_job_message(const recasm_job *job);
/* Where it failed: an agent and its callers, a line each, shortened when deep. May be empty. */
RECASM_API const char *recasm_job_calls(const recasm_job *job);

/* Snapshots */

typedef enum { RECASM_READY, RECASM_WAITING, RECASM_TERMINATED } recasm_state;

/* Later releases may add members at the end. */
typedef struct {
    const recasm_rule *rule;
    const recasm_value *locations; /* of a terminated agent, only the output */
    recasm_state state;
    size_t caller; /* its index in the snapshot; the main agent and spawned ones name themselves */
    unsigned into; /* the caller's location that awaits the output, or RECASM_DROP */
} recasm_agent;

typedef struct recasm_snapshot recasm_snapshot;

/* Copies the state after some initial segment of the run's causal order. Workers go on meanwhile,
 * but for one that has 4 MB of old versions to free: it waits for the copy. Agents come level by
 * level, at most `max_agents` of them; there are none between runs. A terminated callee is listed
 * until its output has reached its caller's locations. It may outlive the job, but not the rules or
 * the model. */
RECASM_API recasm_status recasm_job_snapshot(recasm_job *job, size_t max_agents,
                                             recasm_snapshot **snapshot);
/* NULL past the last agent. */
RECASM_API const recasm_agent *recasm_snapshot_agent(const recasm_snapshot *snapshot, size_t index);
/* False if `max_agents` left some out. */
RECASM_API bool recasm_snapshot_complete(const recasm_snapshot *snapshot);
/* NULL is ignored. */
RECASM_API void recasm_snapshot_destroy(recasm_snapshot *snapshot);

/* Writes a snapshot's agent as its call, `fib(30)`, cut to fit `size` bytes with the final NUL. */
RECASM_API void recasm_describe(const recasm_agent *agent, char *text, size_t size);

#ifdef __cplusplus
}
#endif
#endif
