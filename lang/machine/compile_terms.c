#include "lang/machine/compiler.h"
#include "lang/machine/machine.h"

/* Literal lists and sets are made once if they nest no deeper. */
enum { CONSTANT_HEIGHT = 8, NO_REGISTER = UINT16_MAX };

static bool is_constant(const node *term) {
    if (term->kind != TERM_LIST && term->kind != TERM_SET)
        return term->kind <= TERM_STRING;
    bool constant = term->height <= CONSTANT_HEIGHT;
    for (uint32_t i = 0; constant && i < term->count; i++)
        constant = is_constant(term->parts[i]);
    return constant;
}

static value constant_of(const node *term) {
    switch (term->kind) {
    case TERM_UNDEF:
        return UNDEF;
    case TERM_BOOLEAN:
        return value_of_boolean(term->integer);
    case TERM_INTEGER:
        return value_of_integer(term->integer);
    case TERM_FLOAT:
        return value_of_float(term->real);
    case TERM_CONSTANT:
        return value_of_constant(term->name, term->index);
    case TERM_STRING:
        return value_of_string(term->string.bytes, term->string.length);
    default:
        break;
    }
    value *slots = NULL;
    const value made =
        list_create(term->kind == TERM_SET ? KIND_SET : KIND_LIST, term->count, &slots);
    for (uint32_t i = 0; slots && i < term->count; i++)
        if (is_none(slots[i] = constant_of(term->parts[i])))
            return list_discard(made, i);
    return (term->kind == TERM_SET ? set_seal : list_seal)(made, term->count);
}

value compile_constant(compiler *c, const node *term) {
    return is_constant(term) ? compiler_constant(c, constant_of(term)) : NO_VALUE;
}

/* Whether the bits of a literal fit in an instruction's `small`. */
static bool is_immediate(const node *term) {
    if (term->kind == TERM_INTEGER)
        return term->integer > INT32_MIN / 4 && term->integer < INT32_MAX / 4;
    return term->kind <= TERM_BOOLEAN ||
           ((term->kind == TERM_LIST || term->kind == TERM_SET) && term->count == 0);
}

static uint32_t arity_of(const compiler *c, const node *name) {
    return name->kind == TERM_LOCAL    ? c->routine->locals[name->index].arity
           : name->kind == TERM_SHARED ? c->unit->tree->shared[name->index].input_count
                                       : 0;
}

static reg capture_of(const compiler *c, const node *name) {
    return (reg)filter_capture(c->captures, name);
}

static reg read_location(compiler *c, unsigned location) {
    c->rule->watched |= (uint64_t)1 << location;
    return (reg)location;
}

/* The register in which a term's value is already, if it is a name that has one. */
static reg home_of(compiler *c, const node *term) {
    if (term->kind == TERM_BOUND)
        return c->slots[term->index];
    if (term->kind < TERM_INPUT || term->kind > TERM_SHARED || arity_of(c, term))
        return NO_REGISTER;
    if (c->captures)
        return capture_of(c, term);
    if (term->kind == TERM_INPUT)
        return c->rule && c->routine->input_count > HELD_INPUTS && term->index + 1 >= HELD_INPUTS
                   ? NO_REGISTER
                   : (reg)(term->index + 1);
    if (term->kind == TERM_SHARED || c->rule->locals[term->index].location == FOLDED)
        return NO_REGISTER;
    return read_location(c, c->rule->locals[term->index].location);
}

reg compile_operand(compiler *c, const node *term) {
    reg found = home_of(c, term);
    if (found == NO_REGISTER)
        compile_into(c, term, found = take_registers(c, term, 1));
    return found;
}

static reg load(compiler *c, const node *of, value constant) {
    const reg target = take_registers(c, of, 1);
    emit(c, of, OP_load, target, 0, 0)->constant = constant;
    return target;
}

void compile_list(compiler *c, const node *of, node *const *elements, uint32_t count,
                  value_kind kind, reg target) {
    const uint32_t top = c->top;
    for (uint32_t i = 0; i < count; i++, c->top = top)
        emit(c, of, OP_gather, compile_operand(c, elements[i]), 0, 0);
    emit(c, of, OP_pack, target, 0, kind)->index = count;
}

reg compile_key(compiler *c, const node *location) {
    if (location->count <= 1)
        return location->count ? compile_operand(c, location->parts[0]) : load(c, location, UNDEF);
    const reg key = take_registers(c, location, 1);
    compile_list(c, location, location->parts, location->count, KIND_LIST, key);
    return key;
}

