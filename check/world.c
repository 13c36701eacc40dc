#include "check/world.h"

/* What to restore: an agent as it was, or with NOBODY, the world before a move. */
struct world_change {
    uint32_t agent;
    world_agent was;
    store *shared;
    size_t agents;
};

static bool short_of_memory(const world *world) {
    job_fail_memory(world->job, "the state of a check");
    return false;
}

/* NULL if memory is short. */
static recasm_value *duplicate(const recasm_rule *rule, const recasm_value *locations) {
    recasm_value *const copy = heap_alloc(rule->count * sizeof *copy);
    if (copy)
        locations_copy(rule, copy, locations);
    return copy;
}

static void clear(world_agent *agent) {
    if (agent->locations) {
        recasm_release_all_(agent->rule, agent->locations, 0);
        heap_free(agent->locations, agent->rule->count * sizeof *agent->locations);
    }
    recasm_release_(agent->rule, 0, agent->output);
    agent->locations = NULL;
    agent->output.u = 0;
}

/* `ready` has room for every agent. */
static void set_state(world *world, uint32_t number, recasm_state state) {
    world_agent *const agent = &world->agents.at[number];
    if (agent->state == RECASM_READY) {
        const uint32_t last = world->ready.at[--world->ready.count];
        world->ready.at[agent->ready_at] = last;
        world->agents.at[last].ready_at = agent->ready_at;
    }
    if (state == RECASM_READY) {
        agent->ready_at = (uint32_t)world->ready.count;
        world->ready.at[world->ready.count++] = number;
    }
    agent->state = state;
}

/* Saves an agent that is about to change, for world_undo. */
static bool remember(world *world, uint32_t number) {
    if (!world->undoable)
        return true;
    world_agent copy = world->agents.at[number];
    if (!LIST_RESERVE(world->history, 1) ||
        (copy.locations && !(copy.locations = duplicate(copy.rule, copy.locations))))
        return short_of_memory(world);
    copy.output = value_copy(copy.rule, 0, copy.output);
    world->history.at[world->history.count++] = (world_change){number, copy, NULL, 0};
    return true;
}

static step_kind take(worker *worker, const step_input *from, const pick_list *picks) {
    return picks ? step_take_with(worker, from, picks->at, picks->count) : step_take(worker, from);
}

static bool add(world *world, const recasm_rule *rule, const recasm_value *locations, uint64_t path,
                uint32_t caller, unsigned into) {
    world_agent made = {rule, .path = path, .caller = caller, .into = (uint8_t)into,
                        .state = RECASM_WAITING};
    if (world->agents.count == NOBODY || !LIST_RESERVE(world->agents, 1) ||
        !LIST_RESERVE(world->ready, world->agents.count + 1 - world->ready.count) ||
        !(made.locations = duplicate(rule, locations)))
        return short_of_memory(world);
    world->agents.at[world->agents.count++] = made;
    set_state(world, (uint32_t)world->agents.count - 1, RECASM_READY);
    return true;
}

/* The callees and the spawned agents of the worker's step, after which `caller` has `path`. */
static bool add_new_agents(world *world, uint32_t caller, uint64_t path) {
    const step *const step = &world->worker->step;
    for (char *at = step->move.first; at != step->move.top; at = frame_after(at))
        if (!add(world, frame_at(at)->rule, recasm_values_(frame_at(at)), ++path, caller,
                 frame_at(at)->into))
            return false;
    for (size_t i = 0; i < step->spawns.count; i++)
        if (!add(world, step->spawns.at[i].rule,
                 step->spawned_locations.at + step->spawns.at[i].first, ++path, NOBODY,
                 RECASM_DROP))
            return false;
    return true;
}

void world_deliver(const recasm_rule *rule, recasm_value *locations, const world_agent *callee) {
    const unsigned into = callee->into & ~RECASM_ADD_;
    if (into == RECASM_DROP)
        return;
    const recasm_value output = value_copy(callee->rule, 0, callee->output);
    const recasm_value held = locations[into];
    if (into == callee->into) {
        locations[into] = output;
        recasm_release_(rule, into, held);
    } else if (recasm_is_object_(rule, into)) {
        locations[into] = rule->hooks->add(held, output);
    } else if (rule->locations[into].kind == RECASM_REAL) {
        locations[into] = recasm_real(held.d + output.d);
    } else {
        locations[into].u = held.u + output.u;
    }
}

