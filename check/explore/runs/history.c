#include "check/explore/runs/history.h"

/* Causes */

/* The agent's last move, and the last moves of all callees that it has waited for since. */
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

/* The assignments that decide what a read of the site finds. */
bool history_writers(const history *history, const site *site, index_list *to) {
    if (site->whole)
        return add_from(history, &site->writers, 0, to);
    const size_t count = count_left(history, &site->writers);
    return !count || LIST_ADD(*to, site->writers.at[count - 1]);
}

/* The events that have read the site since it was last assigned. */
bool history_readers(const history *history, const site *site, index_list *to) {
    const size_t count = site->whole ? 0 : count_left(history, &site->writers);
    return add_from(history, &site->readers, count ? site->writers.at[count - 1] + 1 : 0, to);
}

bool history_dependences(const history *history, const action *action, index_list *to) {
    for (const site_access *at = action->accesses; at < action->accesses + action->count; at++)
        if ((at->depends && !history_writers(history, at->site, to)) ||
            (at->assigns && !history_readers(history, at->site, to)))
            return false;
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

/* The order is fixed by which assignments come before each access. All sums are of sets. */
uint64_t history_fingerprint(history *history) {
    for (size_t i = 0; i < history->examiner.sites.count; i++)
        history->examiner.sites.at[i]->assigned = 0;
    uint64_t run = 0;
    for (event *made = history->events.at; made < history->events.at + history->made; made++) {
        const action *const exact = made->action->exact;
        const uint64_t before =
            made->previous == NO_EVENT ? 0 : history->events.at[made->previous].name;
        made->name = recasm_mix_(before + (uintptr_t)exact->agent);
        uint64_t move = (uintptr_t)exact;
        for (const site_access *at = exact->accesses; at < exact->accesses + exact->count; at++) {
            move += at->depends ? recasm_mix_((uintptr_t)at->site + at->site->assigned) : 0;
            at->site->assigned += at->assigns ? made->name : 0;
        }
        run += recasm_mix_(made->name + recasm_mix_(move));
    }
    return run;
}

/* Cuts */

bool history_cut_off(history *history, uint32_t first) {
    for (uint32_t i = first; i < history->made; i++) {
        event *const at = &history->events.at[i];
        if (at->cut_off)
            continue;
        bool follows = i == first;
        for (size_t k = at->causes.first; !follows && k < at->causes.end; k++)
            follows = history->events.at[history->causes.at[k]].cut_off;
        if (follows && !LIST_ADD(history->removed, i))
            return false;
        at->cut_off = follows;
    }
    return true;
}

void history_put_back(history *history, size_t removed) {
    while (history->removed.count > removed)
        history->events.at[history->removed.at[--history->removed.count]].cut_off = false;
}

/* Moving */

/* An agent is known by the move that created it, and its place in that. A creator is no small word,
 * so these differ from the catalog's other tuples. */
static bool name_newcomers(history *history, const void *creator, uint32_t moves, uint32_t event) {
    for (size_t i = 0; history->names.count < history->world.agents.count; i++) {
        const cell cells[] = {pointer_cell(creator), word_cell(moves), word_cell(i)};
        tuple *const name = catalog_intern(&history->catalog, cells, 3, NULL, NULL);
        if (!name || !LIST_ADD(history->latest, event) || !LIST_ADD(history->names, name))
            return false;
        name->note.u = history->names.count - 1;
    }
    return true;
}

bool history_begin(history *history, const explorer *explorer, size_t start) {
    *history = (struct history){
        .examiner = {.worker = explorer->job->workers, .catalog = &history->catalog}};
    catalog_init(&history->catalog, &explorer->job->quota);
    return explorer_begin_world(explorer, start, &history->world, true) &&
           name_newcomers(history, history, 0, NO_EVENT);
}

static bool record(history *history, event *made, const action *action) {
    made->action = action;
    made->agent = (uint32_t)action->agent->note.u;
    const world_agent *const agent = &history->world.agents.at[made->agent];
    made->causes.first = history->causes.count;
    if (!history_own_causes(history, made->agent, &history->causes))
        return false;
    made->own_causes = history->causes.count;
    if (!history_dependences(history, action, &history->causes) ||
        !LIST_RESERVE(history->locations, agent->rule->count))
        return false;
    made->causes.end = history->causes.count;
    for (const site_access *at = action->accesses; at < action->accesses + action->count; at++)
        if ((at->depends && !LIST_ADD(at->site->readers, history->made)) ||
            (at->assigns && !LIST_ADD(at->site->writers, history->made)))
            return false;
    made->rule = agent->rule;
    made->previous = history->latest.at[made->agent];
    made->first_location = history->locations.count;
    locations_copy(agent->rule, history->locations.at + made->first_location, agent->locations);
    history->locations.count += agent->rule->count;
    history->latest.at[made->agent] = history->made++;
    return true;
}

bool history_make(history *history) {
    world *const world = &history->world;
    event *const made = &history->events.at[history->made];
    const option *const option = &history->examiner.options.at[made->option];
    if (!record(history, made, option->action))
        return false;
    const pick_list picks = option_picks(&history->examiner, option);
    if (!explorable(world->worker, world_step(world, made->agent, &picks)))
        return false;
    made->first_new = (uint32_t)world->agents.count;
    made->callees = (uint32_t)world->worker->step.move.calls;
    if (!world_move(world, made->agent, NULL, NULL))
        return false;
    made->newcomers = (uint32_t)world->agents.count - made->first_new;
    return name_newcomers(history, made->action->agent, world->agents.at[made->agent].moves,
                          history->made - 1);
}

void history_unmake(history *history) {
    const event *const made = &history->events.at[--history->made];
    const action *const action = made->action;
    for (const site_access *at = action->accesses; at < action->accesses + action->count; at++) {
        at->site->readers.count -= at->depends;
        at->site->writers.count -= at->assigns;
    }
    recasm_release_all_(made->rule, history->locations.at + made->first_location, 0);
    history->locations.count = made->first_location;
    history->causes.count = made->causes.first;
    history->latest.count = history->names.count = made->first_new;
    history->latest.at[made->agent] = made->previous;
    world_undo(&history->world, made->world_mark);
}

void history_destroy(history *history) {
    for (size_t i = 0; i < history->made; i++)
        recasm_release_all_(history->events.at[i].rule,
                            history->locations.at + history->events.at[i].first_location, 0);
    world_destroy(&history->world);
    examiner_destroy(&history->examiner);
    catalog_destroy(&history->catalog);
    LIST_FREE(history->events);
    LIST_FREE(history->latest);
    LIST_FREE(history->names);
    LIST_FREE(history->causes);
    LIST_FREE(history->asleep);
    LIST_FREE(history->locations);
    LIST_FREE(history->removed);
    LIST_FREE(history->to_visit);
}
