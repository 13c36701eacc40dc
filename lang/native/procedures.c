/* A procedure as a C function. For a slow instruction it stores the operands in the machine's
 * registers `r`, calls the interpreter's code, and loads the results. */
#include "lang/native/writer.h"

static void write_stores(c_writer *w, unsigned first, unsigned count) {
    for (unsigned i = first; i < first + count && !is_large(w->procedure); i++)
        put(w, "r[%u] = v[%u]; ", i, i);
}

static void write_loads(c_writer *w, unsigned first, unsigned count) {
    for (unsigned i = first; i < first + count && !is_large(w->procedure); i++)
        put(w, "v[%u] = r[%u]; ", i, i);
}

/* How many registers from `b` on an instruction reads. */
static unsigned width_of_b(const instruction *at) {
    const unsigned operands = operation_operands[at->operation];
    if (at->operation == OP_call || at->operation == OP_spawn)
        return at->rule->base.inputs;
    if (at->operation == OP_builtin)
        return at->c;
    return operands & LOOP_B ? LOOP_REGISTERS : (operands & READS_B) != 0;
}

static unsigned width_of_a(const instruction *at) {
    if (at->operation == OP_open_choice || at->operation == OP_close_choice)
        return CHOICE_REGISTERS;
    return at->operation == OP_iterate || at->operation == OP_count ? LOOP_REGISTERS : 1;
}

static void write_slow(c_writer *w, size_t k) {
    const instruction *const at = &w->procedure->code[k];
    const unsigned operands = operation_operands[at->operation];
    put(w, "{ ");
    write_stores(w, at->a, operands & READS_A ? width_of_a(at) : 0);
    write_stores(w, at->b, width_of_b(at));
    write_stores(w, at->c, operands & READS_C ? 1 + (at->operation == OP_within) : 0);
    put(w, "next = host->operations[%u](work, r, code + %zu); ", at->operation, k);
    write_loads(w, at->a, operands & SETS_A ? width_of_a(at) : 0);
    write_loads(w, at->b, at->operation == OP_next ? LOOP_REGISTERS : 0);
    if (!is_large(w->procedure))
        write_turn_resets(w, k);
    if (operands & JUMPS)
        put(w, "if (next == code + %zu) goto at%zu; ", jump_target(w->procedure, k),
            jump_target(w->procedure, k));
    for (size_t j = k + 2; at->operation == OP_switch && j <= k + at->index; j++)
        put(w, "if (next == code + %zu) goto at%zu; ", j, j);
    put(w, "if (RARELY(next != code + %zu)) return; }", k + 1);
}

static void write_instruction(c_writer *w, size_t k) {
    const instruction *const at = &w->procedure->code[k];
    put(w, "at%zu: ", k);
    if (at->operation == OP_return) {
        write_stores(w, 0, w->procedure->results);
        put(w, "return;");
    } else if (is_large(w->procedure)
                   ? has_quick_case(at) && at->operation < OP_length && at->operation != OP_index
                   : has_quick_case(at) || at->operation == OP_gather) {
        write_quick(w, k);
    } else {
        write_slow(w, k);
    }
    put(w, "\n");
}

void write_procedure(const procedure *procedure, size_t index, buffer *to) {
    c_writer w = {to, procedure, "at", .workspace = "work", .write_slow = write_slow};
    put(&w,
        "\n__attribute__((nonnull)) static void procedure%zu(workspace *work, value *r, const "
        "struct instruction *code) {\n"
        "    const struct instruction *next;\n    bool equal;\n",
        index);
    if (is_large(procedure))
        put(&w, "    value *const v = r;\n");
    else
        write_registers(&w);
    write_turn_counters(&w);
    put(&w, "    ");
    write_loads(&w, 0, procedure->arguments + 1);
    put(&w, "\n");
    for (size_t k = 0; k < procedure->length; k++)
        write_instruction(&w, k);
    put(&w, "}\n");
}