/* Makes the shared updates of the worker's step. An update that its step saw as no change leaves an
 * equal value in place, which matters where 2 equals 2.0. */
static bool update_shared(world *world) {
    const step *const step = &world->worker->step;
    for (size_t i = 0; i < step->writes.count; i++) {
        const shared_write *const write = &step->writes.at[i];
        const object_type *const type = world->job->program->type;
        const recasm_value *const entry = write->initial ? NULL : &write->value;
        const bool replaces =
            write->changes ||
            !entries_equal(type, store_find(type, world->shared, write->place), entry);
        if (replaces && !store_put(type, &world->shared, write->place, entry))
            return short_of_memory(world);
    }
    return true;
}

/* Gives a caller the outputs of its callees, all of which have terminated. */
static bool resume(world *world, uint32_t number) {
    world_agent *const caller = &world->agents.at[number];
    for (uint32_t i = caller->first_callee; i < caller->first_callee + caller->callees; i++) {
        if (!remember(world, i))
            return false;
        world_agent *const callee = &world->agents.at[i];
        world_deliver(caller->rule, caller->locations, callee);
        if (!world->keeps_outputs)
            clear(callee);
    }
    set_state(world, number, RECASM_READY);
    return true;
}

/* Ends a ready agent if it has terminated, and then the callers that this leaves with no move. */
static bool settle(world *world, uint32_t number) {
    for (;;) {
        world_agent *const agent = &world->agents.at[number];
        if (!agent->stopped && world_step(world, number, NULL) != STEP_TERMINATES)
            return world->worker->step.failure != RECASM_NO_MEMORY;
        if (!remember(world, number))
            return false;
        const recasm_value output = value_copy(agent->rule, 0, agent->locations[0]);
        clear(agent);
        agent->output = output;
        set_state(world, number, RECASM_TERMINATED);
        if ((number = agent->caller) == NOBODY)
            return true;
        if (!remember(world, number))
            return false;
        if (--world->agents.at[number].running)
            return true;
        if (!resume(world, number))
            return false;
    }
}

static bool settle_from(world *world, size_t first) {
    for (size_t i = first; i < world->agents.count; i++)
        if (!settle(world, (uint32_t)i))
            return false;
    return true;
}

bool world_begin(world *world, recasm_job *job, worker *worker, const recasm_rule *rule,
                 const recasm_value *inputs, bool undoable) {
    return world_begin_with(world, job, worker, rule, inputs, undoable, NULL);
}

bool world_begin_with(world *world, recasm_job *job, worker *worker, const recasm_rule *rule,
                      const recasm_value *inputs, bool undoable, const pick_list *picks) {
    *world = (struct world){.job = job, .worker = worker};
    recasm_value locations[RECASM_MAX_LOCATIONS];
    const step_input start = first_step_input(job, rule, inputs, locations);
    if (!job->program || !job->program->has_init) {
        if (!add(world, rule, locations, start.path, NOBODY, RECASM_DROP))
            return false;
    } else if (take(worker, &start, picks) == STEP_FAILS) {
        step_raise(worker);
        return false;
    } else if (!update_shared(world) ||
               !add_new_agents(world, NOBODY, recasm_next_path_(start.path))) {
        return false;
    }
    const bool settled = settle_from(world, 0);
    world->undoable = undoable;
    return settled;
}

static void release_shared(const world *world, store *shared) {
    if (shared)
        store_release(world->job->program->type, shared);
}

void world_destroy(world *world) {
    step_discard(world->worker);
    world_undo(world, 0);
    /* Callees come after their callers, and are abandoned before them. */
    for (size_t i = world->agents.count; i-- > 0;) {
        world_agent *const agent = &world->agents.at[i];
        if (agent->locations && agent->rule->abandon && !world->undoable)
            agent->rule->abandon(agent->locations);
        clear(agent);
    }
    release_shared(world, world->shared);
    LIST_FREE(world->agents);
    LIST_FREE(world->ready);
    LIST_FREE(world->history);
}

