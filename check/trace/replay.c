#include "check/trace/replay.h"

#include "base/basics.h"
#include "check/state.h"
#include "check/trace/ending.h"
#include "check/trace/follow.h"

#include <inttypes.h>

typedef struct {
    follower follower;
    LIST(uint64_t) spans; /* by agent: the longest chain of moves that ends in it or its callees */
    chain_table chains;
} replay;

static void on_move(void *context, const observed_move *move) {
    replay *const self = context;
    recasm_job *const job = self->follower.world.job;
    chain after = {.moves = self->spans.at[move->agent]};
    if (!job->program || self->follower.stale)
        after.moves++;
    else if (!chains_add(&self->chains, job->program->type, move->step, (chain){.moves = 1},
                         &after))
        trace_fail_memory(self->follower.trace);
    self->spans.at[move->agent] = after.moves;
    const output_sink sink = job->shared.sink;
    for (size_t i = 0; sink.print && i < move->step->outputs.count; i++)
        sink.print(sink.context, move->step->outputs.at[i].stream, move->step->outputs.at[i].value);
}

static bool extend_spans(replay *self, uint64_t span) {
    while (self->spans.count < self->follower.world.agents.count)
        if (!LIST_ADD(self->spans, span))
            return trace_fail_memory(self->follower.trace);
    return true;
}

static bool count_span(replay *self, uint32_t agent) {
    const world *const world = &self->follower.world;
    uint64_t span = self->spans.at[agent];
    world->worker->span = larger(span, world->worker->span);
    if (!extend_spans(self, span))
        return false;
    while (world->agents.at[agent].state == RECASM_TERMINATED &&
           (agent = world->agents.at[agent].caller) != NOBODY) {
        span = larger(span, self->spans.at[agent]);
        self->spans.at[agent] = span;
    }
    return true;
}

/* Returns whether it came to the last line. */
static bool make_moves(replay *self) {
    trace *const trace = self->follower.trace;
    world *const world = &self->follower.world;
    const uint64_t limit = world->job->options[RECASM_MAX_MOVES];
    uint64_t state = 0;
    bool assigned = true; /* a shared location, since the invariant was last checked */
    for (trace_move move; trace_next(trace, &move); state = move.write) {
        if (move.write != state) {
            if (assigned && ending_by_invariant(world, NOBODY))
                return false;
            assigned = false;
            worker_count(world->worker, RECASM_STEPS, 1);
        }
        worker_count(world->worker, RECASM_COMMITS, 1);
        if (trace->moves > limit) {
            job_fail(world->job, RECASM_MOVE_LIMIT, "the limit of %" PRIu64 " moves was reached",
                     limit);
            return false;
        }
        const uint64_t before = store_hash(world->shared);
        if (!follow_move(&self->follower, &move, on_move, self) || !count_span(self, move.agent))
            return false;
        assigned |= store_hash(world->shared) != before;
    }
    return trace->status == RECASM_OK;
}

static bool read_steps(trace *trace, script *steps, pick_list *picks) {
    for (json rest = json_member(trace->closing, "steps"), step; json_next(&rest, &step);) {
        uint64_t number = 0;
        const uint32_t agent = json_unsigned(json_member(step, "agent"), &number)
                                   ? trace_agent(trace, number)
                                   : NOBODY;
        if (!trace_picks(trace, json_member(step, "picks"), picks))
            return false;
        if (!script_add(steps, agent, picks->at, picks->count))
            return trace_fail_memory(trace);
    }
    return true;
}

/* Whom a run blames for a broken invariant depends on its commits, so the trace says that. */
static bool breaks_invariant(world *world, const char *where) {
    if (!ending_by_invariant(world, NOBODY))
        return false;
    char *const calls = world->job->calls;
    if (strncmp(where, calls, strlen(calls)) == 0)
        (void)snprintf(calls, CALLS_BYTES, "%s", where);
    return true;
}

