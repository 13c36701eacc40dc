#include "check/explore/searches.h"
#include "check/trace/ending.h"

/* Each distinct effect of `init` gives an initial state. As in any step, a choice that does nothing
 * counts only if no choice does anything. */
static bool find_starts(explorer *explorer) {
    recasm_job *const job = explorer->job;
    worker *const worker = job->workers;
    recasm_value locations[RECASM_MAX_LOCATIONS];
    const step_input from = first_step_input(job, explorer->rule, explorer->inputs, locations);
    catalog effects;
    catalog_init(&effects, &job->quota);
    pick_list picks = {0};
    cell_list cells = {0};
    bool going = true;
    bool spawns = false;
    for (bool more = job->program && job->program->has_init; going && more;) {
        const step_kind kind = step_take_with(worker, &from, picks.at, picks.count);
        const size_t known = effects.count;
        if (kind == STEP_FAILS && is_models_fault(worker->step.failure))
            example_of_failing_init(explorer, &from);
        else if (kind == STEP_FAILS)
            step_raise(worker);
        else if (kind == STEP_MOVES)
            going =
                effect_intern(&effects, job->program, &worker->step, &cells) &&
                (effects.count == known || script_add_step(&explorer->starts, 0, &worker->step));
        spawns |= worker->step.spawns.count;
        more = !job_failed(job) && step_next_picks(worker, &picks);
    }
    explorer->result->starts_nothing =
        job->program && job->program->has_init && going && !spawns && !job_failed(job);
    catalog_destroy(&effects);
    LIST_FREE(picks);
    LIST_FREE(cells);
    going = going && (explorer->starts.steps.count || script_add(&explorer->starts, 0, NULL, 0));
    return check_memory(job, going) && !job_failed(job);
}

static void replace(observer *self, recasm_job *job, const recasm_rule *rule,
                    const recasm_value *inputs, outcome *unused) {
    explorer *const explorer = (struct explorer *)self;
    (void)unused;
    explorer->rule = rule;
    explorer->inputs = inputs;
    catalog_init(&explorer->outcomes, &job->quota);
    if (find_starts(explorer)) {
        if (!explorer->goal.runs)
            search_states(explorer);
        else if (!search_single_run(explorer))
            search_runs(explorer);
    }
    script_free(&explorer->starts);
    outcomes_write(explorer);
    catalog_destroy(&explorer->outcomes);
}

recasm_status explore(workload *model, recasm_job *job, explore_goal goal, exploration *result) {
    *result = (exploration){0};
    explorer explorer = {
        .observer.replace = replace, .goal = goal, .result = result, .job = job, .model = model};
    const recasm_status status = run_replaced(model, job, &explorer.observer);
    result->complete = result->complete && status == RECASM_OK;
    return status;
}

static void example_free(example *example) {
    script_free(&example->script);
    story_free(&example->story);
}

void exploration_free(exploration *result) {
    buffer_free(&result->outcomes);
    example_free(&result->fault);
    example_free(&result->race);
    example_free(&result->stuck_state);
    example_free(&result->loop);
    example_free(&result->growing);
    buffer_free(&result->cause);
}
