/* Every reachable state, level by level, so that the run to each is a shortest one.
 *
 * A team shares out the blocks of a level. It stops early when the table is full, and goes on once
 * that has grown. What is found is told between levels, by the leader alone. */
#include "check/explore/states/finding.h"
#include "scheduler/pool.h"

enum { MEMO_BYTES = 64 << 20, BATCH_WORDS = 4096, BLOCKS_PER_SEAT = 2 };

typedef struct {
    _Alignas(CACHE_LINE) memo memo;
    visitor visitor;
    race_finder races;
    uint64_t edges, stuck;
} seat;

typedef struct search search;

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): it keeps the counters apart */
struct search {
    team team;
    explorer *explorer;
    layout layout;
    visited visited;
    seat *seats;
    unsigned seat_count;
    size_t memo_bytes;
    finding fault, race, stuck;

    LIST(block) blocks; /* all, level after level */
    bool restoring;     /* them to the table; otherwise the team expands them */
    size_t end;
    _Alignas(CACHE_LINE) _Atomic size_t next;
    _Atomic uint64_t edges;
};

/* Passes on `going`. Unless the job has failed, that is false for want of room. */
static bool check_room(const search *search, bool going) {
    if (!going && search->layout.bytes > MAX_STATE_BYTES)
        job_fail(search->explorer->job, RECASM_MEMORY_LIMIT,
                 "a state is past the limit of %d bytes: too many locations or agents change",
                 MAX_STATE_BYTES);
    return check_memory(search->explorer->job, going);
}

/* One state */

static bool add_successors(search *search, seat *seat, const state *from, const memo_leaf *leaf) {
    for (const edit *at = leaf->edits; at < leaf->edits + leaf->count; seat->edges++)
        if (!(at = memo_add_successor(&seat->memo, &seat->visitor, from, at)))
            return false;
    return seat->visitor.batch.count < BATCH_WORDS ||
           visited_take(&search->visited, &seat->visitor);
}

static void note_failure(search *search, const state *in, slot *agent, const expansion *failed) {
    const pick failing = {agent, failed->moves[failed->count - 1].choice};
    finding_note(&search->fault, in, agent->kind == SLOT_INVARIANT ? (pick){0} : failing,
                 (pick){0});
}

static bool visit_final(search *search, seat *seat, const state *final, unsigned flags) {
    const bool stuck =
        search->explorer->goal.net ? !(flags & AGENT_ASSIGNS_IN_VAIN) : flags & AGENT_IDLE;
    const bool deadlocked = flags & AGENT_AWAITED;
    seat->stuck += stuck;
    if (stuck || deadlocked)
        finding_note(deadlocked ? &search->fault : &search->stuck, final, (pick){0}, (pick){0});
    return deadlocked || expander_add_outcome(&seat->memo.expander, search->explorer, final);
}

static bool visit(search *search, seat *seat, const state *from) {
    expander *const expander = &seat->memo.expander;
    if (!expander_list_agents(expander, from))
        return false;
    const bool hunting = !search->race.claimed;
    const unsigned vain_edges = search->explorer->goal.net ? AGENT_ASSIGNS_IN_VAIN : 0;
    unsigned flags = 0;
    bool final = true;
    slot *const *const end = expander->agents.at + expander->agents.count;
    for (slot *const *agent = expander->agents.at; agent < end; agent++) {
        const memo_leaf *const leaf = memo_expand(&seat->memo, from, *agent);
        if (!leaf)
            return false;
        flags |= leaf->flags;
        seat->edges += (leaf->flags & vain_edges) != 0;
        if (leaf->flags & AGENT_FAILS)
            note_failure(search, from, *agent, leaf->expansion);
        if (!leaf->count)
            continue;
        final = false;
        if (!add_successors(search, seat, from, leaf) ||
            (hunting && (leaf->expansion->reads | leaf->expansion->changes) &&
             !LIST_ADD(seat->races.movers, (mover){*agent, leaf->expansion})))
            return false;
    }
    return (!seat->races.movers.count ||
            race_finder_look(&seat->races, search->layout.program, from, &search->race)) &&
           (!final || flags & AGENT_FAILS || visit_final(search, seat, from, flags));
}

/* The team */

static bool past_limit(const search *search) {
    return search->visited.count > search->visited.most ||
           search->edges > search->explorer->job->options[RECASM_MAX_MOVES];
}

static bool has_work(team *team) {
    const search *const search = (struct search *)team;
    return search->next < search->end && !job_failed(search->explorer->job) &&
           (search->restoring ||
            (search->visited.count < search->visited.room && !past_limit(search)));
}