static bool fails_again(replay *self, const char *message, const char *where) {
    trace *const trace = self->follower.trace;
    world *const world = &self->follower.world;
    script steps = {0};
    bool failed = !read_steps(trace, &steps, &self->follower.picks);
    if (trace->ending == ENDED_RACE)
        failed = failed || ending_by_race(world, &steps);
    else
        failed = failed || ending_by_step(world, &steps) ||
                 ending_by_message(world, message, where) || breaks_invariant(world, where) ||
                 ending_by_deadlock(world);
    script_free(&steps);
    return failed;
}

static void end_early(recasm_job *job, const trace *trace, const char *message) {
    job_fail(job, RECASM_MOVE_LIMIT, "%s%s",
             trace->ending == ENDED_LIMIT ? "" : "the trace ends here: ", message);
}

static void end_alike(replay *self, const char *message, const char *where) {
    trace *const trace = self->follower.trace;
    world *const world = &self->follower.world;
    if (trace->ending == ENDED_FAILED || trace->ending == ENDED_RACE) {
        if (fails_again(self, message, where))
            return;
        /* The move that clashed with another agent's was refused, and so is not in the trace. */
        if (self->follower.stale && trace->ending == ENDED_FAILED) {
            world->job->positioned = true;
            job_fail(world->job, RECASM_INCONSISTENT, "%s", message);
        } else if (trace->ending == ENDED_RACE || !ending_by_message(world, NULL, where)) {
            trace_fail(trace, RECASM_INVALID, "the model does not fail as the last line says");
        }
    } else if (trace->ending != ENDED_TERMINATED) {
        /* The run may have stopped inside a round, where no invariant need hold. */
        end_early(world->job, trace, message);
    } else if (!ending_by_invariant(world, NOBODY)) {
        follow_check_final(&self->follower);
    }
}

/* Before the job fails, since no step can be taken after that. The deadlock of a plain run is
 * reported in that run's words alone. */
static void note_stuck(replayer *self, world *world) {
    const bool finding = json_member(self->trace->closing, "last").at;
    const bool ends =
        self->trace->ending == ENDED_TERMINATED ||
        (finding && self->trace->ending == ENDED_FAILED && world_deadlock(world) != NOBODY);
    if (ends && self->last_state && (self->idle = ending_idle_agents(world)))
        state_of_world(self->last_state, NULL, world);
}

static void repeat(observer *base, recasm_job *job, const recasm_rule *rule,
                   const recasm_value *inputs, outcome *outcome) {
    trace *const trace = ((replayer *)base)->trace;
    replay self = {0};
    buffer message = {0};
    buffer where = {0};
    json_decode_for_terminal(json_member(trace->closing, "message"), &message);
    json_decode_for_terminal(json_member(trace->closing, "where"), &where);
    if (message.failed || where.failed)
        trace_fail_memory(trace);
    if (trace_never_began(trace)) {
        end_early(job, trace, buffer_text(&message));
    } else {
        replayer *const owner = (replayer *)base;
        if (follow_begin(&self.follower, trace, job, rule, inputs) && extend_spans(&self, 0) &&
            make_moves(&self)) {
            note_stuck(owner, &self.follower.world);
            end_alike(&self, buffer_text(&message), buffer_text(&where));
        }
        if (owner->last_state && !owner->idle && job->program &&
            atomic_load(&job->status) == RECASM_MOVE_LIMIT)
            state_of_world(owner->last_state, NULL, &self.follower.world);
        follow_finish(&self.follower, outcome);
    }
    if (trace->status == RECASM_NO_MEMORY)
        job_fail_memory(job, "the trace");
    else if (trace->status != RECASM_OK)
        job_fail(job, RECASM_INVALID, "cannot replay the trace: %s", buffer_text(&trace->message));
    LIST_FREE(self.spans);
    TABLE_FREE(self.chains);
    buffer_free(&message);
    buffer_free(&where);
}

replayer replayer_of(trace *trace) {
    return (replayer){{.replace = repeat}, .trace = trace};
}
