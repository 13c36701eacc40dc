#include "check/explore/explorer.h"

#include "runtime/describe.h"

#include <inttypes.h>

bool explorer_begin_world(const explorer *explorer, size_t start, world *world, bool undoable) {
    const pick_list picks = script_picks(&explorer->starts, start);
    return world_begin_with(world, explorer->job, explorer->job->workers, explorer->rule,
                            explorer->inputs, undoable, &picks);
}

bool explorer_within_limits(explorer *explorer) {
    exploration *const result = explorer->result;
    const uint64_t max_moves = explorer->job->options[RECASM_MAX_MOVES];
    if (result->states > explorer->goal.max_states) {
        result->states = explorer->goal.max_states;
        job_fail(explorer->job, RECASM_MOVE_LIMIT, "the limit of %" PRIu64 " states was reached",
                 result->states);
    }
    if (result->edges > max_moves) {
        result->edges = max_moves;
        job_fail(explorer->job, RECASM_MOVE_LIMIT, "the limit of %" PRIu64 " moves was reached",
                 max_moves);
    }
    return !job_failed(explorer->job);
}

void explorer_name_recursion(exploration *result, const recasm_agent *callee, bool certain) {
    char call[VALUE_TEXT_BYTES];
    recasm_describe(callee, call, sizeof call);
    result->growth = certain ? GROWTH_ENDLESS_RECURSION : GROWTH_POSSIBLE;
    buffer_clear(&result->cause);
    buffer_printf(&result->cause,
                  "the call %s repeats the arguments of one of its callers, so the recursion %s",
                  call, certain ? "can go on for ever" : "ends only if a shared location stops it");
}

void explorer_compare_calls(const explorer *explorer, const recasm_agent *caller,
                            const recasm_agent *callee) {
    const program *const program = explorer->job->program;
    if (caller->rule != callee->rule || explorer->result->growth)
        return;
    for (unsigned i = 1; i <= callee->rule->inputs; i++)
        if (!cells_equal(location_cell(program, caller->rule, i, caller->locations[i]),
                         location_cell(program, callee->rule, i, callee->locations[i])))
            return;
    const bool certain = !program || !program->shares;
    explorer_name_recursion(explorer->result, callee, certain);
    if (certain && explorer->goal.may_give_up)
        explorer_give_up(explorer);
}

void explorer_give_up(const explorer *explorer) {
    job_fail(explorer->job, RECASM_MOVE_LIMIT,
             "the states have no end, so the search gave up; with --max-states it goes on");
}