const node *compile_bindings(compiler *c, const node *let) {
    for (uint32_t i = 0; i + 1 < let->count; i++) {
        const reg bound = compile_operand(c, let->parts[i]);
        c->slots[let->index + i] = bound;
    }
    return let->parts[let->count - 1];
}

/* Loops */

static loop loop_over(compiler *c, const node *binder, operation how, reg from, reg to) {
    const reg state = take_registers(c, binder, LOOP_REGISTERS + 1);
    emit(c, how == OP_count ? binder->parts[0] : binder, how, state, from, to);
    c->slots[binder->index] = state + LOOP_REGISTERS;
    return (loop){binder, state, state + LOOP_REGISTERS, 0, 0};
}

loop loop_prepare(compiler *c, const node *binder) {
    const node *const collection = binder->parts[0];
    if (!is_range(collection))
        return loop_over(c, binder, OP_iterate, compile_operand(c, collection), 0);
    const reg first = compile_operand(c, collection->parts[0]);
    return loop_over(c, binder, OP_count, first, compile_operand(c, collection->parts[1]));
}

void loop_begin(compiler *c, loop *loop, const node *with) {
    emit_jump(c, loop->binder, &loop->next);
    loop->body = c->code.count;
    if (with)
        compile_branch(c, with, false, &loop->next);
}

void loop_end(compiler *c, const loop *loop) {
    land_jumps(c, loop->next);
    jumps back = 0;
    emit(c, loop->binder, OP_next, loop->element, loop->state, 0);
    add_jump(c, &back);
    aim_jumps(c, back, loop->body);
}

/* Conditions */

static void compile_comparison(compiler *c, const node *term, bool sense, jumps *pending) {
    static const node_kind opposites[] = {TERM_UNEQUAL, TERM_EQUAL,   TERM_AT_LEAST,
                                          TERM_GREATER, TERM_AT_MOST, TERM_LESS};
    const unsigned relation =
        (sense ? term->kind : opposites[term->kind - TERM_EQUAL]) - TERM_EQUAL;
    const node *const right = term->parts[1];
    const reg left = compile_operand(c, term->parts[0]);
    if (is_immediate(right) && (right->kind == TERM_INTEGER || term->kind <= TERM_UNEQUAL)) {
        const operation first = right->kind == TERM_INTEGER ? OP_if_equal_small : OP_if_is;
        emit(c, term, first + relation, left, 0, 0)->small = (int32_t)constant_of(right).i;
    } else {
        emit(c, term, OP_if_equal + relation, left, compile_operand(c, right), 0);
    }
    add_jump(c, pending);
}

/* `or`, `and` or a quantifier, whose answer is `decisive` as soon as that of one part is. */
static void compile_junction(compiler *c, const node *term, bool sense, jumps *pending) {
    const bool decisive = term->kind == TERM_OR || term->kind == TERM_EXISTS;
    jumps past = 0;
    jumps *const decided = sense == decisive ? pending : &past;
    if (term->kind == TERM_OR || term->kind == TERM_AND) {
        compile_branch(c, term->parts[0], decisive, decided);
        compile_branch(c, term->parts[1], sense, pending);
    } else {
        loop loop = loop_prepare(c, term);
        loop_begin(c, &loop, NULL);
        compile_branch(c, term->parts[1], decisive, decided);
        loop_end(c, &loop);
        if (sense != decisive)
            emit_jump(c, term, pending);
    }
    land_jumps(c, past);
}

static bool is_comparison(const node *term) {
    return term->kind >= TERM_EQUAL && term->kind <= TERM_AT_LEAST;
}

static bool is_junction(const node *term) {
    return term->kind == TERM_OR || term->kind == TERM_AND || term->kind == TERM_EXISTS ||
           term->kind == TERM_FORALL;
}

void compile_branch(compiler *c, const node *term, bool sense, jumps *pending) {
    const uint32_t top = c->top;
    if (is_comparison(term)) {
        compile_comparison(c, term, sense, pending);
    } else if (is_junction(term)) {
        compile_junction(c, term, sense, pending);
    } else if (term->kind == TERM_NOT) {
        compile_branch(c, term->parts[0], !sense, pending);
    } else if (term->kind == TERM_LET) {
        compile_branch(c, compile_bindings(c, term), sense, pending);
    } else {
        emit(c, term, sense ? OP_if_true : OP_if_false, compile_operand(c, term), 0, 0);
        add_jump(c, pending);
    }
    c->top = top;
}

