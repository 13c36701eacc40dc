#include "check/stress/ranking.h"

/* Random ranks lie below those that go by age. */
#define BY_AGE ((uint64_t)1 << 63)

enum { MOST_DEMOTIONS = 3, PATIENCE = 1000 };

static uint64_t rank_of(ranked_patrol *self, uint32_t agent) {
    const uint64_t moves = self->patrol.paths.count;
    if (self->ranking == RANK_IN_TURN || moves > 2 * self->expected_moves + PATIENCE)
        return BY_AGE + moves;
    if (self->ranking == RANK_EACH_MOVE)
        return next_random(&self->random) % BY_AGE;
    for (size_t i = self->demoted.count; i-- > 0;)
        if (self->demoted.at[i].agent == agent)
            return self->demoted.at[i].rank;
    return recasm_mix_(self->salt + agent) % BY_AGE;
}

static bool push(patrol *patrol, uint32_t agent) {
    ranked_patrol *const self = (ranked_patrol *)patrol;
    const ranked added = {rank_of(self, agent), agent};
    if (!LIST_RESERVE(self->heap, 1))
        return patrol_short_of_memory(patrol);
    size_t at = self->heap.count++;
    for (; at && added.rank < self->heap.at[(at - 1) / 2].rank; at = (at - 1) / 2)
        self->heap.at[at] = self->heap.at[(at - 1) / 2];
    self->heap.at[at] = added;
    return true;
}

static uint32_t pop(ranked_patrol *self) {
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

static bool move_all(ranked_patrol *self) {
    patrol *const patrol = &self->patrol;
    const uint64_t demotions =
        self->ranking == RANK_EACH_AGENT ? next_random(&self->random) % (MOST_DEMOTIONS + 1) : 0;
    while (self->heap.count) {
        const uint32_t agent = pop(self);
        if (!patrol->prospects.at[agent].moves)
            continue;
        if (patrol->paths.count == self->max_moves)
            return patrol_fail(patrol, FOUND_NOTHING, NOBODY, "the run was cut short");
        if (self->demoted.count < MOST_DEMOTIONS &&
            next_random(&self->random) % (self->expected_moves + 1) < demotions &&
            !LIST_ADD(self->demoted, (ranked){BY_AGE + patrol->paths.count, agent}))
            return patrol_short_of_memory(patrol);
        if (!patrol_move(patrol, agent, NULL, NULL, NULL))
            return false;
    }
    return true;
}

void ranked_run(ranked_patrol *self, recasm_job *job, const recasm_rule *rule,
                const recasm_value *inputs, outcome *outcome) {
    self->salt = next_random(&self->random);
    self->patrol.enabled = push;
    if (patrol_begin(&self->patrol, job, rule, inputs) && move_all(self))
        patrol_conclude(&self->patrol, outcome);
    self->patrol.enabled = NULL;
    patrol_end(&self->patrol);
    LIST_FREE(self->heap);
    LIST_FREE(self->demoted);
}
