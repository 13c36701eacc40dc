#include "check/explore/history.h"

#include <stdlib.h>

/* Offers */

static bool greet_site(void *context, tuple *name) {
    history *const history = context;
    site *const made = depot_alloc(&history->catalog.memory, sizeof *made);
    if (!made)
        return false;
    *made = (site){.whole = name->count == 2};
    if (!made->whole)
        made->place = (place){(uint32_t)name->cells[1].value.u, name->cells[2].value};
    name->note.p = made;
    return LIST_ADD(history->sites, made);
}

/* No effect begins with the word that a site's name does. */
static bool touch(history *history, place place, bool whole, uint32_t offer, bool assigns) {
    const cell cells[] = {word_cell(UINT64_MAX), word_cell(place.function),
                          object_cell(history->world.job->program, place.argument)};
    const tuple *const name =
        catalog_intern(&history->catalog, cells, whole ? 2 : 3, greet_site, history);
    return name &&
           LIST_ADD(history->touched, (site_access){name->note.p, offer, !assigns, assigns});
}

static bool touch_all(history *history, const step *step, uint32_t offer) {
    bool touched = true;
    for (size_t i = 0; touched && i < step->reads.count; i++)
        touched = touch(history, step->reads.at[i].place, step->reads.at[i].whole,
                        step->reads.at[i].own || step->failure ? offer : NO_EVENT, false);
    for (size_t i = 0; touched && i < step->writes.count; i++)
        touched = touch(history, step->writes.at[i].place, false, offer, true) &&
                  touch(history, step->writes.at[i].place, true, offer, true);
    return touched;
}

static bool has_choice(const step *step) {
    for (size_t i = 0; i < step->reads.count; i++)
        if (!step->reads.at[i].own)
            return true;
    return step->choices.count;
}

/* Finds or makes the offer for the worker's step. An effect's note is its latest offer. */
static bool offer_step(history *history, uint32_t agent, size_t first, uint32_t *index) {
    step *const step = &history->world.worker->step;
    offer made = {agent, step->failure, .picks = {history->picks.count, history->picks.count}};
    if (!made.fails && has_choice(step)) {
        tuple *const effect =
            catalog_effect(&history->catalog, history->world.job->program, step, &history->cells);
        if (!effect)
            return false;
        *index = (uint32_t)effect->note.u;
        if (*index >= first && *index < history->offers.count &&
            history->offers.at[*index].effect == effect)
            return true;
        effect->note.u = history->offers.count;
        made.effect = effect;
    }
    for (size_t i = 0; i < step->choices.count; i++, made.picks.end++)
        if (!LIST_ADD(history->picks, step->choices.at[i].pick))
            return false;
    *index = (uint32_t)history->offers.count;
    return LIST_ADD(history->offers, made);
}

static int by_offer_and_site(const void *left, const void *right) {
    const site_access *const a = left;
    const site_access *const b = right;
    if (a->offer != b->offer)
        return a->offer < b->offer ? -1 : 1;
    return ((uintptr_t)a->site > (uintptr_t)b->site) - ((uintptr_t)a->site < (uintptr_t)b->site);
}

/* Choices with one effect are one move, which reads what any of them does. */
static bool share_out_accesses(history *history, size_t first) {
    const size_t count = history->touched.count;
    site_access *const touched = history->touched.at;
    if (!LIST_RESERVE(history->accesses, count))
        return false;
    if (count > 1)
        qsort(touched, count, sizeof *touched, by_offer_and_site);
    for (size_t index = first, i = 0; index < history->offers.count; index++) {
        range *const own = &history->offers.at[index].accesses;
        *own = (range){history->accesses.count, history->accesses.count};
        for (; i < count && touched[i].offer == index; i++) {
            if (own->end == own->first || touched[i].site != touched[i - 1].site)
                history->accesses.at[own->end++] = touched[i];
            history->accesses.at[own->end - 1].reads |= touched[i].reads;
            history->accesses.at[own->end - 1].assigns |= touched[i].assigns;
        }
        history->accesses.count = own->end;
    }
    return true;
}

