#include "check/explore/runs/reverse.h"

/* Cuts */

static bool undo_writes(const history *history, const event *made, store **shared) {
    const object_type *const type = history->world.job->program->type;
    for (size_t i = 0; i < made->action->count; i++) {
        const site *const site = made->action->accesses[i].site;
        if (made->action->accesses[i].assigns && !site->whole &&
            !store_put(type, shared, site->place, store_find(type, made->shared, site->place)))
            return false;
    }
    return true;
}

/* Pushes the cut that is left of `outer` without an event and all that follows from it. */
static bool push_cut(reverser *self, cut outer, uint32_t without) {
    history *const history = self->history;
    if (!LIST_RESERVE(self->cuts, 1) || !history_cut_off(history, without))
        return false;
    cut *const made = &self->cuts.at[self->cuts.count++];
    *made = (cut){.without = without,
                  .earliest = without < outer.earliest ? without : outer.earliest,
                  .removed = history->removed.count};
    const bool is_prefix = made->removed && made->earliest + made->removed == history->made;
    made->shared = store_copy(is_prefix ? history->events.at[made->earliest].shared : outer.shared);
    for (size_t i = made->removed; !is_prefix && i-- > outer.removed;)
        if (!undo_writes(history, &history->events.at[history->removed.at[i]], &made->shared))
            return false;
    return true;
}

static void pop_cut(reverser *self) {
    const cut *const last = &self->cuts.at[--self->cuts.count];
    if (last->shared)
        store_release(self->history->world.job->program->type, last->shared);
}

static bool can_remove(reverser *self, uint32_t event, bool *can) {
    bool stays = false;
    const bool known =
        history_precedes(self->history, event, self->kept.at, self->kept.count, &stays);
    *can = !stays;
    return known;
}

/* Reversals */

static bool add_reversal(reverser *self, uint32_t instead, const action *action) {
    reversal made = {action, instead, {.first = self->without.count}};
    bool added = LIST_ADD(self->without, instead);
    for (size_t i = 0; added && i < self->cuts.count; i++)
        if (self->cuts.at[i].without != NO_EVENT && self->cuts.at[i].without != instead)
            added = LIST_ADD(self->without, self->cuts.at[i].without);
    made.without.end = self->without.count;
    return added && LIST_ADD(self->reversals, made);
}

/* Adds the reversal of `other` with the earliest event that the cut lacks. Another move of the same
 * agent needs none if all of the agent's moves were tried there, and it depends on no later event.
 */
static bool reverse_earliest(reverser *self, uint32_t earliest, const action *other) {
    const event *const made = &self->history->events.at[earliest];
    if (earliest != self->own_event)
        return !actions_depend(made->action, other) || add_reversal(self, earliest, other);
    if (same_move(made->action, other))
        return true;
    self->others.count = 0;
    if (!history_dependences(self->history, other, &self->others))
        return false;
    bool is_tried = made->tries_all;
    for (size_t i = 0; i < self->others.count; i++)
        is_tried = is_tried && self->others.at[i] < earliest;
    return is_tried || add_reversal(self, earliest, other);
}

/* Taking away a reader changes nothing that the step finds, so that needs no cut of its own. */
static bool reverse_readers(reverser *self, uint32_t earliest, const action *action) {
    self->others.count = 0;
    for (const site_access *at = action->accesses; at < action->accesses + action->count; at++)
        if (at->assigns && !history_readers(self->history, at->site, &self->others))
            return false;
    for (size_t i = 0; i < self->others.count; i++) {
        const uint32_t reader = self->others.at[i];
        bool can = false;
        if ((reader < earliest && !can_remove(self, reader, &can)) ||
            (can && !add_reversal(self, reader, action)))
            return false;
    }
    return true;
}

/* One cut */

static bool find_writers(reverser *self, cut *in) {
    const history *const history = self->history;
    in->writers.first = self->writers.count;
    for (size_t i = 0; i < history->examiner.touched.count; i++) {
        const site_access touched = history->examiner.touched.at[i];
        const site_access *const own =
            self->settled ? action_access(history->events.at[self->own_event].action, touched.site)
                          : NULL;
        self->settled = own && own->assigns >= touched.assigns && own->depends >= touched.depends;
        if (touched.depends && !history_writers(history, touched.site, &self->writers))
            return false;
    }
    in->writers.end = self->writers.count;
    return true;
}

static bool step_in_cut(reverser *self) {
    examiner *const examiner = &self->history->examiner;
    cut *const in = &self->cuts.at[self->cuts.count - 1];
    const size_t first = examiner->options.count;
    self->step_input.shared = in->shared;
    in->kept = self->kept.count;
    bool going =
        examiner_examine(examiner, self->agent, &self->step_input) && find_writers(self, in);
    for (size_t i = in->writers.first; going && i < in->writers.end; i++)
        going = LIST_ADD(self->kept, self->writers.at[i]);
    for (size_t i = first; going && i < examiner->options.count; i++) {
        const action *const action = examiner->options.at[i].action;
        going = (in->earliest == NO_EVENT || reverse_earliest(self, in->earliest, action)) &&
                reverse_readers(self, in->earliest, action);
    }
    examiner_drop(examiner, first);
    return going;
}

