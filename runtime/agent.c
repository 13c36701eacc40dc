#include "runtime/agent.h"

static size_t bytes_for(const recasm_rule *rule, size_t callees) {
    return sizeof(version) + rule->count * sizeof(recasm_value) + callees * sizeof(agent *);
}

version *version_create(allocator *allocator, const recasm_rule *rule,
                        const recasm_value *locations, size_t callees) {
    version *const made =
        callees <= UINT32_MAX ? allocator_alloc(allocator, bytes_for(rule, callees)) : NULL;
    if (!made)
        return NULL;
    made->rule = rule;
    made->callees = (uint32_t)callees;
    locations_copy(rule, made->locations, locations);
    for (size_t i = 0; i < callees; i++)
        version_callees(made)[i] = NULL;
    return made;
}

size_t version_bytes(const version *version) {
    return bytes_for(version->rule, version->callees);
}

void version_destroy(allocator *allocator, version *version) {
    recasm_release_all_(version->rule, version->locations, 0);
    allocator_free(allocator, version, version_bytes(version));
}

agent *agent_create(allocator *allocator, const recasm_rule *rule, const recasm_value *locations,
                    size_t callees) {
    agent *const made = allocator_alloc(allocator, sizeof *made);
    if (!made)
        return NULL;
    version *const first = version_create(allocator, rule, locations, callees);
    if (!first) {
        allocator_free(allocator, made, sizeof *made);
        return NULL;
    }
    *made = (agent){.version = first, .rule = rule, .into = RECASM_DROP};
    return made;
}

void agent_destroy(allocator *allocator, agent *agent) {
    recasm_release_(agent->rule, 0, agent->output);
    allocator_free(allocator, agent, sizeof *agent);
}

void tree_destroy(allocator *allocator, agent *root, bool abandon) {
    agent *const outside = root->caller;
    root->span = 0; /* from here on, the count of callees visited */
    for (agent *at = root; at != outside;) {
        version *const last = agent_version(at);
        if (last && at->span < last->callees) {
            agent *const callee = version_callees(last)[at->span++];
            if (callee) {
                callee->span = 0;
                at = callee;
            }
            continue;
        }
        agent *const caller = at->caller;
        if (last) {
            if (abandon && at->rule->abandon && !at->abandoned)
                at->rule->abandon(last->locations);
            version_destroy(allocator, last);
            allocator_free(allocator, at, sizeof *at);
        } else {
            agent_destroy(allocator, at);
        }
        at = caller;
    }
}
