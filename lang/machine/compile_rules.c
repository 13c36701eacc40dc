#include "lang/machine/compiler.h"
#include "lang/machine/machine.h"

static void compile_body(compiler *c, const node *rule);

/* Locations */

static uint32_t local_of(const compiler *c, const node *location) {
    if (location->kind == TERM_LOCAL)
        return location->index;
    uint32_t found = c->routine->local_count;
    while (found < c->locals.count &&
           c->locals.at[found].variable != &c->unit->tree->streams[location->index])
        found++;
    return found;
}

static void add_local(compiler *c, const variable *variable) {
    if (!LIST_ADD(c->locals, (local){variable, FOLDED}))
        compiler_abandon(c, NULL);
}

static void add_streams(compiler *c, const node *rule) {
    if (rule->kind == RULE_ASSIGN && rule->parts[0]->kind == TERM_STREAM &&
        local_of(c, rule->parts[0]) == c->locals.count)
        add_local(c, &c->unit->tree->streams[rule->parts[0]->index]);
    for (uint32_t i = first_rule_part(rule); i < rule->count; i++)
        if (rule->parts[i])
            add_streams(c, rule->parts[i]);
}

static void lay_out(compiler *c, const routine *routine, compiled_rule *rule) {
    c->routine = routine;
    c->locals.count = 0;
    for (uint32_t i = 0; i < routine->local_count; i++)
        add_local(c, &routine->locals[i]);
    add_streams(c, routine->body);
    const bool surplus = routine->input_count > HELD_INPUTS;
    const unsigned inputs = surplus ? HELD_INPUTS : routine->input_count;
    const char *names[RECASM_MAX_LOCATIONS] = {"(no output)"};
    unsigned count = 1;
    for (; count <= inputs; count++)
        names[count] =
            surplus && count == inputs ? "(more inputs)" : routine->inputs[count - 1].name;
    local *const locals = compiler_alloc(c, c->locals.count, sizeof *locals);
    bool folds = false;
    for (uint32_t i = 0; i < c->locals.count; i++) {
        locals[i] = c->locals.at[i];
        const bool output = i == 0 && routine->has_output;
        if (!output && (locals[i].variable->arity || count == RECASM_MAX_LOCATIONS - 1))
            folds = true;
        else
            names[locals[i].location = output ? 0 : count++] = locals[i].variable->name;
    }
    if (folds)
        names[rule->folded = count++] = "(families)";
    recasm_location *const locations = compiler_alloc(c, count, sizeof *locations);
    for (unsigned i = 0; i < count; i++)
        locations[i] = (recasm_location){names[i], RECASM_OBJECT};
    rule->locals = locals;
    rule->local_count = (uint32_t)c->locals.count;
    rule->base = (recasm_rule){routine->name,
                               machine_step,
                               locations,
                               count,
                               inputs,
                               machine_drive,
                               .hooks = &value_type.hooks};
}

/* Updates and calls */

static void compile_assignment(compiler *c, const node *rule) {
    const node *const location = rule->parts[0];
    const bool shared = location->kind == TERM_SHARED;
    const bool stream = location->kind == TERM_STREAM;
    const uint32_t index = shared ? location->index : local_of(c, location);
    const unsigned held = shared ? FOLDED : c->rule->locals[index].location;
    const reg key = held == FOLDED ? compile_key(c, location) : 0;
    const reg content = compile_operand(c, rule->parts[1]);
    if (held == FOLDED) {
        const uint32_t line = shared ? compiler_line(c, rule) : 0;
        instruction *const update = emit(c, rule, shared ? OP_assign_shared : OP_assign_local,
                                         stream ? location->index + 1 : 0, content, key);
        update->index = index;
        update->line = line;
        return;
    }
    if (stream)
        emit(c, rule, OP_emit, held, content, 0)->index = location->index;
    emit(c, rule, OP_assign, held, content, 0);
}

static reg compile_inputs(compiler *c, const node *rule, node *const *inputs, uint32_t count) {
    if (count == 1)
        return compile_operand(c, inputs[0]);
    const uint32_t held = count > HELD_INPUTS ? HELD_INPUTS - 1 : count;
    const reg first = take_registers(c, rule, held + (held < count));
    for (uint32_t i = 0; i < held; i++)
        compile_into(c, inputs[i], (reg)(first + i));
    if (held < count)
        compile_list(c, rule, inputs + held, count - held, KIND_LIST, (reg)(first + held));
    return first;
}

static void compile_call(compiler *c, const node *rule) {
    const uint32_t skipped = rule->kind == RULE_CALL;
    const node *const location = skipped ? rule->parts[0] : NULL;
    unsigned into = location ? c->rule->locals[location->index].location : RECASM_DROP;
    if (location && into == FOLDED) {
        emit(c, location, OP_await_local, 0, 0, compile_key(c, location))->index = location->index;
        into = c->rule->folded | RECASM_ADD_;
    }
    const reg inputs = compile_inputs(c, rule, rule->parts + skipped, rule->count - skipped);
    emit(c, location ? location : rule, skipped ? OP_call : OP_spawn, into, inputs, 0)->rule =
        &c->unit->rules[rule->index];
}

/* Choices */

