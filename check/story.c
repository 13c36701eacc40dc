#include "check/story.h"

#include "base/basics.h"
#include "base/clock.h"
#include "base/table.h"
#include "check/outcome.h"
#include "check/state.h"
#include "check/trace/ending.h"
#include "check/trace/record.h"
#include "runtime/describe.h"

#include <errno.h>

/* The text has so many moves after the start of a run or a loop, and before its end. */
enum { FIRST_SHOWN = 20, LAST_SHOWN = 40, LINE_BYTES = 400 };

typedef struct {
    uint64_t hash;
    uint32_t count;
} call_count;

typedef struct {
    story *story;
    world *world;
    const script *script;
    size_t moves; /* that the script is to make */
    state_writer states;
    json_writer run, steps;
    TABLE(call_count) calls;
    LIST(uint32_t) ordinals;
    buffer middle; /* the text between the two states */
    buffer line;
    const char *separator;
    uint64_t began; /* the current move, by clock_now */
} teller;

/* Numbers the new agents among those that have the same name. */
static void name_agent(teller *self, const recasm_rule *rule, const recasm_value *locations) {
    recasm_value inputs[RECASM_MAX_LOCATIONS] = {{0}};
    memcpy(inputs + 1, locations + 1, rule->inputs * sizeof *inputs);
    call_count *const call = TABLE_ENTER(
        self->calls, (uintptr_t)rule + locations_digest(rule, inputs, rule->inputs + 1));
    self->states.failed |= !call || !LIST_ADD(self->ordinals, ++call->count);
    self->states.ordinals = self->states.failed ? NULL : self->ordinals.at;
}

static void name_new_agents(teller *self, const step *step) {
    for (char *at = step->move.first; at != step->move.top; at = frame_after(at))
        name_agent(self, frame_at(at)->rule, recasm_values_(frame_at(at)));
    for (size_t i = 0; i < step->spawns.count; i++)
        name_agent(self, step->spawns.at[i].rule,
                   step->spawned_locations.at + step->spawns.at[i].first);
}

/* A move in words: `add(1): seen := 0; call f(2); stop` */

static void begin_part(teller *self, const char *words) {
    buffer_printf(&self->line, "%s%s", self->separator, words);
    self->separator = "; ";
}

static void write_call(teller *self, const char *verb, const recasm_rule *rule,
                       const recasm_value *locations, uint32_t number) {
    begin_part(self, verb);
    state_write_call(&self->states, &self->line,
                     &(recasm_agent){.rule = rule, .locations = locations}, number);
}

static void write_value(teller *self, recasm_value value) {
    buffer_puts(&self->line, " := ");
    self->world->job->program->type->write(&self->line, value, false);
}

static void write_entry_of_family(void *context, const char *name, recasm_value value) {
    teller *const self = context;
    self->line.failed |= !name;
    begin_part(self, name ? name : "");
    write_value(self, value);
}

static void write_updates(teller *self, const observed_move *move) {
    const program *const program = self->world->job->program;
    const recasm_rule *const rule = move->step->move.rule;
    for (unsigned i = 0; i < rule->count; i++) {
        if (recasm_equal_(rule, i, move->before[i], move->after[i]) ||
            (program && program->unfold &&
             program->unfold(program, rule, i, move->before[i], move->after[i],
                             write_entry_of_family, self)))
            continue;
        char value[VALUE_TEXT_BYTES];
        describe_value(rule, i, move->after[i], value, sizeof value);
        begin_part(self, location_name(rule, i));
        buffer_printf(&self->line, " := %s", value);
    }
    for (size_t i = 0; program && i < move->step->writes.count; i++) {
        begin_part(self, "");
        program->write_place(program, &self->line, move->step->writes.at[i].place);
        write_value(self, move->step->writes.at[i].value);
    }
}

static void write_effects(teller *self, const observed_move *move) {
    const step *const step = move->step;
    uint32_t number = move->first_new;
    write_updates(self, move);
    for (char *at = step->move.first; at != step->move.top; at = frame_after(at))
        write_call(self, "call ", frame_at(at)->rule, recasm_values_(frame_at(at)), number++);
    for (size_t i = 0; i < step->spawns.count; i++)
        write_call(self, "spawn ", step->spawns.at[i].rule,
                   step->spawned_locations.at + step->spawns.at[i].first, number++);
    if (step_has_kernel(step))
        begin_part(self, "run a kernel");
    if (step->move.stops)
        begin_part(self, "stop");
}

