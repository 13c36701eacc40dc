/* Race and dependence, defined once for all checks.
 *
 * Both relate two moves of different agents, and hold if they hold for some pair of their accesses
 * to one shared location.
 *
 *   - Two moves that are enabled in one state race if their order can matter there: one changes a
 *     location that the other reads, or to which it assigns a different value. They also race if
 *     one writes a span of memory that overlaps a span of the other.
 *   - Two moves are dependent if one assigns a location that the other reads or assigns, whatever
 *     the values. A partial-order run orders such moves. Every race for a location is a dependence.
 *
 * A move reads only what its own choice evaluated (`shared_read.own`). A scan, such as `domain(f)`,
 * reads a whole function. So a check treats the function as one more location, which every
 * assignment to a location of it also accesses, and in which all assignments agree. */
#ifndef CHECK_RACE_H
#define CHECK_RACE_H

#include "runtime/job.h"

typedef enum {
    ACCESS_READS,
    ACCESS_KEEPS, /* it assigns the value that the location has */
    ACCESS_CHANGES
} access_kind;

/* `agree` says that two assignments give one value, as any two do to a whole function. */
static inline bool accesses_race(access_kind a, access_kind b, bool agree) {
    return (a == ACCESS_CHANGES || b == ACCESS_CHANGES) &&
           (a == ACCESS_READS || b == ACCESS_READS || !agree);
}

/* `whole` says that the accesses are to a whole function. */
static inline bool accesses_depend(access_kind a, access_kind b, bool whole) {
    return a == ACCESS_READS || b == ACCESS_READS ? a != b : !whole;
}

static inline access_kind access_of_write(const shared_write *write) {
    return write->changes ? ACCESS_CHANGES : ACCESS_KEEPS;
}

/* By place. */
void sort_writes(const object_type *type, shared_write *writes, size_t count);

/* What a move touches beyond its agent's locations. It outlives the step. */
typedef struct {
    LIST(shared_read) reads; /* those of its own choice */
    LIST(shared_write) writes;
    LIST(memory_span) spans;
} footprint;

/* Replaces the footprint by that of the worker's step. If memory is short, it fails the job. */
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

/* Whether two moves that are enabled in one state race, and if so for what. */
bool race_between(const recasm_job *job, const footprint *first, const footprint *second,
                  race *found);
/* A heading and a line for each move, which is given as a call such as `writer(2)`. */
void race_write(buffer *to, const recasm_job *job, const race *race, const char *first,
                const char *second);

#endif
