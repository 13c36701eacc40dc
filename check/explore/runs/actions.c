#include "check/explore/runs/actions.h"

#include <stdlib.h>

/* The first words of tuples, which no effect begins with. */
enum { TAG_SITE = 2, TAG_ACTION };
/* An action's tuple ends with a site and its two flags for each access. */
enum { CELL_AGENT = 1, CELL_EFFECT, CELL_FAILS, CELL_EXACT, CELL_ACCESSES };
#define NO_OPTION UINT32_MAX

static bool prepare_site(void *context, tuple *name) {
    examiner *const self = context;
    site *const made = arena_alloc(&self->catalog->memory, sizeof *made);
    if (!made)
        return false;
    *made = (site){.whole = name->count == 2, .bit = (uint64_t)1 << self->sites.count % 64};
    if (!made->whole)
        made->place = (place){(uint32_t)name->cells[1].value.u, name->cells[2].value};
    name->note.p = made;
    return LIST_ADD(self->sites, made);
}

static bool touch(examiner *self, place place, bool whole, uint32_t option, access_kind kind) {
    const cell cells[] = {word_cell(TAG_SITE), word_cell(place.function),
                          object_cell(self->worker->job->program, place.argument)};
    const tuple *const name =
        catalog_intern(self->catalog, cells, whole ? 2 : 3, prepare_site, self);
    return name && LIST_ADD(self->touched, site_access_of(name->note.p, option, kind));
}

static bool touch_all(examiner *self, const step *step, uint32_t option) {
    bool touched = true;
    for (size_t i = 0; touched && i < step->reads.count; i++)
        touched = touch(self, step->reads.at[i].place, step->reads.at[i].whole,
                        step->reads.at[i].own || step->failure ? option : NO_OPTION, ACCESS_READS);
    for (size_t i = 0; touched && i < step->writes.count; i++) {
        const shared_write *const write = &step->writes.at[i];
        touched = touch(self, write->place, false, option, access_of_write(write)) &&
                  touch(self, write->place, true, option, access_of_write(write));
    }
    return touched;
}

static bool has_choice(const step *step) {
    for (size_t i = 0; i < step->reads.count; i++)
        if (!step->reads.at[i].own)
            return true;
    return step->choices.count;
}

/* Finds or makes the draft for the worker's step. An effect's note is its latest draft. */
static bool draft_step(examiner *self, uint32_t *index) {
    step *const step = &self->worker->step;
    draft_action draft = {.fails = step->failure};
    if (!draft.fails && has_choice(step)) {
        tuple *const effect =
            effect_intern(self->catalog, self->worker->job->program, step, &self->cells);
        if (!effect)
            return false;
        *index = (uint32_t)effect->note.u;
        if (*index < self->drafts.count && self->drafts.at[*index].effect == effect)
            return true;
        effect->note.u = self->drafts.count;
        draft.effect = effect;
    }
    draft.picks.first = self->picks.count;
    for (size_t i = 0; i < step->choices.count; i++)
        if (!LIST_ADD(self->picks, step->choices.at[i].pick))
            return false;
    draft.picks.end = self->picks.count;
    *index = (uint32_t)self->drafts.count;
    return LIST_ADD(self->drafts, draft);
}

static bool prepare_action(void *context, tuple *name) {
    examiner *const self = context;
    const cell *const cells = name->cells;
    const size_t count = (name->count - CELL_ACCESSES) / 2;
    action *const made =
        arena_alloc(&self->catalog->memory, sizeof *made + count * sizeof *made->accesses);
    if (!made)
        return false;
    *made = (action){cells[CELL_AGENT].value.p, cells[CELL_EFFECT].value.p,
                     cells[CELL_FAILS].value.u, cells[CELL_EXACT].value.p, .count = count};
    for (size_t i = 0; i < count; i++) {
        site *const site = cells[CELL_ACCESSES + 2 * i].value.p;
        const uint64_t flags = cells[CELL_ACCESSES + 2 * i + 1].value.u;
        made->accesses[i] = (site_access){site, NO_OPTION, flags & 1, flags & 2};
        made->assigns |= flags & 1 ? site->bit : 0;
        made->depends |= flags & 2 ? site->bit : 0;
    }
    name->note.p = made;
    return true;
}

/* Completes `head` with the accesses, which are in order of site and may repeat one. */
static const action *intern_action(examiner *self, const action *head, const site_access *accesses,
                                   range among) {
    cell_list *const cells = &self->cells;
    cells->count = 0;
    bool added =
        LIST_ADD(*cells, word_cell(TAG_ACTION)) && LIST_ADD(*cells, pointer_cell(head->agent)) &&
        LIST_ADD(*cells, pointer_cell(head->effect)) && LIST_ADD(*cells, word_cell(head->fails)) &&
        LIST_ADD(*cells, pointer_cell(head->exact));
    for (size_t i = among.first; added && i < among.end; i++) {
        if (i == among.first || accesses[i].site != accesses[i - 1].site)
            added =
                LIST_ADD(*cells, pointer_cell(accesses[i].site)) && LIST_ADD(*cells, word_cell(0));
        cells->at[cells->count - 1].value.u |= accesses[i].assigns + 2U * accesses[i].depends;
    }
    const tuple *const name =
        added ? catalog_intern(self->catalog, cells->at, cells->count, prepare_action, self) : NULL;
    return name ? name->note.p : NULL;
}

