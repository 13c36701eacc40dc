/* The agents' side of a move: the mover, those that it creates, and the callers to which it
 * returns. Each is drafted, stepped once to see whether it has terminated, and then coded. */
#include "check/explore/states/expand.h"

#include <string.h>

enum { MOST_CELLS = CELL_LOCATIONS + RECASM_MAX_LOCATIONS };

static void draft_load(draft *to, slot *slot, const tuple *content) {
    const uint64_t status = content->cells[CELL_STATUS].value.u;
    to->slot = slot;
    to->rule = agent_rule(content);
    to->running = running_callees(content);
    to->into = (uint8_t)(status >> 8);
    to->stopped = status & 1;
    to->spawned = (uint32_t)(content->cells[CELL_COUNTS].value.u >> 32);
    to->nth = (uint32_t)content->cells[CELL_COUNTS].value.u;
    for (unsigned i = 0; i < to->rule->count; i++)
        to->locations[i] = value_copy(to->rule, i, content->cells[CELL_LOCATIONS + i].value);
}

static size_t draft_cells(const expander *self, const draft *from, cell *cells) {
    cells[CELL_RULE] = pointer_cell(from->rule);
    cells[CELL_STATUS] =
        word_cell((uint64_t)from->running << 32 | (uint64_t)from->into << 8 | from->stopped);
    cells[CELL_COUNTS] = word_cell((uint64_t)from->spawned << 32 | from->nth);
    for (unsigned i = 0; i < from->rule->count; i++)
        cells[CELL_LOCATIONS + i] =
            location_cell(self->layout->program, from->rule, i, from->locations[i]);
    return CELL_LOCATIONS + from->rule->count;
}

static size_t terminated_cells(const expander *self, const slot *slot, const recasm_rule *rule,
                               recasm_value output, cell *cells) {
    cells[CELL_RESULT] = location_cell(self->layout->program, rule, 0, output);
    return slot->kind == SLOT_MAIN ? 2 : 1;
}

static void draft_release(const draft *from) {
    recasm_release_all_(from->rule, from->locations, 0);
}

static bool draft_new(expander *self, slot *slot, const recasm_rule *rule,
                      const recasm_value *locations, size_t into) {
    if (!slot || !LIST_RESERVE(self->drafts, 1))
        return false;
    draft *const made = &self->drafts.at[self->drafts.count++];
    memset(made, 0, offsetof(draft, locations));
    made->slot = slot;
    made->rule = rule;
    made->into = (uint8_t)into;
    locations_copy(rule, made->locations, locations);
    return true;
}

/* An earlier callee in the creator's position also counted its spawns from 0, so the slot may be
 * taken. Then a chain of overflow slots hangs from it. */
static slot *spawn_slot(expander *self, draft *creator) {
    slot *slot = layout_slot(self->layout, SLOT_SPAWNED, creator->slot, creator->spawned++);
    for (;; slot = layout_slot(self->layout, SLOT_SPAWNED, slot, UINT64_MAX)) {
        const tuple *const content = expander_look(self, slot);
        if (!content || !holds_agent(content))
            return content ? slot : NULL;
    }
}

static bool draft_created(expander *self, draft *mover, const step *step) {
    bool drafted = true;
    uint32_t collected[RECASM_MAX_LOCATIONS] = {0};
    for (char *at = step->move.first; drafted && at < step->move.top; at = frame_after(at)) {
        const size_t into = frame_at(at)->into;
        drafted =
            draft_new(self, layout_slot(self->layout, SLOT_CALLEE, mover->slot, mover->running++),
                      frame_at(at)->rule, recasm_values_(frame_at(at)), into);
        if (drafted && into & RECASM_ADD_)
            self->drafts.at[self->drafts.count - 1].nth = collected[into - RECASM_ADD_]++;
    }
    for (size_t i = 0; drafted && i < step->spawns.count; i++)
        drafted = draft_new(self, spawn_slot(self, mover), step->spawns.at[i].rule,
                            step->spawned_locations.at + step->spawns.at[i].first, RECASM_DROP);
    return drafted;
}

/* Steps an agent in the state after the move, to see whether it has terminated. The first call for
 * a move works out that state, from the move that the worker still holds. */
