/* Putting a script into words, by playing it in a world. */
#include "check/explore/explorer.h"
#include "check/trace/ending.h"
#include "runtime/describe.h"

enum { FIRST_SHOWN = 15, LAST_SHOWN = 25, CALL_BYTES = 160, LINE_BYTES = 400, SEEDS = 1 << 20 };

typedef struct {
    const program *program;
    buffer line;
    const char *separator;
} writer;

static void begin_part(writer *writer, const char *word) {
    buffer_printf(&writer->line, "%s%s", writer->separator, word);
    writer->separator = "; ";
}

static void write_call(writer *writer, const char *word, const recasm_rule *rule,
                       const recasm_value *locations) {
    char call[CALL_BYTES];
    recasm_describe(&(recasm_agent){.rule = rule, .locations = locations}, call, sizeof call);
    begin_part(writer, word);
    buffer_puts(&writer->line, call);
}

static void begin_line(writer *writer, const recasm_rule *rule, const recasm_value *locations) {
    buffer_clear(&writer->line);
    writer->separator = "";
    write_call(writer, "", rule, locations);
    writer->separator = ": ";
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
    begin_line(writer, step->move.rule, move->before);
    write_updates(writer, move);
    for (char *at = step->move.first; at < step->move.top; at = frame_after(at))
        write_call(writer, "call ", frame_at(at)->rule, recasm_values_(frame_at(at)));
    for (size_t i = 0; i < step->spawns.count; i++)
        write_call(writer, "spawn ", step->spawns.at[i].rule,
                   step->spawned_locations.at + step->spawns.at[i].first);
    if (step->move.stops)
        begin_part(writer, "stop");
}

static void write_line(example *example, size_t index, const writer *writer) {
    buffer_printf(&example->moves, "%4zu  %s%s\n", index + 1, buffer_text(&writer->line),
                  writer->line.cut ? "..." : "");
}

/* Makes the first `count` steps, the last of which may fail. Returns how many were moves. */
static size_t play(world *world, example *example, size_t count) {
    writer writer = {world->job->program, .line.limit = LINE_BYTES};
    const bool cut = count > FIRST_SHOWN + LAST_SHOWN + 1;
    size_t made = 0;
    for (; made < count && !job_failed(world->job); made++) {
        const uint32_t agent = example->script.steps.at[made].agent;
        if (ending_take(world, &example->script, made) != STEP_MOVES) {
            begin_line(&writer, world->agents.at[agent].rule, world->agents.at[agent].locations);
            buffer_puts(&writer.line, " fails");
            write_line(example, made, &writer);
            break;
        }
        const bool shown = !cut || made < FIRST_SHOWN || made >= count - LAST_SHOWN;
        if (world_move(world, agent, shown ? write_move : NULL, &writer) && shown)
            write_line(example, made, &writer);
        else if (made == FIRST_SHOWN)
            buffer_printf(&example->moves, "      (%zu more)\n", count - FIRST_SHOWN - LAST_SHOWN);
    }
    check_memory(world->job, !writer.line.failed && !example->moves.failed);
    buffer_free(&writer.line);
    return made;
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
        const step_input from = first_step_input(job, explorer->rule, explorer->inputs, locations);
        example->has_seed = step_take(job->workers, &from) == STEP_MOVES &&
                            makes_picks(&job->workers->step, &explorer->starts,
                                        explorer->starts.steps.at[example->start]);
    }
    job->options[RECASM_SEED] = given;
}

/* Whether it has failed the job with a fault of the model's. */
static bool raise_fault(world *world, const script *script, size_t made) {
    const bool raised = made < script->steps.count
                            ? ending_by_step(world, script)
                            : ending_by_invariant(world, NOBODY) || ending_by_deadlock(world);
    return raised && is_models_fault(atomic_load(&world->job->status));
}

bool example_describe(const explorer *explorer, example *example) {
    script *const script = &example->script;
    const bool races = example == &explorer->result->race;
    find_seed(explorer, example);
    world world;
    const size_t made = explorer_begin_world(explorer, example->start, &world, false)
                            ? play(&world, example, script->steps.count - (races ? 2 : 0))
                            : 0;
    example->found = !job_failed(explorer->job);
    if (example->found && races) {
        example->found = ending_write_race(&world, script, &example->race) && !example->race.failed;
        script->race = buffer_text(&example->race);
    }
    if (example->found && example == &explorer->result->fault)
        example->found = raise_fault(&world, script, made);
    if (!example->found && check_memory(explorer->job, !example->race.failed))
        job_fail(explorer->job, RECASM_INVALID,
                 "something was found that its run does not repeat; does a location have an "
                 "integer as its argument at one time, and an equal float at another?");
    world_destroy(&world);
    return !job_failed(explorer->job);
}
