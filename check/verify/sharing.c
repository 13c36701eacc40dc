#include "check/verify/sharing.h"

#include <inttypes.h>

/* A value is known by its hash. A location that has never changed holds INITIAL. */
enum { INITIAL = 0 };

typedef enum { READS, ASSIGNS, CHANGES, USES } use_kind;

/* A use of a location by a move. Uses are counted from 1. */
typedef struct {
    uint64_t value; /* that was read or assigned */
    uint32_t move;
    uint32_t all;     /* a node that stands for this use and all earlier ones of its kind */
    uint32_t earlier; /* the last of those that finished in an earlier state */
} use;

/* A location, or a function with all of its locations. Its key is a hash of its name. */
typedef struct {
    uint64_t key, value;
    uint32_t last[USES];
} cell;

/* A use that is not yet in its chain, since a move does not conflict with itself. */
typedef struct {
    uint64_t key, value;
    use_kind kind;
} claim;

typedef LIST(cell) cell_table;

struct sharing {
    cell_table cells; /* open addressing; `count` is a power of two */
    size_t filled;
    LIST(use) uses;
    LIST(claim) claims;
    buffer name;
};

/* One name in one move. */
typedef struct {
    order *order;
    const trace_move *move;
    json name;
    use_kind kind;
    uint64_t value;
} visit;

void sharing_destroy(sharing *sharing) {
    if (!sharing)
        return;
    LIST_FREE(sharing->cells);
    LIST_FREE(sharing->uses);
    LIST_FREE(sharing->claims);
    buffer_free(&sharing->name);
    heap_free(sharing, sizeof *sharing);
}

static cell *find_cell(const cell_table *cells, uint64_t key) {
    size_t slot = key & (cells->count - 1);
    while (cells->at[slot].key && cells->at[slot].key != key)
        slot = (slot + 1) & (cells->count - 1);
    return &cells->at[slot];
}

static cell *enter_cell(sharing *sharing, uint64_t key) {
    cell *const found = find_cell(&sharing->cells, key);
    sharing->filled += !found->key;
    found->key = key;
    return found;
}

/* Makes room for the two cells of a name. */
static bool reserve_cells(sharing *sharing) {
    if (2 * (sharing->filled + 2) <= sharing->cells.count)
        return true;
    cell_table grown = {0};
    const size_t count = sharing->cells.count ? 2 * sharing->cells.count : 64;
    if (!LIST_RESERVE(grown, count) || !grown.at)
        return false;
    while (grown.count < count)
        grown.at[grown.count++] = (cell){0};
    for (size_t i = 0; i < sharing->cells.count; i++)
        if (sharing->cells.at[i].key)
            *find_cell(&grown, sharing->cells.at[i].key) = sharing->cells.at[i];
    LIST_FREE(sharing->cells);
    sharing->cells = grown;
    return true;
}

/* The cells of a location and of its function. */
static bool look_up(const visit *visit, cell **location, cell **function) {
    order *const order = visit->order;
    if (!order->sharing && (order->sharing = heap_alloc(sizeof(sharing))))
        *order->sharing = (sharing){0};
    if (!order->sharing || !reserve_cells(order->sharing))
        return false;
    buffer *const name = &order->sharing->name;
    buffer_clear(name);
    json_decode(visit->name, name);
    const char *const text = buffer_text(name);
    *location = enter_cell(order->sharing, hash_bytes(text, name->length) << 2 | 1);
    *function = enter_cell(order->sharing, hash_bytes(text, strcspn(text, "(")) << 2 | 2);
    return !name->failed;
}

static bool incoherent(const visit *visit, const order_node *other, use_kind kind) {
    static const char *const verbs[] = {"reads", "assigns", "changes"};
    trace *const trace = visit->order->trace;
    const trace_move first = trace_reread(trace, other->line);
    return trace_fail(trace, RECASM_FAILED,
                      "the run is not coherent: %s %s %s, and %s %s it%s, but neither precedes the "
                      "other: they go from S[%" PRIu64 "] to S[%" PRIu64 "] and from S[%" PRIu64
                      "] to S[%" PRIu64 "]",
                      trace_name(trace, visit->move->line.at).text, verbs[visit->kind],
                      json_name(visit->name).text, trace_name(trace, other->line).text, verbs[kind],
                      kind == ASSIGNS ? " another value" : "", visit->move->read,
                      visit->move->write, first.read, first.write);
}

