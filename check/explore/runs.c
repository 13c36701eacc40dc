/* Every partial-order run once, by dynamic partial-order reduction with source sets and sleep sets.
 *
 * The search is depth first. In each state it tries all moves of one agent, and then those of the
 * agents that reverse.h asks for. A move that has been tried sleeps in the runs that are tried
 * after it, until one that conflicts with it is made; so no two runs that reach their end are the
 * same. */
#include "check/explore/reverse.h"

typedef struct {
    history history;
    reverser reverser;
    size_t start;
    index_list unsettled; /* events to be reversed again at the end of each run */
    bool countable;       /* no run so far has an order but that of calls and spawns */
    LIST(uint64_t) sizes;
} search;

static event *last_event(history *history) {
    return &history->events.at[history->events.count - 1];
}

/* Findings */

static bool add_offer(const history *history, size_t index, script *to) {
    const offer *const offer = &history->offers.at[index];
    const size_t picks = offer->picks.end - offer->picks.first;
    return script_add(to, offer->agent, picks ? history->picks.at + offer->picks.first : NULL,
                      picks);
}

/* The run so far, and with `failing`, the last offer. */
static bool tell(search *search, example *example, bool failing) {
    const history *const history = &search->history;
    example->start = search->start;
    for (size_t i = 0; i < history->made; i++)
        if (!add_offer(history, history->events.at[i].offer, &example->script))
            return false;
    return (!failing || add_offer(history, history->offers.count - 1, &example->script)) &&
           quest_tell(history->quest, example);
}

/* Interleavings. Where only calls order a run, and spawns by agents that nobody waits for, it is
 * made of parts in series and in parallel. */

static bool note_order(search *search) {
    history *const history = &search->history;
    const event *const made = &history->events.at[history->made - 1];
    const size_t own = made->own_causes - made->causes.first;
    if (made->newcomers > made->callees && history->world.agents.at[made->agent].caller != NOBODY)
        search->countable = false;
    for (size_t i = made->own_causes; search->countable && i < made->causes.end; i++)
        if (!history_precedes(history, history->causes.at[i],
                              history->causes.at + made->causes.first, own, &search->countable))
            return false;
    return true;
}

/* Puts the moves of some agents beside `beside` others, and returns how many there are in all. */
static uint64_t put_beside(tally *ways, uint64_t beside, const uint64_t *sizes, size_t count) {
    for (size_t i = 0; i < count; beside += sizes[i++])
        tally_interleave(ways, beside, sizes[i]);
    return beside;
}

static bool count_interleavings(search *search) {
    const history *const history = &search->history;
    const size_t agents = history->world.agents.count;
    if (!LIST_RESERVE(search->sizes, agents + 1))
        return false;
    uint64_t *const sizes = search->sizes.at;
    for (size_t i = 0; i < agents; i++)
        sizes[i] = 0;
    tally ways = {1, 0};
    for (size_t i = history->made; i-- > 0;) {
        const event *const made = &history->events.at[i];
        const uint64_t *const created = sizes + made->first_new;
        const uint64_t after = put_beside(&ways, 0, created, made->callees) + sizes[made->agent];
        sizes[made->agent] =
            1 + put_beside(&ways, after, created + made->callees, made->newcomers - made->callees);
    }
    put_beside(&ways, 0, sizes, history->made ? history->events.at->first_new : agents);
    tally_add(&history->quest->result->interleavings, ways);
    return true;
}

/* The end of a run */

static bool has_enabled_transition(history *history) {
    world *const world = &history->world;
    for (size_t i = 0; i < world->ready.count; i++) {
        const stance from = world_stance(world, world->ready.at[i]);
        if (step_take(world->worker, &from) == STEP_IDLE && world->worker->step.writes.count)
            return true;
    }
    return false;
}

static bool count_run(search *search) {
    history *const history = &search->history;
    quest *const quest = history->quest;
    exploration *const result = quest->result;
    if (world_deadlock(&history->world) != NOBODY)
        return tell(search, &result->fault, false);
    result->runs++;
    if (quest->goal.net ? !has_enabled_transition(history) : history->world.ready.count) {
        result->stuck++;
        if (!result->stuck_state.found && !tell(search, &result->stuck_state, false))
            return false;
    }
    const outcome outcome = world_outcome(&history->world);
    const bool added = quest_add_outcome(quest, outcome, &history->cells);
    if (outcome.result.u)
        recasm_release_(quest->rule, 0, outcome.result);
    if (outcome.shared)
        store_release(quest->job->program->type, outcome.shared);
    return added && (!search->countable || count_interleavings(search));
}

static bool end_run(search *search) {
    history *const history = &search->history;
    const world *const world = &history->world;
    const event *const last = last_event(history);
    if (history->offers.count > last->first_offer)
        history->quest->result->abandoned++;
    else if (!count_run(search))
        return false;
    const program *const program = world->job->program;
    if (!program || !program->shares)
        return true;
    bool going = !program->invariant || reverse_pending(&search->reverser, NOBODY);
    for (size_t i = 0; going && i < world->ready.count; i++)
        going = reverse_pending(&search->reverser, world->ready.at[i]);
    for (size_t i = 0; going && i < search->unsettled.count; i++)
        going = reverse_event(&search->reverser, search->unsettled.at[i], &(bool){false});
    return going;
}