/* Puts the mover's name in `line`, and unless `out` is NULL, adds the whole move to it. */
static void begin_move(teller *self, json_writer *out, const observed_move *move) {
    buffer_clear(&self->line);
    self->separator = "";
    write_call(self, "", move->step->move.rule, move->before, move->agent);
    self->separator = ": ";
    if (!out)
        return;
    json_open(out, NULL, '{');
    json_count(out, "agent", move->agent);
    json_text(out, "call", &self->line);
    if (move->step->failure)
        format_picks(out, move->step);
    else
        format_move(&self->states.values, out, move);
    if (out == &self->steps && !move->step->failure && !move->step->choices.count)
        format_picks(out, move->step);
    json_close(out, '}');
}

static void end_line(teller *self, size_t number) {
    buffer_printf(&self->middle, "%4.0zu  %s%s\n", number, buffer_text(&self->line),
                  self->line.cut ? "..." : "");
}

/* Playing */

/* Whether the text has the move. It notes where it leaves some out, and where a loop begins. */
static bool shows(teller *self, size_t index) {
    const size_t loop = self->moves - self->script->loop;
    const size_t first = index < loop ? 0 : loop;
    const size_t end = index < loop ? loop : self->moves;
    if (index == loop)
        buffer_puts(&self->middle, "  and then, again and again:\n");
    if (end - first <= FIRST_SHOWN + LAST_SHOWN + 1 || index - first < FIRST_SHOWN ||
        end - index <= LAST_SHOWN)
        return true;
    if (index - first == FIRST_SHOWN)
        buffer_printf(&self->middle, "      (%zu more)\n", end - first - FIRST_SHOWN - LAST_SHOWN);
    return false;
}

static void on_move(void *context, const observed_move *move) {
    teller *const self = context;
    story *const story = self->story;
    const size_t index = story->moves++;
    if (story->recorder) {
        observed_move timed = *move;
        timed.began = self->began;
        timed.ended = clock_now();
        story->recorder->move(story->recorder, 0, &timed);
        story->recorder->commit(story->recorder, 0, index, index + 1);
    }
    name_new_agents(self, move->step);
    const bool shown = shows(self, index);
    if (shown || story->wants_json)
        begin_move(self, story->wants_json ? &self->run : NULL, move);
    if (shown) {
        state_show_uses(&self->states, move->step);
        write_effects(self, move);
        end_line(self, index + 1);
    }
}

/* `last_mover` gets the calls of the agent that makes the last move, which may end it. */
static void make_moves(teller *self, char *last_mover) {
    world *const world = self->world;
    for (size_t i = 0; i < self->moves && !job_failed(world->job); i++) {
        self->began = clock_now();
        if (ending_take(world, self->script, i) != STEP_MOVES)
            return;
        const uint32_t mover = self->script->steps.at[i].agent;
        if (i + 1 == self->moves)
            ending_describe(world, mover, last_mover);
        world_move(world, mover, on_move, self);
    }
}

/* A step of the last state, which fails or races and so is not made. */
static void write_step(teller *self, size_t index) {
    world *const world = self->world;
    const step_kind kind = ending_take(world, self->script, index);
    if (kind != STEP_MOVES && kind != STEP_FAILS)
        return;
    const step *const step = &world->worker->step;
    const uint32_t agent = self->script->steps.at[index].agent;
    const recasm_value *const before = world->agents.at[agent].locations;
    recasm_value after[RECASM_MAX_LOCATIONS];
    for (unsigned i = 0; kind == STEP_MOVES && i < step->move.rule->count; i++)
        after[i] = step->move.assigned >> i & 1 ? step->move.batch->next[i] : before[i];
    const observed_move move = {agent, step, before, after,
                                .first_new = (uint32_t)self->ordinals.count};
    state_show_uses(&self->states, step);
    if (job_failed(world->job))
        return;
    begin_move(self, &self->steps, &move);
    if (kind == STEP_FAILS) {
        buffer_puts(&self->line, " fails");
    } else {
        name_new_agents(self, step);
        write_effects(self, &move);
    }
    end_line(self, kind == STEP_FAILS ? index + 1 : 0);
}

static void split_lines(story *self, const char *text) {
    const char *const rest = strchrnul(text, '\n');
    buffer_add(&self->message, text, (size_t)(rest - text));
    buffer_puts(&self->where, rest + (*rest != '\0'));
}

void story_set_fault(story *self, const recasm_job *job) {
    self->kind = STORY_FAULT;
    buffer_puts(&self->message, recasm_job_message(job));
    buffer_puts(&self->where, recasm_job_calls(job));
}

static bool finds_race(teller *self) {
    buffer text = {0};
    const bool races = ending_write_race(self->world, self->script, &text);
    split_lines(self->story, buffer_text(&text));
    buffer_free(&text);
    return races;
}

