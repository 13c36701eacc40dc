/* Reading a trace, a move at a time. The file is untrusted: this checks its form, the order of its
 * lines, and that each agent is created before it moves. It runs no rule, and builds no tree: a
 * move is a set of slices of the text.
 *
 * The first error stays. RECASM_FAILED means a trace of no partial-order run, RECASM_INVALID a file
 * that is no whole trace. Whatever returns false here, but for the end of the moves, has set one.
 */
#ifndef CHECK_TRACE_READER_H
#define CHECK_TRACE_READER_H

#include "check/trace/format.h"
#include "check/trace/phrase.h"

/* Those from UPDATES on say what the move did. */
#define MOVE_MEMBERS(X)                                                                            \
    X(MEMBER_AGENT, "agent")                                                                       \
    X(MEMBER_READ, "read")                                                                         \
    X(MEMBER_WRITE, "write")                                                                       \
    X(MEMBER_WORKER, "worker")                                                                     \
    X(MEMBER_TIME, "time")                                                                         \
    X(MEMBER_DURATION, "duration")                                                                 \
    X(MEMBER_UPDATES, "updates")                                                                   \
    X(MEMBER_CALLS, "calls")                                                                       \
    X(MEMBER_SPAWNS, "spawns")                                                                     \
    X(MEMBER_OUTPUTS, "outputs")                                                                   \
    X(MEMBER_READS, "reads")                                                                       \
    X(MEMBER_SCANS, "scans")                                                                       \
    X(MEMBER_PICKS, "picks")                                                                       \
    X(MEMBER_SAW, "saw")                                                                           \
    X(MEMBER_KERNEL, "kernel")                                                                     \
    X(MEMBER_STOP, "stop")

typedef enum { MOVE_MEMBERS(RECASM_ENUMERATOR_) MEMBERS } move_member;
extern const char *const member_names[MEMBERS];

/* Hashes an entry of a move's lists, or a value, whatever its spelling. It passes over the members
 * that this release does not know. */
uint64_t entry_hash(json entry);

static inline bool entries_same(json a, json b) {
    return entry_hash(a) == entry_hash(b);
}

/* Agents are indexed in the order in which the file creates them, whatever it numbers them. */
typedef struct {
    json line, members[MEMBERS];
    uint64_t number, read, write, worker, time, duration;
    uint32_t agent, first_new, callees, spawned; /* indices, and counts */
    uint32_t first_number;                       /* of the agent at `first_new` */
} trace_move;

typedef struct {
    char *text;
    size_t size;
    const char *first, *next; /* lines of moves */
    const char *last, *end;   /* the last line */
    bool mapped;

    json header, closing;
    recipe recipe;
    buffer strings; /* of the recipe */
    const char *inputs[MAX_INPUTS];
    trace_move start;
    trace_ending ending;

    uint64_t moves, write; /* so far */
    uint32_t agents;
    LIST(uint32_t *) pages; /* from an agent's number to its index + 1 */

    recasm_job *job; /* if set, it counts the moves that are read, and its failure ends them */
    recasm_status status;
    buffer message;
} trace;

/* Reads the first line and the last. Close the trace in either case. */
bool trace_open(trace *trace, const char *path);
void trace_close(trace *trace);
bool trace_next(trace *trace, trace_move *move);
/* Back to the first move of a trace that has been opened, with no error. */
bool trace_rewind(trace *trace);

/* Whether a limit or a signal came before there was an initial state. */
static inline bool trace_never_began(const trace *trace) {
    return !trace->agents && (trace->ending == ENDED_LIMIT || trace->ending == ENDED_STOPPED);
}

/* The number of moves that the last line claims, or 0 if the file is too short to hold so many. */
size_t trace_likely_moves(const trace *trace);
/* Parses a move's line again. It gives the members and numbers, but not the indices of agents. */
trace_move trace_reread(const trace *trace, const char *line);
/* Sets `line` and `members`. False if the text is no object, or names a member twice. */
bool trace_split(const char *at, const char *end, trace_move *move);
/* The index of the agent with that number in the file, or NOBODY if no such agent has been created.
 */
uint32_t trace_agent(const trace *trace, uint64_t number);
/* Reads the member "picks" of a move, or of one of the last line's steps. */
bool trace_picks(trace *trace, json list, pick_list *picks);

/* These return false. */
__attribute__((format(printf, 3, 4))) bool trace_fail(trace *trace, recasm_status status,
                                                      const char *format, ...);
bool trace_fail_memory(trace *trace);

size_t trace_line_number(const trace *trace, const char *at);
/* "the move of agent 2 on line 7" */
phrase trace_name(const trace *trace, const char *line);

#endif
