#include "bench/simulate.h"

#include "scheduler/pool.h"

#include <math.h>
#include <stdlib.h>

/* A merged node is cut into pieces again, but no finer than gives each worker about so many. */
enum { PIECES_PER_WORKER = 1024 };

static double paced(pace pace, effort effort) {
    return pace.scale * (double)effort.time + pace.per_move * (double)effort.moves;
}

/* A schedule that took longer than the timed moves spent the rest on commits. One that took less
 * did not read the clock for each move, and where that does not explain it, had faster code. */
pace pace_of(const move_graph *graph, double time) {
    const double moves = (double)graph->work.moves;
    const double timed = (double)graph->work.time;
    if (time >= timed)
        return (pace){1, (time - timed) / moves};
    const double clock = fmin((timed - time) / moves, (double)graph->shortest_move);
    const double scale = time / (timed - clock * moves);
    return (pace){scale, -clock * scale};
}

/* The workers' next events, as a binary heap with the earliest first. */

typedef struct {
    double time;
    unsigned worker;
} event;

typedef struct {
    event at[MAX_THREADS];
    size_t count;
} agenda;

static void agenda_add(agenda *agenda, event added) {
    size_t hole = agenda->count++;
    for (; hole && agenda->at[(hole - 1) / 2].time > added.time; hole = (hole - 1) / 2)
        agenda->at[hole] = agenda->at[(hole - 1) / 2];
    agenda->at[hole] = added;
}

static event agenda_take(agenda *agenda) {
    const event first = agenda->at[0];
    const event moved = agenda->at[--agenda->count];
    size_t hole = 0;
    for (size_t child; (child = 2 * hole + 1) < agenda->count; hole = child) {
        child += child + 1 < agenda->count && agenda->at[child + 1].time < agenda->at[child].time;
        if (agenda->at[child].time >= moved.time)
            break;
        agenda->at[hole] = agenda->at[child];
    }
    agenda->at[hole] = moved;
    return first;
}

typedef struct {
    const move_graph *graph;
    unsigned workers;
    pace pace;
    costs costs;
} setting;

/* Work stealing */

typedef struct {
    uint32_t last_child, sibling; /* the next earlier one */
    uint32_t waits;               /* for so many nodes, if it is a join */
    uint32_t older, younger;      /* in a deque, where it stays until each piece has been taken */
    uint32_t untaken, unfinished;
    double piece; /* the time of each */
} node_state;

typedef struct {
    uint32_t oldest, youngest; /* its deque */
    uint32_t node;             /* of which it runs a piece; NO_NODE if it comes to steal */
} worker_state;

typedef struct {
    setting setting;
    agenda agenda;
    worker_state workers[MAX_THREADS];
    event idle[MAX_THREADS]; /* since when; the latest comes last */
    unsigned idle_count, thieves, victim;
    uint64_t ready; /* pieces */
    node_state nodes[];
} stealing;

static void push(stealing *run, worker_state *owner, uint32_t index) {
    const setting *const setting = &run->setting;
    const graph_node *const node = &setting->graph->nodes[index];
    const double work = paced(setting->pace, node->work);
    const double finest =
        paced(setting->pace, setting->graph->recorded) / setting->workers / PIECES_PER_WORKER;
    const double span = paced(setting->pace, node->span) + node->forks * setting->costs.steal;
    const double pieces = fmin(round(work / fmax(span, finest)), (double)node->work.moves);
    node_state *const state = &run->nodes[index];
    state->untaken = state->unfinished =
        pieces > 1 ? (uint32_t)fmin(pieces, PIECES_PER_WORKER * MAX_THREADS) : 1;
    state->piece = work / state->untaken;
    state->older = owner->youngest;
    state->younger = NO_NODE;
    *(owner->youngest == NO_NODE ? &owner->oldest : &run->nodes[owner->youngest].younger) = index;
    owner->youngest = index;
    run->ready += state->untaken;
}

static void take(stealing *run, event now, worker_state *owner, uint32_t index) {
    node_state *const state = &run->nodes[index];
    if (--state->untaken == 0) {
        *(state->older == NO_NODE ? &owner->oldest : &run->nodes[state->older].younger) =
            state->younger;
        *(state->younger == NO_NODE ? &owner->youngest : &run->nodes[state->younger].older) =
            state->older;
    }
    run->ready--;
    run->workers[now.worker].node = index;
    agenda_add(&run->agenda, (event){now.time + state->piece, now.worker});
}