static void visit_block(search *search, seat *seat, block block) {
    if (seat->memo.trees.bytes + seat->memo.expansions.bytes > search->memo_bytes)
        memo_forget(&seat->memo);
    bool going = true;
    for (; going && block.count && !job_failed(search->explorer->job);
         block.count--, block.first = state_after(block.first))
        going = visit(search, seat, block.first);
    check_room(search, going && visited_take(&search->visited, &seat->visitor));
    atomic_fetch_add(&search->edges, seat->edges);
    worker_count(seat->memo.expander.worker, RECASM_MOVES, seat->edges);
    seat->edges = 0;
}

static void work(team *team, unsigned number) {
    search *const search = (struct search *)team;
    seat *const seat = &search->seats[number];
    allocator *const before = heap_use(&seat->memo.expander.worker->allocator);
    while (has_work(team)) {
        const size_t index = atomic_fetch_add(&search->next, 1);
        if (index >= search->end)
            break;
        if (number == 0)
            team_call(team, (search->end - index - 1) / BLOCKS_PER_SEAT);
        if (search->restoring)
            visited_restore(&search->visited, search->blocks.at[index]);
        else
            visit_block(search, seat, search->blocks.at[index]);
    }
    heap_use(before);
}

/* Returns the first block that was not done. */
static size_t run_team(search *search, bool restoring, size_t first, size_t end) {
    search->restoring = restoring;
    search->next = first;
    search->end = end;
    if (end - first > BLOCKS_PER_SEAT)
        team_run(&search->team, search->explorer->job->runtime, search->seat_count);
    else
        work(&search->team, 0);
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

/* After the team: makes room, and takes in what the seats were left with. */
static bool catch_up(search *search) {
    for (unsigned i = 0; gather_blocks(search) && !job_failed(search->explorer->job);) {
        while (i < search->seat_count && !search->seats[i].visitor.batch.count)
            i++;
        if (past_limit(search))
            return true;
        if (search->visited.count >= search->visited.room) {
            if (visited_grow(&search->visited, search->seat_count))
                run_team(search, true, 0, search->blocks.count);
        } else if (i == search->seat_count) {
            return true;
        } else {
            visited_take(&search->visited, &search->seats[i].visitor);
        }
    }
    return false;
}

static bool describe(search *search, const finding *finding, example *example) {
    return !finding->claimed || example->found ||
           (check_room(search,
                       finding_retrace(finding, search->explorer, &search->seats->memo, example)) &&
            example_describe(search->explorer, example));
}

/* The whole */

static void search_levels(search *search) {
    explorer *const explorer = search->explorer;
    exploration *const result = explorer->result;
    for (size_t first = 0; first < search->blocks.count;) {
        for (const size_t end = search->blocks.count; first < end && !past_limit(search);) {
            first = run_team(search, false, first, end);
            if (!catch_up(search))
                return;
        }
        if (!describe(search, &search->race, &result->race) ||
            !describe(search, &search->stuck, &result->stuck_state) ||
            !describe(search, &search->fault, &result->fault) || past_limit(search))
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
        going = expander_add_start(&search->seats->memo.expander, explorer, start, &initial,
                                   &search->seats->visitor);
        world_destroy(&initial);
    }
    return check_room(search, going) && catch_up(search);
}

void search_states(explorer *explorer) {
    recasm_job *const job = explorer->job;
    search search = {.team = {.work = work, .has_work = has_work},
                     .explorer = explorer,
                     .layout.program = job->program,
                     .visited = {job, .most = explorer->goal.max_states},
                     .seat_count = job_threads(job)};
    const size_t share = job->quota.limit / 8 / search.seat_count;
    search.memo_bytes = share < MEMO_BYTES ? share : MEMO_BYTES;
    search.seats = job_alloc(job, search.seat_count, sizeof(seat), "the exploration");
    if (!search.seats)
        return;
    catalog_init(&search.layout.catalog, &job->quota);
    for (unsigned i = 0; i < search.seat_count; i++)
        search.seats[i] =
            (seat){.memo.expander = {.layout = &search.layout, .worker = &job->workers[i]},
                   .memo.trees.quota = &job->quota,
                   .memo.expansions.quota = &job->quota,
                   .visitor.states.quota = &job->quota};
    if (begin(&search))
        search_levels(&search);

    explorer->result->states = search.visited.count;
    explorer->result->edges = search.edges;
    explorer_within_limits(explorer);
    for (seat *seat = search.seats; seat < search.seats + search.seat_count; seat++) {
        explorer->result->stuck += seat->stuck;
        memo_destroy(&seat->memo);
        visitor_destroy(&seat->visitor);
        race_finder_destroy(&seat->races);
    }
    visited_destroy(&search.visited);
    catalog_destroy(&search.layout.catalog);
    LIST_FREE(search.blocks);
    job_free(job, search.seats, search.seat_count, sizeof(seat));
}
