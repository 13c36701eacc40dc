#include "check/verify/walk.h"

#include "base/table.h"

enum {
    /* A shuffle picks among so many of the latest moves, and so stays within the cache. */
    SHUFFLE_WINDOW = 256,
    MAX_WIDTH = 16 /* one more unordered move makes more than MAX_SEGMENTS segments */
};

static bool fill_with_zeros(index_list *list, size_t count) {
    list->count = 0;
    if (!LIST_RESERVE(*list, count + 1))
        return false;
    memset(list->at, 0, count * sizeof *list->at);
    list->count = count;
    return true;
}

bool walk_begin(walk *self, const order *order) {
    *self = (walk){.order = order};
    const uint32_t nodes = (uint32_t)order->nodes.count;
    if (!fill_with_zeros(&self->first_next, nodes + 1) ||
        !fill_with_zeros(&self->next, order->edges.count) ||
        !fill_with_zeros(&self->waiting, nodes) || !LIST_RESERVE(self->enabled, order->moves) ||
        !LIST_RESERVE(self->trail, nodes))
        return trace_fail_memory(order->trace);
    uint32_t *const first = self->first_next.at;
    for (size_t i = 0; i < order->edges.count; i++)
        first[order->edges.at[i]]++;
    for (uint32_t node = 0; node < nodes; node++)
        first[node + 1] += first[node];
    for (uint32_t node = nodes; node--;)
        for (size_t i = order->nodes.at[node].first_edge; i < order_edges_end(order, node); i++)
            self->next.at[--first[order->edges.at[i]]] = node;
    return true;
}

void walk_destroy(walk *walk) {
    LIST_FREE(walk->first_next);
    LIST_FREE(walk->next);
    LIST_FREE(walk->waiting);
    LIST_FREE(walk->enabled);
    LIST_FREE(walk->trail);
}

static void restart(walk *walk) {
    const order *const order = walk->order;
    walk->enabled.count = walk->trail.count = 0;
    for (uint32_t node = 0; node < order->nodes.count; node++) {
        walk->waiting.at[node] =
            (uint32_t)order_edges_end(order, node) - order->nodes.at[node].first_edge;
        if (walk->waiting.at[node] == 0)
            walk->enabled.at[walk->enabled.count++] = node;
    }
}

/* Makes an enabled move, and passes the junctions that wait for nothing else. Returns its node. */
static uint32_t advance(walk *walk, size_t index) {
    const uint32_t move = walk->enabled.at[index];
    walk->enabled.at[index] = walk->enabled.at[--walk->enabled.count];
    const bool only_moves = walk->order->moves == walk->order->nodes.count; /* saves a cache miss */
    size_t passing = walk->trail.count;
    for (walk->trail.at[walk->trail.count++] = move; passing < walk->trail.count; passing++) {
        const uint32_t *const first = &walk->first_next.at[walk->trail.at[passing]];
        for (uint32_t i = first[0]; i < first[1]; i++) {
            const uint32_t node = walk->next.at[i];
            if (--walk->waiting.at[node] != 0)
                continue;
            index_list *const list =
                only_moves || walk->order->nodes.at[node].line ? &walk->enabled : &walk->trail;
            list->at[list->count++] = node;
        }
    }
    return move;
}

/* Takes back the nodes that were passed after the first `trail`. The caller restores `enabled`. */
static void retreat(walk *walk, size_t trail) {
    while (walk->trail.count > trail) {
        const uint32_t *const first = &walk->first_next.at[walk->trail.at[--walk->trail.count]];
        for (uint32_t i = first[0]; i < first[1]; i++)
            walk->waiting.at[walk->next.at[i]]++;
    }
}

static void reverse_from(index_list *list, size_t first) {
    for (size_t end = list->count; first + 1 < end; first++, end--) {
        const uint32_t kept = list->at[first];
        list->at[first] = list->at[end - 1];
        list->at[end - 1] = kept;
    }
}

bool walk_linearise(walk *walk, linearisation kind, index_list *moves) {
    moves->count = 0;
    if (!LIST_RESERVE(*moves, walk->order->moves))
        return trace_fail_memory(walk->order->trace);
    restart(walk);
    /* `enabled` is a stack, and what lies on `older` of it has just been enabled. */
    for (size_t older = 0; walk->enabled.count;) {
        if (kind == LEFT_FIRST)
            reverse_from(&walk->enabled, older);
        older = walk->enabled.count - 1;
        const size_t window = older < SHUFFLE_WINDOW ? older + 1 : SHUFFLE_WINDOW;
        const size_t below = kind == SHUFFLED ? hash_mix(moves->count + 1) % window : 0;
        moves->at[moves->count++] = advance(walk, older - below);
    }
    return true;
}