/* The worker has finished a piece, and goes on with its youngest node. */
static bool go_on(stealing *run, event now) {
    const move_graph *const graph = run->setting.graph;
    worker_state *const self = &run->workers[now.worker];
    node_state *const done = &run->nodes[self->node];
    if (--done->unfinished == 0) {
        for (uint32_t child = done->last_child; child; child = run->nodes[child].sibling)
            push(run, self, child);
        const uint32_t join = graph->nodes[self->node].join;
        if (has_join(graph, self->node) && --run->nodes[join].waits == 0)
            push(run, self, join);
    }
    if (self->youngest == NO_NODE)
        return false;
    take(run, now, self, self->youngest);
    return true;
}

/* The worker comes for what was offered, unless its owner has got to that first. */
static bool steal(stealing *run, event now) {
    run->thieves--;
    if (run->ready == 0)
        return false;
    do
        run->victim = (run->victim + 1) % run->setting.workers;
    while (run->workers[run->victim].oldest == NO_NODE);
    take(run, now, &run->workers[run->victim], run->workers[run->victim].oldest);
    return true;
}

static void call_thieves(stealing *run, double now) {
    const costs *const costs = &run->setting.costs;
    for (; run->idle_count && run->thieves < run->ready; run->thieves++) {
        const event idle = run->idle[--run->idle_count];
        const double delay = now - idle.time > SPIN_NANOSECONDS ? costs->wake : costs->steal;
        run->workers[idle.worker].node = NO_NODE;
        agenda_add(&run->agenda, (event){now + delay, idle.worker});
    }
}

static double simulate_stealing(setting setting) {
    const move_graph *const graph = setting.graph;
    stealing *const run = calloc(1, sizeof *run + graph->count * sizeof *run->nodes);
    if (!run)
        return NAN;
    run->setting = setting;
    for (uint32_t i = 0; i < graph->count; i++) {
        const uint32_t parent = graph->nodes[i].parent;
        if (parent != NO_NODE) {
            run->nodes[i].sibling = run->nodes[parent].last_child;
            run->nodes[parent].last_child = i;
        }
        if (has_join(graph, i) && graph->nodes[graph->nodes[i].join].parent == NO_NODE)
            run->nodes[graph->nodes[i].join].waits++;
    }
    for (unsigned id = 0; id < setting.workers; id++)
        run->workers[id] = (worker_state){NO_NODE, NO_NODE, NO_NODE};
    for (unsigned id = 1; id < setting.workers; id++)
        run->idle[run->idle_count++] = (event){-INFINITY, id};
    push(run, run->workers, 0);
    take(run, (event){0, 0}, run->workers, 0);
    call_thieves(run, 0);
    double end = 0;
    while (run->agenda.count) {
        const event now = agenda_take(&run->agenda);
        const bool worked = run->workers[now.worker].node != NO_NODE;
        end = worked ? now.time : end;
        if (!(worked ? go_on(run, now) : steal(run, now)))
            run->idle[run->idle_count++] = now;
        call_thieves(run, now.time);
    }
    free(run);
    return end;
}

/* Rounds. A single move goes to the worker that is free first. The moves of a merged node are
 * spread evenly over its rounds, and over as many workers as they can occupy. */

typedef struct {
    uint64_t round;
    uint32_t node;
    bool ends;
} boundary;

typedef struct {
    setting setting;
    double time, width; /* of the merged nodes, in each round */
    bool asleep;        /* a worker was left idle for so long that it must be woken */
    agenda agenda;
} rounds;

static int compare_boundaries(const void *a, const void *b) {
    const boundary *const first = a;
    const boundary *const second = b;
    if (first->round != second->round)
        return first->round < second->round ? -1 : 1;
    return (first->node > second->node) - (first->node < second->node);
}

static bool is_single(const graph_node *node) {
    return node->work.moves == 1;
}

static uint64_t rounds_of(const graph_node *node) {
    return node->end_round > node->first_round ? node->end_round - node->first_round : 1;
}

