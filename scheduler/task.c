#include "scheduler/task.h"

enum { OUTPUT, TASK, CONTEXT, FIRST, COUNT, INDEX };

const recasm_location task_locations[TASK_LOCATIONS] = {
    {"output", RECASM_INTEGER}, {"task", RECASM_POINTER},  {"context", RECASM_POINTER},
    {"first", RECASM_INTEGER},  {"count", RECASM_INTEGER}, {"index", RECASM_INTEGER}};

static task_part part_of(const recasm_value *now) {
    return (task_part){now[CONTEXT].p, now[FIRST].u, now[COUNT].u, now[INDEX].u};
}

static void kernel(recasm_value *locations, void *scratch) {
    const task *const task = locations[TASK].p;
    locations[OUTPUT].u = task->run(part_of(locations), scratch);
}

void task_step(recasm_move *move) {
    const task *const task = recasm_get(move, TASK).p;
    if (recasm_inspected(move))
        task->spans(part_of(recasm_locations(move)), move);
    recasm_apply(move, kernel, task->scratch_bytes);
    recasm_stop(move);
}

static void inputs_of(const task *task, task_part part, recasm_value *inputs) {
    inputs[TASK - 1] = recasm_pointer((void *)task);
    inputs[CONTEXT - 1] = recasm_pointer(part.context);
    inputs[FIRST - 1] = size_value(part.first);
    inputs[COUNT - 1] = size_value(part.count);
    inputs[INDEX - 1] = size_value(part.index);
}

void task_call(recasm_move *move, unsigned into, const task *task, task_part whole, size_t parts) {
    recasm_value inputs[TASK_LOCATIONS - 1];
    for (whole.index = 0; whole.index < parts; whole.index++) {
        inputs_of(task, whole, inputs);
        recasm_collect(move, into, &task->rule, inputs);
    }
}

/* The main agent of task_run, whose index is the number of parts. */
static void loop_step(recasm_move *move) {
    const task_part whole = part_of(recasm_locations(move));
    task_call(move, OUTPUT, recasm_get(move, TASK).p, whole, whole.index);
    recasm_stop(move);
}

recasm_status task_run(recasm_job *job, const task *task, task_part whole, size_t parts,
                       uint64_t *total) {
    static const recasm_rule loop = {.name = "forall",
                                     .step = loop_step,
                                     .locations = task_locations,
                                     .count = TASK_LOCATIONS,
                                     .inputs = TASK_LOCATIONS - 1};
    recasm_value inputs[TASK_LOCATIONS - 1];
    recasm_value output = {0};
    whole.index = parts;
    inputs_of(task, whole, inputs);
    const recasm_status status = recasm_run(job, &loop, inputs, &output);
    if (total)
        *total = output.u;
    return status;
}