step_input world_step_input(const world *world, uint32_t agent) {
    const world_agent *const at = &world->agents.at[agent];
    return (step_input){at->rule, at->locations, at->path, world->shared};
}

step_kind world_step(world *world, uint32_t agent, const pick_list *picks) {
    const step_input from = world_step_input(world, agent);
    const step_kind kind = take(world->worker, &from, picks);
    if (world->worker->step.lacking) {
        world->misreader = from.rule;
        world->misread = (unsigned)(world->worker->step.lacking - 1);
    }
    if (kind == STEP_FAILS && world->worker->step.failure == RECASM_NO_MEMORY)
        step_raise(world->worker);
    return kind;
}

static bool apply(world *world, uint32_t number) {
    const recasm_move *const move = &world->worker->step.move;
    world_agent *const agent = &world->agents.at[number];
    if (!step_apply(world->worker, agent->locations) || !update_shared(world))
        return false;
    agent->path = recasm_next_path_(agent->path);
    agent->moves++;
    agent->stopped = move->stops;
    agent->first_callee = (uint32_t)world->agents.count;
    agent->callees = agent->running = (uint32_t)move->calls;
    if (move->calls)
        set_state(world, number, RECASM_WAITING);
    return add_new_agents(world, number, agent->path);
}

bool world_move(world *world, uint32_t agent, move_visitor *made, void *context) {
    const size_t first_new = world->agents.count;
    if (world->undoable &&
        !LIST_ADD(world->history,
                  (world_change){NOBODY, .shared = store_copy(world->shared), .agents = first_new}))
        return short_of_memory(world);
    if (!remember(world, agent))
        return false;
    const recasm_rule *const rule = world->agents.at[agent].rule;
    recasm_value before[RECASM_MAX_LOCATIONS];
    if (made)
        locations_copy(rule, before, world->agents.at[agent].locations);
    const bool applied = apply(world, agent);
    if (made && applied)
        made(context, &(observed_move){agent, &world->worker->step, before,
                                       world->agents.at[agent].locations, (uint32_t)first_new, 0, 0,
                                       world->agents.at[agent].path});
    if (made)
        recasm_release_all_(rule, before, 0);
    return applied && (world->agents.at[agent].callees || settle(world, agent)) &&
           settle_from(world, first_new);
}

bool world_keeps_invariant(world *world) {
    return step_keeps_invariant(world->worker, world->shared);
}

uint32_t world_deadlock(const world *world) {
    uint32_t first = NOBODY;
    for (size_t i = 0; i < world->ready.count; i++)
        if (world->ready.at[i] < first && world->agents.at[world->ready.at[i]].caller != NOBODY)
            first = world->ready.at[i];
    return first;
}

outcome world_outcome(const world *world) {
    outcome outcome = {.shared = store_copy(world->shared)};
    if (world->agents.count && !(world->job->program && world->job->program->has_init)) {
        const world_agent *const main = world->agents.at;
        outcome.result =
            value_copy(main->rule, 0, main->locations ? main->locations[0] : main->output);
    }
    return outcome;
}

size_t world_mark(const world *world) {
    return world->history.count;
}

static void restore(world *world, uint32_t number, const world_agent *was) {
    world_agent *const agent = &world->agents.at[number];
    set_state(world, number, RECASM_WAITING);
    clear(agent);
    *agent = *was;
    agent->state = RECASM_WAITING;
    set_state(world, number, was->state);
}

void world_undo(world *world, size_t mark) {
    while (world->history.count > mark) {
        const world_change *const change = &world->history.at[--world->history.count];
        if (change->agent != NOBODY) {
            restore(world, change->agent, &change->was);
            continue;
        }
        release_shared(world, world->shared);
        world->shared = change->shared;
        for (; world->agents.count > change->agents; world->agents.count--) {
            set_state(world, (uint32_t)world->agents.count - 1, RECASM_TERMINATED);
            clear(&world->agents.at[world->agents.count - 1]);
        }
    }
}
