/* What `recasm stress` has learnt about a program in C, and whether that is a proof. */
#ifndef CLI_PROGRAM_VERDICT_H
#define CLI_PROGRAM_VERDICT_H

#include "cli/program/program.h"

typedef struct {
    bool allows_races;
    uint64_t runs, threaded_runs, ended_runs, detected_runs, slow_runs; /* processes */
    uint64_t seeds, moves;
    bool chose;
    buffer outcomes; /* as JSON */
    buffer first;    /* the latest seed's outcome, in words */

    bool race, differs, error;
    buffer message, where; /* of the first finding */
    int exit_status;       /* of whatever else has stopped the test */

    /* What the race detector has not checked. */
    bool uninstrumented, unfinished, exhausted;
    unsigned sharing;
    buffer unseen; /* names, with ", " between */
} program_verdict;

bool verdict_has_fault(const program_verdict *self);
/* Adds a name to `unseen`, unless it is there. */
void verdict_add_unseen(program_verdict *self, const char *name, size_t length);
void verdict_print_text(const program_verdict *self);
void verdict_print_json(const program_verdict *self);
void verdict_destroy(program_verdict *self);

#endif
