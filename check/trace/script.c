#include "check/trace/script.h"

#include "base/clock.h"
#include "check/trace/ending.h"
#include "check/trace/record.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

typedef struct {
    observer observer;
    const script *script;
    observer *recorder;
    uint64_t made, began; /* moves so far, and when this one began */
    bool races;
} player;

static void record_move(void *context, const observed_move *move) {
    player *const self = context;
    observed_move timed = *move;
    timed.began = self->began;
    timed.ended = clock_now();
    self->recorder->move(self->recorder, 0, &timed);
    self->recorder->commit(self->recorder, 0, self->made, self->made + 1);
    self->made++;
}

static void play_in(player *self, world *world) {
    const script *const script = self->script;
    char last_mover[CALLS_BYTES] = "";
    while (self->made + (script->race ? 2 : 0) < script->steps.count) {
        self->began = clock_now();
        if (ending_take(world, script, self->made) != STEP_MOVES)
            break;
        const uint32_t mover = script->steps.at[self->made].agent;
        if (self->made + 1 == script->steps.count)
            ending_describe(world, mover, last_mover);
        if (!world_move(world, mover, record_move, self))
            return;
    }
    const size_t left = script->steps.count - self->made;
    if (script->race && left == 2 && (self->races = ending_by_race(world, script)))
        return;
    if (!script->race && left == 1 && ending_by_step(world, script))
        return;
    if (left)
        job_fail(world->job, RECASM_INVALID, "step %" PRIu64 " of the schedule cannot be repeated",
                 self->made + 1);
    else if (ending_by_invariant(world, NOBODY))
        (void)snprintf(strchr(world->job->calls, '\0'), CALLS_BYTES - strlen(world->job->calls),
                       "%s", last_mover);
    else if (!ending_by_deadlock(world) && ending_next_mover(world) != NOBODY)
        job_fail(world->job, RECASM_CANCELLED, "the schedule ends before the run does");
}

static void play(observer *base, recasm_job *job, const recasm_rule *rule,
                 const recasm_value *inputs, outcome *outcome) {
    player *const self = (player *)base;
    self->recorder->begin(self->recorder, job, rule, inputs);
    world world;
    if (world_begin(&world, job, job->workers, rule, inputs, false))
        play_in(self, &world);
    *outcome = world_outcome(&world);
    world_destroy(&world);
}

/* Those that were not made. */
static void write_steps(buffer *to, const script *script, size_t first) {
    json_writer out = {to, .compact = true};
    json_open(&out, "steps", '[');
    for (size_t i = first; i < script->steps.count; i++) {
        const script_step step = script->steps.at[i];
        json_open(&out, NULL, '{');
        json_count(&out, "agent", step.agent);
        json_open(&out, "picks", '[');
        for (size_t pick = 0; pick < step.pick_count; pick++)
            json_count(&out, NULL, script->picks.at[step.first_pick + pick]);
        json_close(&out, ']');
        json_close(&out, '}');
    }
    json_close(&out, ']');
}

/* Returns an errno value, or -1 if the job says what went wrong. */
static int record(const script *script, workload *model, recasm_job *job, const char *path) {
    recorder *const recorder = recorder_open(job, path);
    if (!recorder)
        return errno;
    player self = {{.replace = play}, script, .recorder = recorder_observer(recorder)};
    const recasm_status status = run_replaced(model, job, &self.observer);
    trace_end end = end_of_run(job, status, model);
    if (end.ending == ENDED_LIMIT || (end.ending == ENDED_STOPPED && status != RECASM_CANCELLED)) {
        recorder_discard(recorder);
        return -1;
    }
    if (self.made < script->steps.count)
        write_steps(&end.more, script, self.made);
    end.ending = self.races ? ENDED_RACE : end.ending;
    const int error = recorder_close(recorder, model, "script", &end);
    buffer_free(&end.more);
    return error;
}

bool script_write(const script *script, workload *model, const recasm_job *job, const char *path,
                  buffer *error) {
    recasm_job *own = NULL;
    int code = ENOMEM;
    if (recasm_job_create(job->runtime, &own) == RECASM_OK) {
        recasm_job_set(own, RECASM_SEED, model->recipe.seed);
        recasm_job_set(own, RECASM_MAX_BYTES, job->options[RECASM_MAX_BYTES]);
        code = record(script, model, own, path);
    }
    if (code)
        buffer_printf(error, "cannot write %s: %s", path,
                      code < 0 ? recasm_job_message(own) : strerror(code));
    recasm_job_destroy(own);
    return code == 0;
}
