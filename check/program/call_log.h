/* The tree of calls of a depth-first run, which says who made an access, and whether that comes
 * before the running move in every schedule.
 *
 * Each agent appends a record of its call to a log when it begins, and the record's offset is its
 * stamp. The descendants of an agent therefore have consecutive stamps. The agents that are
 * parallel to the running one, and have begun, are the finished siblings of it and of its
 * ancestors, with their descendants: one range of stamps for each level of the stack. An agent
 * that leaves no stamp in the shadow takes its record back.
 *
 * Locks and atomics order more, though only in this run. A release marks the records of all that
 * precedes it, and the agent goes on under a new stamp. A marked record is ordered before whoever
 * has acquired something that was released after it began. That errs only towards silence. */
#ifndef CHECK_PROGRAM_CALL_LOG_H
#define CHECK_PROGRAM_CALL_LOG_H

#include "base/buffer.h"
#include "base/list.h"
#include "base/table.h"
#include "check/program/probe.h"

/* An agent on the stack of calls. */
typedef struct {
    const recasm_rule *rule;
    size_t inputs;             /* where they are in `calls.inputs` */
    uint32_t number;           /* the runtime's */
    stamp_range callees;       /* the numbers of those of its last move */
    uint32_t first, stamp;     /* its first record, and its current one */
    uint32_t callees_begin;    /* the end of the log at its last move */
    uint32_t acquired, joined; /* the latest release known to it, and to its finished callees */
    uint32_t marked;           /* the log from `first` up to here is marked as released */
    bool stamped;              /* `stamp` is in the shadow */
} call_level;

typedef struct {
    uint64_t hash;     /* its address */
    uint32_t released; /* the end of the log at its last release */
} sync_object;

/* All zero is an empty one. Whatever returns false is short of memory, or of stamps. */
typedef struct {
    buffer log;
    LIST(call_level) levels;
    LIST(recasm_value) inputs;
    TABLE(sync_object) objects;
    uint32_t needed; /* the latest stamp that is in the shadow */
} call_log;

/* The agent with this number is about to step, in the run whose main agent is at level `base`. */
bool call_log_step(call_log *calls, probe *probe, size_t base, uint32_t number,
                   const recasm_rule *rule, const recasm_value *locations);
/* The running agent has made a move, with callees of these numbers. */
void call_log_called(call_log *calls, stamp_range callees);
/* A run has ended, and whoever started it goes on. */
bool call_log_return(call_log *calls, probe *probe, size_t base);

bool call_log_precedes(const call_log *calls, probe *probe, uint32_t stamp);
bool call_log_synchronise(call_log *calls, probe *probe, uintptr_t object, bool acquires,
                          bool releases);

/* An agent and its callers, as in recasm_job_calls. */
void call_log_describe(const call_log *calls, uint32_t stamp, char *text, size_t size);

#endif