static void compile_alternatives(compiler *c, const node *rule) {
    emit(c, rule, OP_switch, 0, 0, 0)->index = rule->count;
    const size_t table = c->code.count;
    for (uint32_t i = 0; i < rule->count; i++)
        emit(c, rule, OP_jump, 0, 0, 0);
    jumps done = 0;
    for (uint32_t i = 0; i < rule->count; i++) {
        land_jumps(c, table + i + 1);
        compile_body(c, rule->parts[i]);
        emit_jump(c, rule, &done);
    }
    land_jumps(c, done);
}

static bool mentions_shared(const node *term) {
    bool found = term && term->kind == TERM_SHARED;
    for (uint32_t i = 0; term && !found && i < term->count; i++)
        found = mentions_shared(term->parts[i]);
    return found;
}

static void compile_choice(compiler *c, const node *rule) {
    const node *const with = rule->parts[1];
    const bool reads = mentions_shared(with);
    const reg candidates = take_registers(c, rule, 1);
    const reg mark = take_registers(c, rule, 1);
    loop loop = loop_prepare(c, rule);
    if (reads)
        emit(c, rule, OP_mark_reads, mark, 0, 0);
    if (with) {
        loop_begin(c, &loop, with);
        emit(c, rule, OP_gather, loop.element, 0, 0);
        loop_end(c, &loop);
        emit(c, rule, OP_collect, candidates, loop.state, KIND_LIST);
        emit(c, rule, OP_iterate, loop.state, candidates, 0);
    }
    jumps none = 0;
    jumps done = 0;
    emit(c, rule, OP_pick, loop.element, loop.state, 0);
    add_jump(c, &none);
    /* The move reads what the condition reads for its own element, and not for the others. */
    if (reads) {
        emit(c, rule, OP_disown_reads, mark, 0, 0);
        compile_branch(c, with, false, &done);
    }
    compile_body(c, rule->parts[2]);
    emit_jump(c, rule, &done);
    land_jumps(c, none);
    compile_body(c, rule->parts[3]);
    land_jumps(c, done);
}

/* Rules */

static void compile_conditional(compiler *c, const node *rule) {
    jumps otherwise = 0;
    jumps done = 0;
    compile_branch(c, rule->parts[0], false, &otherwise);
    compile_body(c, rule->parts[1]);
    if (rule->parts[2])
        emit_jump(c, rule, &done);
    land_jumps(c, otherwise);
    compile_body(c, rule->parts[2]);
    land_jumps(c, done);
}

static void compile_assertion(compiler *c, const node *rule) {
    jumps holds = 0;
    compile_branch(c, rule->parts[0], true, &holds);
    emit(c, rule, OP_fail, 0, 0, 0);
    land_jumps(c, holds);
}

static void compile_forall(compiler *c, const node *rule) {
    loop loop = loop_prepare(c, rule);
    loop_begin(c, &loop, rule->parts[1]);
    compile_body(c, rule->parts[2]);
    loop_end(c, &loop);
}

static void compile_body(compiler *c, const node *rule) {
    const uint32_t top = c->top;
    switch (rule ? rule->kind : RULE_SKIP) {
    case RULE_STOP:
        emit(c, rule, OP_stop, 0, 0, 0);
        break;
    case RULE_ASSERT:
        compile_assertion(c, rule);
        break;
    case RULE_ASSIGN:
        compile_assignment(c, rule);
        break;
    case RULE_CALL:
    case RULE_SPAWN:
        compile_call(c, rule);
        break;
    case RULE_PAR:
        for (uint32_t i = 0; i < rule->count; i++)
            compile_body(c, rule->parts[i]);
        break;
    case RULE_IF:
        compile_conditional(c, rule);
        break;
    case RULE_LET:
        compile_body(c, compile_bindings(c, rule));
        break;
    case RULE_CHOOSE:
    case RULE_CHOOSE_IN:
        emit(c, rule, OP_open_choice, take_registers(c, rule, CHOICE_REGISTERS), 0, 0);
        (rule->kind == RULE_CHOOSE ? compile_alternatives : compile_choice)(c, rule);
        emit(c, rule, OP_close_choice, top, 0, 0);
        break;
    case RULE_FORALL:
        compile_forall(c, rule);
        break;
    default:
        break;
    }
    c->top = top;
}

static void compile_prologue(compiler *c, const routine *routine, compiled_rule *rule) {
    procedure_begin(c, routine, rule->base.count - 1);
    for (uint32_t i = 0; i < routine->local_count; i++, c->top = rule->base.count) {
        const node *const initial = routine->locals[i].initial;
        if (!initial)
            continue;
        const reg content = compile_operand(c, initial);
        if (rule->locals[i].location == FOLDED)
            emit(c, initial, OP_init_local, rule->folded, content, 0)->index = i;
        else
            emit(c, initial, OP_copy, rule->locals[i].location, content, 0);
    }
    if (c->code.count)
        procedure_end(c, &rule->prologue, rule->base.count);
}

void compile_rule(compiler *c, const routine *routine, compiled_rule *rule) {
    lay_out(c, routine, rule);
    c->rule = rule;
    rule->impure = routine->uses & (USES_CHOOSE | USES_SPAWN | READS_SHARED | ASSIGNS_SHARED);
    compile_prologue(c, routine, rule);
    procedure_begin(c, routine, rule->base.count - 1);
    if (rule->folded && routine->uses & USES_CALL)
        emit(c, routine->body, OP_check_locals, rule->folded, 0, 0);
    compile_body(c, routine->body);
    procedure_end(c, &rule->step, 0);
    c->rule = NULL;
}
