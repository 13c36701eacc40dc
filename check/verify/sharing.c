#include "check/verify/sharing.h"

#include "check/race.h"

#include <inttypes.h>

/* The value of a location that has never changed. */
enum { INITIAL = 0 };

/* A location has a chain of accesses for each kind. That of ACCESS_KEEPS has every assignment,
 * since one that changes the location in the order of the file may keep it in another. */
enum { CHAINS = ACCESS_CHANGES + 1 };

/* Accesses are counted from 1. */
struct access {
    uint64_t value; /* that was read or assigned */
    uint32_t move;
    uint32_t all;     /* a node that stands for this access and all earlier ones of its chain */
    uint32_t earlier; /* the last of those that finished in an earlier state */
};

/* Of a location, or of a function with all of its locations. */
typedef struct location_history {
    uint64_t hash, value;
    uint32_t last[CHAINS];
} history;

/* It joins its chain after the whole move, which must not race with itself. */
struct new_access {
    uint64_t location, value;
    access_kind chain;
};

/* One name in one move. */
typedef struct {
    sharing *sharing;
    order *order;
    const trace_move *move;
    json name;
    history *location, *function;
    bool assigns;
    uint64_t value; /* that it assigns */
} visit;

void sharing_destroy(sharing *self) {
    TABLE_FREE(self->locations);
    LIST_FREE(self->accesses);
    LIST_FREE(self->pending);
    buffer_free(&self->name);
}

static bool look_up(visit *visit) {
    sharing *const self = visit->sharing;
    buffer_clear(&self->name);
    json_decode(visit->name, &self->name);
    if (self->name.failed || !TABLE_RESERVE(self->locations, 2))
        return trace_fail_memory(visit->order->trace);
    const char *const text = buffer_text(&self->name);
    visit->location = TABLE_ENTER(self->locations, hash_bytes(text, self->name.length));
    visit->function = TABLE_ENTER(self->locations, ~hash_bytes(text, strcspn(text, "(")));
    return true;
}

static bool incoherent(const visit *visit, const order_node *other, access_kind chain) {
    static const char *const verbs[] = {"reads", "assigns", "changes"};
    trace *const trace = visit->order->trace;
    const trace_move first = trace_reread(trace, other->line);
    return trace_fail(trace, RECASM_FAILED,
                      "the run is not coherent: %s %s %s, and %s %s it%s, but neither precedes the "
                      "other: they go from S[%" PRIu64 "] to S[%" PRIu64 "] and from S[%" PRIu64
                      "] to S[%" PRIu64 "]",
                      trace_name(trace, visit->move->line.at).text, verbs[visit->assigns],
                      json_name(visit->name).text, trace_name(trace, other->line).text,
                      verbs[chain], chain == ACCESS_KEEPS ? " another value" : "",
                      visit->move->read, visit->move->write, first.read, first.write);
}

/* Puts the move after the accesses of one chain that precede it, and looks for a race with the
 * rest. An assignment is a change if it differs from the value that the other access knew. */
static bool follow_chain(const visit *visit, const history *of, access_kind chain) {
    for (uint32_t at = of->last[chain]; at;) {
        const struct access other = visit->sharing->accesses.at[at - 1];
        const order_node *const node = &visit->order->nodes.at[other.move];
        if (node->write <= visit->move->read)
            return order_add_edge(visit->order, other.all);
        const bool agree =
            visit->value == (of == visit->function ? visit->location->value : other.value);
        const access_kind own = !visit->assigns ? ACCESS_READS
                                : agree         ? ACCESS_KEEPS
                                                : ACCESS_CHANGES;
        if (accesses_race(own, chain, agree))
            return incoherent(visit, node, chain);
        at = other.earlier;
    }
    return true;
}

static bool note(const visit *visit, const history *of, access_kind chain, uint64_t value) {
    return LIST_ADD(visit->sharing->pending, (struct new_access){of->hash, value, chain}) ||
           trace_fail_memory(visit->order->trace);
}

static bool visit_reads(visit visit, move_member member) {
    for (json rest = visit.move->members[member]; json_next(&rest, &visit.name);) {
        if (!look_up(&visit))
            return false;
        const history *const read = member == MEMBER_SCANS ? visit.function : visit.location;
        if (!follow_chain(&visit, read, ACCESS_CHANGES) ||
            !note(&visit, read, ACCESS_READS, read->value))
            return false;
    }
    return true;
}

static bool visit_update(visit visit, json update) {
    visit.name = json_member(update, "location");
    visit.assigns = true;
    if (!look_up(&visit))
        return false;
    const history *const location = visit.location;
    /* The trace holds no initial values, so only "same" tells that the move assigns that. */
    if (location->last[ACCESS_CHANGES] || !json_is(json_member(update, "same"), "true"))
        visit.value = entry_hash(json_member(update, "value")) | 1;
    return follow_chain(&visit, location, ACCESS_READS) &&
           follow_chain(&visit, location, ACCESS_KEEPS) &&
           follow_chain(&visit, visit.function, ACCESS_READS) &&
           note(&visit, location, ACCESS_KEEPS, visit.value) &&
           (visit.value == location->value ||
            (note(&visit, location, ACCESS_CHANGES, visit.value) &&
             note(&visit, visit.function, ACCESS_CHANGES, INITIAL)));
}

static bool join_chain(sharing *self, order *order, struct new_access added, uint32_t node) {
    history *const of = TABLE_FIND(self->locations, added.location);
    const uint32_t previous = of->last[added.chain];
    struct access made = {.value = added.value, .move = node, .all = node};
    if (previous) {
        const struct access before = self->accesses.at[previous - 1];
        const bool together = order->nodes.at[before.move].write == order->nodes.at[node].write;
        made.earlier = together ? before.earlier : previous;
        made.all = (uint32_t)order->nodes.count;
        if (!order_add_node(order, (order_node){0}) || !order_add_edge(order, before.all) ||
            !order_add_edge(order, node))
            return false;
    }
    if (self->accesses.count == NOBODY || !LIST_ADD(self->accesses, made))
        return trace_fail_memory(order->trace);
    of->last[added.chain] = (uint32_t)self->accesses.count;
    of->value = added.chain == ACCESS_CHANGES ? added.value : of->value;
    return true;
}

bool sharing_add(sharing *self, order *order, const trace_move *move, uint32_t node) {
    const visit start = {self, order, move, .value = INITIAL};
    self->pending.count = 0;
    if (!visit_reads(start, MEMBER_READS) || !visit_reads(start, MEMBER_SCANS))
        return false;
    for (json rest = move->members[MEMBER_UPDATES], update; json_next(&rest, &update);)
        if (json_is(json_member(update, "shared"), "true") && !visit_update(start, update))
            return false;
    for (size_t i = 0; i < self->pending.count; i++)
        if (!join_chain(self, order, self->pending.at[i], node))
            return false;
    return true;
}
