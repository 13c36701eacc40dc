#include "lang/machine/compiler.h"
#include "lang/machine/machine.h"

#include <stdio.h>
#include <stdlib.h>

#define X(name, operands) operands,
const uint8_t operation_operands[OP_return + 1] = {OPERATIONS(X)};
#undef X

void compiler_abandon(compiler *c, const node *too_large) {
    c->too_large = too_large;
    longjmp(c->abandon, 1);
}

void *compiler_alloc(compiler *c, size_t count, size_t size) {
    void *const made = arena_alloc(&c->unit->memory, count * size + !count);
    if (!made)
        compiler_abandon(c, NULL);
    return memset(made, 0, count * size);
}

value compiler_constant(compiler *c, value made) {
    if (!is_object(made) && !is_none(made))
        return made;
    const value constants = is_none(made) ? made : list_append(c->unit->constants, made);
    value_release(made);
    if (is_none(constants))
        compiler_abandon(c, NULL);
    value_release(c->unit->constants);
    c->unit->constants = constants;
    /* The value of a lone term outlives its unit. */
    return c->input_filters ? made : value_uncounted(made);
}

uint32_t compiler_line(compiler *c, const node *of) {
    const source *const source = &c->unit->tree->source;
    const bool indexed = c->line_starts.count;
    for (uint32_t i = 0; !indexed && i < source->length; i++)
        if ((i == 0 || source_line_ends(source->text + i - 1)) && !LIST_ADD(c->line_starts, i))
            compiler_abandon(c, NULL);
    size_t low = 0;
    for (size_t high = c->line_starts.count; low < high;) {
        const size_t middle = (low + high) / 2;
        if (c->line_starts.at[middle] <= of->at.offset)
            low = middle + 1;
        else
            high = middle;
    }
    return (uint32_t)low;
}

void procedure_begin(compiler *c, const routine *routine, uint32_t arguments) {
    c->routine = routine;
    c->code.count = c->nodes.count = 0;
    c->top = c->registers = 0;
    c->arguments = arguments;
    take_registers(c, routine->body, 1 + arguments);
}

void procedure_end(compiler *c, procedure *made, uint32_t results) {
    emit(c, NULL, OP_return, 0, 0, 0);
    const size_t count = c->code.count;
    instruction *const code = compiler_alloc(c, count, sizeof *code);
    const node **const nodes = compiler_alloc(c, count, sizeof *nodes);
    for (size_t i = count; i-- > 0;) {
        code[i] = c->code.at[i];
        nodes[i] = c->nodes.at[i];
        if (code[i].operation == OP_jump && code[i].jump > 0 &&
            code[i + (size_t)code[i].jump].operation == OP_return)
            code[i].operation = OP_return;
    }
    *made = (procedure){code,         nodes,        c->unit, (uint32_t)count,
                        c->registers, c->arguments, results, NULL};
    if (!LIST_ADD(c->procedures, made))
        compiler_abandon(c, NULL);
}

reg take_registers(compiler *c, const node *of, uint32_t count) {
    if (c->top + count > MAX_REGISTERS)
        compiler_abandon(c, of);
    c->top += count;
    c->registers = c->top > c->registers ? c->top : c->registers;
    return (reg)(c->top - count);
}

instruction *emit(compiler *c, const node *of, operation operation, unsigned a, unsigned b,
                  unsigned d) {
    const instruction made = {
        .operation = (uint16_t)operation, .a = (reg)a, .b = (reg)b, .c = (reg)d};
    if (!LIST_ADD(c->code, made) || !LIST_ADD(c->nodes, of))
        compiler_abandon(c, NULL);
    return &c->code.at[c->code.count - 1];
}

void add_jump(compiler *c, jumps *pending) {
    c->code.at[c->code.count - 1].jump = (ptrdiff_t)*pending;
    *pending = c->code.count;
}

void emit_jump(compiler *c, const node *of, jumps *pending) {
    emit(c, of, OP_jump, 0, 0, 0);
    add_jump(c, pending);
}

void aim_jumps(compiler *c, jumps pending, size_t target) {
    while (pending) {
        const size_t at = pending - 1;
        pending = (jumps)c->code.at[at].jump;
        c->code.at[at].jump = (ptrdiff_t)target - (ptrdiff_t)at;
    }
}

void land_jumps(compiler *c, jumps pending) {
    aim_jumps(c, pending, c->code.count);
}

static void compile_function(compiler *c, const routine *routine, procedure *made) {
    procedure_begin(c, routine, routine->input_count);
    emit(c, routine->body, OP_copy, 0, compile_operand(c, routine->body), 0);
    procedure_end(c, made, 1);
}

