/* An agent's `number` names the node that it follows. While it waits, that is the last node of the
 * callee that terminated last, from which `join` leads back through those of the others. The first
 * of them names itself. Only the newest node is ever merged away, so no number goes stale. */
#include "scheduler/graph.h"

#include "base/clock.h"
#include "runtime/job.h"

#include <stdio.h>
#include <string.h>
#include <sys/resource.h>

enum { UNMERGED_NODES = 1 << 14, SHARES_OF_WORK = 1 << 11, CHECK_NANOSECONDS = 50000 };

static uint64_t greater(uint64_t a, uint64_t b) {
    return a > b ? a : b;
}

static effort sum(effort a, effort b) {
    return (effort){a.moves + b.moves, a.time + b.time};
}

static unsigned rule_index(move_graph *graph, const char *name) {
    for (unsigned i = 0; i < graph->rule_count; i++)
        if (strncmp(graph->rules[i].name, name, RULE_NAME_BYTES - 1) == 0)
            return i;
    if (graph->rule_count < GRAPH_RULES) {
        graph_rule *const added = &graph->rules[graph->rule_count++];
        (void)snprintf(added->name, sizeof added->name, "%s",
                       graph->rule_count < GRAPH_RULES ? name : "(others)");
    }
    return graph->rule_count - 1;
}

static uint32_t add_node(move_graph *graph, uint32_t parent, effort work, uint64_t end_round) {
    graph->nodes[graph->count] = (graph_node){.parent = parent,
                                              .join = NO_NODE,
                                              .work = work,
                                              .span = work,
                                              .first_round = end_round - work.moves,
                                              .end_round = end_round};
    graph->recorded = sum(graph->recorded, work);
    return graph->count++;
}

/* Whether `node` is the newest, has no follower, and is small together with the one before it. */
static bool can_merge(const move_graph *graph, uint32_t node) {
    const graph_node *const last = &graph->nodes[node];
    return node && node + 1 == graph->count && last->followers == 0 &&
           (last->work.moves == 0 ||
            (node >= UNMERGED_NODES &&
             last->work.time + last[-1].work.time <= graph->work.time / SHARES_OF_WORK));
}

/* Moves the work of the newest node into the one before it. */
static uint32_t absorb(move_graph *graph) {
    const graph_node *const last = &graph->nodes[--graph->count];
    graph_node *const kept = &graph->nodes[graph->count - 1];
    if (kept->work.moves == 0 || (last->work.moves && last->first_round < kept->first_round))
        kept->first_round = last->first_round;
    kept->end_round = greater(kept->end_round, last->end_round);
    kept->work = sum(kept->work, last->work);
    return graph->count - 1;
}

/* Both return the node that now holds `node`. */

static uint32_t merge_in_series(move_graph *graph, uint32_t node) {
    if (!can_merge(graph, node))
        return node;
    const graph_node *const last = &graph->nodes[node];
    graph_node *const kept = &graph->nodes[node - 1];
    if (last->parent != node - 1 || kept->followers != 1 || kept->join != NO_NODE)
        return node;
    kept->followers = 0;
    kept->forks += last->forks;
    kept->span = sum(kept->span, last->span);
    for (unsigned i = 0; i < graph->rule_count; i++)
        kept->span_by_rule[i] += last->span_by_rule[i];
    return absorb(graph);
}

static uint32_t merge_in_parallel(move_graph *graph, uint32_t node, uint32_t sibling) {
    if (!can_merge(graph, node) || sibling != node - 1)
        return node;
    const graph_node *const last = &graph->nodes[node];
    graph_node *const kept = &graph->nodes[sibling];
    if (last->parent != kept->parent || last->parent == NO_NODE || kept->followers)
        return node;
    graph->nodes[last->parent].followers--;
    kept->forks = (uint32_t)greater(greater(kept->forks, last->forks), 1);
    if (last->span.time > kept->span.time) {
        kept->span = last->span;
        memcpy(kept->span_by_rule, last->span_by_rule, sizeof kept->span_by_rule);
    }
    return absorb(graph);
}

static void follow(move_graph *graph, agent *agent, uint32_t node) {
    agent->number = node;
    graph->nodes[node].followers++;
}

/* A callee has terminated with `node`. */
static void note_return(move_graph *graph, agent *caller, uint32_t node) {
    const uint32_t before = caller->number;
    if (merge_in_parallel(graph, node, before) == node) {
        graph->nodes[node].join = before == NO_NODE ? node : before;
        caller->number = node;
    }
}