static int by_option_and_site(const void *left, const void *right) {
    const site_access *const a = left;
    const site_access *const b = right;
    if (a->option != b->option)
        return a->option < b->option ? -1 : 1;
    return ((uintptr_t)a->site > (uintptr_t)b->site) - ((uintptr_t)a->site < (uintptr_t)b->site);
}

static const action *widen(examiner *self, const action *exact) {
    self->widened.count = 0;
    if (!LIST_RESERVE(self->widened, exact->count + self->touched.count + 1))
        return NULL;
    for (size_t i = 0; i < exact->count; i++)
        self->widened.at[self->widened.count++] = exact->accesses[i];
    for (size_t i = 0; i < self->touched.count; i++)
        if (self->touched.at[i].depends)
            self->widened.at[self->widened.count++] =
                site_access_of(self->touched.at[i].site, NO_OPTION, ACCESS_READS);
    qsort(self->widened.at, self->widened.count, sizeof(site_access), by_option_and_site);
    const action head = {exact->agent, exact->effect, exact->fails, .exact = exact};
    return intern_action(self, &head, self->widened.at, (range){0, self->widened.count});
}

static bool push_options(examiner *self, const tuple *agent) {
    if (self->touched.count > 1)
        qsort(self->touched.at, self->touched.count, sizeof(site_access), by_option_and_site);
    range own = {0, 0};
    for (size_t i = 0; i < self->drafts.count; i++, own.first = own.end) {
        const draft_action draft = self->drafts.at[i];
        while (own.end < self->touched.count && self->touched.at[own.end].option == i)
            own.end++;
        const action *made = intern_action(
            self, &(action){agent, draft.effect, .fails = draft.fails}, self->touched.at, own);
        if (!made || (self->widens && !(made = widen(self, made))) ||
            !LIST_ADD(self->options, (option){made, draft.picks}))
            return false;
    }
    return true;
}

/* Compares the accesses of the latest choice, from `first` on, with those of an equal one. */
static void compare_footprints(examiner *self, size_t first, uint32_t index) {
    uint64_t hash = 1;
    for (size_t i = first; i < self->touched.count; i++)
        if (self->touched.at[i].option == index)
            hash = recasm_mix_(hash + (uintptr_t)self->touched.at[i].site +
                               self->touched.at[i].assigns) |
                   1;
    uint64_t *const known = &self->drafts.at[index].footprint;
    self->must_widen |= !self->widens && *known && *known != hash;
    *known = hash;
}

bool examiner_examine(examiner *self, const tuple *agent, const step_input *from) {
    worker *const worker = self->worker;
    pick_list *const picks = &self->next_picks;
    self->touched.count = self->drafts.count = picks->count = 0;
    step_kind kind = STEP_MOVES;
    do {
        kind = step_take_with(worker, from, picks->at, picks->count);
        const size_t first = self->touched.count;
        uint32_t index = NO_OPTION;
        if (!explorable(worker, kind) ||
            ((kind == STEP_MOVES || kind == STEP_FAILS) && !draft_step(self, &index)) ||
            !touch_all(self, &worker->step, index))
            return false;
        if (index != NO_OPTION && self->drafts.at[index].effect)
            compare_footprints(self, first, index);
    } while (kind != STEP_FAILS && step_next_picks(worker, picks));
    return push_options(self, agent) && !job_failed(worker->job);
}

void examiner_drop(examiner *self, size_t first_option) {
    if (first_option < self->options.count)
        self->picks.count = self->options.at[first_option].picks.first;
    self->options.count = first_option;
}

void examiner_destroy(examiner *self) {
    for (size_t i = 0; i < self->sites.count; i++) {
        LIST_FREE(self->sites.at[i]->readers);
        LIST_FREE(self->sites.at[i]->writers);
    }
    LIST_FREE(self->options);
    LIST_FREE(self->picks);
    LIST_FREE(self->touched);
    LIST_FREE(self->widened);
    LIST_FREE(self->sites);
    LIST_FREE(self->drafts);
    LIST_FREE(self->next_picks);
    LIST_FREE(self->cells);
}

const site_access *action_access(const action *action, const site *site) {
    for (size_t first = 0, end = action->count; first < end;) {
        const size_t middle = first + (end - first) / 2;
        if (action->accesses[middle].site == site)
            return &action->accesses[middle];
        if ((uintptr_t)action->accesses[middle].site < (uintptr_t)site)
            first = middle + 1;
        else
            end = middle;
    }
    return NULL;
}

bool actions_overlap(const action *a, const action *b) {
    for (const site_access *x = a->accesses; x < a->accesses + a->count; x++) {
        const site_access *const y = action_access(b, x->site);
        if (y && ((x->assigns && y->depends) || (x->depends && y->assigns)))
            return true;
    }
    return false;
}
