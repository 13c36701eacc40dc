/* Races, between two moves that different agents can make in one state.
 *
 * They race if one changes a shared location that the other reads or assigns a different value to,
 * or if one writes a span of memory that overlaps one of the other's. */
#ifndef CHECK_RACE_H
#define CHECK_RACE_H

#include "runtime/job.h"

/* What a move touches beyond its agent's locations. It outlives the step. */
typedef struct {
    LIST(shared_read) reads; /* those of its own choice */
    LIST(shared_write) writes;
    LIST(memory_span) spans;
} footprint;

/* Of the worker's step, in place of what it held. If memory is short, it fails the job. */
bool footprint_take(footprint *footprint, const worker *worker);
void footprint_free(footprint *footprint, const recasm_job *job);

/* Points into the two footprints. Either `change` is set, with `read` or `write`, or `spans`
 * are. */
typedef struct {
    bool second_changes; /* otherwise the first move does */
    const shared_write *change, *write;
    const shared_read *read;
    const memory_span *spans[2];
} race;

bool race_between(const recasm_job *job, const footprint *first, const footprint *second,
                  race *found);
/* A heading and a line for each move, which is given as a call such as `writer(2)`. */
void race_write(buffer *to, const recasm_job *job, const race *race, const char *first,
                const char *second);

#endif
