/* Every reachable state, level by level, so that the run to each is a shortest one.
 *
 * The threads share out the blocks of a level, in passes. A pass ends early when the table of
 * states is full, and the next goes on once that has grown. Findings are retraced between levels,
 * on one thread. */
#include "base/basics.h"
#include "check/explore/searches.h"
#include "check/explore/states/finding.h"
#include "check/explore/states/growth.h"
#include "check/explore/states/loops.h"
#include "scheduler/pool.h"

enum {
    MEMO_BYTES = 64 << 20,
    BATCH_WORDS = 4096,
    BLOCKS_PER_THREAD = 2,
    FIRST_LEVELS = 32,
    PROBE_STATES = 2000
};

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
    graph graph;
    searcher *searchers;
    unsigned threads;
    finding fault, race, stuck;
    uint64_t depth; /* of the level that is being expanded */
    bool probing;   /* see `probe` */
    bool gives_up;  /* `visited.most` has been lowered, since the states have no end */

    bool restoring; /* the pass puts blocks into a new table, and does not expand them */
    size_t end;
    _Alignas(CACHE_LINE) _Atomic size_t next;
    _Atomic uint64_t edges;
};

/* Returns `going`. If that is false and the job has not failed, memory or room in a state is short.
 */
static bool check_room(const search *search, bool going) {
    if (!going && search->graph.layout.bytes > MAX_STATE_BYTES)
        job_fail(search->graph.explorer->job, RECASM_MEMORY_LIMIT,
                 "a state is past the limit of %d bytes: too many locations or agents change",
                 MAX_STATE_BYTES);
    return check_memory(search->graph.explorer->job, going);
}

/* One state */

static bool add_successors(search *search, searcher *searcher, const state *from,
                           const memo_leaf *leaf) {
    for (const edit *at = leaf->edits; at < leaf->edits + leaf->count; searcher->edges++)
        if (!(at = memo_add_successor(&searcher->memo, &searcher->inserter, from, at)))
            return false;
    return searcher->inserter.batch.count < BATCH_WORDS ||
           visited_take(&search->graph.visited, &searcher->inserter);
}

static void note_failure(search *search, const state *in, slot *agent, const expansion *failed) {
    const agent_step failing = {agent, failed->moves[failed->count - 1].choice};
    finding_note(&search->fault, in, agent->kind == SLOT_INVARIANT ? (agent_step){0} : failing,
                 (agent_step){0});
}

static bool visit_final(search *search, searcher *searcher, const state *final, unsigned flags) {
    const bool stuck =
        search->graph.explorer->goal.net ? !(flags & AGENT_KEEPS_VALUES) : flags & AGENT_IDLE;
    const bool deadlocked = flags & AGENT_AWAITED;
    searcher->stuck += stuck;
    if (stuck || deadlocked)
        finding_note(deadlocked ? &search->fault : &search->stuck, final, (agent_step){0},
                     (agent_step){0});
    return deadlocked ||
           expander_add_outcome(&searcher->memo.expander, search->graph.explorer, final);
}

/* Work that would be too much for every level is done on the first ones, and then ever more rarely.
 */
static bool is_sampled(uint64_t depth) {
    return depth <= FIRST_LEVELS || (depth & (depth - 1)) == 0;
}

/* Looks for faults and races among the agents, and with `follows` adds their successors. Their
 * flags are added to `flags`. */
static bool visit_agents(search *search, searcher *searcher, const state *from, agent_set agents,
                         bool follows, unsigned *flags) {
    const bool seeks_race = !search->race.claimed;
    const unsigned idle_edges = search->graph.explorer->goal.net ? AGENT_KEEPS_VALUES : 0;
    for (slot *const *agent = agents.first; agent < agents.end; agent++) {
        const memo_leaf *const leaf = memo_expand(&searcher->memo, from, *agent);
        if (!leaf)
            return false;
        *flags |= leaf->flags;
        searcher->edges += (leaf->flags & idle_edges) != 0;
        if (leaf->flags & AGENT_FAILS)
            note_failure(search, from, *agent, leaf->expansion);
        if (!leaf->count)
            continue;
        if ((follows && !add_successors(search, searcher, from, leaf)) ||
            (seeks_race && (leaf->expansion->reads | leaf->expansion->changes) &&
             !LIST_ADD(searcher->races.movers, (mover){*agent, leaf->expansion})))
            return false;
    }
    return !searcher->races.movers.count ||
           race_finder_look(&searcher->races, search->graph.layout.program, from, &search->race);
}