bool history_examine(history *history, uint32_t agent, const stance *from) {
    worker *const worker = history->world.worker;
    pick_list *const picks = &history->next_picks;
    const size_t first = history->offers.count;
    history->touched.count = picks->count = 0;
    step_kind kind = STEP_MOVES;
    do {
        kind = step_take_with(worker, from, picks->at, picks->count);
        uint32_t index = NO_EVENT;
        if (!explorable(worker, kind) ||
            ((kind == STEP_MOVES || kind == STEP_FAILS) &&
             !offer_step(history, agent, first, &index)) ||
            !touch_all(history, &worker->step, index))
            return false;
    } while (kind != STEP_FAILS && step_next_picks(worker, picks));
    return share_out_accesses(history, first) && !job_failed(worker->job);
}

void history_drop_offers(history *history, size_t first) {
    if (first == history->offers.count)
        return;
    history->accesses.count = history->offers.at[first].accesses.first;
    history->picks.count = history->offers.at[first].picks.first;
    history->offers.count = first;
}

bool offers_conflict(const history *history, const offer *a, const offer *b) {
    for (size_t i = a->accesses.first, k = b->accesses.first;
         i < a->accesses.end && k < b->accesses.end;) {
        const site_access x = history->accesses.at[i];
        const site_access y = history->accesses.at[k];
        if (x.site == y.site && ((x.assigns && y.reads) || (x.reads && y.assigns) ||
                                 (x.assigns && y.assigns && !x.site->whole)))
            return true;
        i += (uintptr_t)x.site <= (uintptr_t)y.site;
        k += (uintptr_t)y.site <= (uintptr_t)x.site;
    }
    return false;
}

bool history_is_asleep(const history *history, const event *before, const offer *wanted) {
    for (size_t i = before->asleep.first; !wanted->fails && i < before->asleep.end; i++) {
        const offer *const sleeper = &history->offers.at[history->asleep.at[i]];
        if (sleeper->agent == wanted->agent && sleeper->effect == wanted->effect)
            return true;
    }
    return false;
}

/* Causes */

/* Its last move, and then the last moves of all that it has waited for since. */
bool history_own_causes(const history *history, uint32_t agent, index_list *to) {
    const uint32_t latest = history->latest.at[agent];
    if (latest == NO_EVENT)
        return true;
    size_t next = to->count + (history->events.at[latest].agent != agent);
    if (!LIST_ADD(*to, latest))
        return false;
    for (; next < to->count; next++) {
        const event *const call = &history->events.at[to->at[next]];
        for (uint32_t callee = call->first_new; callee < call->first_new + call->callees; callee++)
            if (history->events.at[history->latest.at[callee]].agent == callee &&
                !LIST_ADD(*to, history->latest.at[callee]))
                return false;
    }
    return true;
}

/* How many of the events are left, without those at the end that are cut off. */
static size_t count_left(const history *history, const index_list *events) {
    size_t count = events->count;
    while (count && history->events.at[events->at[count - 1]].cut_off)
        count--;
    return count;
}

static bool add_from(const history *history, const index_list *events, size_t first,
                     index_list *to) {
    for (size_t i = events->count; i-- > 0 && events->at[i] >= first;)
        if (!history->events.at[events->at[i]].cut_off && !LIST_ADD(*to, events->at[i]))
            return false;
    return true;
}

/* Those that decide what a read finds. */
bool history_writers(const history *history, const site *site, index_list *to) {
    if (site->whole)
        return add_from(history, &site->writers, 0, to);
    const size_t count = count_left(history, &site->writers);
    return !count || LIST_ADD(*to, site->writers.at[count - 1]);
}

/* Those that found what it now holds. */
bool history_readers(const history *history, const site *site, index_list *to) {
    const size_t count = site->whole ? 0 : count_left(history, &site->writers);
    return add_from(history, &site->readers, count ? site->writers.at[count - 1] + 1 : 0, to);
}

bool history_conflicts(const history *history, const offer *offer, index_list *to) {
    for (size_t i = offer->accesses.first; i < offer->accesses.end; i++) {
        const site_access at = history->accesses.at[i];
        if (((at.reads || !at.site->whole) && !history_writers(history, at.site, to)) ||
            (at.assigns && !history_readers(history, at.site, to)))
            return false;
    }
    return true;
}

