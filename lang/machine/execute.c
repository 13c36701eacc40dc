#include <stdint.h>

static inline void release_word(uint64_t word);
#define RECASM_RELEASE_ release_word

#include "lang/machine/effects.h"

/* So many registers are on the C stack. Procedures apply each other only through the filters of
 * endless sets, when one asks about another. */
enum { STEP_REGISTERS = 128, APPLIED_REGISTERS = 32 };

/* Each operation has a jump of its own to the next, which the processor can learn. */
static void interpret(machine *m, value *r, const instruction *at) {
#define X(name, operands) &&name##_,
    static const void *const plain[] = {OPERATIONS(X) && return_};
#undef X
#define X(name, operands) &&cover,
    static const void *const covering[] = {OPERATIONS(X) && return_};
#undef X
    const void *const *const labels = m->covering ? covering : plain;
    goto *labels[at->operation];
cover:
    coverage_note(m, at);
    goto *plain[m->failed ? OP_return : at->operation];
#define X(name, operands)                                                                          \
    name##_ : at = do_##name(m, r, at);                                                            \
    goto *labels[at->operation];
    OPERATIONS(X)
#undef X
return_:;
}

#define X(name, operands)                                                                          \
    static const instruction *call_##name(workspace *work, value *r, const instruction *at) {      \
        if (OP_##name == OP_next) /* native code may have made many turns by itself */             \
            machine_poll_soon((machine *)work);                                                    \
        return do_##name((machine *)work, r, at);                                                  \
    }
OPERATIONS(X)
#undef X
#define X(name, operands) call_##name,
native_operation *const machine_operations[] = {OPERATIONS(X)};
#undef X

/* Only the interpreter notes coverage. */
RECASM_INLINE void execute(machine *m, value *r, const procedure *running) {
    if (running->native && !m->covering)
        running->native(&m->work, r, running->code);
    else
        interpret(m, r, running->code);
}

void machine_finish(machine *m) {
    release_down_to(&m->work.temporaries, 0);
    release_down_to(&m->work.gathered, 0);
    updates_release(m);
    SPILL_FREE(&m->work.temporaries, m->temporary_space);
    SPILL_FREE(&m->work.gathered, m->gathered_space);
    SPILL_FREE(&m->updates, m->update_space);
}

static void run_on(machine *m, value *r, value first, const value *rest, size_t count) {
    r[0] = first;
    for (size_t i = 0; i < count; i++)
        KEEP_SHORT(r[i + 1] = rest[i]);
    execute(m, r, m->running);
}

bool machine_apply(machine *m, const procedure *procedure, value first, const value *rest,
                   size_t count, value *results, size_t result_count) {
    if (m->nesting == MAX_APPLICATIONS)
        machine_fail(m, "the filters of endless sets ask about each other more than %d deep",
                     MAX_APPLICATIONS);
    if (m->failed || (++m->turns == 0 && machine_abandoned(m)))
        return false;
    value space[APPLIED_REGISTERS];
    const size_t bytes = procedure->registers * sizeof(value);
    value *const r = bytes <= sizeof space ? space : heap_alloc(bytes);
    if (!r) {
        machine_fail_memory(m);
        return false;
    }
    const struct procedure *const outer = m->running;
    const instruction *const outer_at = m->at;
    const uint32_t mark = m->work.temporaries.count;
    m->running = procedure;
    m->nesting++;
    run_on(m, r, first, rest, count);
    for (size_t i = 0; !m->failed && i < result_count; i++)
        results[i] = value_retain(r[i]);
    release_down_to(&m->work.temporaries, mark);
    m->nesting--;
    m->running = outer;
    m->at = outer_at;
    if (r != space)
        heap_free(r, bytes);
    return !m->failed;
}

bool machine_initialise(machine *m, const compiled_rule *rule, value *locations) {
    if (!machine_apply(m, &rule->prologue, UNDEF, locations + 1, rule->base.count - 1, locations,
                       rule->base.count))
        return false;
    for (unsigned i = 1; i <= rule->base.inputs; i++)
        value_release(locations[i]);
    return true;
}

COLD void step_on_heap(machine *m) {
    const size_t bytes = m->running->registers * sizeof(value);
    value *const r = heap_alloc(bytes);
    if (!r) {
        machine_fail_memory(m);
        return;
    }
    run_on(m, r, m->move->now[0], m->move->now + 1, m->move->rule->count - 1);
    heap_free(r, bytes);
}

COLD void finish_step(machine *m) {
    if (m->updates.count && !m->failed && !updates_finish(m))
        machine_fail_memory(m);
    machine_finish(m);
}

RECASM_INLINE void step_rule(recasm_move *move, coverage *seen) {
    const compiled_rule *const rule = (const compiled_rule *)move->rule;
    machine m;
    value r[STEP_REGISTERS];
    machine_start(&m, move, &rule->step);
    if (seen) {
        m.covering = true;
        m.coverage = seen;
    }
    if (USUALLY(rule->step.registers <= STEP_REGISTERS)) {
        for (size_t i = rule->base.count; i-- > 0;)
            KEEP_SHORT(r[i] = move->now[i]);
        execute(&m, r, &rule->step);
    } else {
        step_on_heap(&m);
    }
    if (m.work.temporaries.count | m.work.gathered.capacity | m.updates.capacity ||
        m.work.temporaries.capacity > sizeof m.temporary_space / sizeof(value))
        finish_step(&m);
    move->settles = !((move->assigned & rule->watched) | rule->impure);
}

void machine_step(recasm_move *move) {
    step_rule(move, NULL);
}

void machine_step_covered(recasm_move *move, coverage *seen) {
    step_rule(move, seen);
}

static inline void release_word(uint64_t word) {
    value_release((value){.u = word});
}

uint64_t machine_drive(struct recasm_batch *batch, struct recasm_frame *self, char *top,
                       uint64_t path, uint64_t span, size_t live) {
    return recasm_drive_(self->rule, machine_step, NULL, false, batch, self, top, path, span, live);
}