/* A writer stays in the cuts that come after its own turn, so that each is reached once. */
static bool next_cut(reverser *self) {
    cut *const in = &self->cuts.at[self->cuts.count - 1];
    if (in->writers.first == in->writers.end) {
        pop_cut(self);
        if (self->cuts.count) {
            cut *const outer = in - 1;
            history_put_back(self->history, outer->removed);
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
    self->settled = self->own_event != NO_EVENT;
    bool going = push_cut(self, whole, self->own_event) && step_in_cut(self);
    while (going && self->cuts.count)
        going = next_cut(self);
    while (self->cuts.count)
        pop_cut(self);
    history_put_back(self->history, 0);
    self->kept.count = self->writers.count = 0;
    return going;
}

static bool reverse_event(reverser *self, uint32_t index) {
    const history *const history = self->history;
    const event *const made = &history->events.at[index];
    self->agent = made->action->agent;
    self->own_event = index;
    self->step_input =
        (step_input){made->rule, history->locations.at + made->first_location, 0, NULL};
    for (size_t i = made->causes.first; i < made->own_causes; i++)
        if (!LIST_ADD(self->kept, history->causes.at[i]))
            return false;
    return reverse(self);
}

static bool reverse_idle(reverser *self, const tuple *agent, step_input from) {
    self->agent = agent;
    self->own_event = NO_EVENT;
    self->step_input = from;
    return (!agent || history_own_causes(self->history, (uint32_t)agent->note.u, &self->kept)) &&
           reverse(self);
}

static void drop_reversals(reverser *self, size_t first) {
    if (first < self->reversals.count)
        self->without.count = self->reversals.at[first].without.first;
    self->reversals.count = first;
}

bool reverse_move(reverser *self) {
    const uint32_t index = self->history->made - 1;
    event *const made = &self->history->events.at[index];
    made->first_reversal = self->reversals.count;
    if (!made->touches && (made->tries_all || made->options.end - made->options.first == 1))
        return true;
    if (!reverse_event(self, index))
        return false;
    if (self->settled)
        return true;
    drop_reversals(self, made->first_reversal);
    return LIST_ADD(self->unsettled, index);
}

static bool wake(reverser *self, const reversal *reversal) {
    history *const history = self->history;
    bool going = true;
    for (size_t i = reversal->without.first; going && i < reversal->without.end; i++)
        going = history->events.at[self->without.at[i]].cut_off ||
                history_cut_off(history, self->without.at[i]);
    self->moves.count = 0;
    for (size_t i = reversal->instead; going && i < history->made; i++)
        going =
            history->events.at[i].cut_off || LIST_ADD(self->moves, history->events.at[i].action);
    history_put_back(history, 0);
    return going && LIST_ADD(self->moves, reversal->action) &&
           wakeup_insert(history, &history->events.at[reversal->instead], &self->moves);
}

bool reverse_run(reverser *self) {
    static const recasm_value zeros[RECASM_MAX_LOCATIONS];
    const world *const world = &self->history->world;
    const program *const program = world->job->program;
    const size_t settled = self->reversals.count;
    bool going = !program || !program->invariant ||
                 reverse_idle(self, NULL, (step_input){program->invariant, zeros, 0, NULL});
    for (size_t i = 0; going && i < world->ready.count; i++)
        going = reverse_idle(self, self->history->names.at[world->ready.at[i]],
                             world_step_input(world, world->ready.at[i]));
    for (size_t i = 0; going && i < self->unsettled.count; i++)
        going = reverse_event(self, self->unsettled.at[i]);
    for (size_t i = 0; going && i < self->reversals.count; i++)
        going = wake(self, &self->reversals.at[i]) && !job_failed(world->job);
    drop_reversals(self, settled);
    return going;
}

void reverse_forget(reverser *self) {
    const uint32_t index = self->history->made;
    drop_reversals(self, self->history->events.at[index].first_reversal);
    if (self->unsettled.count && self->unsettled.at[self->unsettled.count - 1] == index)
        self->unsettled.count--;
}

void reverser_destroy(reverser *self) {
    LIST_FREE(self->reversals);
    LIST_FREE(self->without);
    LIST_FREE(self->unsettled);
    LIST_FREE(self->cuts);
    LIST_FREE(self->kept);
    LIST_FREE(self->writers);
    LIST_FREE(self->others);
    LIST_FREE(self->moves);
}
