/* The interleaved schedule: one move a step, on the calling thread. */
#include "scheduler/graph.h"
#include "scheduler/schedules.h"

#include <string.h>

typedef struct {
    recasm_order order;
    ready_set set;
    size_t first; /* the agents before this one have been taken */
    uint64_t random;
} ready_queue;

/* Depth first, `oldest` gives the agent that has been ready for longest its turn. */
static agent *take(ready_queue *queue, bool oldest) {
    ready_set *const set = &queue->set;
    if (queue->first == set->count)
        return NULL;
    if (queue->order == RECASM_ORDER_BREADTH || (queue->order == RECASM_ORDER_DEPTH && oldest)) {
        if (queue->first > set->count / 2) {
            set->count -= queue->first;
            memmove(set->at, set->at + queue->first, set->count * sizeof(agent *));
            queue->first = 0;
        }
        return set->at[queue->first++];
    }
    const size_t pick = queue->order == RECASM_ORDER_RANDOM
                            ? (size_t)(recasm_mix_(++queue->random) % set->count)
                            : set->count - 1;
    agent *const taken = set->at[pick];
    set->at[pick] = set->at[--set->count];
    return taken;
}

static agent *reversed(agent *list) {
    agent *result = NULL;
    while (list) {
        agent *const next = list->next;
        list->next = result;
        result = list;
        list = next;
    }
    return result;
}

void schedule_interleave(recasm_job *job, agent *ready) {
    worker *const self = &job->workers[0];
    ready_queue queue = {.order = (recasm_order)job->options[RECASM_ORDER],
                         .random = agent_version(ready)->path};
    if (job->graph)
        graph_begin_run(job->graph, ready);
    for (uint64_t step = 1;; step++) {
        /* Either way, the first callee moves first. */
        ready_add(self, &queue.set, queue.order == RECASM_ORDER_BREADTH ? reversed(ready) : ready);
        agent *const next = take(&queue, step % TURN_MOVES == 0 && takes_turns(job));
        if (!next)
            break;
        const bool failed = job_failed(job);
        const advance done = job->graph ? graph_advance(job->graph, self, next)
                                        : advance_one_move(self, next, UINT64_MAX);
        if (failed)
            break;
        worker_count(self, RECASM_STEPS, done.moves);
        ready = done.ready;
    }
    job_count_peak(job, RECASM_PEAK_AGENTS, (uint64_t)self->peak);
    LIST_FREE(queue.set);
}
