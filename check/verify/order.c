#include "check/verify/order.h"

#include <inttypes.h>

static bool too_large(order *order) {
    return trace_fail(order->trace, RECASM_INVALID, "the trace has too many moves");
}

bool order_add_node(order *order, order_node node) {
    if (order->nodes.count == NOBODY - 1)
        return too_large(order);
    node.first_edge = (uint32_t)order->edges.count;
    return LIST_ADD(order->nodes, node) || trace_fail_memory(order->trace);
}

bool order_add_edge(order *order, uint32_t from) {
    if (order->edges.count == NOBODY - 1)
        return too_large(order);
    return LIST_ADD(order->edges, from) || trace_fail_memory(order->trace);
}

static bool add_agents(order *order, const trace_move *move, uint32_t creator) {
    const size_t count = (size_t)move->callees + move->spawned;
    if (!LIST_RESERVE(order->agents, count))
        return trace_fail_memory(order->trace);
    for (size_t i = 0; i < count; i++)
        order->agents.at[order->agents.count++] =
            (order_agent){.creator = creator, .last = NOBODY, .closed_by = NOBODY};
    return true;
}

bool order_begin(order *self, trace *trace) {
    *self = (order){.trace = trace};
    /* Growing would copy the largest list, and touch three times its memory. */
    if (!LIST_RESERVE(self->nodes, trace_likely_moves(trace)))
        return trace_fail_memory(trace);
    return add_agents(self, &trace->start, NOBODY);
}

void order_destroy(order *order) {
    LIST_FREE(order->nodes);
    LIST_FREE(order->edges);
    LIST_FREE(order->agents);
    LIST_FREE(order->pending);
}

/* `why` says what goes wrong if the paper's order lacks the edge. */
static bool follow(order *order, const trace_move *move, uint32_t earlier, const char *why) {
    const order_node *const node = &order->nodes.at[earlier];
    if (node->write <= move->read)
        return order_add_edge(order, earlier);
    return trace_fail(order->trace, RECASM_FAILED,
                      "%s: %s reads S[%" PRIu64 "], but %s finishes only in S[%" PRIu64 "]", why,
                      trace_name(order->trace, move->line.at).text, move->read,
                      trace_name(order->trace, node->line).text, node->write);
}

/* The caller moves again, so its callees have terminated, and so have theirs. Each agent comes here
 * at most once. */
static bool follow_returns(order *order, const trace_move *move, uint32_t node) {
    order->pending.count = 0;
    for (uint32_t caller = move->agent;; caller = order->pending.at[--order->pending.count]) {
        const order_agent waiting = order->agents.at[caller];
        for (uint32_t i = waiting.first_callee; i < waiting.first_callee + waiting.callees; i++) {
            order_agent *const callee = &order->agents.at[i];
            callee->closed_by = callee->closed_by == NOBODY ? node : callee->closed_by;
            if (callee->last != NOBODY &&
                !follow(order, move, callee->last, "a caller resumes before its callee has ended"))
                return false;
            if (callee->callees && !LIST_ADD(order->pending, i))
                return trace_fail_memory(order->trace);
        }
        if (order->pending.count == 0)
            return true;
    }
}

static bool follow_agent(order *order, const trace_move *move, uint32_t node) {
    const order_agent agent = order->agents.at[move->agent];
    if (agent.closed_by != NOBODY)
        return trace_fail(order->trace, RECASM_FAILED, "%s: %s comes after %s",
                          agent.closed_by == agent.last
                              ? "an agent moves after its `stop`"
                              : "a caller resumes before its callee has ended",
                          trace_name(order->trace, move->line.at).text,
                          trace_name(order->trace, order->nodes.at[agent.closed_by].line).text);
    if (agent.last == NOBODY)
        return agent.creator == NOBODY ||
               follow(order, move, agent.creator, "an agent moves before it is created");
    return follow(order, move, agent.last, "an agent is not sequential") &&
           follow_returns(order, move, node);
}

bool order_add(order *order, const trace_move *move, uint32_t *node) {
    *node = (uint32_t)order->nodes.count;
    const order_node made = {.line = move->line.at,
                             .write = move->write,
                             .agent = move->agent,
                             .first_new = move->first_new,
                             .picks = move->members[MEMBER_PICKS].at != NULL};
    if (!order_add_node(order, made) || !follow_agent(order, move, *node))
        return false;
    order_agent *const agent = &order->agents.at[move->agent];
    agent->last = *node;
    agent->first_callee = move->first_new;
    agent->callees = move->callees;
    agent->closed_by = json_is(move->members[MEMBER_STOP], "true") ? *node : NOBODY;
    order->moves++;
    return add_agents(order, move, *node);
}
