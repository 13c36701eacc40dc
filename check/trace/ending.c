#include "check/trace/ending.h"

#include "check/race.h"
#include "runtime/describe.h"

#include <string.h>

recasm_status run_replaced(workload *model, recasm_job *job, observer *observer) {
    if (model->reset)
        model->reset(model);
    job->observer = observer;
    const recasm_status status = model->run(model, job);
    job->observer = NULL;
    return status;
}

uint32_t ending_next_mover(world *world) {
    for (size_t i = 0; i < world->ready.count; i++)
        if (world_step(world, world->ready.at[i], NULL) != STEP_IDLE)
            return world->ready.at[i];
    return NOBODY;
}

step_kind ending_take(world *world, const script *script, size_t index) {
    const script_step step = script->steps.at[index];
    if (step.agent >= world->agents.count || world->agents.at[step.agent].state != RECASM_READY)
        return STEP_TERMINATES;
    const pick_list picks = script_picks(script, index);
    return world_step(world, step.agent, &picks);
}

size_t ending_idle_agents(world *world) {
    return ending_next_mover(world) == NOBODY ? world->ready.count : 0;
}

bool ending_is_stuck(world *world, bool net) {
    for (size_t i = 0; i < world->ready.count; i++)
        if (world_step(world, world->ready.at[i], NULL) != STEP_IDLE ||
            (net && world->worker->step.writes.count))
            return false;
    return world->ready.count;
}

void ending_write_stuck(buffer *to, size_t idle) {
    buffer_printf(to, "the run is stuck: no agent has a move, and %zu %s idle", idle,
                  idle == 1 ? "is" : "are");
}

void ending_describe(const world *world, uint32_t agent, char *text) {
    size_t depth = 0;
    for (uint32_t at = agent; at != NOBODY; at = world->agents.at[at].caller)
        depth++;
    for (size_t level = 0; level < depth; level++, agent = world->agents.at[agent].caller) {
        const recasm_agent view = world_view(world, agent);
        describe_level(&view, level, depth, text, CALLS_BYTES);
    }
}

static bool raise_in(world *world, uint32_t agent) {
    step_raise(world->worker);
    ending_describe(world, agent, world->job->calls);
    return true;
}

bool ending_by_invariant(world *world, uint32_t mover) {
    return !world_keeps_invariant(world) && raise_in(world, mover);
}

bool ending_by_deadlock(world *world) {
    const uint32_t callee = world_deadlock(world);
    if (callee == NOBODY || ending_next_mover(world) != NOBODY)
        return false;
    if (world_step(world, callee, NULL) != STEP_IDLE)
        return false;
    job_fail_deadlock(world->job, world->agents.at[callee].rule,
                      world->worker->step.reads.at[0].line);
    ending_describe(world, callee, world->job->calls);
    return true;
}

bool ending_by_stuck(world *world, bool net) {
    if (!ending_is_stuck(world, net))
        return false;
    buffer text = {0};
    ending_write_stuck(&text, world->ready.count);
    if (text.failed)
        job_fail_memory(world->job, "a message");
    job_fail(world->job, RECASM_FAILED, "%s", buffer_text(&text));
    buffer_free(&text);
    return true;
}

bool ending_by_step(world *world, const script *script) {
    const size_t count = script->steps.count;
    return count && ending_take(world, script, count - 1) == STEP_FAILS &&
           raise_in(world, script->steps.at[count - 1].agent);
}

bool ending_write_race(world *world, const script *script, buffer *to) {
    const size_t count = script->steps.count;
    footprint footprints[2] = {0};
    char calls[2][VALUE_TEXT_BYTES];
    bool races =
        count >= 2 && script->steps.at[count - 2].agent != script->steps.at[count - 1].agent;
    for (size_t i = 0; races && i < 2; i++) {
        races = ending_take(world, script, count - 2 + i) == STEP_MOVES &&
                footprint_take(&footprints[i], world->worker);
        if (races) {
            const recasm_agent view = world_view(world, script->steps.at[count - 2 + i].agent);
            recasm_describe(&view, calls[i], sizeof calls[i]);
        }
    }
    race found;
    races = races && race_between(world->job, &footprints[0], &footprints[1], &found);
    if (races)
        race_write(to, world->job, &found, calls[0], calls[1]);
    if (to->failed)
        job_fail_memory(world->job, "the text of a race");
    footprint_free(&footprints[0], world->job);
    footprint_free(&footprints[1], world->job);
    return races;
}

bool ending_by_race(world *world, const script *script) {
    buffer text = {0};
    const bool races = ending_write_race(world, script, &text);
    if (races) {
        step_fail(&world->worker->step, RECASM_FAILED, "%s", buffer_text(&text));
        step_raise(world->worker);
    }
    buffer_free(&text);
    return races;
}

static bool ends_with(const char *text, const char *end) {
    return strlen(text) >= strlen(end) && strcmp(text + strlen(text) - strlen(end), end) == 0;
}

static bool is_first_line(const char *line, const char *text) {
    return strcspn(text, "\n") == strlen(line) && strncmp(text, line, strlen(line)) == 0;
}

bool ending_by_message(world *world, const char *message, const char *where) {
    const char *const said = world->worker->step.message;
    uint32_t culprit = NOBODY;
    for (size_t i = 0; i < world->ready.count; i++) {
        if (world_step(world, world->ready.at[i], NULL) != STEP_FAILS ||
            (message && !is_first_line(message, said)))
            continue;
        char chain[CALLS_BYTES] = "";
        ending_describe(world, culprit = world->ready.at[i], chain);
        if (ends_with(where, chain))
            break;
    }
    return culprit != NOBODY && world_step(world, culprit, NULL) == STEP_FAILS &&
           raise_in(world, culprit);
}