typedef enum { NO_OVERLAP, OVERLAP_IF_EQUAL, ANY_OVERLAP } tolerance;

/* Puts the move after the uses of one kind that precede it, and judges those that do not. */
static bool follow_uses(const visit *visit, const cell *cell, use_kind kind, tolerance allowed) {
    order *const order = visit->order;
    for (uint32_t at = cell->last[kind]; at;) {
        const use use = order->sharing->uses.at[at - 1];
        const order_node *const other = &order->nodes.at[use.move];
        if (other->write <= visit->move->read)
            return order_add_edge(order, use.all);
        if (allowed == NO_OVERLAP || (allowed == OVERLAP_IF_EQUAL && use.value != visit->value))
            return incoherent(visit, other, kind);
        at = use.earlier;
    }
    return true;
}

static bool add_claim(order *order, const cell *cell, use_kind kind, uint64_t value) {
    return LIST_ADD(order->sharing->claims, (claim){cell->key, value, kind}) ||
           trace_fail_memory(order->trace);
}

static bool visit_reads(order *order, const trace_move *move, move_member member) {
    visit visit = {.order = order, .move = move, .kind = READS};
    for (json rest = move->members[member]; json_next(&rest, &visit.name);) {
        cell *location = NULL;
        cell *function = NULL;
        if (!look_up(&visit, &location, &function))
            return trace_fail_memory(order->trace);
        const cell *const read = member == MEMBER_SCANS ? function : location;
        if (!follow_uses(&visit, read, CHANGES, NO_OVERLAP) ||
            !add_claim(order, read, READS, read->value))
            return false;
    }
    return true;
}

static bool visit_update(order *order, const trace_move *move, json update) {
    visit visit = {order, move, json_member(update, "location"), ASSIGNS, INITIAL};
    cell *location = NULL;
    cell *function = NULL;
    if (!look_up(&visit, &location, &function))
        return trace_fail_memory(order->trace);
    /* Only the move knows whether it assigns what the location has held all along. */
    if (location->last[CHANGES] || !json_is(json_member(update, "same"), "true"))
        visit.value = entry_hash(json_member(update, "value")) | 1;
    const bool changes = visit.value != location->value;
    if (!follow_uses(&visit, location, READS, OVERLAP_IF_EQUAL) ||
        !follow_uses(&visit, location, ASSIGNS, OVERLAP_IF_EQUAL) ||
        !follow_uses(&visit, function, READS, changes ? NO_OVERLAP : ANY_OVERLAP))
        return false;
    return add_claim(order, location, ASSIGNS, visit.value) &&
           (!changes || (add_claim(order, location, CHANGES, visit.value) &&
                         add_claim(order, function, CHANGES, INITIAL)));
}

static bool visit_updates(order *order, const trace_move *move) {
    for (json rest = move->members[MEMBER_UPDATES], update; json_next(&rest, &update);)
        if (json_is(json_member(update, "shared"), "true") && !visit_update(order, move, update))
            return false;
    return true;
}

static bool settle(order *order, claim claim, uint32_t node) {
    sharing *const sharing = order->sharing;
    cell *const cell = find_cell(&sharing->cells, claim.key);
    const uint32_t previous = cell->last[claim.kind];
    use made = {.value = claim.value, .move = node, .all = node};
    if (previous) {
        const use before = sharing->uses.at[previous - 1];
        const bool together = order->nodes.at[before.move].write == order->nodes.at[node].write;
        made.earlier = together ? before.earlier : previous;
        made.all = (uint32_t)order->nodes.count;
        if (!order_add_node(order, (order_node){0}) || !order_add_edge(order, before.all) ||
            !order_add_edge(order, node))
            return false;
    }
    if (sharing->uses.count == NOBODY || !LIST_ADD(sharing->uses, made))
        return trace_fail_memory(order->trace);
    cell->last[claim.kind] = (uint32_t)sharing->uses.count;
    cell->value = claim.kind == CHANGES ? claim.value : cell->value;
    return true;
}

bool sharing_add(order *order, const trace_move *move, uint32_t node) {
    if (order->sharing)
        order->sharing->claims.count = 0;
    if (!visit_reads(order, move, MEMBER_READS) || !visit_reads(order, move, MEMBER_SCANS) ||
        !visit_updates(order, move))
        return false;
    for (size_t i = 0; order->sharing && i < order->sharing->claims.count; i++)
        if (!settle(order, order->sharing->claims.at[i], node))
            return false;
    return true;
}
