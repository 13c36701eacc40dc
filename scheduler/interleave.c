/* The interleaved schedule: one move a step, on the calling thread. */
#include "scheduler/ready.h"
#include "scheduler/schedules.h"

typedef struct {
    recasm_order order;
    ready_set set;
    size_t first; /* the agents before this one have been taken */
    uint64_t random;
} agenda;

/* Depth first, `oldest` gives the agent that has been ready for longest its turn. */
static agent *take(agenda *agenda, bool oldest) {
    ready_set *const set = &agenda->set;
    if (agenda->first == set->count)
        return NULL;
    if (agenda->order == RECASM_ORDER_BREADTH || (agenda->order == RECASM_ORDER_DEPTH && oldest)) {
        if (agenda->first > set->count / 2) {
            set->count -= agenda->first;
            memmove(set->agents, set->agents + agenda->first, set->count * sizeof(agent *));
            agenda->first = 0;
        }
        return set->agents[agenda->first++];
    }
    const size_t pick = agenda->order == RECASM_ORDER_RANDOM
                            ? (size_t)(recasm_mix_(++agenda->random) % set->count)
                            : set->count - 1;
    agent *const taken = set->agents[pick];
    set->agents[pick] = set->agents[--set->count];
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
    agenda agenda = {.order = (recasm_order)job->options[RECASM_ORDER],
                     .random = agent_version(ready)->path};
    for (uint64_t step = 1;; step++) {
        /* Either way, the first callee moves first. */
        ready_add(job, &agenda.set, agenda.order == RECASM_ORDER_BREADTH ? reversed(ready) : ready);
        agent *const next = take(&agenda, step % TURN_MOVES == 0 && takes_turns(job));
        if (!next)
            break;
        const bool failed = job_failed(job);
        const advance done = advance_one_move(self, next, UINT64_MAX);
        if (failed)
            break;
        worker_count(self, RECASM_STEPS, done.moves);
        ready = done.ready;
    }
    job_count_peak(job, RECASM_PEAK_AGENTS, (uint64_t)self->peak);
    ready_destroy(job, &agenda.set);
}