static bool find_end(expander *self, const draft *agent, bool *ends) {
    if (!self->has_after) {
        self->has_after = true;
        self->after = store_copy(self->shared);
        if (!step_apply_shared(self->worker, &self->after))
            return false;
    }
    const step_input from = {agent->rule, agent->locations, 0, self->after};
    const step_kind kind = step_take(self->worker, &from);
    *ends = kind == STEP_TERMINATES;
    return explorable(self->worker, kind);
}

/* Patches the agent's slot. Only an agent that lives on gets a code. */
static bool settle(expander *self, const draft *agent, bool *ends) {
    cell cells[MOST_CELLS];
    size_t count = draft_cells(self, agent, cells);
    patch change = {agent->slot, 0};
    *ends = agent->stopped && !agent->running;
    if (!*ends && layout_knows(self->layout, agent->slot, cells, count, &change.code))
        return LIST_ADD(self->patches, change);
    if (!*ends && !agent->running && !find_end(self, agent, ends))
        return false;
    if (*ends)
        count = terminated_cells(self, agent->slot, agent->rule, agent->locations[0], cells);
    return expander_patch(self, agent->slot, cells, count);
}

static void deliver(const expander *self, draft *caller, const draft *callee) {
    const program *const program = self->layout->program;
    const recasm_value output = value_copy(callee->rule, 0, callee->locations[0]);
    caller->running--;
    if (callee->into & RECASM_ADD_ && program && program->type->add_nth) {
        recasm_value *const total = &caller->locations[callee->into - RECASM_ADD_];
        *total = program->type->add_nth(*total, callee->nth, output);
    } else {
        recasm_deliver_(caller->rule, caller->locations, callee->into, callee->rule, output);
    }
}

static bool settle_created(expander *self, draft *mover) {
    for (size_t i = 0; i < self->drafts.count; i++) {
        bool ends = false;
        if (!settle(self, &self->drafts.at[i], &ends))
            return false;
        if (ends && self->drafts.at[i].slot->kind == SLOT_CALLEE)
            deliver(self, mover, &self->drafts.at[i]);
    }
    return true;
}

/* Settles the mover, and each caller whose callee has terminated. `agent` ends as the last of them.
 */
static bool settle_upward(expander *self, draft *agent) {
    for (bool ends = false; settle(self, agent, &ends);) {
        if (!ends || agent->slot->kind != SLOT_CALLEE)
            return true;
        const tuple *const content = expander_look(self, agent->slot->parent);
        if (!content)
            return false;
        draft caller;
        draft_load(&caller, agent->slot->parent, content);
        deliver(self, &caller, agent);
        draft_release(agent);
        memcpy(agent, &caller,
               offsetof(draft, locations) + caller.rule->count * sizeof *caller.locations);
    }
    return false;
}

static bool patch_deep(expander *self, size_t first) {
    while (first < self->patches.count && !self->patches.at[first].slot->deep)
        first++;
    if (first == self->patches.count)
        return true;
    patch change = {self->layout->deep, 0};
    const tuple *const all = expander_look(self, change.slot);
    return all &&
           deep_patch(self->layout, all, self->patches.at + first, self->patches.count - first,
                      &change.code) &&
           LIST_ADD(self->patches, change);
}

bool expander_patch_agents(expander *self, slot *slot, const tuple *content, transition *move) {
    const step *const step = &self->worker->step;
    draft mover;
    draft_load(&mover, slot, content);
    mover.stopped = step->move.stops;
    bool patched = step_apply(self->worker, mover.locations) && draft_created(self, &mover, step) &&
                   settle_created(self, &mover);
    move->created = (uint32_t)self->patches.count - move->first;
    patched = patched && settle_upward(self, &mover) && patch_deep(self, move->first);
    draft_release(&mover);
    while (self->drafts.count)
        draft_release(&self->drafts.at[--self->drafts.count]);
    if (self->after)
        store_release(self->layout->program->type, self->after);
    self->after = NULL;
    self->has_after = false;
    return patched;
}

bool expander_patch_initial(expander *self, slot *slot, const world_agent *agent) {
    cell cells[MOST_CELLS];
    if (!slot || !agent->locations)
        return slot &&
               expander_patch(self, slot, cells,
                              terminated_cells(self, slot, agent->rule, agent->output, cells));
    draft fresh = {.slot = slot, .rule = agent->rule, .into = RECASM_DROP};
    memcpy(fresh.locations, agent->locations, agent->rule->count * sizeof *fresh.locations);
    return expander_patch(self, slot, cells, draft_cells(self, &fresh, cells));
}
