/* The trace format of docs/traces.md: its first and last lines, and what a move did.
 *
 * One move always gives one text, in any process, so a trace can be checked by writing it again.
 * Users keep traces, so what is written here, its hashes too, can only gain members. The traces in
 * tests/check/kept pin it. */
#ifndef CHECK_TRACE_FORMAT_H
#define CHECK_TRACE_FORMAT_H

#include "base/json_writer.h"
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

/* Whether the trace is of a user's program, whose rules in C it does not hold. */
static inline bool is_foreign(const recipe *recipe) {
    return !recipe->text && !*recipe->name;
}

/* Around the members of a line. */
static inline json_writer format_open(buffer *to) {
    json_writer out = {.to = to, .compact = true};
    json_open(&out, NULL, '{');
    return out;
}

static inline void format_close(json_writer *out) {
    json_close(out, '}');
    buffer_puts(out->to, "\n");
}

/* Writes what moves do. All zero is a new one. `program` is NULL for rules in C. */
typedef struct {
    const program *program;
    json_writer *out;
    buffer text;
} move_writer;

/* The members of a move from "updates" on. */
void format_move(move_writer *self, json_writer *out, const observed_move *move);
/* The same members for what comes before all moves: the call of the main rule, or what `init` does.
 * It steps `init` on the job's first worker, which may fail the job for want of memory. It sets
 * `program`. */
void format_start(move_writer *self, json_writer *out, recasm_job *job, const recasm_rule *rule,
                  const recasm_value *inputs);
/* Parts of that: the member "picks", the value of a location, and a shared location as a member. */
void format_picks(json_writer *out, const step *step);
void format_value(move_writer *self, json_writer *out, const recasm_rule *rule, unsigned location,
                  recasm_value value);
void format_entry(move_writer *self, json_writer *out, place place, recasm_value value);
void move_writer_free(move_writer *self);

/* `start` is from format_start, or is empty if no run began. */
void format_header(buffer *to, const workload *model, const recasm_job *job, const char *schedule,
                   const buffer *start);

typedef struct {
    trace_ending ending;
    const char *message; /* these two may be NULL */
    const char *where;   /* the chain of calls */
    buffer more;         /* further members */
    uint64_t outcome;    /* the workload's digest, if it terminated */
} trace_end;

void format_end(buffer *to, const trace_end *end, uint64_t moves);

#endif
