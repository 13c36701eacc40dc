#include "check/explore/explorer.h"

#include <inttypes.h>

bool explorer_begin_world(const explorer *explorer, size_t start, world *world, bool undoable) {
    const script_step at = explorer->starts.steps.at[start];
    const pick_list picks = {at.pick_count ? explorer->starts.picks.at + at.first_pick : NULL,
                             at.pick_count, 0};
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
