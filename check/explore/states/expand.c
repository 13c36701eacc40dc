#include "check/explore/states/expand.h"

#include <stdlib.h>

/* Reading the state */

static struct slot_cache *cache_of(expander *self, const slot *slot) {
    while (self->cached.count <= slot->number)
        if (!LIST_ADD(self->cached, (struct slot_cache){0, UINT32_MAX}))
            return NULL;
    return &self->cached.at[slot->number];
}

static const tuple *look_shallow(expander *self, slot *slot) {
    struct slot_cache *const cache = cache_of(self, slot);
    if (!cache)
        return NULL;
    const uint32_t code = slot_read(slot, self->from);
    if (cache->looked != self->serial && !LIST_ADD(self->looks, (patch){slot, code}))
        return NULL;
    cache->looked = self->serial;
    return slot_content(slot, code);
}

const tuple *expander_look(expander *self, slot *slot) {
    if (!slot || !slot->deep)
        return slot ? look_shallow(self, slot) : NULL;
    const tuple *const all = look_shallow(self, self->layout->deep);
    return all ? slot_content(slot, deep_read(all, slot)) : NULL;
}

static bool list_deep_agent(void *context, place place, const recasm_value *code) {
    expander *const self = context;
    (void)code;
    return LIST_ADD(self->agents, place.argument.p);
}

static int by_position(const void *a, const void *b) {
    return slot_compare(*(slot *const *)a, *(slot *const *)b);
}

bool expander_list_shallow(expander *self) {
    slot *const newest = self->layout->agents;
    if (newest != self->newest) {
        self->agents.count = 0;
        for (slot *agent = newest; agent; agent = agent->next)
            if (!LIST_ADD(self->agents, agent))
                return false;
        if (self->layout->reduces)
            qsort((void *)self->agents.at, self->agents.count, sizeof(slot *), by_position);
        self->newest = newest;
        self->shallow = self->agents.count;
    }
    self->agents.count = self->shallow;
    return true;
}

bool expander_list_agents(expander *self, const state *from) {
    if (!expander_list_shallow(self))
        return false;
    const uint32_t deep = slot_read(self->layout->deep, from);
    return !deep || deep_each_ready(slot_content(self->layout->deep, deep), list_deep_agent, self);
}

/* Updates `shared` to the shared locations of a state. Few differ from those of the last one. */
static bool load_shared(expander *self, const state *from) {
    if (self->stored_for == from)
        return true;
    for (const slot *slot = self->layout->places; slot; slot = slot->next) {
        struct slot_cache *const cache = cache_of(self, slot);
        if (!cache)
            return false;
        const uint32_t code = slot_read(slot, from);
        if (cache->stored == code)
            continue;
        const tuple *const content = slot_content(slot, code);
        if (!store_put(self->layout->program->type, &self->shared, slot->place,
                       content->count > 1 ? &content->cells[1].value : NULL))
            return false;
        cache->stored = code;
    }
    self->stored_for = from;
    return true;
}

bool expander_patch(expander *self, slot *slot, cell *cells, size_t count) {
    patch change = {slot, 0};
    return slot && layout_code(self->layout, slot, cells, count, &change.code) &&
           LIST_ADD(self->patches, change);
}

/* The shared side of a step */

static bool note_read(expander *self, const shared_read *read) {
    slot *const slot = read->whole
                           ? layout_slot(self->layout, SLOT_FUNCTION, NULL, read->place.function)
                           : layout_place(self->layout, read->place);
    self->looked_at_all |= read->whole;
    return expander_look(self, slot) && (!read->own || LIST_ADD(self->reads, (patch){slot, 0}));
}

static bool note_write(expander *self, const shared_write *write, bool applies) {
    slot *const slot = layout_place(self->layout, write->place);
    if (!expander_look(self, slot))
        return false;
    if (!write->changes)
        return LIST_ADD(self->reads, (patch){slot, 0});
    if (!applies)
        return true;
    cell cells[] = {word_cell(0), exact_cell(self->layout->program, write->value)};
    return expander_patch(self, slot, cells, write->initial ? 1 : 2);
}