static bool finds_fault(teller *self, const char *last_mover) {
    world *const world = self->world;
    if (self->story->moves < self->moves)
        return self->story->moves + 1 == self->moves && ending_by_step(world, self->script);
    if (!ending_by_invariant(world, NOBODY))
        return ending_by_deadlock(world);
    char *const calls = world->job->calls;
    (void)snprintf(strchr(calls, '\0'), CALLS_BYTES - strlen(calls), "%s", last_mover);
    return true;
}

/* Finds out what is wrong in the last state, and sets the message. */
static story_kind judge(teller *self, const char *last_mover) {
    story *const story = self->story;
    world *const world = self->world;
    const script *const script = self->script;
    if (script->race && story->moves == self->moves && finds_race(self))
        return STORY_RACE;
    if (!script->race && finds_fault(self, last_mover) && is_finding(world->job)) {
        story_set_fault(story, world->job);
        return STORY_FAULT;
    }
    if (story->moves < script->steps.count)
        job_fail(world->job, RECASM_INVALID, "step %zu of the schedule cannot be repeated",
                 story->moves + 1);
    const size_t idle = script->loop || job_failed(world->job) ? 0 : ending_idle_agents(world);
    if (script->message)
        buffer_puts(&story->message, script->message);
    else if (script->loop)
        buffer_puts(&story->message, "a run never ends");
    else if (idle)
        ending_write_stuck(&story->message, idle);
    return script->loop ? STORY_LOOP : idle ? STORY_STUCK : STORY_NONE;
}

/* A state is written in two parts, for its shared locations are chosen only at the end. */
typedef struct {
    buffer text;
    json_writer json;
    store *shared;
} state_parts;

static void begin_state(teller *self, state_parts *state, buffer *json) {
    *state = (state_parts){.json = {json, .compact = self->steps.compact},
                           .shared = store_copy(self->world->shared)};
    self->states.text = &state->text;
    self->states.json = &state->json;
    json_open(&state->json, NULL, '{');
    state_write_agents(&self->states, self->world);
}

static void end_state(teller *self, state_parts *state) {
    self->states.text = &state->text;
    self->states.json = &state->json;
    state_write_shared(&self->states, state->shared);
    json_close(&state->json, '}');
    if (state->shared)
        store_release(self->world->job->program->type, state->shared);
}

static void add_section(buffer *to, const char *heading, buffer *text) {
    if (text->length)
        buffer_printf(to, "%s%s", heading, buffer_text(text));
    to->failed |= text->failed;
    buffer_free(text);
}

bool story_tell(story *story, world *world, const script *script) {
    const bool compact = !story->wants_json;
    const size_t racing = script->race && script->steps.count >= 2 ? 2 : 0;
    teller self = {story,
                   world,
                   script,
                   script->steps.count - racing,
                   .states.values.program = world->job->program,
                   .run = {&story->run, .compact = compact},
                   .steps = {&story->steps, .compact = compact},
                   .line.limit = LINE_BYTES};
    static const recasm_value zeros[RECASM_MAX_LOCATIONS];
    for (const world_agent *at = world->agents.at;
         self.ordinals.count < world->agents.count && !self.states.failed; at++)
        name_agent(&self, at->rule, at->locations ? at->locations : zeros);
    char last_mover[CALLS_BYTES] = "";
    state_parts initial;
    state_parts last;
    begin_state(&self, &initial, &story->initial);
    make_moves(&self, last_mover);
    begin_state(&self, &last, &story->last);
    buffer moves = self.middle;
    self.middle = (buffer){0};
    for (size_t i = story->moves; i < script->steps.count && i < story->moves + 2; i++)
        write_step(&self, i);
    if (!job_failed(world->job) && !world_keeps_invariant(world))
        state_show_uses(&self.states, &world->worker->step);
    end_state(&self, &initial);
    end_state(&self, &last);
    if (!story->moves)
        buffer_clear(&last.text);
    add_section(&story->text, "  initial state:\n", &initial.text);
    add_section(&story->text, "  moves:\n", &moves);
    add_section(&story->text, "  last state:\n", &last.text);
    add_section(&story->text, racing ? "  then these two race:\n" : "  then:\n", &self.middle);

    story->loop = script->loop;
    if (!state_writer_finish(&self.states) || self.line.failed || story->text.failed)
        job_fail_memory(world->job, "the text of a finding");
    story->kind = job_failed(world->job) ? STORY_NONE : judge(&self, last_mover);
    const bool whole = !story->message.failed && !story->where.failed;
    if (!whole && story->kind == STORY_FAULT)
        job_clear_failure(world->job);
    if (!whole)
        job_fail_memory(world->job, "the text of a finding");
    TABLE_FREE(self.calls);
    LIST_FREE(self.ordinals);
    buffer_free(&self.line);
    return whole && (story->kind == STORY_FAULT || !job_failed(world->job));
}

