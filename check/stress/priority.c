#include "check/stress/priority.h"

/* Random ranks lie below those that go by age. */
#define BY_AGE ((uint64_t)1 << 63)

enum { MOST_DEMOTIONS = 3, PATIENCE = 1000 };

static uint64_t rank_of(priority_run *self, uint32_t agent) {
    const uint64_t moves = self->monitor.moves;
    if (self->ranking == RANK_IN_TURN || moves > 2 * self->expected_moves + PATIENCE)
        return BY_AGE + moves;
    if (self->ranking == RANK_EACH_MOVE)
        return next_random(&self->random) % BY_AGE;
    for (size_t i = self->demoted.count; i-- > 0;)
        if (self->demoted.at[i].agent == agent)
            return self->demoted.at[i].rank;
    return hash_mix(self->salt + agent) % BY_AGE;
}

static bool push(monitor *monitor, uint32_t agent) {
    priority_run *const self = (priority_run *)monitor;
    const ranked added = {rank_of(self, agent), agent};
    if (!LIST_RESERVE(self->heap, 1))
        return monitor_short_of_memory(monitor);
    size_t at = self->heap.count++;
    for (; at && added.rank < self->heap.at[(at - 1) / 2].rank; at = (at - 1) / 2)
        self->heap.at[at] = self->heap.at[(at - 1) / 2];
    self->heap.at[at] = added;
    return true;
}

static uint32_t pop(priority_run *self) {
    ranked *const heap = self->heap.at;
    const uint32_t lowest = heap->agent;
    const ranked last = heap[--self->heap.count];
    size_t at = 0;
    for (size_t child = 1; child < self->heap.count; at = child, child = 2 * at + 1) {
        child += child + 1 < self->heap.count && heap[child + 1].rank < heap[child].rank;
        if (last.rank <= heap[child].rank)
            break;
        heap[at] = heap[child];
    }
    heap[at] = last;
    return lowest;
}

static bool move_all(priority_run *self) {
    monitor *const monitor = &self->monitor;
    const uint64_t demotions =
        self->ranking == RANK_EACH_AGENT ? next_random(&self->random) % (MOST_DEMOTIONS + 1) : 0;
    while (self->heap.count) {
        const uint32_t agent = pop(self);
        if (!monitor->pending.at[agent].moves)
            continue;
        if (self->demoted.count < MOST_DEMOTIONS &&
            next_random(&self->random) % (self->expected_moves + 1) < demotions &&
            !LIST_ADD(self->demoted, (ranked){BY_AGE + monitor->moves, agent}))
            return monitor_short_of_memory(monitor);
        if (!monitor_move(monitor, agent, NULL, NULL, NULL))
            return false;
    }
    return true;
}

void priority_schedule(priority_run *self, recasm_job *job, const recasm_rule *rule,
                       const recasm_value *inputs, outcome *outcome) {
    self->salt = next_random(&self->random);
    self->monitor.enabled = push;
    if (monitor_begin(&self->monitor, job, rule, inputs) && move_all(self))
        monitor_conclude(&self->monitor, outcome);
    self->monitor.enabled = NULL;
    monitor_end(&self->monitor);
    LIST_FREE(self->heap);
    LIST_FREE(self->demoted);
}
