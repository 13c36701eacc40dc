#include "check/explore/reverse.h"

/* Cuts */

static bool cut_off(reverser *self, uint32_t first) {
    history *const history = self->history;
    for (uint32_t i = first; i < history->made; i++) {
        event *const at = &history->events.at[i];
        bool follows = i == first;
        for (size_t k = at->causes.first; !follows && !at->cut_off && k < at->causes.end; k++)
            follows = history->events.at[history->causes.at[k]].cut_off;
        if (follows && !LIST_ADD(self->removed, i))
            return false;
        at->cut_off |= follows;
    }
    return true;
}

static void put_back(reverser *self, size_t removed) {
    while (self->removed.count > removed)
        self->history->events.at[self->removed.at[--self->removed.count]].cut_off = false;
}

static bool undo_writes(const history *history, const event *made, store **shared) {
    const object_type *const type = history->world.job->program->type;
    const range accesses = history->offers.at[made->offer].accesses;
    for (size_t i = accesses.first; i < accesses.end; i++) {
        const site *const site = history->accesses.at[i].site;
        if (history->accesses.at[i].assigns && !site->whole &&
            !store_put(type, shared, site->place, store_find(type, made->shared, site->place)))
            return false;
    }
    return true;
}

/* Pushes the cut that is left of `outer` without an event and all that follows from it. */
static bool push_cut(reverser *self, cut outer, uint32_t without) {
    const history *const history = self->history;
    if (!LIST_RESERVE(self->cuts, 1) || !cut_off(self, without))
        return false;
    cut *const made = &self->cuts.at[self->cuts.count++];
    *made = (cut){.earliest = without < outer.earliest ? without : outer.earliest,
                  .removed = self->removed.count};
    const bool is_prefix = made->removed && made->earliest + made->removed == history->made;
    made->shared = store_copy(is_prefix ? history->events.at[made->earliest].shared : outer.shared);
    for (size_t i = made->removed; !is_prefix && i-- > outer.removed;)
        if (!undo_writes(history, &history->events.at[self->removed.at[i]], &made->shared))
            return false;
    return true;
}

static void pop_cut(reverser *self) {
    const cut *const last = &self->cuts.at[--self->cuts.count];
    store_release(self->history->world.job->program->type, last->shared);
}

static bool can_remove(reverser *self, uint32_t event, bool *can) {
    bool stays = false;
    const bool known =
        history_precedes(self->history, event, self->kept.at, self->kept.count, &stays);
    *can = !stays;
    return known;
}

/* Asking for agents */

static bool is_wanted(const event *at, uint32_t agent) {
    for (size_t i = 0; i < at->wanted.count; i++)
        if (at->wanted.at[i] == agent)
            return true;
    return at->first_agent == agent;
}

/* Sees to it that, in place of an event that is cut off, a run is tried that leads to the offer. */
static bool ask_for(reverser *self, uint32_t instead, const offer *offer) {
    history *const history = self->history;
    event *const at = &history->events.at[instead];
    index_list *const past = &self->past;
    past->count = 0;
    for (size_t i = 0; i < self->own_causes; i++)
        if (!LIST_ADD(*past, self->kept.at[i]))
            return false;
    if (!history_conflicts(history, offer, past))
        return false;
    uint32_t first = NO_EVENT;
    for (const uint64_t walk = ++history->walks; past->count;) {
        const uint32_t index = past->at[--past->count];
        event *const cause = &history->events.at[index];
        if (index < instead || cause->seen == walk)
            continue;
        cause->seen = walk;
        const size_t before = past->count;
        for (size_t i = cause->causes.first; i < cause->causes.end; i++)
            if (history->causes.at[i] > instead && !LIST_ADD(*past, history->causes.at[i]))
                return false;
        if (past->count == before && is_wanted(at, cause->agent))
            return true;
        first = index < first ? index : first;
    }
    if (first != NO_EVENT)
        return LIST_ADD(at->wanted, history->events.at[first].agent);
    return is_wanted(at, offer->agent) || history_is_asleep(history, at, offer) ||
           LIST_ADD(at->wanted, offer->agent);
}

static bool excludes(const reverser *self, uint32_t event, const offer *other) {
    const history *const history = self->history;
    const offer *const made = &history->offers.at[history->events.at[event].offer];
    if (event == self->own_event)
        return other->fails || other->effect != made->effect;
    return offers_conflict(history, made, other);
}

/* Taking away a reader changes nothing that the step finds, so that needs no cut of its own. */
static bool ask_before_readers(reverser *self, const cut *in, const offer *offer) {
    history *const history = self->history;
    self->readers.count = 0;
    for (size_t i = offer->accesses.first; i < offer->accesses.end; i++)
        if (history->accesses.at[i].assigns &&
            !history_readers(history, history->accesses.at[i].site, &self->readers))
            return false;
    for (size_t i = 0; i < self->readers.count; i++) {
        const uint32_t reader = self->readers.at[i];
        bool can = false;
        if ((reader < in->earliest && !can_remove(self, reader, &can)) ||
            (can && !(cut_off(self, reader) && ask_for(self, reader, offer))))
            return false;
        put_back(self, in->removed);
    }
    return true;
}

