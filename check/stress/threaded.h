/* A disturbed run on real threads, and its check against a sequential one.
 *
 * The observer cuts batches short and delays workers, so that agents are stolen. It works on any
 * job by itself. It can also log a digest of each move, and once have a worker take a snapshot
 * while the others go on. A monitor then repeats the run: first just the moves that the snapshot
 * reflects, which must give the state that it shows, and then the rest. Each must match its digest.
 */
#ifndef CHECK_STRESS_THREADED_H
#define CHECK_STRESS_THREADED_H

#include "check/outcome.h"
#include "check/stress/monitor.h"

typedef struct {
    uint32_t run; /* a trial may make several */
    bool repeated;
    uint64_t write, path;
    uint64_t before, after;
    const uint64_t *picks; /* once the logs are merged */
    size_t first_pick, pick_count;
} seen_move;

typedef struct {
    _Alignas(CACHE_LINE) LIST(seen_move) moves;
    size_t committed;
    pick_list picks;
    uint64_t random;
    unsigned naps; /* how many it may yet take */
} move_log;

typedef struct {
    uint64_t path, digest;
    recasm_state state;
    size_t caller, callees;
} seen_agent;

typedef struct {
    observer observer; /* first */
    recasm_job *job;
    move_log *logs;
    uint32_t runs, repeated;
    /* How the trial ended, which its owner sets before it is repeated. */
    enum { THREADED_WHOLE, THREADED_CUT, THREADED_FAILED } end;
    _Atomic uint64_t batches;
    uint64_t snapshot_batch;

    LIST(seen_agent) snapshot; /* empty if there is none */
    uint64_t snapshot_shared;
    uint32_t snapshot_run;
    bool snapshot_checked;
    LIST(seen_move) moves; /* of all logs, in order */
} threaded_run;

/* Readies `observer` for one trial, of about so many batches. Unless it `logs`, the rules run by
 * their own drivers, and the trial cannot be repeated. End it in either case. */
bool threaded_begin(threaded_run *self, recasm_job *job, uint64_t *random, uint64_t batches,
                    bool logs);
/* After that trial. */
bool threaded_merge(threaded_run *self);
/* Repeats the next of its runs, inside observer.replace. If the trial was not whole, the job fails
 * with RECASM_MOVE_LIMIT where the moves end. */
void threaded_repeat(threaded_run *self, monitor *monitor, const recasm_rule *rule,
                     const recasm_value *inputs, outcome *outcome);
/* Lets the trial be repeated once more. */
void threaded_rewind(threaded_run *self);
void threaded_end(threaded_run *self);

#endif
