/* Every reachable state, level by level, so that the run to each is a shortest one.
 *
 * The threads share out the blocks of a level, in passes. A pass ends early when the table of
 * states is full, and the next goes on once that has grown. Findings are retraced between levels,
 * on one thread. */
#include "check/explore/searches.h"
#include "check/explore/states/finding.h"
#include "scheduler/pool.h"

enum { MEMO_BYTES = 64 << 20, BATCH_WORDS = 4096, BLOCKS_PER_THREAD = 2 };

/* What belongs to one thread. */
typedef struct {
    _Alignas(CACHE_LINE) memo memo;
    inserter inserter;
    race_finder races;
    uint64_t edges, stuck;
} searcher;

typedef struct search search;

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): it keeps the counters apart */
struct search {
    team team;
    explorer *explorer;
    layout layout;
    visited visited;
    searcher *searchers;
    unsigned threads;
    size_t memo_bytes;
    finding fault, race, stuck;

    LIST(block) blocks; /* all, level after level */
    bool restoring;     /* the pass puts blocks into a new table, and does not expand them */
    size_t end;
    _Alignas(CACHE_LINE) _Atomic size_t next;
    _Atomic uint64_t edges;
};

/* Returns `going`. If that is false and the job has not failed, memory or room in a state is short.
 */
static bool check_room(const search *search, bool going) {
    if (!going && search->layout.bytes > MAX_STATE_BYTES)
        job_fail(search->explorer->job, RECASM_MEMORY_LIMIT,
                 "a state is past the limit of %d bytes: too many locations or agents change",
                 MAX_STATE_BYTES);
    return check_memory(search->explorer->job, going);
}

/* One state */

static bool add_successors(search *search, searcher *searcher, const state *from,
                           const memo_leaf *leaf) {
    for (const edit *at = leaf->edits; at < leaf->edits + leaf->count; searcher->edges++)
        if (!(at = memo_add_successor(&searcher->memo, &searcher->inserter, from, at)))
            return false;
    return searcher->inserter.batch.count < BATCH_WORDS ||
           visited_take(&search->visited, &searcher->inserter);
}

static void note_failure(search *search, const state *in, slot *agent, const expansion *failed) {
    const agent_step failing = {agent, failed->moves[failed->count - 1].choice};
    finding_note(&search->fault, in, agent->kind == SLOT_INVARIANT ? (agent_step){0} : failing,
                 (agent_step){0});
}

static bool visit_final(search *search, searcher *searcher, const state *final, unsigned flags) {
    const bool stuck =
        search->explorer->goal.net ? !(flags & AGENT_KEEPS_VALUES) : flags & AGENT_IDLE;
    const bool deadlocked = flags & AGENT_AWAITED;
    searcher->stuck += stuck;
    if (stuck || deadlocked)
        finding_note(deadlocked ? &search->fault : &search->stuck, final, (agent_step){0},
                     (agent_step){0});
    return deadlocked || expander_add_outcome(&searcher->memo.expander, search->explorer, final);
}