static bool note_accesses(expander *self, const step *step, bool applies) {
    self->reads.count = 0;
    if (step->reads.count || step->writes.count)
        self->expansion.flags |= AGENT_SHARES;
    bool noted = true;
    for (size_t i = 0; noted && i < step->reads.count; i++)
        noted = note_read(self, &step->reads.at[i]);
    for (size_t i = 0; noted && i < step->writes.count; i++)
        noted = note_write(self, &step->writes.at[i], applies);
    return noted;
}

/* Choices */

static uint64_t bit_of(const slot *slot) {
    return slot->kind == SLOT_FUNCTION ? UINT64_MAX : (uint64_t)1 << slot->number % 64;
}

static bool add_move(expander *self, slot *agent, const tuple *content, transition move) {
    move.changes = move.created = (uint32_t)self->patches.count - move.first;
    for (size_t i = move.first; i < self->patches.count; i++)
        self->expansion.changes |= bit_of(self->patches.at[i].slot);
    if (!move.repeats && !expander_patch_agents(self, agent, content, &move))
        return false;
    move.written = (uint32_t)self->patches.count - move.first;
    for (size_t i = 0; i < self->reads.count; i++) {
        self->expansion.reads |= bit_of(self->reads.at[i].slot);
        if (!LIST_ADD(self->patches, self->reads.at[i]))
            return false;
    }
    move.count = (uint32_t)self->patches.count - move.first;
    return (move.repeats && !self->reads.count) || LIST_ADD(self->moves, move);
}

static bool find_repeat(expander *self, catalog *effects, bool *repeats) {
    const size_t known = effects->count;
    if (!effect_intern(effects, self->layout->program, &self->worker->step, &self->cells))
        return false;
    *repeats = effects->count == known;
    return true;
}

static bool try_choices(expander *self, slot *agent, const tuple *content, const step_input *from,
                        catalog *effects) {
    step *const step = &self->worker->step;
    self->picks.count = 0;
    bool more = true;
    for (uint64_t choice = 0; more; choice++) {
        const step_kind kind =
            step_take_with(self->worker, from, self->picks.at, self->picks.count);
        transition move = {.first = (uint32_t)self->patches.count, .choice = choice};
        if (!explorable(self->worker, kind))
            return false;
        const bool moves = kind == STEP_MOVES;
        more = kind != STEP_FAILS && step_next_picks(self->worker, &self->picks);
        if ((moves && (more || choice) && !find_repeat(self, effects, &move.repeats)) ||
            !note_accesses(self, step, moves && !move.repeats))
            return false;
        if (kind == STEP_FAILS) {
            self->expansion.flags |= AGENT_FAILS;
            return LIST_ADD(self->moves, move);
        }
        if (!moves && step->writes.count)
            self->expansion.flags |= AGENT_KEEPS_VALUES;
        if (moves && !add_move(self, agent, content, move))
            return false;
    }
    if (self->moves.count)
        self->expansion.flags |= AGENT_MOVES;
    else if (agent->kind != SLOT_INVARIANT)
        self->expansion.flags |= AGENT_IDLE | (agent->kind == SLOT_CALLEE ? AGENT_AWAITED : 0);
    return !job_failed(self->worker->job);
}

static bool expand(expander *self, slot *agent) {
    const tuple *const content = expander_look(self, agent);
    if (!content || !holds_agent(content) || running_callees(content))
        return content;
    if (!load_shared(self, self->from))
        return false;
    recasm_value locations[RECASM_MAX_LOCATIONS];
    agent_locations(content, locations);
    const step_input from = {agent_rule(content), locations, 0, self->shared};
    catalog effects;
    catalog_init(&effects, &self->worker->job->quota);
    const bool expanded = try_choices(self, agent, content, &from, &effects);
    catalog_destroy(&effects);
    step_discard(self->worker);
    return expanded;
}

