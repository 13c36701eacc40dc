/* How a command controls the runs of a user's program, which is another process.
 *
 * The command makes a folder with a file that holds one `control`, and names the folder in an
 * environment variable. The library inside the program maps that file (attach.c), runs as it says,
 * and adds up its answers there, where they outlive a crash. */
#ifndef CHECK_PROGRAM_CONTROL_H
#define CHECK_PROGRAM_CONTROL_H

#include "runtime/job.h"

#include <limits.h>

#define CONTROL_VARIABLE "RECASM_CONTROL"
/* In the folder. Traces are there too, named by the number of their run. */
#define CONTROL_FILE "control"
#define ROUNDS_FILE "rounds" /* a size_t for each round: its ready agents */
#define GRAPH_FILE "graph"   /* a move_graph, which the command makes and the library maps */

enum { CONTROL_VERSION = 1, MAX_FINDINGS = 8, NAME_BYTES = 128, UNSEEN_BYTES = 2048 };

typedef enum {
    FAULT_RACE,
    FAULT_STEP_WRITES,   /* memory that is not its own */
    FAULT_INPUT_WRITTEN, /* by a kernel; or a location that holds an object */
    FAULT_OUTSIDE_SPANS
} memory_fault;

typedef struct {
    uint32_t site; /* see probe.h */
    bool writes;
    char calls[CALLS_BYTES / 2];
} reported_access;

typedef struct {
    memory_fault fault;
    uintptr_t address;
    reported_access access, earlier; /* only a race has an earlier one */
    enum { IN_UNKNOWN, IN_VARIABLE, IN_BLOCK, IN_STACK, IN_LOCATION, IN_JOB } where;
    char name[NAME_BYTES];  /* of the variable or the location */
    uint64_t offset, bytes; /* the byte in the variable or the block, and the size of that */
    uint32_t allocation;    /* the site that allocated the block */
} memory_finding;

/* The ways to share on purpose. */
enum { SHARES_ATOMICS = 1, SHARES_LOCKS = 2, SHARES_THREAD_LOCALS = 4 };

typedef struct {
    bool instrumented; /* the program has hooks of this release, and code that calls them */
    bool exhausted;    /* the detector ran out of memory, and stopped looking */
    bool chose;
    unsigned sharing;
    char unseen[UNSEEN_BYTES]; /* what ran and was not looked into, with ", " between */
    char program[PATH_MAX];    /* the file in which the sites are */
    size_t count;
    memory_finding findings[MAX_FINDINGS];
} detector_report;

typedef struct {
    uint64_t options[JOB_OPTIONS]; /* the limits hold for all of the program's runs together */
    unsigned imposed;              /* a bit for each other option that replaces the program's */
    unsigned threads;              /* of each runtime; 0 leaves that to the program */
    uint64_t deadline;             /* by clock_now, or 0 */
    uint64_t disturbance;          /* the seed of delays and short batches, or 0 for none */
    bool detects, records, counts_rounds, makes_graph;
} control_request;

typedef struct {
    _Atomic uint64_t begun, ended; /* runs; one inside a move is part of that move */
    _Atomic uint64_t counts[JOB_COUNTS];
    _Atomic uint64_t digest;      /* of the runs' statuses, outputs and result buffers */
    _Atomic recasm_status status; /* of the first that failed, which the next two explain */
    char message[MESSAGE_BYTES], calls[CALLS_BYTES];
    char output[NAME_BYTES];      /* of the last run, as JSON */
    atomic_flag writing;          /* the lock of `output` */
    atomic_flag graphing;         /* a run is adding to the graph */
    atomic_bool graph_lacks_runs; /* one could not, or was made beside that one */
    detector_report report;
} control_answer;

typedef struct {
    /* These two are the same in every release. */
    uint64_t version, library_version; /* CONTROL_VERSION and the size; 0 if no library came */
    control_request request;
    control_answer answer;
} control;

static inline uint64_t control_version(void) {
    return (uint64_t)CONTROL_VERSION << 32 | sizeof(control);
}

#endif
