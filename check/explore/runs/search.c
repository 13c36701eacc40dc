/* Every partial-order run once, by optimal dynamic partial-order reduction.
 *
 * The search is depth first. In each state it follows the wakeup tree, or where that has ended, it
 * tries all moves of one agent. A move that has been tried sleeps in the runs that are tried after
 * it, until one that depends on it is made; so no two runs are the same.
 *
 * If moves turn out to need widening (see actions.h), the search starts again. That splits some
 * runs into several, which are told to be one by their fingerprints. Only the counts rest on those.
 */
#include "base/table.h"
#include "check/explore/runs/reverse.h"
#include "check/explore/searches.h"
#include "check/trace/ending.h"

enum { FIRST_LOOK = 64 };

typedef struct {
    explorer *explorer;
    history history;
    reverser reverser;
    size_t start;
    uint64_t next_look;      /* the length of a run at which to look for endless recursion */
    bool countable;          /* no run so far has an order but that of calls and spawns */
    bool widens, must_widen; /* as in the examiner */
    TABLE(struct { uint64_t hash; }) fingerprints; /* of the runs from this start */
    LIST(uint64_t) sizes;
} search;

static event *last_event(history *history) {
    return &history->events.at[history->events.count - 1];
}

/* Findings */

static bool add_option(const examiner *examiner, size_t index, script *to) {
    const option *const option = &examiner->options.at[index];
    const pick_list picks = option_picks(examiner, option);
    return script_add(to, (uint32_t)option->action->agent->note.u, picks.at, picks.count);
}