/* Whether the state is the one before an event. Agents created since must have ended. */
static bool has_returned(const history *history, uint32_t since) {
    const world *const world = &history->world;
    const event *const then = &history->events.at[since];
    if (store_hash(then->shared) != store_hash(world->shared))
        return false;
    for (const event *at = then; at < history->events.at + history->made; at++) {
        const resident *const agent = &world->agents.at[at->agent];
        if (at->agent >= then->first_new || (at->previous != NO_EVENT && at->previous >= since))
            continue;
        if (agent->state != RECASM_READY)
            return false;
        for (unsigned i = 0; i < at->rule->count; i++)
            if (!recasm_equal_(at->rule, i, agent->locations[i],
                               history->locations.at[at->first_location + i]))
                return false;
    }
    for (size_t i = 0; i < world->ready.count; i++)
        if (world->ready.at[i] >= then->first_new)
            return false;
    return !world->shared || store_equal(world->job->program->type, then->shared, world->shared);
}

/* States */

static bool examine(search *search, uint32_t agent) {
    history *const history = &search->history;
    event *const at = last_event(history);
    const stance from = world_stance(&history->world, agent);
    at->agents_offers = history->offers.count;
    if (!history_examine(history, agent, &from))
        return false;
    at->untried = (range){at->agents_offers, history->offers.count};
    at->touches = history->touched.count;
    if (at->untried.first < at->untried.end && history->offers.at[at->untried.end - 1].fails)
        return tell(search, &history->quest->result->fault, true);
    return true;
}

/* Passes over the offers that are asleep. */
static bool has_untried(const history *history, event *at) {
    while (at->untried.first < at->untried.end &&
           history_is_asleep(history, at, &history->offers.at[at->untried.first]))
        at->untried.first++;
    return at->untried.first < at->untried.end;
}

static bool push_event(history *history) {
    event next = {history->world.shared, world_mark(&history->world), history->offers.count,
                  .asleep.first = history->asleep.count};
    if (history->made) {
        const event *const before = last_event(history);
        const offer *const made = &history->offers.at[before->offer];
        for (size_t i = before->asleep.first; i < before->asleep.end; i++) {
            const uint32_t index = history->asleep.at[i];
            const offer *const sleeper = &history->offers.at[index];
            if (sleeper->agent != made->agent && !offers_conflict(history, sleeper, made) &&
                !LIST_ADD(history->asleep, index))
                return false;
        }
    }
    next.asleep.end = history->asleep.count;
    return history->events.count < NO_EVENT && LIST_ADD(history->events, next);
}

static bool enter_state(search *search) {
    history *const history = &search->history;
    quest *const quest = history->quest;
    world *const world = &history->world;
    quest->result->states++;
    if (!quest_within_limits(quest) || !push_event(history))
        return false;
    if (!world_is_sound(world))
        return tell(search, &quest->result->fault, false);
    event *const at = last_event(history);
    for (size_t i = world->ready.count; i-- > 0;) {
        at->first_agent = world->ready.at[i];
        if (!examine(search, at->first_agent))
            return false;
        if (has_untried(history, at))
            return true;
    }
    return end_run(search);
}

static bool advance_run(search *search) {
    history *const history = &search->history;
    quest *const quest = history->quest;
    event *const at = last_event(history);
    at->offer = at->untried.first++;
    quest->result->edges++;
    worker_count(history->world.worker, RECASM_MOVES, 1);
    bool settled = true;
    if (!quest_within_limits(quest) || !history_make(history) || !note_order(search) ||
        (at->touches && !reverse_event(&search->reverser, history->made - 1, &settled)) ||
        (!settled && !LIST_ADD(search->unsettled, history->made - 1)))
        return false;
    /* Brent's way to find a cycle: compare with the state at the last power of two. */
    if (has_returned(history, (1U << (31 - __builtin_clz(history->made))) - 1)) {
        job_fail(quest->job, RECASM_MOVE_LIMIT,
                 "a run comes back to a state that it has been in, so it need never end; "
                 "such a model can be explored by its states");
        return false;
    }
    return enter_state(search);
}

static bool next_agent(search *search) {
    history *const history = &search->history;
    event *const at = last_event(history);
    for (size_t i = at->agents_offers; i < at->untried.end; i++)
        if (!history_is_asleep(history, at, &history->offers.at[i]) &&
            !LIST_ADD(history->asleep, (uint32_t)i))
            return false;
    at->asleep.end = history->asleep.count;
    return examine(search, at->wanted.at[at->tried++]);
}

static void leave_state(search *search) {
    history *const history = &search->history;
    event *const at = last_event(history);
    LIST_FREE(at->wanted);
    history_drop_offers(history, at->first_offer);
    history->asleep.count = at->asleep.first;
    if (--history->events.count == 0)
        return;
    history_unmake(history);
    index_list *const unsettled = &search->unsettled;
    unsettled->count -= unsettled->count && unsettled->at[unsettled->count - 1] == history->made;
}

static bool search_from(search *search, quest *quest) {
    history *const history = &search->history;
    *history = (struct history){.quest = quest};
    catalog_init(&history->catalog, &quest->job->ledger);
    bool going = quest_begin_world(quest, search->start, &history->world, true);
    while (going && history->latest.count < history->world.agents.count)
        going = LIST_ADD(history->latest, NO_EVENT);
    for (going = going && enter_state(search); going && history->events.count;) {
        event *const at = last_event(history);
        if (quest->goal.until_stuck && quest->result->stuck)
            break;
        if (has_untried(history, at))
            going = advance_run(search);
        else if (at->tried < at->wanted.count)
            going = next_agent(search);
        else
            leave_state(search);
    }
    const bool finished = kept_going(quest->job, going) && !history->events.count;
    history_destroy(history);
    return finished;
}

void search_runs(quest *quest) {
    search search = {.reverser.history = &search.history, .countable = true};
    while (search.start < quest->starts.steps.count && search_from(&search, quest))
        search.start++;
    quest->result->complete = search.start == quest->starts.steps.count;
    if (!search.countable)
        quest->result->interleavings = (tally){0};
    reverser_destroy(&search.reverser);
    LIST_FREE(search.unsettled);
    LIST_FREE(search.sizes);
}
