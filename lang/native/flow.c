#include "lang/native/flow.h"

#include "lang/native/writer.h"

static bool is_in_loop(const procedure *step, size_t k) {
    for (size_t j = k; j < step->length; j++)
        if (step->code[j].operation == OP_next && jump_target(step, j) <= k)
            return true;
    return false;
}

static bool add_site(const unit *unit, const procedure *step, size_t k, const bool *chosen,
                     step_flow *found) {
    const instruction *const at = &step->code[k];
    const size_t bytes = found->site_bytes + recasm_frame_bytes_(&at->rule->base);
    if (found->site_count == MAX_DRIVER_SITES || bytes > MAX_SITE_BYTES || at->a > RECASM_DROP ||
        !chosen[at->rule - unit->rules] || at->rule->prologue.code || is_in_loop(step, k))
        return false;
    found->sites[found->site_count++] = k;
    found->site_bytes = bytes;
    return true;
}

static void find_handled(const unit *unit, const procedure *step, const bool *chosen,
                         step_flow *found) {
    bool all = true;
    for (size_t k = 0; k < step->length; k++) {
        const operation operation = step->code[k].operation;
        found->handled[k] = operation == OP_call
                                ? add_site(unit, step, k, chosen, found)
                                : has_quick_case(&step->code[k]) || operation == OP_load ||
                                      operation == OP_assign || operation == OP_stop ||
                                      operation == OP_return;
        all = all && (found->handled[k] || operation == OP_fail);
    }
    /* A retreat from inside or after a loop would do the loop's work twice. */
    for (size_t k = 0; !all && k < step->length; k++)
        if (step->code[k].operation == OP_iterate || step->code[k].operation == OP_count)
            found->handled[k] = false;
}

static flow flow_after(const step_flow *found, const instruction *at, size_t k) {
    flow after = found->before[k];
    const uint64_t bit = at->a < 64 ? (uint64_t)1 << at->a : 0;
    if (at->operation == OP_assign) {
        after.assigned |= bit;
        after.counted_updates |= may_be_counted(&after, at->b) ? bit : 0;
    } else if (operation_operands[at->operation] & SETS_A) {
        const bool counted =
            at->operation == OP_copy
                ? may_be_counted(&after, at->b)
                : at->operation == OP_index || at->operation == OP_head || at->operation == OP_next;
        after.counted_registers = (after.counted_registers & ~bit) | (counted ? bit : 0);
    }
    for (size_t i = 0; i < found->site_count; i++)
        after.sites |= (uint64_t)(found->sites[i] == k) << i;
    return after;
}

/* Returns whether that changed anything. */
static bool merge(flow *into, flow from) {
    const bool grows = !into->reached || from.assigned & ~into->assigned ||
                       from.sites & ~into->sites ||
                       from.counted_registers & ~into->counted_registers ||
                       from.counted_updates & ~into->counted_updates;
    *into = (flow){true, into->assigned | from.assigned, into->sites | from.sites,
                   into->counted_registers | from.counted_registers,
                   into->counted_updates | from.counted_updates};
    return grows;
}

void flow_analyse(const unit *unit, const compiled_rule *rule, const bool *chosen,
                  step_flow *found) {
    const procedure *const step = &rule->step;
    *found = (step_flow){.before[0] = {.reached = true, .counted_registers = UINT64_MAX}};
    find_handled(unit, step, chosen, found);
    for (bool changed = true; changed;) {
        changed = false;
        for (size_t k = 0; k < step->length; k++) {
            const instruction *const at = &step->code[k];
            if (!found->before[k].reached || !found->handled[k] || at->operation == OP_return)
                continue;
            const flow after = flow_after(found, at, k);
            if (at->operation != OP_jump)
                changed |= merge(&found->before[k + 1], after);
            if (operation_operands[at->operation] & JUMPS)
                changed |= merge(&found->before[jump_target(step, k)], after);
        }
    }
}
