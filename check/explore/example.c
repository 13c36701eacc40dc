/* Putting a script into words, by playing it in a world. */
#include "check/explore/explorer.h"
#include "check/race.h"
#include "runtime/describe.h"

enum { FIRST_SHOWN = 15, LAST_SHOWN = 25, CALL_BYTES = 160, LINE_BYTES = 400, SEEDS = 1 << 20 };

typedef struct {
    const program *program;
    buffer line;
    const char *separator;
} writer;

static void describe_call(const recasm_rule *rule, const recasm_value *locations, char *text) {
    recasm_describe(&(recasm_agent){.rule = rule, .locations = locations}, text, CALL_BYTES);
}

static void begin_part(writer *writer, const char *word) {
    buffer_printf(&writer->line, "%s%s", writer->separator, word);
    writer->separator = "; ";
}

static void write_call(writer *writer, const char *word, const recasm_rule *rule,
                       const recasm_value *locations) {
    char call[CALL_BYTES];
    describe_call(rule, locations, call);
    begin_part(writer, word);
    buffer_puts(&writer->line, call);
}

static void write_value(writer *writer, recasm_value value) {
    buffer_puts(&writer->line, " := ");
    writer->program->type->write(&writer->line, value, false);
}

static void write_update(void *context, const char *name, recasm_value value) {
    begin_part(context, name);
    write_value(context, value);
}

static void write_updates(writer *writer, const observed_move *move) {
    const program *const program = writer->program;
    const recasm_rule *const rule = move->step->move.rule;
    for (unsigned i = 0; i < rule->count; i++) {
        if (recasm_equal_(rule, i, move->before[i], move->after[i]) ||
            (program && program->unfold &&
             program->unfold(program, rule, i, move->before[i], move->after[i], write_update,
                             writer)))
            continue;
        char value[VALUE_TEXT_BYTES];
        describe_value(rule, i, move->after[i], value, sizeof value);
        begin_part(writer, location_name(rule, i));
        buffer_printf(&writer->line, " := %s", value);
    }
    for (size_t i = 0; program && i < move->step->writes.count; i++) {
        begin_part(writer, "");
        program->write_place(program, &writer->line, move->step->writes.at[i].place);
        write_value(writer, move->step->writes.at[i].value);
    }
}

static void write_move(void *context, const observed_move *move) {
    writer *const writer = context;
    const step *const step = move->step;
    buffer_clear(&writer->line);
    writer->separator = "";
    write_call(writer, "", step->move.rule, move->before);
    writer->separator = ": ";
    write_updates(writer, move);
    for (char *at = step->move.first; at < step->move.top; at = frame_after(at))
        write_call(writer, "call ", frame_at(at)->rule, recasm_values_(frame_at(at)));
    for (size_t i = 0; i < step->spawns.count; i++)
        write_call(writer, "spawn ", step->spawns.at[i].rule,
                   step->spawned_locations.at + step->spawns.at[i].first);
    if (step->move.stops)
        begin_part(writer, "stop");
}

static step_kind take(world *world, const script *script, size_t index, char *call) {
    const script_step *const at = &script->steps.at[index];
    const stance from = world_stance(world, at->agent);
    if (call)
        describe_call(from.rule, from.locations, call);
    return step_take_with(world->worker, &from,
                          at->pick_count ? script->picks.at + at->first_pick : NULL,
                          at->pick_count);
}

static bool play(world *world, example *example, size_t count) {
    writer writer = {world->job->program, .line.limit = LINE_BYTES};
    const bool cut = count > FIRST_SHOWN + LAST_SHOWN + 1;
    bool played = true;
    for (size_t i = 0; played && i < count; i++) {
        const bool shown = !cut || i < FIRST_SHOWN || i >= count - LAST_SHOWN;
        char call[CALL_BYTES];
        const step_kind kind = take(world, &example->script, i, shown ? call : NULL);
        played = explorable(world->worker, kind);
        if (played && kind == STEP_FAILS) {
            buffer_printf(&example->moves, "%4zu  %s fails\n", i + 1, call);
            break;
        }
        played = played && world_move(world, example->script.steps.at[i].agent,
                                      shown ? write_move : NULL, &writer);
        if (shown)
            buffer_printf(&example->moves, "%4zu  %s%s\n", i + 1, buffer_text(&writer.line),
                          writer.line.cut ? "..." : "");
        else if (i == FIRST_SHOWN)
            buffer_printf(&example->moves, "      (%zu more)\n", count - FIRST_SHOWN - LAST_SHOWN);
    }
    played = played && check_memory(world->job, !writer.line.failed && !example->moves.failed);
    buffer_free(&writer.line);
    return played;
}

static bool write_race(world *world, example *example) {
    footprint footprints[2] = {0};
    char calls[2][CALL_BYTES];
    bool told = true;
    for (size_t i = 0; told && i < 2; i++)
        told = explorable(world->worker, take(world, &example->script,
                                              example->script.steps.count - 2 + i, calls[i])) &&
               footprint_take(&footprints[i], world->worker);
    race race;
    if (told && race_between(world->job, &footprints[0], &footprints[1], &race))
        race_write(&example->race, world->job, &race, calls[0], calls[1]);
    example->script.race = buffer_text(&example->race);
    footprint_free(&footprints[0], world->job);
    footprint_free(&footprints[1], world->job);
    return told && check_memory(world->job, !example->race.failed);
}

/* The script has ended with a step that failed, a broken invariant or a deadlock. */
static bool raise_fault(world *world, bool step_failed) {
    worker *const worker = world->worker;
    if (step_failed || !world_is_sound(world)) {
        const bool is_the_models = explorable(worker, STEP_FAILS);
        step_raise(worker);
        return is_the_models;
    }
    const stance idle = world_stance(world, world_deadlock(world));
    if (!explorable(worker, step_take(worker, &idle)))
        return false;
    job_fail_deadlock(world->job, idle.rule, worker->step.reads.at[0].line);
    return true;
}

static size_t moves_made(const world *world) {
    size_t moves = 0;
    for (size_t i = 0; i < world->agents.count; i++)
        moves += world->agents.at[i].moves;
    return moves;
}

static bool makes_picks(const step *step, const script *starts, script_step start) {
    bool same = step->choices.count == start.pick_count;
    for (size_t i = 0; same && i < start.pick_count; i++)
        same = step->choices.at[i].pick == starts->picks.at[start.first_pick + i];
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
        const stance from = stance_at_start(job, explorer->rule, explorer->inputs, locations);
        example->has_seed = step_take(job->workers, &from) == STEP_MOVES &&
                            makes_picks(&job->workers->step, &explorer->starts,
                                        explorer->starts.steps.at[example->start]);
    }
    job->options[RECASM_SEED] = given;
}

bool example_describe(const explorer *explorer, example *example) {
    const bool races = example == &explorer->result->race;
    const size_t count = example->script.steps.count - (races ? 2 : 0);
    find_seed(explorer, example);
    world world;
    example->found = explorer_begin_world(explorer, example->start, &world, false) &&
                     play(&world, example, count);
    if (example->found && races)
        example->found = write_race(&world, example);
    if (example->found && example == &explorer->result->fault)
        example->found = raise_fault(&world, moves_made(&world) < count);
    world_destroy(&world);
    return !job_failed(explorer->job);
}
