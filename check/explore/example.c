/* From a script to a finding: its story, and a seed with which its trace can begin. */
#include "check/explore/explorer.h"

enum { SEEDS = 1 << 20 };

static bool makes_picks(const step *step, pick_list picks) {
    bool same = step->choices.count == picks.count;
    for (size_t i = 0; same && i < picks.count; i++)
        same = step->choices.at[i].pick == picks.at[i];
    return same;
}

/* Looks for a seed with which the step of `init` makes these picks, and is of that kind. */
static void find_seed(const explorer *explorer, example *example, pick_list picks, step_kind kind) {
    recasm_job *const job = explorer->job;
    const uint64_t given = job->options[RECASM_SEED];
    for (uint64_t i = 0; !example->has_seed && i < SEEDS && !job_failed(job); i++) {
        recasm_value locations[RECASM_MAX_LOCATIONS];
        job->options[RECASM_SEED] = example->seed = given + i;
        const step_input from = first_step_input(job, explorer->rule, explorer->inputs, locations);
        example->has_seed =
            step_take(job->workers, &from) == kind && makes_picks(&job->workers->step, picks);
    }
    job->options[RECASM_SEED] = given;
}

void example_of_failing_init(const explorer *explorer, const step_input *from) {
    worker *const worker = explorer->job->workers;
    example *const fault = &explorer->result->fault;
    script failing = {0};
    if (check_memory(explorer->job, script_add_step(&failing, 0, &worker->step))) {
        const pick_list picks = script_picks(&failing, 0);
        find_seed(explorer, fault, picks, STEP_FAILS);
        step_take_with(worker, from, picks.at, picks.count);
        step_raise(worker);
    }
    script_free(&failing);
    if ((fault->found = is_models_fault(explorer->job->status)))
        story_set_fault(&fault->story, explorer->job);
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
    example->seed = job->options[RECASM_SEED];
    example->has_seed = explorer->starts.steps.count == 1;
    find_seed(explorer, example, script_picks(&explorer->starts, example->start), STEP_MOVES);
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