static bool visit(search *search, searcher *searcher, const state *from) {
    expander *const expander = &searcher->memo.expander;
    if (!expander_list_agents(expander, from))
        return false;
    const bool seeks_race = !search->race.claimed;
    const unsigned idle_edges = search->explorer->goal.net ? AGENT_KEEPS_VALUES : 0;
    unsigned flags = 0;
    bool final = true;
    slot *const *const end = expander->agents.at + expander->agents.count;
    for (slot *const *agent = expander->agents.at; agent < end; agent++) {
        const memo_leaf *const leaf = memo_expand(&searcher->memo, from, *agent);
        if (!leaf)
            return false;
        flags |= leaf->flags;
        searcher->edges += (leaf->flags & idle_edges) != 0;
        if (leaf->flags & AGENT_FAILS)
            note_failure(search, from, *agent, leaf->expansion);
        if (!leaf->count)
            continue;
        final = false;
        if (!add_successors(search, searcher, from, leaf) ||
            (seeks_race && (leaf->expansion->reads | leaf->expansion->changes) &&
             !LIST_ADD(searcher->races.movers, (mover){*agent, leaf->expansion})))
            return false;
    }
    return (!searcher->races.movers.count ||
            race_finder_look(&searcher->races, search->layout.program, from, &search->race)) &&
           (!final || flags & AGENT_FAILS || visit_final(search, searcher, from, flags));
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

static void visit_block(search *search, searcher *searcher, block block) {
    if (searcher->memo.trees.bytes + searcher->memo.expansions.bytes > search->memo_bytes)
        memo_forget(&searcher->memo);
    bool going = true;
    for (; going && block.count && !job_failed(search->explorer->job);
         block.count--, block.first = state_after(block.first))
        going = visit(search, searcher, block.first);
    check_room(search, going && visited_take(&search->visited, &searcher->inserter));
    atomic_fetch_add(&search->edges, searcher->edges);
    worker_count(searcher->memo.expander.worker, RECASM_MOVES, searcher->edges);
    searcher->edges = 0;
}

static void work(team *team, unsigned number) {
    search *const search = (struct search *)team;
    searcher *const searcher = &search->searchers[number];
    allocator *const before = heap_use(&searcher->memo.expander.worker->allocator);
    while (has_work(team)) {
        const size_t index = atomic_fetch_add(&search->next, 1);
        if (index >= search->end)
            break;
        if (number == 0)
            team_call(team, (search->end - index - 1) / BLOCKS_PER_THREAD);
        if (search->restoring)
            visited_restore(&search->visited, search->blocks.at[index]);
        else
            visit_block(search, searcher, search->blocks.at[index]);
    }
    heap_use(before);
}

/* Returns the first block that was not done. */
static size_t run_team(search *search, bool restoring, size_t first, size_t end) {
    search->restoring = restoring;
    search->next = first;
    search->end = end;
    if (end - first > BLOCKS_PER_THREAD)
        team_run(&search->team, search->explorer->job->runtime, search->threads);
    else
        work(&search->team, 0);
    return search->next < end ? search->next : end;
}

static bool gather_blocks(search *search) {
    for (unsigned i = 0; i < search->threads; i++) {
        inserter *const inserter = &search->searchers[i].inserter;
        for (size_t k = 0; k < inserter->fresh.count; k++)
            if (!LIST_ADD(search->blocks, inserter->fresh.at[k]))
                return check_memory(search->explorer->job, false);
        inserter->fresh.count = 0;
    }
    return true;
}

/* Grows the table if it is full, and inserts the states that did not fit during the pass. */
static bool finish_pass(search *search) {
    for (unsigned i = 0; gather_blocks(search) && !job_failed(search->explorer->job);) {
        while (i < search->threads && !search->searchers[i].inserter.batch.count)
            i++;
        if (past_limit(search))
            return true;
        if (search->visited.count >= search->visited.room) {
            if (visited_grow(&search->visited, search->threads))
                run_team(search, true, 0, search->blocks.count);
        } else if (i == search->threads) {
            return true;
        } else {
            visited_take(&search->visited, &search->searchers[i].inserter);
        }
    }
    return false;
}

static bool describe(search *search, const finding *finding, example *example) {
    return !finding->claimed || example->found ||
           (check_room(search, finding_retrace(finding, search->explorer, &search->searchers->memo,
                                               example)) &&
            example_describe(search->explorer, example));
}

/* The whole */

static void search_levels(search *search) {
    explorer *const explorer = search->explorer;
    exploration *const result = explorer->result;
    for (size_t first = 0; first < search->blocks.count;) {
        for (const size_t end = search->blocks.count; first < end && !past_limit(search);) {
            first = run_team(search, false, first, end);
            if (!finish_pass(search))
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
        going = expander_add_start(&search->searchers->memo.expander, explorer, start, &initial,
                                   &search->searchers->inserter);
        world_destroy(&initial);
    }
    return check_room(search, going) && finish_pass(search);
}

void search_states(explorer *explorer) {
    recasm_job *const job = explorer->job;
    search search = {.team = {.work = work, .has_work = has_work},
                     .explorer = explorer,
                     .layout.program = job->program,
                     .visited = {job, .most = explorer->goal.max_states},
                     .threads = job_threads(job)};
    const size_t share = job->quota.limit / 8 / search.threads;
    search.memo_bytes = share < MEMO_BYTES ? share : MEMO_BYTES;
    search.searchers = job_alloc(job, search.threads, sizeof(searcher), "the exploration");
    if (!search.searchers)
        return;
    catalog_init(&search.layout.catalog, &job->quota);
    for (unsigned i = 0; i < search.threads; i++)
        search.searchers[i] =
            (searcher){.memo.expander = {.layout = &search.layout, .worker = &job->workers[i]},
                       .memo.trees.quota = &job->quota,
                       .memo.expansions.quota = &job->quota,
                       .inserter.states.quota = &job->quota};
    if (begin(&search))
        search_levels(&search);

    explorer->result->states = search.visited.count;
    explorer->result->edges = search.edges;
    explorer_within_limits(explorer);
    for (searcher *searcher = search.searchers; searcher < search.searchers + search.threads;
         searcher++) {
        explorer->result->stuck += searcher->stuck;
        memo_destroy(&searcher->memo);
        inserter_destroy(&searcher->inserter);
        race_finder_destroy(&searcher->races);
    }
    visited_destroy(&search.visited);
    catalog_destroy(&search.layout.catalog);
    LIST_FREE(search.blocks);
    job_free(job, search.searchers, search.threads, sizeof(searcher));
}
