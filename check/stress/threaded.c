/* The observer of a run on threads. repeat.c has the monitor. */
#include "check/stress/threaded.h"

#include "base/basics.h"
#include "base/clock.h"
#include "check/stress/priority.h"
#include "runtime/snapshot.h"

#include <sched.h>
#include <stdlib.h>

enum { SNAPSHOT_AGENTS = 1 << 16, NAPS = 3, NAP_NANOSECONDS = 20000, LONGEST_SPIN = 4000 };

static void take_snapshot(threaded_run *self) {
    recasm_snapshot *snapshot = NULL;
    bool noted = recasm_job_snapshot(self->job, SNAPSHOT_AGENTS, &snapshot) == RECASM_OK;
    const recasm_agent *agent = NULL;
    for (size_t i = 0; noted && recasm_snapshot_complete(snapshot) &&
                       (agent = recasm_snapshot_agent(snapshot, i));
         i++) {
        const unsigned count = agent->state == RECASM_TERMINATED ? 1 : agent->rule->count;
        noted = LIST_ADD(self->snapshot,
                         (seen_agent){snapshot_path(snapshot, i),
                                      locations_digest(agent->rule, agent->locations, count),
                                      agent->state, agent->caller, 0});
        if (noted && agent->caller != i)
            self->snapshot.at[agent->caller].callees++;
    }
    if (!noted)
        job_fail_memory(self->job, "a snapshot");
    else
        self->snapshot_shared = store_hash(snapshot_shared(snapshot));
    self->snapshot_run = self->runs;
    recasm_snapshot_destroy(snapshot);
}

static void delay(move_log *log) {
    const uint64_t dice = next_random(&log->random);
    /* A nap is long enough for a sleeping worker to wake and steal. */
    if (dice % 4 == 0 && log->naps) {
        const struct timespec nap = clock_timespec(NAP_NANOSECONDS);
        log->naps--;
        nanosleep(&nap, NULL);
    } else if (dice % 32 == 1) {
        sched_yield();
    } else if (dice % 8 == 2) {
        for (const uint64_t until = clock_now() + (dice >> 32) % LONGEST_SPIN; clock_now() < until;)
            continue;
    }
}

static int64_t on_batch(observer *observer, unsigned worker, int64_t fuel) {
    threaded_run *const self = (threaded_run *)observer;
    move_log *const log = &self->logs[worker];
    /* Relaxed, so that counting orders no moves that the runtime leaves unordered. */
    if (atomic_fetch_add_explicit(&self->batches, 1, memory_order_relaxed) == self->snapshot_batch)
        take_snapshot(self);
    delay(log);
    const uint64_t dice = next_random(&log->random);
    const int64_t wanted = 1 + (int64_t)((dice >> 8) % ((uint64_t)1 << dice % 8));
    return wanted < fuel ? wanted : fuel;
}

static void on_begin(observer *observer, recasm_job *job, const recasm_rule *rule,
                     const recasm_value *inputs) {
    (void)job;
    (void)rule;
    (void)inputs;
    ((threaded_run *)observer)->runs++;
}

static void on_move(observer *observer, unsigned worker, const observed_move *move) {
    threaded_run *const self = (threaded_run *)observer;
    move_log *const log = &self->logs[worker];
    const step *const step = move->step;
    const recasm_rule *const rule = step->move.rule;
    const seen_move seen = {.run = self->runs,
                            .path = move->path,
                            .before = locations_digest(rule, move->before, rule->count),
                            .after = locations_digest(rule, move->after, rule->count),
                            .first_pick = log->picks.count,
                            .pick_count = step->choices.count};
    if (move->agent == NOBODY)
        return;
    if (!LIST_RESERVE(log->picks, step->choices.count) || !LIST_ADD(log->moves, seen)) {
        job_fail_memory(self->job, "the log of a run");
        return;
    }
    for (size_t i = 0; i < step->choices.count; i++)
        log->picks.at[log->picks.count++] = step->choices.at[i].pick;
}

static void on_commit(observer *observer, unsigned worker, uint64_t read, uint64_t write) {
    (void)read;
    move_log *const log = &((threaded_run *)observer)->logs[worker];
    while (log->committed < log->moves.count)
        log->moves.at[log->committed++].write = write++;
}

bool threaded_begin(threaded_run *self, recasm_job *job, uint64_t *random, uint64_t batches,
                    bool logs) {
    *self =
        (threaded_run){{.begin = on_begin,
                        .batch = on_batch,
                        .move = logs ? on_move : NULL,
                        .commit = logs ? on_commit : NULL},
                       job,
                       job_alloc(job, job->worker_count, sizeof *self->logs, "the log of a run"),
                       .snapshot_batch = logs ? next_random(random) % (batches + 1) : UINT64_MAX};
    for (unsigned i = 0; self->logs && i < job->worker_count; i++)
        self->logs[i] = (move_log){.random = next_random(random), .naps = NAPS};
    return self->logs;
}

static int compare_moves(const void *first, const void *second) {
    const seen_move *const a = first;
    const seen_move *const b = second;
    return a->run != b->run ? compare_words(a->run, b->run) : compare_words(a->write, b->write);
}

bool threaded_merge(threaded_run *self) {
    for (unsigned worker = 0; worker < self->job->worker_count; worker++) {
        move_log *const log = &self->logs[worker];
        if (!LIST_RESERVE(self->moves, log->committed)) {
            job_fail_memory(self->job, "the log of a run");
            return false;
        }
        for (size_t i = 0; i < log->committed; i++) {
            seen_move move = log->moves.at[i];
            move.picks = move.pick_count ? log->picks.at + move.first_pick : NULL;
            self->moves.at[self->moves.count++] = move;
        }
        LIST_FREE(log->moves);
    }
    if (self->moves.count)
        qsort(self->moves.at, self->moves.count, sizeof *self->moves.at, compare_moves);
    return true;
}

void threaded_end(threaded_run *self) {
    for (unsigned i = 0; self->logs && i < self->job->worker_count; i++) {
        LIST_FREE(self->logs[i].moves);
        LIST_FREE(self->logs[i].picks);
    }
    job_free(self->job, self->logs, self->job->worker_count, sizeof *self->logs);
    LIST_FREE(self->snapshot);
    LIST_FREE(self->moves);
}
