/* Every reachable state, level by level, so that the run to each is a shortest one.
 *
 * A crew shares out the blocks of a level. It stops early when the table is full, and goes on once
 * that has grown. What is found is told between levels, by the leader alone. */
#include "check/explore/explorer.h"
#include "check/explore/states/memo.h"
#include "check/explore/states/visited.h"
#include "scheduler/pool.h"

enum { MEMO_BYTES = 64 << 20, BATCH_WORDS = 4096, BLOCKS_PER_SEAT = 2 };

typedef struct {
    slot *agent;
    uint64_t choice;
} pick;

/* The first of its kind that was seen: a state, and the steps in it that matter. */
typedef struct {
    atomic_bool claimed;
    const state *state;
    pick picks[2];
} finding;

typedef struct {
    slot *agent;
    const expansion *expansion;
} mover;

typedef struct {
    _Alignas(CACHE_LINE) memo memo;
    visitor visitor;
    LIST(mover) movers; /* of the current state, if they touch anything shared */
    uint64_t edges, stuck;
} seat;

typedef struct search search;

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): it keeps the counters apart */
struct search {
    crew crew;
    explorer *explorer;
    layout layout;
    visited visited;
    seat *seats;
    unsigned seat_count;
    size_t memo_bytes;
    const slot *main;
    finding fault, race, stuck;

    LIST(block) blocks; /* all, level after level */
    bool restoring;     /* them to the table; otherwise the crew expands them */
    size_t end;
    _Alignas(CACHE_LINE) _Atomic size_t next;
    _Atomic uint64_t edges;
};

/* That from which the initial states are reached. */
static const state origin;

static void note(finding *finding, const state *state, pick first, pick second) {
    if (finding->claimed || atomic_exchange(&finding->claimed, true))
        return;
    finding->state = state;
    finding->picks[0] = first;
    finding->picks[1] = second;
}

/* Races. An assignment of the value that a location has is among the reads. */

static bool disturbs(const patch *change, const transition *other, const patch *patches) {
    for (size_t i = 0; i < other->changes; i++)
        if (patches[i].slot == change->slot && patches[i].code != change->code)
            return true;
    for (size_t i = other->written; i < other->count; i++)
        if (patches[i].slot ? patches[i].slot == change->slot
                            : patches[i].code == change->slot->place.function)
            return true;
    return false;
}

static void find_race(search *search, const state *in, mover changer, mover other) {
    const expansion *const a = changer.expansion;
    const expansion *const b = other.expansion;
    if (!(a->changes & (b->reads | b->changes)))
        return;
    for (const transition *x = a->moves; x < a->moves + a->count; x++)
        for (const transition *y = b->moves; y < b->moves + b->count; y++)
            for (size_t i = 0; i < x->changes; i++)
                if (disturbs(&a->patches[x->first + i], y, b->patches + y->first)) {
                    note(&search->race, in, (pick){changer.agent, x->choice},
                         (pick){other.agent, y->choice});
                    return;
                }
}

static void find_races(search *search, const seat *seat, const state *in) {
    uint64_t touched = 0;
    uint64_t changed = 0;
    for (size_t i = 0; i < seat->movers.count && !search->race.claimed; i++) {
        const mover *const movers = seat->movers.at;
        const expansion *const late = movers[i].expansion;
        const bool suspect = (late->changes & touched) || (late->reads & changed);
        for (size_t k = 0; suspect && k < i; k++) {
            find_race(search, in, movers[k], movers[i]);
            find_race(search, in, movers[i], movers[k]);
        }
        touched |= late->reads | late->changes;
        changed |= late->changes;
    }
}

/* One state */

/* Adds to the batch the state that one move leads to, and returns the next move. NULL if memory is
 * short. */
static inline const edit *add_successor(const layout *layout, visitor *to, const state *from,
                                        const edit *edits) {
    uint64_t *const words =
        visitor_add(to, from, atomic_load_explicit(&layout->bytes, memory_order_relaxed));
    if (!words)
        return NULL;
    do
        words[edits->word] ^= edits->bits;
    while (!edits++->ends_move);
    return edits;
}