/* In a reduced state only the invariant must be checked. Any other agent's fault or race lasts
 * until a state that is not reduced, but looking now and then finds it sooner, and by a shorter
 * run. */
static bool visit_others(search *search, searcher *searcher, const state *from) {
    expander *const expander = &searcher->memo.expander;
    slot *const *const invariant = &search->graph.layout.invariant;
    const agent_set others =
        is_sampled(search->depth)
            ? (agent_set){expander->agents.at, expander->agents.at + expander->shallow, false}
            : (agent_set){invariant, invariant + (*invariant != NULL), false};
    unsigned flags = 0;
    return visit_agents(search, searcher, from, others, false, &flags);
}

static bool visit(search *search, searcher *searcher, const state *from) {
    agent_set movers;
    unsigned flags = 0;
    return graph_movers(&search->graph, &searcher->memo, from, &movers) &&
           visit_agents(search, searcher, from, movers, true, &flags) &&
           (!movers.reduced || visit_others(search, searcher, from)) &&
           (flags & (AGENT_MOVES | AGENT_FAILS) || visit_final(search, searcher, from, flags));
}

/* The team */

static bool past_limit(const search *search) {
    return search->graph.visited.count > search->graph.visited.most ||
           search->edges > search->graph.explorer->job->options[RECASM_MAX_MOVES];
}

static bool has_work(team *team) {
    const search *const search = (struct search *)team;
    return search->next < search->end && !job_failed(search->graph.explorer->job) &&
           (search->restoring ||
            (search->graph.visited.count < search->graph.visited.room && !past_limit(search)));
}

static void visit_block(search *search, searcher *searcher, block block) {
    memo_trim(&searcher->memo);
    bool going = true;
    for (; going && block.count && !job_failed(search->graph.explorer->job) &&
           !(search->probing && past_limit(search));
         block.count--, block.first = state_after(block.first))
        going = visit(search, searcher, block.first);
    check_room(search, going && visited_take(&search->graph.visited, &searcher->inserter));
    atomic_fetch_add(&search->edges, searcher->edges);
    worker_count(searcher->memo.expander.worker, RECASM_MOVES, searcher->edges);
    searcher->edges = 0;
    explorer_show_progress(search->graph.explorer, search->graph.visited.count, search->depth);
}

static void work(team *team, unsigned number) {
    search *const search = (struct search *)team;
    searcher *const searcher = &search->searchers[number];
    allocator *const before = heap_use(&searcher->memo.expander.worker->allocator);
    while (has_work(team)) {
        const size_t index = atomic_fetch_add(&search->next, 1);
        if (index >= search->end)
            break;
        team_call(team, (search->end - index - 1) / BLOCKS_PER_THREAD);
        if (search->restoring)
            visited_restore(&search->graph.visited, search->graph.blocks.at[index]);
        else
            visit_block(search, searcher, search->graph.blocks.at[index]);
    }
    heap_use(before);
}

/* Returns the first block that was not done. */
static size_t run_team(search *search, bool restoring, size_t first, size_t end) {
    search->restoring = restoring;
    search->next = first;
    search->end = end;
    if (end - first > BLOCKS_PER_THREAD)
        team_run(&search->team, search->graph.explorer->job->runtime, search->threads);
    else
        work(&search->team, 0);
    return smaller(search->next, end);
}

static bool gather_blocks(search *search) {
    for (unsigned i = 0; i < search->threads; i++) {
        inserter *const inserter = &search->searchers[i].inserter;
        for (size_t k = 0; k < inserter->fresh.count; k++)
            if (!LIST_ADD(search->graph.blocks, inserter->fresh.at[k]))
                return check_memory(search->graph.explorer->job, false);
        inserter->fresh.count = 0;
    }
    return true;
}