const expansion *expander_expand(expander *self, const state *from, slot *agent) {
    self->from = from;
    self->serial++;
    self->expansion = (expansion){0};
    self->moves.count = self->patches.count = self->looks.count = 0;
    self->looked_at_all = false;
    if (!expand(self, agent))
        return NULL;
    for (; self->expansion.flags & AGENT_SHARES && agent && !agent->shares; agent = agent->parent)
        agent->shares = true;
    self->expansion.count = (uint32_t)self->moves.count;
    self->expansion.moves = self->moves.at;
    self->expansion.patches = self->patches.at;
    return &self->expansion;
}

/* The first and the last states */

static bool encode_place(void *context, place place, const recasm_value *value) {
    expander *const self = context;
    cell cells[] = {word_cell(0), exact_cell(self->layout->program, *value)};
    return expander_patch(self, layout_place(self->layout, place), cells, 2);
}

slot *expander_root(expander *self, size_t agent) {
    const program *const program = self->layout->program;
    return layout_slot(self->layout, program && program->has_init ? SLOT_SPAWNED : SLOT_MAIN, NULL,
                       agent);
}

/* Sets `patches` to the world's state. Those of the first initial state all get the code 0. */
static bool encode_world(expander *self, const world *initial) {
    layout *const layout = self->layout;
    bool encoded = true;
    self->patches.count = 0;
    slot *const lists[] = {layout->places, layout->agents};
    for (size_t i = 0; i < 2; i++)
        for (slot *slot = lists[i]; encoded && slot; slot = slot->next)
            encoded = slot->kind == SLOT_INVARIANT || expander_patch(self, slot, &(cell){0}, 1);
    encoded = encoded && store_each(initial->shared, EVERY_FUNCTION, encode_place, self);
    /* Backward, so that the layout's list has them in order. */
    for (size_t i = initial->agents.count; encoded && i-- > 0;)
        encoded = expander_patch_initial(self, expander_root(self, i), &initial->agents.at[i]);
    if (encoded && layout->program && layout->program->invariant) {
        recasm_value zeros[RECASM_MAX_LOCATIONS] = {{0}};
        const world_agent invariant = {.rule = layout->program->invariant, .locations = zeros};
        layout->invariant = layout_slot(layout, SLOT_INVARIANT, NULL, 0);
        encoded = expander_patch_initial(self, layout->invariant, &invariant);
    }
    if (!layout_begin(layout) || !encoded)
        return false;
    patch deep = {layout->deep, 0};
    return deep_patch(layout, slot_content(deep.slot, 0), self->patches.at, self->patches.count,
                      &deep.code) &&
           LIST_ADD(self->patches, deep);
}

bool expander_add_start(expander *self, const explorer *explorer, size_t start, world *initial,
                        inserter *to) {
    static const state origin;
    if (!explorer_begin_world(explorer, start, initial, false) || !encode_world(self, initial))
        return false;
    const size_t length = self->layout->bytes;
    uint8_t *const bytes = (uint8_t *)inserter_add(to, &origin, length);
    for (size_t i = 0; bytes && i < self->patches.count; i++) {
        const patch at = self->patches.at[i];
        for (unsigned k = 0; k < sizeof at.code; k++)
            if (slot_byte(at.slot, k) < length)
                bytes[slot_byte(at.slot, k)] = (uint8_t)(at.code >> 8 * k);
    }
    return bytes;
}

bool expander_add_outcome(expander *self, explorer *explorer, const state *final) {
    if (!load_shared(self, final))
        return false;
    outcome found = {.shared = self->shared};
    if (!self->layout->program || !self->layout->program->has_init) {
        const slot *const main = expander_root(self, 0);
        const tuple *const content = slot_content(main, slot_read(main, final));
        found.result = content->cells[holds_agent(content) ? CELL_LOCATIONS : CELL_RESULT].value;
    }
    return outcomes_add(explorer, found, &self->cells);
}

void expander_destroy(expander *self) {
    if (self->shared)
        store_release(self->layout->program->type, self->shared);
    LIST_FREE(self->agents);
    LIST_FREE(self->moves);
    LIST_FREE(self->patches);
    LIST_FREE(self->looks);
    LIST_FREE(self->cached);
    LIST_FREE(self->drafts);
    LIST_FREE(self->reads);
    LIST_FREE(self->picks);
    LIST_FREE(self->cells);
}