static bool add_successors(search *search, seat *seat, const state *from, const memo_leaf *leaf) {
    for (const edit *at = leaf->edits; at < leaf->edits + leaf->count; seat->edges++)
        if (!(at = add_successor(&search->layout, &seat->visitor, from, at)))
            return false;
    return seat->visitor.batch.count < BATCH_WORDS ||
           visited_take(&search->visited, &seat->visitor);
}

static void note_failure(search *search, const state *in, slot *agent, const expansion *expansion) {
    const pick failing = {agent, expansion->moves[expansion->count - 1].choice};
    note(&search->fault, in, agent->kind == SLOT_INVARIANT ? (pick){0} : failing, (pick){0});
}

static bool visit_final(search *search, seat *seat, const state *final, unsigned flags) {
    const bool stuck =
        search->explorer->goal.net ? !(flags & AGENT_ASSIGNS_IN_VAIN) : flags & AGENT_IDLE;
    seat->stuck += stuck;
    if (flags & AGENT_WAITS) {
        note(&search->fault, final, (pick){0}, (pick){0});
        return true;
    }
    if (stuck)
        note(&search->stuck, final, (pick){0}, (pick){0});
    outcome outcome;
    expander *const expander = &seat->memo.expander;
    return expander_outcome(expander, final, search->main, &outcome) &&
           explorer_add_outcome(search->explorer, outcome, &expander->cells);
}

static bool visit(search *search, seat *seat, const state *from) {
    const bool hunting = !search->race.claimed;
    const unsigned vain_edges = search->explorer->goal.net ? AGENT_ASSIGNS_IN_VAIN : 0;
    unsigned flags = 0;
    bool final = true;
    seat->movers.count = 0;
    for (slot *agent = search->layout.agents; agent; agent = agent->next) {
        const memo_leaf *const leaf = memo_expand(&seat->memo, from, agent);
        if (!leaf)
            return false;
        flags |= leaf->flags;
        seat->edges += (leaf->flags & vain_edges) != 0;
        if (leaf->flags & AGENT_FAILS)
            note_failure(search, from, agent, leaf->expansion);
        if (!leaf->count)
            continue;
        final = false;
        if (!add_successors(search, seat, from, leaf) ||
            (hunting && (leaf->expansion->reads | leaf->expansion->changes) &&
             !LIST_ADD(seat->movers, (mover){agent, leaf->expansion})))
            return false;
    }
    find_races(search, seat, from);
    return !final || flags & AGENT_FAILS || visit_final(search, seat, from, flags);
}

/* The crew */

static bool past_limit(const search *search) {
    return search->visited.count > search->visited.most ||
           search->edges > search->explorer->job->options[RECASM_MAX_MOVES];
}

static bool has_work(crew *crew) {
    const search *const search = (struct search *)crew;
    return search->next < search->end && !job_failed(search->explorer->job) &&
           (search->restoring ||
            (search->visited.count < search->visited.room && !past_limit(search)));
}

static void visit_block(search *search, seat *seat, block block) {
    if (seat->memo.trees.bytes + seat->memo.expansions.bytes > search->memo_bytes)
        memo_forget(&seat->memo);
    bool going = true;
    for (; going && block.count; block.count--, block.first = state_after(block.first))
        going = visit(search, seat, block.first);
    check_memory(search->explorer->job, going && visited_take(&search->visited, &seat->visitor));
    atomic_fetch_add(&search->edges, seat->edges);
    worker_count(seat->memo.expander.worker, RECASM_MOVES, seat->edges);
    seat->edges = 0;
}

static void work(crew *crew, unsigned number) {
    search *const search = (struct search *)crew;
    seat *const seat = &search->seats[number];
    purse *const before = heap_use(&seat->memo.expander.worker->purse);
    while (has_work(crew)) {
        const size_t index = atomic_fetch_add(&search->next, 1);
        if (index >= search->end)
            break;
        if (number == 0)
            crew_call(crew, (search->end - index - 1) / BLOCKS_PER_SEAT);
        if (search->restoring)
            visited_restore(&search->visited, search->blocks.at[index]);
        else
            visit_block(search, seat, search->blocks.at[index]);
    }
    heap_use(before);
}

/* Returns the first block that was not done. */
static size_t run_crew(search *search, bool restoring, size_t first, size_t end) {
    search->restoring = restoring;
    search->next = first;
    search->end = end;
    if (end - first > BLOCKS_PER_SEAT)
        crew_run(&search->crew, search->explorer->job->runtime, search->seat_count);
    else
        work(&search->crew, 0);
    return search->next < end ? search->next : end;
}