/* Grows the table if it is full, and inserts the states that did not fit during the pass. */
static bool finish_pass(search *search) {
    for (unsigned i = 0; gather_blocks(search) && !job_failed(search->graph.explorer->job);) {
        while (i < search->threads && !search->searchers[i].inserter.batch.count)
            i++;
        if (past_limit(search))
            return true;
        if (search->graph.visited.count >= search->graph.visited.room) {
            if (visited_grow(&search->graph.visited, search->threads))
                run_team(search, true, 0, search->graph.blocks.count);
        } else if (i == search->threads) {
            return true;
        } else {
            visited_take(&search->graph.visited, &search->searchers[i].inserter);
        }
    }
    return false;
}

static bool describe(search *search, const finding *finding, example *example) {
    return !finding->claimed || example->found ||
           (check_room(search, finding_retrace(finding, &search->graph, &search->searchers->memo,
                                               example)) &&
            example_describe(search->graph.explorer, example));
}

/* Levels */

/* Looks for a reason why the levels from that block on will never end. */
static bool look_for_growth(search *search, size_t first) {
    graph *const graph = &search->graph;
    exploration *const result = graph->explorer->result;
    finding growth = {0};
    if (search->probing || result->growth > GROWTH_POSSIBLE || !is_sampled(search->depth))
        return true;
    if (!check_room(search, growth_look(graph, &search->searchers->memo, first, &growth.state)))
        return false;
    growth.claimed = growth.state;
    search->gives_up = growth.state && graph->explorer->goal.may_give_up;
    if (search->gives_up)
        graph->visited.most = larger(graph->visited.count, GIVE_UP_STATES);
    return describe(search, &growth, &result->growing);
}

static bool has_found_required(const explorer *explorer) {
    const exploration *const result = explorer->result;
    return (explorer->goal.until_race && result->race.found) ||
           (explorer->goal.until_stuck && result->stuck_state.found) ||
           (explorer->goal.until_loop && result->growth == GROWTH_ENDLESS_RECURSION);
}

/* Whether some edge leads to the same level or an earlier one. Without one there is no cycle. */
static bool has_edge_back(const search *search) {
    uint64_t marks = 0;
    for (unsigned i = 0; i < search->threads; i++)
        marks |= search->searchers[i].inserter.marks;
    return marks & MARK_EXPANDED;
}

static void mark_level(const graph *graph, size_t first) {
    for (; first < graph->blocks.count; first++)
        for (block left = graph->blocks.at[first]; left.count--;
             left.first = state_after(left.first))
            state_set_mark(left.first, MARK_EXPANDED);
}

/* Returns whether every state was visited. */
static bool search_levels(search *search) {
    const graph *const graph = &search->graph;
    exploration *const result = graph->explorer->result;
    for (size_t first = 0; first < graph->blocks.count;) {
        if (!has_edge_back(search))
            mark_level(graph, first);
        for (const size_t end = graph->blocks.count; first < end && !past_limit(search);) {
            first = run_team(search, false, first, end);
            if (!finish_pass(search))
                return false;
        }
        search->depth++;
        if (!describe(search, &search->race, &result->race) ||
            !describe(search, &search->stuck, &result->stuck_state) ||
            !describe(search, &search->fault, &result->fault) || !look_for_growth(search, first) ||
            past_limit(search) ||
            (first < graph->blocks.count && has_found_required(graph->explorer)))
            return false;
    }
    return true;
}

/* Drops all states. What has been found stays, since each finding is of a real run. */
static void forget_states(search *search) {
    visited *const visited = &search->graph.visited;
    visited_destroy(visited);
    visited->size = visited->room = 0;
    visited->count = 0;
    search->graph.blocks.count = search->depth = 0;
    search->edges = 0;
    for (searcher *at = search->searchers; at < search->searchers + search->threads; at++) {
        inserter_destroy(&at->inserter);
        at->memo.expander.stored_for = NULL;
        at->stuck = at->inserter.marks = 0;
    }
}

static bool begin(search *search) {
    const explorer *const explorer = search->graph.explorer;
    bool going = true;
    forget_states(search);
    for (size_t start = 0; going && start < explorer->starts.steps.count; start++) {
        world initial;
        going = expander_add_start(&search->searchers->memo.expander, explorer, start, &initial,
                                   &search->searchers->inserter);
        world_destroy(&initial);
    }
    return check_room(search, going) && finish_pass(search);
}

/* Loops */

