/* Tasks: the parallel loops of the sorts. A task is the loop of <recasm/loop.h> over numbered parts
 * of some work, with a name, spans and scratch for each part, and a sum of their outputs. */
#ifndef SCHEDULER_TASK_H
#define SCHEDULER_TASK_H

#include "base/basics.h"

#include <recasm/recasm.h>

/* One of several parts of some work on the range [first, first + count) of `context`. */
typedef struct {
    void *context;
    size_t first, count;
    size_t index;
} task_part;

typedef struct {
    recasm_rule rule;
    uint64_t (*run)(task_part part, void *scratch); /* returns the agent's output */
    void (*spans)(task_part part, recasm_move *move);
    size_t scratch_bytes;
} task;

enum { TASK_LOCATIONS = 8 };
extern const recasm_location task_locations[TASK_LOCATIONS];
void task_step(recasm_move *move);

/* The initialiser of a task's `rule`. */
#define TASK_RULE(title)                                                                           \
    {                                                                                              \
        .name = (title), .step = task_step, .locations = task_locations, .count = TASK_LOCATIONS,  \
        .inputs = TASK_LOCATIONS - 1                                                               \
    }

/* Calls the task for `parts` parts, numbered from 0, of the range of `whole`. Their outputs add up
 * in `into`. */
void task_call(recasm_move *move, unsigned into, const task *task, task_part whole, size_t parts);
/* The same as a run of its own. `total` may be NULL. */
recasm_status task_run(recasm_job *job, const task *task, task_part whole, size_t parts,
                       uint64_t *total);

/* Work that is one move needs no run if nobody can see it: on a job of pool_take_job, outside any
 * check. Returns the scratch for doing it directly, or NULL if it must be run after all. */
void *job_direct_scratch(recasm_job *job, size_t bytes);

/* How many parts of `size` it takes to cover `count`. */
static inline size_t parts_of(size_t count, size_t size) {
    return count / size + (count % size != 0);
}

/* The part's own share of its range, when that is cut into pieces of `size`. */
static inline task_part task_share(task_part part, size_t size) {
    const size_t skipped = smaller(part.index * size, part.count);
    part.first += skipped;
    part.count = smaller(size, part.count - skipped);
    return part;
}

static inline recasm_value size_value(size_t size) {
    return (recasm_value){.u = size};
}

#endif