static bool gather_blocks(search *search) {
    for (unsigned i = 0; i < search->seat_count; i++) {
        visitor *const visitor = &search->seats[i].visitor;
        for (size_t k = 0; k < visitor->fresh.count; k++)
            if (!LIST_ADD(search->blocks, visitor->fresh.at[k]))
                return check_memory(search->explorer->job, false);
        visitor->fresh.count = 0;
    }
    return true;
}

/* After the crew: makes room, and takes in what the seats were left with. */
static bool catch_up(search *search) {
    for (unsigned i = 0; gather_blocks(search) && !job_failed(search->explorer->job);) {
        while (i < search->seat_count && !search->seats[i].visitor.batch.count)
            i++;
        if (past_limit(search))
            return true;
        if (search->visited.count >= search->visited.room) {
            if (visited_grow(&search->visited, search->seat_count))
                run_crew(search, true, 0, search->blocks.count);
        } else if (i == search->seat_count) {
            return true;
        } else {
            visited_take(&search->visited, &search->seats[i].visitor);
        }
    }
    return false;
}

/* Destroy the world in either case. */
static bool add_start(search *search, size_t start, world *world, visitor *to) {
    expander *const expander = &search->seats->memo.expander;
    if (!explorer_begin_world(search->explorer, start, world, false) ||
        !expander_begin(expander, world))
        return false;
    const size_t length = search->layout.bytes;
    uint8_t *const bytes = (uint8_t *)visitor_add(to, &origin, length);
    for (size_t i = 0; bytes && i < expander->patches.count; i++) {
        const patch at = expander->patches.at[i];
        for (unsigned k = 0; k < sizeof at.code; k++)
            if (slot_byte(at.slot, k) < length)
                bytes[slot_byte(at.slot, k)] = (uint8_t)(at.code >> 8 * k);
    }
    return bytes;
}

/* From a finding to a script */

typedef struct {
    search *search;
    world world;
    script *script;
    LIST(uint32_t) agents; /* the world's number for each slot's */
    pick_list picks;
} retracer;

static bool number_agent(retracer *self, const slot *slot, size_t agent) {
    while (self->agents.count <= slot->number)
        if (!LIST_ADD(self->agents, NOBODY))
            return false;
    self->agents.at[slot->number] = (uint32_t)agent;
    return true;
}

/* Leaves the step in the worker. */
static bool add_pick(retracer *self, pick pick) {
    worker *const worker = self->world.worker;
    const uint32_t agent = self->agents.at[pick.agent->number];
    const stance from = world_stance(&self->world, agent);
    self->picks.count = 0;
    do {
        if (!explorable(worker, step_take_with(worker, &from, self->picks.at, self->picks.count)))
            return false;
    } while (pick.choice-- && step_next_picks(worker, &self->picks));
    return script_add_step(self->script, agent, &worker->step);
}

static bool add_move(retracer *self, slot *agent, const transition *move, const patch *patches) {
    for (size_t i = move->changes; i < move->created; i++)
        if (!number_agent(self, patches[i].slot, self->world.agents.count + i - move->changes))
            return false;
    return add_pick(self, (pick){agent, move->choice}) &&
           world_move(&self->world, self->agents.at[agent->number], NULL, NULL);
}

static bool add_move_to(retracer *self, const state *to, visitor *scratch) {
    const state *const from = state_at(to->head);
    for (slot *agent = self->search->layout.agents; agent; agent = agent->next) {
        const memo_leaf *const leaf = memo_expand(&self->search->seats->memo, from, agent);
        if (!leaf)
            return false;
        const transition *move = leaf->expansion->moves;
        for (const edit *at = leaf->edits; at < leaf->edits + leaf->count; move++) {
            if (move->repeats)
                continue;
            if (!(at = add_successor(&self->search->layout, scratch, from, at)))
                return false;
            if (visitor_holds(scratch, to))
                return add_move(self, agent, move, leaf->expansion->patches + move->first);
        }
    }
    return false;
}