/* The time of one round, whose single moves are among `count` boundaries. */
static double simulate_round(rounds *run, const boundary *at, size_t count) {
    const setting *const setting = &run->setting;
    size_t singles = 0;
    for (size_t i = 0; i < count; i++)
        singles += is_single(&setting->graph->nodes[at[i].node]);
    const double active = fmax(fmin(round(run->width) + (double)singles, setting->workers), 1);
    double end = run->time / fmax(fmin(run->width, setting->workers), 1);
    run->agenda.count = 0;
    for (unsigned id = 0; id < active && id < singles; id++)
        agenda_add(&run->agenda,
                   (event){run->time / active + (id && run->asleep ? setting->costs.wake : 0), id});
    for (size_t i = 0; i < count; i++) {
        const graph_node *const node = &setting->graph->nodes[at[i].node];
        if (is_single(node)) {
            event free = agenda_take(&run->agenda);
            free.time += paced(setting->pace, node->work);
            end = fmax(end, free.time);
            agenda_add(&run->agenda, free);
        }
    }
    run->asleep = singles && end - (active > 1 ? run->agenda.at->time : 0) > SPIN_NANOSECONDS;
    /* Those who took part report to one counter, and one of them gathers what they made ready. */
    return end + (active > 1 ? setting->costs.round * active / 2 : 0);
}

static double simulate_rounds(setting setting) {
    const move_graph *const graph = setting.graph;
    boundary *const boundaries = calloc(2 * (size_t)graph->count, sizeof *boundaries);
    if (!boundaries)
        return NAN;
    size_t count = 0;
    for (uint32_t i = 0; i < graph->count; i++) {
        const graph_node *const node = &graph->nodes[i];
        boundaries[count++] = (boundary){node->first_round, i, false};
        if (!is_single(node))
            boundaries[count++] = (boundary){node->first_round + rounds_of(node), i, true};
    }
    qsort(boundaries, count, sizeof *boundaries, compare_boundaries);
    rounds run = {.setting = setting, .asleep = true};
    double total = 0;
    for (size_t first = 0, end = 0; first < count; first = end) {
        const uint64_t round = boundaries[first].round;
        for (; end < count && boundaries[end].round == round; end++) {
            const graph_node *const node = &graph->nodes[boundaries[end].node];
            const double share =
                is_single(node) ? 0 : (boundaries[end].ends ? -1 : 1) / (double)rounds_of(node);
            run.time += share * paced(setting.pace, node->work);
            run.width += share * (double)node->work.moves;
        }
        total += simulate_round(&run, boundaries + first, end - first);
        if (end < count && boundaries[end].round > round + 1)
            total += (double)(boundaries[end].round - round - 1) * simulate_round(&run, NULL, 0);
    }
    free(boundaries);
    return total;
}

double simulate(const move_graph *graph, recasm_schedule schedule, unsigned workers, pace pace,
                costs costs) {
    const double work = paced(pace, graph->work);
    if (schedule == RECASM_INTERLEAVE || workers == 1)
        return work;
    const setting setting = {graph, workers, pace, costs};
    double time = schedule == RECASM_ASYNC ? simulate_stealing(setting) : simulate_rounds(setting);
    if (graph->recorded.moves < graph->work.moves)
        time *= work / paced(pace, graph->recorded);
    if (!graph->shared_moves || isnan(time))
        return time;
    /* Moves on shared locations form chains of their own, and are committed one at a time. */
    const double locked = (double)graph->shared_moves * fmax(pace.per_move, 0);
    return fmax(time, fmax(locked, paced(pace, graph->span)));
}

uint64_t span_by_rule(const move_graph *graph, double times[GRAPH_RULES]) {
    /* The slowest chain up to the end of each node, and the node before it there. */
    struct {
        uint64_t time;
        uint32_t before;
    } *const chains = calloc(graph->count, sizeof *chains);
    if (!chains)
        return 0;
    uint32_t last = 0;
    for (uint32_t i = 0; i < graph->count; i++) {
        const graph_node *const node = &graph->nodes[i];
        if (node->parent != NO_NODE)
            chains[i].before = node->parent;
        chains[i].time = chains[chains[i].before].time + node->span.time;
        if (has_join(graph, i) && chains[i].time > chains[chains[node->join].before].time)
            chains[node->join].before = i;
        last = chains[i].time > chains[last].time ? i : last;
    }
    const uint64_t span = chains[last].time;
    for (unsigned rule = 0; rule < GRAPH_RULES; rule++)
        times[rule] = graph->nodes->span_by_rule[rule];
    for (; last; last = chains[last].before)
        for (unsigned rule = 0; rule < GRAPH_RULES; rule++)
            times[rule] += graph->nodes[last].span_by_rule[rule];
    free(chains);
    return span;
}
