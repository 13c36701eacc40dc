#include "runtime/commit.h"

#include "runtime/annotate.h"
#include "runtime/job.h"

#include <stdio.h>

static uint64_t greater(uint64_t a, uint64_t b) {
    return a > b ? a : b;
}

static size_t count_callees(const struct recasm_pause *pause) {
    size_t count = 0;
    for (char *at = pause->callee; at != pause->end; at = frame_after(at))
        count++;
    return count;
}

/* Makes agents of the callees of `pause`, and prepends the ready ones to `*ready`. The first
 * callee has moved if `inner` is given, and the others have not. */
static bool build_callees(worker *worker, const struct recasm_pause *pause,
                          const struct recasm_pause *inner, agent *caller, version *next,
                          agent **ready) {
    char *at = pause->callee;
    for (uint32_t i = 0; i < next->callees; i++, at = frame_after(at)) {
        struct recasm_frame *const frame = frame_at(at);
        const bool moved = inner && i == 0;
        agent *const callee = agent_create(&worker->allocator, frame->rule, recasm_values_(frame),
                                           moved ? count_callees(inner) : 0);
        if (!callee)
            return false;
        version_callees(next)[i] = callee;
        callee->number = frame->number;
        callee->caller = caller;
        callee->into = (uint8_t)frame->into;
        agent_version(callee)->path = pause->callee_path + i;
        callee->span = pause->span;
        callee->nanoseconds = caller->nanoseconds;
        worker->live++;
    }
    for (uint32_t i = next->callees; i-- > (inner ? 1 : 0);) {
        *ready = version_callees(next)[i];
        ready = &(*ready)->next;
    }
    return true;
}

/* Builds the tree of paused agents below `next`, the base's next version. */
static bool build(worker *worker, agent *base, version *next, agent **ready) {
    agent *self = base;
    for (size_t level = worker->pause_count; level-- > 0;) {
        const struct recasm_pause *const pause = &worker->pauses[level];
        next->path = pause->path;
        self->span = pause->reach;
        worker->span = greater(worker->span, pause->reach);
        self->stopped = pause->stopped;
        /* Relaxed: callees reach other workers through a schedule's own release and acquire. */
        atomic_store_explicit(&self->running, next->callees, memory_order_relaxed);
        if (next->callees == 0) {
            self->next = NULL;
            *ready = self;
            return true;
        }
        if (!build_callees(worker, pause, level ? pause - 1 : NULL, self, next, ready))
            return false;
        while (*ready)
            ready = &(*ready)->next;
        self = version_callees(next)[0];
        next = agent_version(self);
    }
    return true;
}

static void clear_frame(struct recasm_frame *frame, bool abandon) {
    if (abandon && frame->rule->abandon)
        frame->rule->abandon(recasm_values_(frame));
    recasm_release_all_(frame->rule, recasm_values_(frame), 0);
}

/* Empties the stack, callees first. */
static void clear_frames(worker *worker, bool abandon) {
    for (size_t level = 0; level < worker->pause_count; level++) {
        const struct recasm_pause *const pause = &worker->pauses[level];
        for (char *at = level ? frame_after(pause->callee) : pause->callee; at != pause->end;
             at = frame_after(at))
            clear_frame(frame_at(at), abandon);
        clear_frame(pause->self, abandon);
    }
}

static void abandon_batch(worker *worker, agent *base, version *next) {
    char purpose[128];
    (void)snprintf(purpose, sizeof purpose, "more agents of rule %s",
                   worker->pauses[0].self->rule->name);
    job_fail_memory(worker->job, purpose);
    for (uint32_t i = 0; next && i < next->callees && version_callees(next)[i]; i++)
        tree_destroy(&worker->allocator, version_callees(next)[i], false);
    if (next)
        version_destroy(&worker->allocator, next);
    /* The published version is out of date, so the hooks are given the frames. */
    clear_frames(worker, true);
    base->abandoned = true;
}

/* Sequentially consistent for reclaim.h. It also releases all that `next` leads to, to the loads in
 * snapshot.c. */
static void publish(worker *worker, agent *base, version *next) {
    const uint64_t epoch = atomic_load(&worker->job->epoch);
    if (atomic_load_explicit(&base->epoch, memory_order_relaxed) != epoch) {
        base->before = agent_version(base);
        atomic_store_explicit(&base->epoch, epoch, memory_order_release);
    }
    annotate_release(&worker->job->root);
    retire(&worker->retired, atomic_exchange(&base->version, next));
}

agent *commit_batch(worker *worker, agent *base) {
    const struct recasm_pause *const outermost = &worker->pauses[worker->pause_count - 1];
    version *const next = version_create(&worker->allocator, base->rule,
                                         recasm_values_(outermost->self), count_callees(outermost));
    agent *ready = NULL;
    if (!next || !build(worker, base, next, &ready)) {
        abandon_batch(worker, base, next);
        return NULL;
    }
    clear_frames(worker, false);
    publish(worker, base, next);
    for (agent *at = ready; annotations_are_read() && at; at = at->next)
        annotate_release(at);
    return ready;
}

agent *commit_termination(worker *worker, agent *base, recasm_value output, uint64_t span) {
    agent *const caller = base->caller;
    base->output = output;
    base->span = span;
    worker->span = greater(worker->span, span);
    worker->live--;
    publish(worker, base, NULL);
    if (!caller) {
        /* Where agents can be spawned, the run ends only when none has a move. */
        if (!worker->job->program || !worker->job->program->spawns)
            atomic_store(&worker->job->terminated, true);
        return NULL;
    }
    annotate_release(caller);
    /* Each callee releases its output here, and the last one acquires them all. The others must not
     * touch their agents again, since the caller's next commit frees them. */
    if (atomic_fetch_sub_explicit(&caller->running, 1, memory_order_acq_rel) != 1)
        return NULL;
    version *const waiting = agent_version(caller);
    for (uint32_t i = 0; i < waiting->callees; i++) {
        const agent *const callee = version_callees(waiting)[i];
        caller->span = greater(caller->span, callee->span);
        caller->nanoseconds = greater(caller->nanoseconds, callee->nanoseconds);
    }
    caller->next = NULL;
    return caller;
}
