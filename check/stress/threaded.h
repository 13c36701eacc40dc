/* A run on real threads: disturbing it, noting what it did, and holding a monitor to that.
 *
 * Its observer cuts batches short and delays, so that agents change hands. It notes a digest of
 * each move, and once has a worker take a snapshot while the others go on. The monitor first makes
 * just the moves that the snapshot reflects, which must give the state that it shows, and then the
 * rest. */
#ifndef CHECK_STRESS_THREADED_H
#define CHECK_STRESS_THREADED_H

#include "check/outcome.h"
#include "check/stress/monitor.h"

typedef struct {
    uint32_t run; /* a trial may make several */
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
    unsigned naps; /* that are left */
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
    _Atomic uint64_t batches;
    uint64_t snapshot_batch;

    LIST(seen_agent) snapshot; /* empty if there is none */
    uint64_t snapshot_shared;
    uint32_t snapshot_run;
    LIST(seen_move) moves; /* of all logs, in order */
} threaded_run;

/* Readies `observer` for one trial, of about so many batches. End it in either case. */
bool threaded_begin(threaded_run *self, recasm_job *job, uint64_t *random, uint64_t batches);
/* After that trial. */
bool threaded_merge(threaded_run *self);
/* Repeats the next of its runs, inside observer.replace. If that run was not `whole`, the monitor
 * fails the job where the moves end. */
void threaded_repeat(threaded_run *self, monitor *monitor, bool whole, const recasm_rule *rule,
                     const recasm_value *inputs, outcome *outcome);
void threaded_end(threaded_run *self);

#endif