bool history_precedes(history *history, uint32_t earlier, const uint32_t *later, size_t count,
                      bool *precedes) {
    index_list *const to_visit = &history->to_visit;
    const uint64_t walk = ++history->walks;
    to_visit->count = 0;
    *precedes = false;
    for (;;) {
        for (size_t i = 0; i < count; i++) {
            event *const at = &history->events.at[later[i]];
            if ((*precedes = later[i] == earlier))
                return true;
            if (later[i] > earlier && at->seen != walk && !LIST_ADD(*to_visit, later[i]))
                return false;
            at->seen = walk;
        }
        if (!to_visit->count)
            return true;
        const range causes = history->events.at[to_visit->at[--to_visit->count]].causes;
        count = causes.end - causes.first;
        later = count ? history->causes.at + causes.first : NULL;
    }
}

/* Moving */

static bool record(history *history, event *made, const offer *offer) {
    const resident *const agent = &history->world.agents.at[offer->agent];
    made->causes.first = history->causes.count;
    if (!history_own_causes(history, offer->agent, &history->causes))
        return false;
    made->own_causes = history->causes.count;
    if (!history_conflicts(history, offer, &history->causes) ||
        !LIST_RESERVE(history->locations, agent->rule->count))
        return false;
    made->causes.end = history->causes.count;
    for (size_t i = offer->accesses.first; i < offer->accesses.end; i++) {
        const site_access at = history->accesses.at[i];
        if ((at.reads && !LIST_ADD(at.site->readers, history->made)) ||
            (at.assigns && !LIST_ADD(at.site->writers, history->made)))
            return false;
    }
    made->agent = offer->agent;
    made->rule = agent->rule;
    made->previous = history->latest.at[offer->agent];
    made->first_location = history->locations.count;
    locations_copy(agent->rule, history->locations.at + made->first_location, agent->locations);
    history->locations.count += agent->rule->count;
    history->latest.at[offer->agent] = history->made++;
    return true;
}

bool history_make(history *history) {
    world *const world = &history->world;
    event *const made = &history->events.at[history->made];
    const offer *const offer = &history->offers.at[made->offer];
    const stance from = world_stance(world, offer->agent);
    const size_t picks = offer->picks.end - offer->picks.first;
    if (!record(history, made, offer) ||
        !explorable(world->worker,
                    step_take_with(world->worker, &from,
                                   picks ? history->picks.at + offer->picks.first : NULL, picks)))
        return false;
    made->first_new = (uint32_t)world->agents.count;
    made->callees = (uint32_t)world->worker->step.move.calls;
    if (!world_move(world, offer->agent, NULL, NULL))
        return false;
    made->newcomers = (uint32_t)world->agents.count - made->first_new;
    while (history->latest.count < world->agents.count)
        if (!LIST_ADD(history->latest, history->made - 1))
            return false;
    return true;
}

void history_unmake(history *history) {
    const event *const made = &history->events.at[--history->made];
    const range accesses = history->offers.at[made->offer].accesses;
    for (size_t i = accesses.first; i < accesses.end; i++) {
        history->accesses.at[i].site->readers.count -= history->accesses.at[i].reads;
        history->accesses.at[i].site->writers.count -= history->accesses.at[i].assigns;
    }
    recasm_release_all_(made->rule, history->locations.at + made->first_location, 0);
    history->locations.count = made->first_location;
    history->causes.count = made->causes.first;
    history->latest.count = made->first_new;
    history->latest.at[made->agent] = made->previous;
    world_undo(&history->world, made->world_mark);
}

void history_destroy(history *history) {
    for (size_t i = 0; i < history->events.count; i++) {
        event *const at = &history->events.at[i];
        if (i < history->made)
            recasm_release_all_(at->rule, history->locations.at + at->first_location, 0);
        LIST_FREE(at->wanted);
    }
    for (size_t i = 0; i < history->sites.count; i++) {
        LIST_FREE(history->sites.at[i]->readers);
        LIST_FREE(history->sites.at[i]->writers);
    }
    world_destroy(&history->world);
    catalog_destroy(&history->catalog);
    LIST_FREE(history->events);
    LIST_FREE(history->latest);
    LIST_FREE(history->offers);
    LIST_FREE(history->accesses);
    LIST_FREE(history->picks);
    LIST_FREE(history->causes);
    LIST_FREE(history->asleep);
    LIST_FREE(history->locations);
    LIST_FREE(history->sites);
    LIST_FREE(history->touched);
    LIST_FREE(history->to_visit);
    LIST_FREE(history->next_picks);
    LIST_FREE(history->cells);
}