/* One cut */

static bool is_covered(const history *history, range by, site_access touched) {
    while (by.first < by.end) {
        const size_t middle = by.first + (by.end - by.first) / 2;
        const site_access at = history->accesses.at[middle];
        if (at.site == touched.site)
            return touched.assigns ? at.assigns : at.reads || !at.site->whole;
        if ((uintptr_t)at.site < (uintptr_t)touched.site)
            by.first = middle + 1;
        else
            by.end = middle;
    }
    return false;
}

static bool find_writers(reverser *self, cut *in) {
    history *const history = self->history;
    in->writers.first = self->writers.count;
    for (size_t i = 0; i < history->touched.count; i++) {
        const site_access touched = history->touched.at[i];
        if (self->self_contained)
            self->self_contained = is_covered(
                history, history->offers.at[history->events.at[self->own_event].offer].accesses,
                touched);
        if ((touched.reads || !touched.site->whole) &&
            !history_writers(history, touched.site, &self->writers))
            return false;
    }
    in->writers.end = self->writers.count;
    return true;
}

static bool step_in_cut(reverser *self) {
    history *const history = self->history;
    cut *const in = &self->cuts.at[self->cuts.count - 1];
    const size_t first = history->offers.count;
    self->stance.shared = in->shared;
    in->kept = self->kept.count;
    bool going = history_examine(history, self->agent, &self->stance) && find_writers(self, in);
    for (size_t i = in->writers.first; going && i < in->writers.end; i++)
        going = LIST_ADD(self->kept, self->writers.at[i]);
    for (size_t i = first; going && i < history->offers.count; i++) {
        const offer *const offer = &history->offers.at[i];
        if (in->earliest != NO_EVENT && excludes(self, in->earliest, offer))
            going = ask_for(self, in->earliest, offer);
        going = going && ask_before_readers(self, in, offer);
    }
    history_drop_offers(history, first);
    return going;
}

/* A writer stays in the cuts that come after its own turn, so that each is reached once. */
static bool next_cut(reverser *self) {
    cut *const in = &self->cuts.at[self->cuts.count - 1];
    if (in->writers.first == in->writers.end) {
        pop_cut(self);
        if (self->cuts.count) {
            cut *const outer = in - 1;
            put_back(self, outer->removed);
            self->writers.count = outer->writers.end;
            self->kept.at[outer->kept++] = self->writers.at[outer->writers.first++];
        }
        return true;
    }
    const uint32_t writer = self->writers.at[in->writers.first];
    bool can = false;
    self->kept.count = in->kept;
    if (!can_remove(self, writer, &can))
        return false;
    if (can)
        return push_cut(self, *in, writer) && step_in_cut(self);
    in->writers.first++;
    return true;
}

static bool reverse(reverser *self) {
    const cut whole = {self->history->world.shared, .earliest = NO_EVENT};
    self->own_causes = self->kept.count;
    self->self_contained = self->own_event != NO_EVENT;
    bool going = push_cut(self, whole, self->own_event) && step_in_cut(self);
    while (going && self->cuts.count)
        going = next_cut(self);
    while (self->cuts.count)
        pop_cut(self);
    put_back(self, 0);
    self->kept.count = self->writers.count = 0;
    return going;
}

bool reverse_event(reverser *self, uint32_t index, bool *settled) {
    const history *const history = self->history;
    const event *const made = &history->events.at[index];
    self->agent = made->agent;
    self->own_event = index;
    self->stance = (stance){made->rule, history->locations.at + made->first_location, 0, NULL};
    for (size_t i = made->causes.first; i < made->own_causes; i++)
        if (!LIST_ADD(self->kept, history->causes.at[i]))
            return false;
    const bool reversed = reverse(self);
    *settled = self->self_contained;
    return reversed;
}

bool reverse_pending(reverser *self, uint32_t agent) {
    static const recasm_value zeros[RECASM_MAX_LOCATIONS];
    const world *const world = &self->history->world;
    self->agent = agent;
    self->own_event = NO_EVENT;
    if (agent == NOBODY) {
        self->stance = (stance){world->job->program->invariant, zeros, 0, NULL};
        return reverse(self);
    }
    self->stance = world_stance(world, agent);
    return history_own_causes(self->history, agent, &self->kept) && reverse(self);
}

void reverser_destroy(reverser *self) {
    LIST_FREE(self->cuts);
    LIST_FREE(self->removed);
    LIST_FREE(self->writers);
    LIST_FREE(self->readers);
    LIST_FREE(self->past);
    LIST_FREE(self->kept);
}
