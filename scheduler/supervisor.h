/* How a command takes charge of all runs in a user's program: see check/program/control.h. */
#ifndef SCHEDULER_SUPERVISOR_H
#define SCHEDULER_SUPERVISOR_H

#include "runtime/job.h"

typedef struct {
    recasm_job *job;
    const recasm_rule *rule;
    const recasm_value *inputs;
    outcome *outcome;
} run_request;

/* All zero, unless it is set before the program's own code runs. */
extern struct supervisor {
    unsigned threads; /* of every runtime; 0 leaves that to the program */
    recasm_status (*run)(const run_request *request);
} supervisor;

/* The job is busy. */
recasm_status run_unsupervised(const run_request *request);

#endif