static bool begin_in(retracer *self, const state *initial, size_t *start, visitor *scratch) {
    for (; add_start(self->search, *start, &self->world, scratch); ++*start) {
        if (visitor_holds(scratch, initial)) {
            bool going = true;
            for (size_t i = 0; going && i < self->world.agents.count; i++)
                going =
                    number_agent(self, expander_root(&self->search->seats->memo.expander, i), i);
            return going;
        }
        world_destroy(&self->world);
    }
    return false;
}

static bool retrace(search *search, const finding *finding, example *to) {
    retracer self = {search, .script = &to->script};
    LIST(const state *) path = {0};
    visitor scratch = {0};
    const state *at = finding->state;
    bool going = true;
    for (; state_at(at->head) != &origin; at = state_at(at->head))
        going = going && LIST_ADD(path, at);
    going = begin_in(&self, at, &to->start, &scratch) && going;
    while (going && path.count)
        going = add_move_to(&self, path.at[--path.count], &scratch);
    for (size_t i = 0; going && i < 2 && finding->picks[i].agent; i++)
        going = add_pick(&self, finding->picks[i]);
    world_destroy(&self.world);
    visitor_destroy(&scratch);
    LIST_FREE(path);
    LIST_FREE(self.agents);
    LIST_FREE(self.picks);
    return check_memory(search->explorer->job, going);
}

static bool tell(search *search, const finding *finding, example *example) {
    return !finding->claimed || example->found ||
           (retrace(search, finding, example) && example_describe(search->explorer, example));
}

/* The whole */

static void search_levels(search *search) {
    explorer *const explorer = search->explorer;
    exploration *const result = explorer->result;
    for (size_t first = 0; first < search->blocks.count;) {
        for (const size_t end = search->blocks.count; first < end && !past_limit(search);) {
            first = run_crew(search, false, first, end);
            if (!catch_up(search))
                return;
        }
        if (!tell(search, &search->race, &result->race) ||
            !tell(search, &search->stuck, &result->stuck_state) ||
            !tell(search, &search->fault, &result->fault) || past_limit(search))
            return;
        if (first < search->blocks.count &&
            ((explorer->goal.until_race && result->race.found) ||
             (explorer->goal.until_stuck && result->stuck_state.found)))
            return;
    }
    result->complete = true;
}

static bool begin(search *search) {
    const explorer *const explorer = search->explorer;
    bool going = true;
    for (size_t start = 0; going && start < explorer->starts.steps.count; start++) {
        world initial;
        going = add_start(search, start, &initial, &search->seats->visitor);
        world_destroy(&initial);
    }
    if (going && !(explorer->job->program && explorer->job->program->has_init))
        search->main = expander_root(&search->seats->memo.expander, 0);
    return check_memory(explorer->job, going) && catch_up(search);
}

void search_states(explorer *explorer) {
    recasm_job *const job = explorer->job;
    search search = {.crew = {.work = work, .has_work = has_work},
                     .explorer = explorer,
                     .layout.program = job->program,
                     .visited = {job, .most = explorer->goal.max_states},
                     .seat_count = job_threads(job)};
    const size_t share = job->ledger.limit / 8 / search.seat_count;
    search.memo_bytes = share < MEMO_BYTES ? share : MEMO_BYTES;
    search.seats = job_alloc(job, search.seat_count, sizeof(seat), "the exploration");
    if (!search.seats)
        return;
    catalog_init(&search.layout.catalog, &job->ledger);
    for (unsigned i = 0; i < search.seat_count; i++)
        search.seats[i] =
            (seat){.memo.expander = {.layout = &search.layout, .worker = &job->workers[i]},
                   .memo.trees.ledger = &job->ledger,
                   .memo.expansions.ledger = &job->ledger,
                   .visitor.states.ledger = &job->ledger};
    if (begin(&search))
        search_levels(&search);

    explorer->result->states = search.visited.count;
    explorer->result->edges = search.edges;
    explorer_within_limits(explorer);
    for (seat *seat = search.seats; seat < search.seats + search.seat_count; seat++) {
        explorer->result->stuck += seat->stuck;
        memo_destroy(&seat->memo);
        visitor_destroy(&seat->visitor);
        LIST_FREE(seat->movers);
    }
    visited_destroy(&search.visited);
    catalog_destroy(&search.layout.catalog);
    LIST_FREE(search.blocks);
    job_free(job, search.seats, search.seat_count, sizeof(seat));
}