/* Ends a procedure that gives a condition's truth. */
static void compile_predicate(compiler *c, const node *condition, procedure *made) {
    jumps broken = 0;
    compile_branch(c, condition, false, &broken);
    emit(c, condition, OP_load, 0, 0, 0)->constant = TRUE_VALUE;
    emit(c, condition, OP_return, 0, 0, 0);
    land_jumps(c, broken);
    emit(c, condition, OP_load, 0, 0, 0)->constant = FALSE_VALUE;
    procedure_end(c, made, 1);
}

static void compile_shared(compiler *c, const routine *routine, shared_function *function) {
    const value known = routine->body ? compile_constant(c, routine->body) : UNDEF;
    atomic_init(&function->known, known.u);
    if (is_none(known))
        compile_function(c, routine, &function->initial);
}

/* Filters nested in this one got their records when its rule was compiled, just after its own. */
static void compile_filter(compiler *c, filter *filter) {
    const node *const of = filter->node;
    procedure_begin(c, filter->routine, of->count - 2);
    c->captures = of;
    c->next_filter = &filter->next;
    c->slots[of->index] = 0;
    for (uint32_t i = 2; i < of->count; i++)
        if (of->parts[i]->kind == TERM_BOUND)
            c->slots[of->parts[i]->index] = (reg)(i - 1);
    compile_predicate(c, of->parts[1], &filter->condition);
}

static const char *shown_name(compiler *c, const char *name) {
    /* No escape takes more than this room, so the buffer never grows. */
    const size_t room = 4 * strlen(name) + 1;
    buffer shown = {.text = compiler_alloc(c, room, 1), .capacity = room};
    buffer_terminal(&shown, name, strlen(name));
    return shown.text;
}

static void compile_model(compiler *c) {
    unit *const unit = c->unit;
    const tree *const tree = unit->tree;
    unit->rules = compiler_alloc(c, tree->rule_count + (size_t)1, sizeof *unit->rules);
    for (uint32_t i = 0; i < tree->rule_count; i++)
        compile_rule(c, &tree->rules[i], &unit->rules[i]);
    if (tree->has_init)
        compile_rule(c, tree->main, &unit->rules[tree->rule_count]);
    unit->shared = compiler_alloc(c, tree->shared_count, sizeof *unit->shared);
    for (uint32_t i = 0; i < tree->shared_count; i++)
        compile_shared(c, &tree->shared[i], &unit->shared[i]);
    unit->invariants = compiler_alloc(c, tree->invariant_count, sizeof *unit->invariants);
    for (uint32_t i = 0; i < tree->invariant_count; i++) {
        procedure_begin(c, &tree->invariants[i], 0);
        compile_predicate(c, tree->invariants[i].body, &unit->invariants[i]);
    }
    const char **const streams = compiler_alloc(c, tree->stream_count, sizeof *streams);
    for (uint32_t i = 0; i < tree->stream_count; i++)
        streams[i] = tree->streams[i].name;
    program_describe(unit, shown_name(c, tree->source.name), streams);
}

static bool compile(compiler *c) {
    if (setjmp(c->abandon))
        return false;
    if (c->input_filters)
        compile_function(c, c->unit->tree->main, &c->unit->term);
    else
        compile_model(c);
    for (filter *filter = c->unit->filters; filter; filter = filter->next)
        compile_filter(c, filter);
    c->unit->procedures = compiler_alloc(c, c->procedures.count, sizeof(procedure *));
    c->unit->procedure_count = c->procedures.count;
    memcpy(c->unit->procedures, c->procedures.at, c->procedures.count * sizeof(procedure *));
    return true;
}

recasm_status unit_compile(tree *tree, uint32_t *filters, unit **made, buffer *report) {
    *made = malloc(sizeof **made);
    if (!*made) {
        tree_free(tree);
        return RECASM_NO_MEMORY;
    }
    **made = (unit){.tree = tree, .constants = EMPTY_LIST};
    compiler c = {.unit = *made, .input_filters = filters, .next_filter = &(*made)->filters};
    const bool compiled = compile(&c);
    LIST_FREE(c.line_starts);
    LIST_FREE(c.procedures);
    LIST_FREE(c.code);
    LIST_FREE(c.nodes);
    LIST_FREE(c.locals);
    if (compiled)
        return RECASM_OK;
    if (c.too_large) {
        char reason[96];
        (void)snprintf(reason, sizeof reason,
                       "this is past the limit of %d values that a step can work on at once",
                       MAX_REGISTERS);
        source_report(&tree->source, c.too_large->at, "error", reason, report);
    }
    unit_destroy(*made);
    *made = NULL;
    return c.too_large ? RECASM_INVALID : RECASM_NO_MEMORY;
}

void unit_destroy(unit *unit) {
    if (!unit)
        return;
    for (uint32_t i = 0; unit->shared && i < unit->tree->shared_count; i++)
        value_release((value){.u = atomic_load(&unit->shared[i].known)});
    value_release(unit->constants);
    arena_free(&unit->memory);
    tree_free(unit->tree);
    free(unit);
}