static void compile_either(compiler *c, const node *condition, const node *yes, const node *no,
                           reg target) {
    jumps otherwise = 0;
    jumps done = 0;
    compile_branch(c, condition, false, &otherwise);
    compile_into(c, yes, target);
    emit_jump(c, condition, &done);
    land_jumps(c, otherwise);
    compile_into(c, no, target);
    land_jumps(c, done);
}

/* Locations */

static void compile_read(compiler *c, const node *name, reg target) {
    if (name->kind == TERM_INPUT) {
        const reg index = load(c, name, value_of_small(name->index + 1 - HELD_INPUTS));
        emit(c, name, OP_index, target, HELD_INPUTS, index);
        return;
    }
    const reg key = compile_key(c, name);
    if (c->captures) {
        emit(c, name, OP_get_captured, target, capture_of(c, name), key)->index =
            name->kind == TERM_SHARED ? name->index + 1 : 0;
    } else if (name->kind == TERM_LOCAL) {
        emit(c, name, OP_get_local, target, read_location(c, c->rule->folded), key)->index =
            name->index;
    } else {
        const uint32_t line = compiler_line(c, name);
        instruction *const read = emit(c, name, OP_get_shared, target, 0, key);
        read->index = name->index;
        read->line = line;
    }
}

/* All of a family or a shared function. */
static void compile_table(compiler *c, const node *name, bool just_keys, reg target) {
    if (c->captures) {
        emit(c, name, just_keys ? OP_head : OP_copy, target, capture_of(c, name), 0);
        return;
    }
    const bool shared = name->kind == TERM_SHARED;
    const uint32_t line = shared ? compiler_line(c, name) : 0;
    instruction *const read = emit(c, name, shared ? OP_shared_table : OP_local_table, target,
                                   shared ? 0 : read_location(c, c->rule->folded), just_keys);
    read->index = name->index;
    read->line = line;
}

/* Collections */

static filter *filter_of(compiler *c, const node *term) {
    if (!*c->next_filter) {
        filter *const made = compiler_alloc(c, 1, sizeof *made);
        const uint64_t identity =
            c->input_filters ? MAX_SOURCE_BYTES + ++*c->input_filters : term->at.offset;
        *made =
            (filter){.object = {{.kind = KIND_FILTER, .depth = 1, .hash = identity}, endless_spell},
                     .node = term,
                     .routine = c->routine};
        *c->next_filter = made;
    }
    filter *const found = *c->next_filter;
    c->next_filter = &found->next;
    return found;
}

static void compile_closure(compiler *c, const node *term, reg target) {
    emit(c, term, OP_load, target, 0, 0)->constant = recasm_pointer(filter_of(c, term));
    emit(c, term, OP_gather, target, 0, 0);
    for (uint32_t i = 2; i < term->count; i++) {
        if (arity_of(c, term->parts[i]))
            compile_table(c, term->parts[i], false, target);
        else
            compile_into(c, term->parts[i], target);
        emit(c, term, OP_gather, target, 0, 0);
    }
    emit(c, term, OP_pack, target, 0, KIND_LIST)->index = term->count - 1;
}

static void compile_comprehension(compiler *c, const node *term, reg target) {
    jumps done = 0;
    loop loop;
    if (term->kind == TERM_FILTER && !is_range(term->parts[0])) {
        const reg collection = compile_operand(c, term->parts[0]);
        jumps finite = 0;
        emit(c, term, OP_if_not_endless, collection, 0, 0);
        add_jump(c, &finite);
        if (term->parts[1])
            compile_closure(c, term, target);
        emit(c, term, term->parts[1] ? OP_narrow : OP_copy, target, collection, target);
        emit_jump(c, term, &done);
        land_jumps(c, finite);
        loop = loop_over(c, term, OP_iterate, collection, 0);
    } else {
        loop = loop_prepare(c, term);
    }
    loop_begin(c, &loop, term->parts[1]);
    emit(c, term, OP_gather,
         term->kind == TERM_FILTER ? loop.element : compile_operand(c, term->parts[2]), 0, 0);
    loop_end(c, &loop);
    emit(c, term, OP_collect, target, loop.state,
         term->kind == TERM_LIST_OF ? KIND_LIST : KIND_SET);
    land_jumps(c, done);
}

/* Operators and built-ins */

static void compile_binary(compiler *c, const node *of, operation operation, const node *left,
                           const node *right, reg target) {
    const reg first = compile_operand(c, left);
    emit(c, of, operation, target, first, right ? compile_operand(c, right) : first)->index =
        of->kind;
}