/* All callees have terminated. */
static void join_callees(move_graph *graph, agent *caller) {
    uint32_t node = caller->number;
    if (graph->nodes[node].join == node) {
        graph->nodes[node].join = NO_NODE;
        follow(graph, caller, merge_in_series(graph, node));
        return;
    }
    const uint32_t join =
        add_node(graph, NO_NODE, (effort){0}, graph->earlier_span.moves + caller->span);
    for (uint32_t done = NO_NODE; node != done;) {
        done = node;
        node = graph->nodes[done].join;
        graph->nodes[done].join = join;
    }
    follow(graph, caller, join);
}

static thread_clocks read_clocks(void) {
    struct rusage usage = {0};
    struct timespec cpu = {0};
    getrusage(RUSAGE_THREAD, &usage);
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &cpu);
    return (thread_clocks){clock_now(),
                           (uint64_t)cpu.tv_sec * NANOSECONDS_PER_SECOND + (uint64_t)cpu.tv_nsec,
                           usage.ru_nvcsw};
}

/* One preemption can outlast the whole span of a run, so it is taken off the time of the move that
 * has just ended. A move that slept keeps its time. The thread's own clock is a system call, and is
 * read only now and then. */
static uint64_t without_preemption(move_graph *graph, uint64_t time) {
    const thread_clocks before = graph->clocks;
    if (clock_now() - before.wall < CHECK_NANOSECONDS)
        return time;
    const thread_clocks now = graph->clocks = read_clocks();
    const int64_t away = (int64_t)(now.wall - before.wall) - (int64_t)(now.cpu - before.cpu);
    if (now.sleeps != before.sleeps || away < CHECK_NANOSECONDS || time < CHECK_NANOSECONDS)
        return time;
    return time > (uint64_t)away ? time - (uint64_t)away : graph->shortest_move;
}

void graph_begin_run(move_graph *graph, agent *ready) {
    graph->clocks = read_clocks();
    graph->earlier_span = graph->span;
    if (graph->count == 0)
        add_node(graph, NO_NODE, (effort){0}, 0);
    for (; ready; ready = ready->next)
        follow(graph, ready, graph->count - 1);
}

static void link_followers(move_graph *graph, agent *base, agent *ready, uint32_t node) {
    const version *const now = agent_version(base);
    agent *const caller = now ? NULL : base->caller;
    bool joins = false;
    for (; ready; ready = ready->next) {
        if (ready == caller)
            joins = true;
        else
            follow(graph, ready, node);
    }
    if (now && now->callees)
        base->number = NO_NODE;
    if (caller)
        note_return(graph, caller, node);
    if (joins)
        join_callees(graph, caller);
}

advance graph_advance(move_graph *graph, worker *worker, agent *base) {
    const uint32_t parent = base->number;
    const uint64_t before = atomic_load(&worker->counts[RECASM_WORK_NANOSECONDS]);
    const advance done = worker_advance(worker, base, 1);
    if (job_failed(worker->job))
        return done;
    const uint64_t time = atomic_load(&worker->counts[RECASM_WORK_NANOSECONDS]) - before;
    const effort work = {done.moves, without_preemption(graph, time)};
    const effort chain = sum(graph->earlier_span, (effort){base->span, base->nanoseconds});
    const unsigned rule = rule_index(graph, base->rule->name);
    graph->rules[rule].work = sum(graph->rules[rule].work, work);
    graph->work = sum(graph->work, work);
    graph->span =
        (effort){greater(graph->span.moves, chain.moves), greater(graph->span.time, chain.time)};
    graph->shared_moves += done.moves && done.locked;
    if (done.moves && (graph->shortest_move == 0 || work.time < graph->shortest_move))
        graph->shortest_move = work.time;
    graph->full |= graph->count + 2 > GRAPH_NODES;
    if (!graph->full) {
        const uint32_t node = add_node(graph, parent, work, chain.moves);
        graph->nodes[node].span_by_rule[rule] = (float)work.time;
        link_followers(graph, base, done.ready, merge_in_series(graph, node));
    }
    return done;
}

bool graph_is_sound(const move_graph *graph) {
    bool sound = graph->count <= GRAPH_NODES && graph->rule_count <= GRAPH_RULES;
    for (uint32_t i = 0; sound && i < graph->rule_count; i++)
        sound = graph->rules[i].name[RULE_NAME_BYTES - 1] == '\0';
    for (uint32_t i = 0; sound && i < graph->count; i++) {
        const graph_node *const node = &graph->nodes[i];
        sound = (node->parent == NO_NODE || node->parent < i) &&
                (node->join == NO_NODE || node->join < graph->count) &&
                node->first_round <= node->end_round;
    }
    return sound;
}
