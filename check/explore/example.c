/* From a script to a finding: its story, and a seed with which its trace can begin. */
#include "check/explore/explorer.h"

enum { SEEDS = 1 << 20 };

static bool makes_picks(const step *step, pick_list picks) {
    bool same = step->choices.count == picks.count;
    for (size_t i = 0; same && i < picks.count; i++)
        same = step->choices.at[i].pick == picks.at[i];
    return same;
}

static void find_seed(const explorer *explorer, example *example) {
    recasm_job *const job = explorer->job;
    const uint64_t given = job->options[RECASM_SEED];
    example->seed = given;
    example->has_seed = explorer->starts.steps.count == 1;
    for (uint64_t i = 0; !example->has_seed && i < SEEDS && !job_failed(job); i++) {
        recasm_value locations[RECASM_MAX_LOCATIONS];
        job->options[RECASM_SEED] = example->seed = given + i;
        const step_input from = first_step_input(job, explorer->rule, explorer->inputs, locations);
        example->has_seed =
            step_take(job->workers, &from) == STEP_MOVES &&
            makes_picks(&job->workers->step, script_picks(&explorer->starts, example->start));
    }
    job->options[RECASM_SEED] = given;
}

bool example_describe(const explorer *explorer, example *example) {
    recasm_job *const job = explorer->job;
    const exploration *const result = explorer->result;
    example->script.race = example == &result->race;
    if (example == &result->growing)
        example->script.message = buffer_text(&result->cause);
    else if (example == &result->stuck_state && explorer->goal.net)
        example->script.message = "a marking is dead: no transition is enabled";
    example->story.wants_json = explorer->goal.json;
    find_seed(explorer, example);
    world world;
    example->found = explorer_begin_world(explorer, example->start, &world, false) &&
                     story_tell(&example->story, &world, &example->script) &&
                     (example != &result->fault || example->story.kind == STORY_FAULT);
    world_destroy(&world);
    if (!example->found && job->status == RECASM_INVALID)
        job_clear_failure(job);
    if (!example->found)
        job_fail(job, RECASM_INVALID,
                 "something was found that its run does not repeat; does a location have an "
                 "integer as its argument at one time, and an equal float at another?");
    return !job_failed(job);
}
