/* A growing array of ready agents, for the stepwise schedules. All zero is an empty one. */
#ifndef SCHEDULER_READY_H
#define SCHEDULER_READY_H

#include "runtime/job.h"

#include <string.h>

typedef struct {
    agent **agents;
    size_t count, capacity;
} ready_set;

static inline void ready_destroy(recasm_job *job, ready_set *set) {
    job_free(job, set->agents, set->capacity, sizeof(agent *));
}

/* Appends a list. If memory is short, the job fails. */
static inline void ready_add(recasm_job *job, ready_set *set, agent *list) {
    for (; list; list = list->next) {
        if (set->count == set->capacity) {
            const size_t capacity = set->capacity ? 2 * set->capacity : 64;
            agent **const grown = job_alloc(job, capacity, sizeof(agent *), "ready agents");
            if (!grown)
                return;
            if (set->count)
                memcpy(grown, set->agents, set->count * sizeof(agent *));
            ready_destroy(job, set);
            set->agents = grown;
            set->capacity = capacity;
        }
        set->agents[set->count++] = list;
    }
}

#endif
