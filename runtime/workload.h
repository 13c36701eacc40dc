/* A model with its inputs, ready to be run any number of times. */
#ifndef RUNTIME_WORKLOAD_H
#define RUNTIME_WORKLOAD_H

#include "runtime/program.h"

#include <stdio.h>

enum { MAX_INPUTS = 255 };

/* All that is needed to load a workload again, with no file. Each string ends with a NUL. */
typedef struct {
    const char *name;          /* of the model's file, or of a built-in model */
    const char *text;          /* of the model; NULL for a built-in one */
    const char *const *inputs; /* terms; what came from a file is here as a list */
    size_t input_count;
    uint64_t seed;
} recipe;

typedef struct workload workload;

/* An implementation begins with this. */
struct workload {
    /* Optional: restores the inputs before a run, outside its time. */
    void (*reset)(workload *self);
    recasm_status (*run)(workload *self, recasm_job *job);
    /* After a run that succeeded: false if its result is known to be wrong. Equal results give
     * equal digests. */
    bool (*check)(workload *self, uint64_t *digest);
    /* Writes a result, with no newline. That of a sort is in memory, as the last run left it. */
    void (*write)(const workload *self, buffer *to, recasm_value result, bool json);
    void (*destroy)(workload *self);
    recipe recipe;   /* it lives as long as the workload */
    outcome outcome; /* of the last run */

    bool
        is_process; /* its runs are in another process, and only the job's counts tell their time */

    /* Only for a built-in model: with the same of both, it makes the same moves. `isa` is NULL if
     * it has no kernels. */
    const char *revision, *isa;

    /* Only for a model in the model language. */
    const program *program;
    bool has_no_result;
    output_sink sink; /* whoever wants its outputs sets this */
};

#endif
