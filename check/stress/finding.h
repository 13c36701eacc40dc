/* What stress has found: the job's failure, kept aside so that the job can go on, and the schedule
 * that leads to it. All zero is no finding. */
#ifndef CHECK_STRESS_FINDING_H
#define CHECK_STRESS_FINDING_H

#include "check/trace/ending.h"

typedef enum {
    FOUND_NOTHING,
    FOUND_RACE,
    FOUND_STRAY, /* a write outside the move's spans */
    FOUND_ERROR,
    FOUND_DIFFERENCE, /* the run did not go as another did */
    FOUND_STUCK,
    FOUND_MISTAKE /* in how a rule in C is declared */
} finding_kind;

typedef struct {
    finding_kind kind;
    recasm_status status;
    bool positioned;
    buffer message, details; /* as recasm_job_message and recasm_job_calls give them */
    bool repeatable;         /* the script leads to it */
    uint64_t seed;           /* of the run in which it was found */
    script script;
    size_t moves; /* of the script, before the steps that fail or race */
} finding;

/* Moves the job's failure into the finding, and swaps its script for `*taken`. */
void finding_take(finding *self, finding_kind kind, recasm_job *job, script *taken, size_t moves);
/* Fails the job as it did when this was found, if anything was. */
void finding_raise(const finding *self, recasm_job *job);
void finding_free(finding *self);

/* Counts a move that a check is about to make. False if the job's limit forbids it, which fails the
 * job. */
bool count_move(recasm_job *job);

#endif