static bool is_singleton(const node *term) {
    return term->kind == TERM_LIST && term->count == 1;
}

/* Puts a node's parts in registers side by side. */
static reg compile_parts(compiler *c, const node *term) {
    const reg first = take_registers(c, term, term->count);
    for (uint32_t i = 0; i < term->count; i++)
        compile_into(c, term->parts[i], (reg)(first + i));
    return first;
}

static void compile_builtin(compiler *c, const node *term, reg target) {
    static const operation own[BUILTIN_COUNT] = {[BUILTIN_ABS] = OP_abs,
                                                 [BUILTIN_LENGTH] = OP_length,
                                                 [BUILTIN_HEAD] = OP_head,
                                                 [BUILTIN_TAIL] = OP_tail};
    node *const *const parts = term->parts;
    const bool joins_two = term->index == BUILTIN_CONCAT && term->count == 2;
    if (own[term->index]) {
        compile_binary(c, term, own[term->index], parts[0], NULL, target);
    } else if (joins_two && is_singleton(parts[0])) {
        compile_binary(c, term, OP_prepend, parts[0]->parts[0], parts[1], target);
    } else if (joins_two && is_singleton(parts[1])) {
        compile_binary(c, term, OP_append, parts[0], parts[1]->parts[0], target);
    } else {
        const reg first = term->count == 1 ? compile_operand(c, parts[0]) : compile_parts(c, term);
        emit(c, term, OP_builtin, target, first, term->count)->index = term->index;
    }
}

static void compile_operator(compiler *c, const node *term, reg target) {
    static const operation own[NODE_NAME] = {
        [TERM_ADD] = OP_add, [TERM_SUBTRACT] = OP_subtract, [TERM_MULTIPLY] = OP_multiply,
        [TERM_DIV] = OP_div, [TERM_MOD] = OP_mod,           [TERM_INDEX] = OP_index};
    const node *const left = term->parts[0];
    const node *const right = term->count > 1 ? term->parts[1] : NULL;
    const operation operation = own[term->kind] ? own[term->kind] : OP_operate;
    if (right && (operation == OP_add || operation == OP_subtract) && right->kind == TERM_INTEGER &&
        fits_small(right->integer)) {
        emit(c, term, operation == OP_add ? OP_add_small : OP_subtract_small, target,
             compile_operand(c, left), 0)
            ->constant = value_of_small(right->integer);
    } else if (right && term->kind == TERM_IN && is_range(right)) {
        const reg element = compile_operand(c, left);
        emit(c, right, OP_within, target, element, compile_parts(c, right));
    } else {
        compile_binary(c, term, term->kind == TERM_SET_RANGE && !right ? OP_endless : operation,
                       left, right, target);
    }
}

static void compile_compound(compiler *c, const node *term, reg target) {
    switch (term->kind) {
    case TERM_INPUT:
    case TERM_LOCAL:
    case TERM_SHARED:
        compile_read(c, term, target);
        break;
    case TERM_DOMAIN:
        compile_table(c, term->parts[0], true, target);
        break;
    case TERM_BUILTIN:
        compile_builtin(c, term, target);
        break;
    case TERM_IF:
        compile_either(c, term->parts[0], term->parts[1], term->parts[2], target);
        break;
    case TERM_LET:
        compile_into(c, compile_bindings(c, term), target);
        break;
    case TERM_LIST:
    case TERM_SET:
        compile_list(c, term, term->parts, term->count,
                     term->kind == TERM_SET ? KIND_SET : KIND_LIST, target);
        break;
    case TERM_LIST_OF:
    case TERM_SET_OF:
    case TERM_FILTER:
        compile_comprehension(c, term, target);
        break;
    default:
        compile_operator(c, term, target);
        break;
    }
}

void compile_into(compiler *c, const node *term, reg target) {
    static const node yes = {.kind = TERM_BOOLEAN, .integer = 1};
    static const node no = {.kind = TERM_BOOLEAN};
    const uint32_t top = c->top;
    const reg home = home_of(c, term);
    const value constant = compile_constant(c, term);
    if (home != NO_REGISTER)
        emit(c, term, OP_copy, target, home, 0);
    else if (!is_none(constant))
        emit(c, term, OP_load, target, 0, 0)->constant = constant;
    else if (is_comparison(term) || is_junction(term) || term->kind == TERM_NOT)
        compile_either(c, term, &yes, &no, target);
    else
        compile_compound(c, term, target);
    c->top = top;
}