static void advance_node(walk *walk, uint32_t node, index_list *moves) {
    size_t index = walk->enabled.count - 1;
    while (walk->enabled.at[index] != node)
        index--;
    moves->at[moves->count++] = advance(walk, index);
}

bool walk_side_by_side(walk *walk, uint32_t first, uint32_t second, uint64_t seed,
                       index_list *moves) {
    const order *const order = walk->order;
    index_list precedes = {0}; /* by node: whether it precedes either of the two */
    moves->count = 0;
    if (!LIST_RESERVE(*moves, order->moves) || !fill_with_zeros(&precedes, order->nodes.count))
        return trace_fail_memory(order->trace);
    for (uint32_t node = (uint32_t)order->nodes.count; node--;)
        for (size_t i = order->nodes.at[node].first_edge; i < order_edges_end(order, node); i++)
            precedes.at[order->edges.at[i]] |= precedes.at[node] || node == first || node == second;
    restart(walk);
    /* Those that are passed over gather at the front, and `advance` changes only the rest. */
    for (size_t passed = 0; passed < walk->enabled.count;) {
        if (precedes.at[walk->enabled.at[passed]])
            moves->at[moves->count++] = advance(walk, passed);
        else
            passed++;
    }
    LIST_FREE(precedes);
    advance_node(walk, first, moves);
    advance_node(walk, second, moves);
    for (uint64_t random = hash_mix(seed); walk->enabled.count;)
        moves->at[moves->count++] = advance(walk, hash_mix(++random) % walk->enabled.count);
    return true;
}

/* A tour is a depth-first search. A frame of its stack is a segment on the way to the present one.
 */
typedef struct {
    uint64_t key; /* a sum over its moves */
    size_t trail;
    uint32_t enabled[MAX_WIDTH], width, tried;
} search_frame;

typedef struct {
    uint64_t hash; /* its key */
    uint32_t number;
} seen_segment;

typedef struct {
    walk *walk;
    tour *tour;
    LIST(search_frame) stack;
    TABLE(seen_segment) seen;
} search;

/* Enters a new segment. If there are too many, it empties the tour. False if memory is short. */
static bool arrive(search *search, uint64_t key) {
    const walk *const walk = search->walk;
    if (walk->enabled.count > MAX_WIDTH || search->tour->segments == MAX_SEGMENTS) {
        search->stack.count = search->tour->steps.count = search->tour->segments = 0;
        return true;
    }
    search_frame here = {
        .key = key, .trail = walk->trail.count, .width = (uint32_t)walk->enabled.count};
    for (uint32_t i = 0; i < here.width; i++)
        here.enabled[i] = walk->enabled.at[i];
    search->tour->segments++;
    return LIST_ADD(search->stack, here);
}

static bool search_on(search *search) {
    static const tour_step back = {NOBODY, 0};
    walk *const walk = search->walk;
    tour *const tour = search->tour;
    search_frame *const here = &search->stack.at[search->stack.count - 1];
    if (here->tried == here->width)
        return --search->stack.count == 0 || LIST_ADD(tour->steps, back);
    retreat(walk, here->trail);
    memcpy(walk->enabled.at, here->enabled, here->width * sizeof *here->enabled);
    walk->enabled.count = here->width;
    const uint32_t node = advance(walk, here->tried++);
    const uint64_t key = here->key + hash_mix((uint64_t)node + 1);
    seen_segment *const segment = TABLE_ENTER(search->seen, key);
    if (!segment)
        return false;
    if (segment->number)
        return !tour->every_way || (LIST_ADD(tour->steps, (tour_step){node, segment->number}) &&
                                    LIST_ADD(tour->steps, back));
    segment->number = tour->segments;
    return LIST_ADD(tour->steps, (tour_step){node, tour->segments}) && arrive(search, key);
}

bool walk_tour(walk *walk, tour *tour) {
    if (walk->order->moves >= MAX_SEGMENTS)
        return true;
    search search = {.walk = walk, .tour = tour};
    restart(walk);
    /* A run with many moves is likely to fill the table, which then need not grow. */
    bool good = TABLE_RESERVE(search.seen, walk->order->moves > 2 * MAX_WIDTH ? MAX_SEGMENTS : 0) &&
                arrive(&search, 0);
    while (good && search.stack.count)
        good = search_on(&search);
    LIST_FREE(search.stack);
    TABLE_FREE(search.seen);
    return good || trace_fail_memory(walk->order->trace);
}