/* The run so far, and with `failing`, the last option. */
static bool describe(search *search, example *example, bool failing) {
    const history *const history = &search->history;
    example->start = search->start;
    for (size_t i = 0; i < history->made; i++)
        if (!add_option(&history->examiner, history->events.at[i].option, &example->script))
            return false;
    return (!failing || add_option(&history->examiner, history->examiner.options.count - 1,
                                   &example->script)) &&
           example_describe(search->explorer, example);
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
static uint64_t put_beside(big_count *ways, uint64_t beside, const uint64_t *sizes, size_t count) {
    for (size_t i = 0; i < count; beside += sizes[i++])
        big_count_interleave(ways, beside, sizes[i]);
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
    big_count ways = {1, 0};
    for (size_t i = history->made; i-- > 0;) {
        const event *const made = &history->events.at[i];
        const uint64_t *const created = sizes + made->first_new;
        const uint64_t after = put_beside(&ways, 0, created, made->callees) + sizes[made->agent];
        sizes[made->agent] =
            1 + put_beside(&ways, after, created + made->callees, made->newcomers - made->callees);
    }
    put_beside(&ways, 0, sizes, history->made ? history->events.at->first_new : agents);
    big_count_add(&search->explorer->result->interleavings, ways);
    return true;
}

/* The end of a run */

static bool count_run(search *search) {
    history *const history = &search->history;
    explorer *const explorer = search->explorer;
    exploration *const result = explorer->result;
    if (world_deadlock(&history->world) != NOBODY)
        return describe(search, &result->fault, false);
    const size_t known = search->fingerprints.count;
    if (search->widens && !TABLE_ENTER(search->fingerprints, history_fingerprint(history)))
        return false;
    const bool is_new = !search->widens || search->fingerprints.count > known;
    result->runs += is_new;
    result->abandoned += !is_new;
    const bool idle = history->world.ready.count;
    if (explorer->goal.net ? !idle || ending_is_stuck(&history->world, true) : idle) {
        result->stuck += is_new;
        if (!result->stuck_state.found && !describe(search, &result->stuck_state, false))
            return false;
    }
    const outcome outcome = world_outcome(&history->world);
    const bool added = outcomes_add(explorer, outcome, &history->examiner.cells);
    if (outcome.result.u)
        recasm_release_(explorer->rule, 0, outcome.result);
    if (outcome.shared)
        store_release(explorer->job->program->type, outcome.shared);
    return added && (!search->countable || count_interleavings(search));
}

/* Whether the state is the one before an event. Agents created since must have ended. */
static bool has_returned(const history *history, uint32_t since) {
    const world *const world = &history->world;
    const event *const then = &history->events.at[since];
    if (store_hash(then->shared) != store_hash(world->shared))
        return false;
    for (const event *at = then; at < history->events.at + history->made; at++) {
        const world_agent *const agent = &world->agents.at[at->agent];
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

static bool is_asleep(const history *history, const event *at, const action *action) {
    for (size_t i = at->asleep.first; i < at->asleep.end; i++)
        if (history->asleep.at[i]->agent == action->agent &&
            same_move(history->asleep.at[i], action))
            return true;
    return false;
}

static bool examine(search *search, const tuple *agent) {
    history *const history = &search->history;
    examiner *const examiner = &history->examiner;
    event *const at = last_event(history);
    const step_input from = world_step_input(&history->world, (uint32_t)agent->note.u);
    examiner_drop(examiner, at->options.first);
    if (!examiner_examine(examiner, agent, &from))
        return false;
    at->option = at->options.first;
    at->options.end = examiner->options.count;
    at->touches = examiner->touched.count;
    if (at->options.first < at->options.end &&
        examiner->options.at[at->options.end - 1].action->fails)
        return describe(search, &search->explorer->result->fault, true);
    return true;
}

/* Takes over the tree. */
static bool push_event(history *history, wakeup *wakeups) {
    const size_t options = history->examiner.options.count;
    const event next = {history->world.shared, world_mark(&history->world),
                        .asleep.first = history->asleep.count, .wakeups = wakeups,
                        .options = {options, options}};
    if (history->events.count == NO_EVENT || !LIST_ADD(history->events, next)) {
        wakeup_free(wakeups);
        return false;
    }
    event *const at = last_event(history);
    for (size_t i = history->made ? at[-1].asleep.first : 0; i < at->asleep.first; i++) {
        const action *const sleeper = history->asleep.at[i];
        if (sleeper->agent != at[-1].action->agent && !actions_depend(sleeper, at[-1].action) &&
            !LIST_ADD(history->asleep, sleeper))
            return false;
    }
    at->asleep.end = history->asleep.count;
    return true;
}

static bool enter_state(search *search, wakeup *wakeups) {
    history *const history = &search->history;
    exploration *const result = search->explorer->result;
    world *const world = &history->world;
    explorer_show_progress(search->explorer, ++result->states, history->made);
    if (!push_event(history, wakeups) || !explorer_within_limits(search->explorer))
        return false;
    if (!world_keeps_invariant(world))
        return describe(search, &result->fault, false);
    event *const at = last_event(history);
    bool ended = true;
    for (size_t i = world->ready.count; !at->wakeups && i-- > 0;) {
        if (!examine(search, history->names.at[world->ready.at[i]]))
            return false;
        at->tries_all = true;
        for (size_t k = at->options.end; k-- > at->options.first; ended = false) {
            const action *const action = history->examiner.options.at[k].action;
            if (!is_asleep(history, at, action) && !wakeup_push(&at->wakeups, action))
                return false;
        }
    }
    if (at->wakeups)
        return true;
    result->abandoned += !ended;
    return (!ended || count_run(search)) && reverse_run(&search->reverser);
}

/* Sets the event's option, if it can. The moves of one agent mostly come in the order of theirs. */
static bool find_option(search *search, const action *wanted, bool *found) {
    const examiner *const examiner = &search->history.examiner;
    event *const at = last_event(&search->history);
    if (at->options.first == at->options.end ||
        examiner->options.at[at->options.first].action->agent != wanted->agent) {
        at->tries_all = false;
        if (!examine(search, wanted->agent))
            return false;
    }
    for (size_t left = at->options.end - at->options.first; left; left--) {
        if ((*found = same_move(examiner->options.at[at->option].action, wanted)))
            break;
        at->option = at->option + 1 < at->options.end ? at->option + 1 : at->options.first;
    }
    return true;
}

/* Compares the newest agent with its callers, if it is still running. */
static void look_for_repeated_call(const search *search) {
    const world *const world = &search->history.world;
    const world_agent *const newest = &world->agents.at[world->agents.count - 1];
    for (const world_agent *at = newest; newest->locations && at->caller != NOBODY;) {
        at = &world->agents.at[at->caller];
        explorer_compare_calls(
            search->explorer, &(recasm_agent){.rule = at->rule, .locations = at->locations},
            &(recasm_agent){.rule = newest->rule, .locations = newest->locations});
    }
}

static bool make_move(search *search) {
    history *const history = &search->history;
    explorer *const explorer = search->explorer;
    explorer->result->edges++;
    worker_count(history->world.worker, RECASM_MOVES, 1);
    if (!explorer_within_limits(explorer) || !history_make(history) || !note_order(search) ||
        !reverse_move(&search->reverser))
        return false;
    if (last_event(history)->callees && history->made >= search->next_look) {
        search->next_look *= 2;
        look_for_repeated_call(search);
    }
    /* Brent's way to find a cycle: compare with the state at the last power of two. */
    if (has_returned(history, (1U << (31 - __builtin_clz(history->made))) - 1))
        job_fail(explorer->job, RECASM_MOVE_LIMIT,
                 "a run comes back to a state that it has been in, so it need never end; "
                 "such a model can be explored by its states");
    return !job_failed(explorer->job);
}

/* Until it is known that moves must be widened, a tree can lead to one that is asleep or not
 * offered. */
static bool try_next(search *search) {
    event *const at = last_event(&search->history);
    wakeup *following = NULL;
    const action *const wanted = wakeup_pop(&at->wakeups, &following);
    bool found = false;
    const bool going = !wanted->agent || find_option(search, wanted, &found);
    found = found && (at->tries_all || !is_asleep(&search->history, at, wanted));
    if (going && found && make_move(search))
        return enter_state(search, following);
    wakeup_free(following);
    search->explorer->result->abandoned += going && !found;
    return going && !found;
}

static bool leave_state(search *search) {
    history *const history = &search->history;
    event *const at = last_event(history);
    examiner_drop(&history->examiner, at->options.first);
    history->asleep.count = at->asleep.first;
    if (--history->events.count == 0)
        return true;
    history_unmake(history);
    reverse_forget(&search->reverser);
    at[-1].asleep.end++;
    return LIST_ADD(history->asleep, at[-1].action);
}

static bool search_from(search *search) {
    history *const history = &search->history;
    const explorer *const explorer = search->explorer;
    bool going = history_begin(history, explorer, search->start);
    history->examiner.widens = search->widens;
    going = going && enter_state(search, NULL);
    while (going && history->events.count && !history->examiner.must_widen &&
           !(explorer->goal.until_stuck && explorer->result->stuck))
        going = last_event(history)->wakeups ? try_next(search) : leave_state(search);
    search->must_widen = history->examiner.must_widen;
    const bool finished =
        check_memory(explorer->job, going) && !history->events.count && !search->must_widen;
    for (size_t i = 0; i < history->events.count; i++)
        wakeup_free(history->events.at[i].wakeups);
    TABLE_FREE(search->fingerprints);
    history_destroy(history);
    return finished;
}

static void search_all(search *search) {
    exploration *const result = search->explorer->result;
    const size_t starts = search->explorer->starts.steps.count;
    result->runs = result->abandoned = result->stuck = 0;
    result->interleavings = (big_count){0};
    search->countable = true;
    for (search->start = 0; search->start < starts && search_from(search);)
        search->start++;
    result->complete = search->start == starts;
    if (!search->countable)
        result->interleavings = (big_count){0};
}

void search_runs(explorer *explorer) {
    search search = {explorer, .reverser.history = &search.history, .next_look = FIRST_LOOK};
    search_all(&search);
    reverser_destroy(&search.reverser);
    if (search.must_widen && !job_failed(explorer->job)) {
        search.widens = true;
        search_all(&search);
        reverser_destroy(&search.reverser);
    }
    LIST_FREE(search.sizes);
}
