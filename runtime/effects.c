/* Records in the worker's step what does not fit in a recasm_move: failures, spans, and the shared
 * reads, writes, outputs and spawns of program.h. */
#include "runtime/describe.h"
#include "runtime/job.h"

void recasm_fault_(struct recasm_batch *batch, const recasm_rule *rule, enum recasm_fault_ fault,
                   unsigned location, recasm_value value) {
    step *const step = &worker_of(batch)->step;
    const char *const name = location_name(rule, location);
    char first[VALUE_TEXT_BYTES];
    char second[VALUE_TEXT_BYTES];
    switch (fault) {
    case RECASM_NOT_ASSIGNABLE_:
        if (location < rule->count)
            step_fail(step, RECASM_INVALID, "rule %s assigns its input %s", rule->name, name);
        else
            step_fail(step, RECASM_INVALID, "rule %s has no location %u", rule->name, location);
        break;
    case RECASM_TWO_VALUES_:
        describe_value(rule, location, batch->next[location], first, sizeof first);
        describe_value(rule, location, value, second, sizeof second);
        step_fail(step, RECASM_INCONSISTENT, "rule %s assigns both %s and %s to %s in one move",
                  rule->name, first, second, name);
        break;
    case RECASM_TWO_WRITERS_:
        step_fail(step, RECASM_INCONSISTENT,
                  "rule %s calls into %s, which the same move also assigns or calls into",
                  rule->name, name);
        break;
    case RECASM_TWO_KERNELS_:
        step_fail(step, RECASM_INVALID, "rule %s applies a null kernel, or two in one move",
                  rule->name);
        break;
    case RECASM_READS_NOTHING_:
        step->lacking = (uint64_t)location + 1;
        break;
    case RECASM_BAD_CALLEE_:
        if (location == RECASM_DROP)
            step_fail(step, RECASM_INVALID, "rule %s makes a malformed call: %s", rule->name,
                      rule_flaw(value.p, NULL));
        else
            step_fail(step, RECASM_INVALID, "rule %s calls a rule whose output %s cannot hold",
                      rule->name, name);
        break;
    }
}

void recasm_failed_(struct recasm_batch *batch, const char *message) {
    step_fail(&worker_of(batch)->step, RECASM_FAILED, "%s", message ? message : "");
}

void recasm_spanned_(struct recasm_batch *batch, const void *span, size_t bytes, bool writes) {
    step *const step = &worker_of(batch)->step;
    if (bytes && !LIST_ADD(step->spans, (memory_span){span, bytes, writes}))
        step_fail(step, RECASM_NO_MEMORY, "spans");
}

static step *recording_step(recasm_move *move) {
    move->unusual |= RECASM_NOTED_;
    return &worker_of(move->batch)->step;
}

static const object_type *type_of(const recasm_move *move) {
    return worker_of(move->batch)->job->program->type;
}

void move_fail(recasm_move *move, recasm_status status, const char *message) {
    step *const step = recording_step(move);
    step->positioned |= !step->failure;
    step_fail(step, status, "%s", message);
}

void move_fail_memory(recasm_move *move) {
    step_fail(recording_step(move), RECASM_NO_MEMORY, "a step of rule %s", move->rule->name);
}

bool move_abandoned(recasm_move *move) {
    const recasm_job *const job = worker_of(move->batch)->job;
    const recasm_status status = job_failed(job) ? atomic_load(&job->status) : RECASM_OK;
    if (status != RECASM_OK)
        step_fail(recording_step(move), status, "%s", recasm_status_text(status));
    return status != RECASM_OK;
}

static const store *state_of(recasm_move *move) {
    step *const step = recording_step(move);
    if (!step->has_state)
        step->state = shared_view(worker_of(move->batch));
    step->has_state = true;
    return step->state;
}

static void note_read(recasm_move *move, shared_read read) {
    step *const step = recording_step(move);
    /* A loop that reads one location takes no more room for it. */
    if (step->reads.count > step->marked) {
        const shared_read *const last = &step->reads.at[step->reads.count - 1];
        if (last->own && last->whole == read.whole && last->place.function == read.place.function &&
            last->place.argument.u == read.place.argument.u)
            return;
    }
    read.place.argument = type_of(move)->hooks.copy(read.place.argument);
    if (!LIST_ADD(step->reads, read)) {
        type_of(move)->hooks.release(read.place.argument);
        move_fail_memory(move);
    }
}

const recasm_value *shared_get(recasm_move *move, place place, unsigned line) {
    note_read(move, (shared_read){place, line, .own = true});
    return store_find(type_of(move), state_of(move), place);
}

bool shared_each(recasm_move *move, uint32_t function, unsigned line, store_visitor *visit,
                 void *context) {
    note_read(move, (shared_read){{.function = function}, line, .whole = true, .own = true});
    return store_each(state_of(move), function, visit, context);
}

void shared_set(recasm_move *move, place place, recasm_value value, bool initial, unsigned line) {
    const object_type *const type = type_of(move);
    step *const step = recording_step(move);
    const recasm_value *const now = store_find(type, state_of(move), place);
    const bool changes = !entries_equal(type, now, initial ? NULL : &value);
    move->changes |= changes;
    if (!changes)
        note_read(move, (shared_read){place, line, .own = true});
    place.argument = type->hooks.copy(place.argument);
    if (LIST_RESERVE(step->writes, 1)) {
        step->writes.at[step->writes.count++] =
            (shared_write){place, type->hooks.copy(value), line, initial, changes};
    } else {
        type->hooks.release(place.argument);
        move_fail_memory(move);
    }
}

size_t shared_mark(const recasm_move *move) {
    step *const step = &worker_of(move->batch)->step;
    return step->marked = step->reads.count;
}

void shared_disown(recasm_move *move, size_t mark) {
    step *const step = &worker_of(move->batch)->step;
    for (size_t i = mark; i < step->reads.count; i++)
        step->reads.at[i].own = false;
}

void move_emit(recasm_move *move, unsigned stream, recasm_value value) {
    step *const step = recording_step(move);
    if (!LIST_ADD(step->outputs, (emission){stream, type_of(move)->hooks.copy(value)}))
        move_fail_memory(move);
}

recasm_value *move_spawn(recasm_move *move, const recasm_rule *rule, const recasm_value *inputs) {
    step *const step = recording_step(move);
    move->changes = true;
    if (!LIST_RESERVE(step->spawned_locations, rule->count) ||
        !LIST_ADD(step->spawns, (spawn){rule, step->spawned_locations.count})) {
        move_fail_memory(move);
        return NULL;
    }
    for (unsigned i = 0; i < rule->count; i++)
        step->spawned_locations.at[step->spawned_locations.count++] =
            i - 1 < rule->inputs ? value_copy(rule, i, inputs[i - 1]) : recasm_int(0);
    return step->spawned_locations.at + step->spawned_locations.count - rule->count;
}