/* What the JSON of a finding and the last line of its trace have in common. */
static void write_ends(const story *self, json_writer *out) {
    if (self->steps.length || self->steps.failed) {
        json_open(out, "steps", '[');
        json_splice(out, NULL, &self->steps);
        json_close(out, ']');
    }
    if (self->loop)
        json_count(out, "loop", self->moves - self->loop);
    json_splice(out, "initial", &self->initial);
    json_splice(out, "last", &self->last);
}

void story_json(const story *self, json_writer *out) {
#define NAME(name, text) text,
    static const char *const kinds[] = {STORY_KINDS(NAME)};
    json_open(out, "finding", '{');
    json_string(out, "kind", kinds[self->kind]);
    json_text(out, "message", &self->message);
    json_text(out, "where", &self->where);
    json_open(out, "run", '[');
    json_splice(out, NULL, &self->run);
    json_close(out, ']');
    write_ends(self, out);
    json_close(out, '}');
}

void story_free(story *self) {
    buffer *const parts[] = {&self->message, &self->where, &self->text, &self->initial,
                             &self->run,     &self->last,  &self->steps};
    for (size_t i = 0; i < LENGTH(parts); i++)
        buffer_free(parts[i]);
}

/* In a run of its own */

typedef struct {
    observer observer;
    story *story;
    const script *script;
    bool told, final;
} player;

static void play(observer *base, recasm_job *job, const recasm_rule *rule,
                 const recasm_value *inputs, outcome *outcome) {
    player *const self = (player *)base;
    story *const story = self->story;
    if (story->recorder)
        story->recorder->begin(story->recorder, job, rule, inputs);
    world world;
    if (world_begin(&world, job, job->workers, rule, inputs, false)) {
        self->told = story_tell(story, &world, self->script);
        self->final = !job_failed(job) && ending_next_mover(&world) == NOBODY;
    } else if ((self->told = is_finding(job))) {
        story_set_fault(story, job);
    }
    /* The model must not look at the result of a run that has not ended. */
    if (!self->final)
        job_end(job, RECASM_CANCELLED);
    *outcome = world_outcome(&world);
    world_destroy(&world);
}

static trace_end end_of_story(const story *self, const recasm_job *job, recasm_status status,
                              workload *model) {
    trace_end end = end_of_run(job, status, model);
    if (end.ending == ENDED_STOPPED) {
        end.ending = self->kind == STORY_RACE ? ENDED_RACE : ENDED_STOPPED;
        end.message =
            self->message.length ? self->message.text : "the schedule ends before the run does";
        end.where = buffer_text(&self->where);
    }
    write_ends(self, &(json_writer){&end.more, .compact = true});
    return end;
}

static bool replay_on(story *self, const script *script, workload *model, recasm_job *job,
                      const char *path, buffer *error) {
    recorder *const recorder = path ? recorder_open(job, path) : NULL;
    if (path && !recorder) {
        buffer_puts(error, strerror(errno));
        return false;
    }
    self->recorder = recorder ? recorder_observer(recorder) : NULL;
    player player = {{.replace = play}, self, .script = script};
    const recasm_status status = run_replaced(model, job, &player.observer);
    self->recorder = NULL;
    if (!player.told)
        buffer_puts(error, recasm_job_message(job));
    if (!player.told && recorder)
        recorder_discard(recorder);
    if (!player.told || !recorder)
        return player.told;
    trace_end end = end_of_story(self, job, status, model);
    const int code = recorder_close(recorder, model, "script", &end, error);
    buffer_free(&end.more);
    return code == 0;
}

bool story_replay(story *self, const script *script, workload *model, const recasm_job *job,
                  const char *path, buffer *error) {
    recasm_job *own = NULL;
    buffer reason = {0};
    bool done = recasm_job_create(job->runtime, &own) == RECASM_OK;
    if (done) {
        recasm_job_set(own, RECASM_SEED, model->recipe.seed);
        recasm_job_set(own, RECASM_MAX_BYTES, job->options[RECASM_MAX_BYTES]);
        recasm_job_set(own, RECASM_MAX_NANOSECONDS, job->options[RECASM_MAX_NANOSECONDS]);
        done = replay_on(self, script, model, own, path, &reason);
    }
    if (!done)
        buffer_printf(error, "cannot %s %s: %s", path ? "write" : "repeat", path ? path : "the run",
                      reason.length ? reason.text : recasm_status_text(RECASM_NO_MEMORY));
    buffer_free(&reason);
    recasm_job_destroy(own);
    return done;
}

bool script_write(const script *script, workload *model, const recasm_job *job, const char *path,
                  buffer *error) {
    story story = {0};
    const bool written = story_replay(&story, script, model, job, path, error);
    story_free(&story);
    return written;
}