/* Decides termination. In a reduced search it may add to the looping rules. */
static bool find_loops(search *search) {
    graph *const graph = &search->graph;
    exploration *const result = graph->explorer->result;
    memo *const memo = &search->searchers->memo;
    finding loop = {0};
    bool cyclic = false;
    bool going = check_room(search, loops_find_fair(graph, memo, &loop.loop, &cyclic));
    if (going && loop.loop.count) {
        finding_note(&loop, loop.loop.at[loop.loop.count - 1].to, (agent_step){0}, (agent_step){0});
        going = describe(search, &loop, &result->loop);
    }
    LIST_FREE(loop.loop);
    rule_list looping = {0};
    if (going && cyclic && graph->reduced)
        going = check_room(search, loops_find_local(graph, memo, &looping));
    for (size_t i = 0; going && i < looping.count; i++)
        going = check_room(search, LIST_ADD(graph->looping, looping.at[i]));
    LIST_FREE(looping);
    return going;
}

/* After the last level. Returns whether termination is decided. Where nothing depends on that, it
 * is not worth much time, and a lack of memory for it does not spoil the search. */
static bool decide_termination(search *search) {
    const graph *const graph = &search->graph;
    recasm_job *const job = graph->explorer->job;
    const bool needed = graph->reduced || graph->explorer->goal.until_loop;
    if (!has_edge_back(search) ||
        ((needed || graph->visited.count <= TERMINATION_STATES) && find_loops(search)))
        return true;
    if (!needed && job->status == RECASM_MEMORY_LIMIT)
        job_clear_failure(job);
    return false;
}

/* The whole */

/* A reduced search follows a local agent for as long as it goes on, which may be for ever. So a
 * little of the full search comes first, for what lies near the start. Returns whether to go on. */
static bool probe(search *search) {
    graph *const graph = &search->graph;
    const uint64_t most = graph->visited.most;
    graph->visited.most = smaller(most, PROBE_STATES);
    search->probing = true;
    if (begin(search))
        search_levels(search);
    search->probing = false;
    graph->visited.most = most;
    return !job_failed(graph->explorer->job) && !has_found_required(graph->explorer);
}

static void search_all(search *search) {
    graph *const graph = &search->graph;
    exploration *const result = graph->explorer->result;
    if (graph->explorer->goal.reduce && !probe(search))
        return;
    graph->reduced = graph->explorer->goal.reduce;
    size_t looping = 0;
    do {
        looping = graph->looping.count;
        result->complete = begin(search) && search_levels(search);
        result->sought_loops = result->complete && decide_termination(search);
    } while (result->sought_loops && graph->looping.count > looping);
    if (search->gives_up && graph->visited.count > graph->visited.most)
        explorer_give_up(graph->explorer);
}

void search_states(explorer *explorer) {
    recasm_job *const job = explorer->job;
    search search = {.team = {.work = work, .has_work = has_work},
                     .graph = {{job, .most = explorer->goal.max_states},
                               explorer,
                               .layout = {job->program, .reduces = explorer->goal.reduce}},
                     .threads = job_threads(job)};
    graph *const graph = &search.graph;
    const size_t share = job->quota.limit / 8 / search.threads;
    search.searchers = job_alloc(job, search.threads, sizeof(searcher), "the exploration");
    if (!search.searchers)
        return;
    catalog_init(&graph->layout.catalog, &job->quota);
    for (unsigned i = 0; i < search.threads; i++)
        search.searchers[i] =
            (searcher){.memo.expander = {.layout = &graph->layout, .worker = &job->workers[i]},
                       .memo.trees.quota = &job->quota,
                       .memo.expansions.quota = &job->quota,
                       .memo.most_bytes = smaller(share, MEMO_BYTES),
                       .inserter.states.quota = &job->quota};
    search_all(&search);

    explorer->result->states = graph->visited.count;
    explorer->result->edges = search.edges;
    explorer_within_limits(explorer);
    for (searcher *at = search.searchers; at < search.searchers + search.threads; at++) {
        explorer->result->stuck += at->stuck;
        memo_destroy(&at->memo);
        inserter_destroy(&at->inserter);
        race_finder_destroy(&at->races);
    }
    visited_destroy(&graph->visited);
    catalog_destroy(&graph->layout.catalog);
    LIST_FREE(graph->blocks);
    LIST_FREE(graph->looping);
    job_free(job, search.searchers, search.threads, sizeof(searcher));
}
