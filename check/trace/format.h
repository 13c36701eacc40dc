/* The trace format of docs/traces.md: its first and last lines, and what a move did.
 *
 * One move always gives one text, in any process, so a trace can be checked by writing it again.
 * Users keep traces, so what is written here, its hashes too, can only gain members. The traces in
 * tests/check/kept pin it. */
#ifndef CHECK_TRACE_FORMAT_H
#define CHECK_TRACE_FORMAT_H

#include "runtime/observer.h"
#include "runtime/workload.h"

#define TRACE_FORMAT "recasm-trace"
enum { TRACE_VERSION = 1 };

#define TRACE_ENDINGS(X)                                                                           \
    X(ENDED_TERMINATED, "terminated") /* no agent has a move */                                    \
    X(ENDED_FAILED, "failed")         /* a step, the invariant, a clash or a deadlock */           \
    X(ENDED_RACE, "race")             /* two moves race in the last state */                       \
    X(ENDED_LIMIT, "limit")                                                                        \
    X(ENDED_STOPPED, "stopped") /* for any other reason */

typedef enum { TRACE_ENDINGS(RECASM_ENUMERATOR_) ENDINGS } trace_ending;
const char *ending_name(trace_ending ending);

/* Whether its rules are those of another program, which uses <recasm/check.h>. */
static inline bool is_foreign(const recipe *recipe) {
    return !recipe->text && !*recipe->name;
}

/* Writes moves. All zero is a new one. `program` is NULL for rules in C. */
typedef struct {
    const program *program;
    buffer *to;
    buffer text;
    size_t entries; /* in the list that is open */
} move_writer;

/* The members from "updates" on, and the closing brace. */
void format_move(move_writer *self, buffer *to, const observed_move *move);
/* The like of format_move for what comes before all moves: the call of the main rule, or what
 * `init` does, which it steps on the job's first worker, and which may fail the job for want of
 * memory. It sets `program`. */
void format_start(move_writer *self, buffer *to, recasm_job *job, const recasm_rule *rule,
                  const recasm_value *inputs);
void move_writer_free(move_writer *self);

/* `start` is from format_start, or is empty if no run began. */
void format_header(buffer *to, const workload *model, const recasm_job *job, const char *schedule,
                   const buffer *start);

typedef struct {
    trace_ending ending;
    const char *message; /* these two may be NULL */
    const char *where;   /* the chain of calls */
    buffer steps;        /* the elements of that member */
    uint64_t outcome;    /* the workload's digest, if it terminated */
} trace_end;

void format_end(buffer *to, const trace_end *end, uint64_t moves);

#endif
