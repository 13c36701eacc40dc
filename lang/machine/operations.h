/* A function for each operation of code.h, which returns the instruction that comes next. They are
 * all compiled into the loop of execute.c, and try the cases of quick.h first. */
#ifndef LANG_MACHINE_OPERATIONS_H
#define LANG_MACHINE_OPERATIONS_H

#include "lang/machine/machine.h"

#define OPERATION(name)                                                                            \
    RECASM_INLINE const instruction *do_##name(__attribute__((unused)) machine *m,                 \
                                               __attribute__((unused)) value *r,                   \
                                               const instruction *at)
/* The body of a loop that is too short to be worth a call of memcpy or memset, or vectors. */
#define KEEP_SHORT(statement)                                                                      \
    do {                                                                                           \
        statement;                                                                                 \
        __asm__ volatile("");                                                                      \
    } while (0)
#define COLD static __attribute__((noinline, unused))

/* Where a step goes once it has failed. */
COLD const instruction *halt(machine *m) {
    static const instruction end = {.operation = OP_return};
    machine_fail_memory(m);
    return &end;
}

RECASM_INLINE const instruction *jump_if(bool condition, const instruction *at) {
    return condition ? at + at->jump : at + 1;
}

/* The result of an instruction, which lasts as long as what it was found in. */
RECASM_INLINE const instruction *set_borrowed(value *r, const instruction *at, value found) {
    r[at->a] = found;
    return at + 1;
}

/* The result of an instruction, which the machine is to own. */
RECASM_INLINE const instruction *set_owned(machine *m, value *r, const instruction *at,
                                           value made) {
    if (!(made.u & TAG_COUNTED))
        return is_none(made) ? halt(m) : set_borrowed(r, at, made);
    value *const kept = SPILL_PUSH(&m->work.temporaries, m->temporary_space);
    if (RECASM_RARELY_(!kept)) {
        value_release(made);
        return halt(m);
    }
    return set_borrowed(r, at, *kept = made);
}

/* A reference for the move, which holds it until the step ends. */
RECASM_INLINE value take(machine *m, value wanted) {
    if (wanted.u & TAG_COUNTED && m->work.temporaries.count &&
        same_word(wanted, ((value *)m->work.temporaries.items)[m->work.temporaries.count - 1])) {
        m->work.temporaries.count--;
        return wanted;
    }
    return value_retain(wanted);
}

RECASM_INLINE void release_down_to(spill_stack *stack, uint32_t mark) {
    while (stack->count > mark)
        value_release(((value *)stack->items)[--stack->count]);
}

OPERATION(load) {
    return set_borrowed(r, at, at->constant);
}

OPERATION(copy) {
    return set_borrowed(r, at, r[at->b]);
}

/* Branches */

OPERATION(jump) {
    return at + at->jump;
}

RECASM_INLINE const instruction *test(machine *m, const instruction *at, value truth, bool sense) {
    if (same_word(truth, value_of_boolean(sense)))
        return at + at->jump;
    if (USUALLY(same_word(truth, value_of_boolean(!sense))))
        return at + 1;
    m->at = at;
    machine_fail(m, "a condition must be true or false, not %s", show(truth).text);
    return halt(m);
}

OPERATION(if_true) {
    return test(m, at, r[at->a], true);
}

OPERATION(if_false) {
    return test(m, at, r[at->a], false);
}

OPERATION(if_is) {
    return jump_if(r[at->a].i == at->small, at);
}

OPERATION(if_is_not) {
    return jump_if(r[at->a].i != at->small, at);
}

OPERATION(if_not_endless) {
    return jump_if(kind_of(r[at->a]) != KIND_ENDLESS, at);
}

/* The outcomes of a comparison on which to jump. */
enum { LESS = 1, SAME = 2, GREATER = 4 };

COLD const instruction *compare_slowly(machine *m, const instruction *at, value a, value b,
                                       unsigned outcomes) {
    bool equal = false;
    if ((outcomes == SAME || outcomes == (LESS | GREATER)) && quick_equal(a, b, &equal))
        return jump_if(equal == (outcomes == SAME), at);
    if (is_object(a) && is_object(b))
        machine_poll_soon(m);
    if (outcomes == SAME || outcomes == (LESS | GREATER))
        return jump_if(value_equal(a, b) == (outcomes == SAME), at);
    int order = 0;
    m->at = at;
    return operator_order(m, a, b, &order) ? jump_if(outcomes >> (order + 1) & 1, at) : halt(m);
}

#define COMPARISON(name, sign, outcomes)                                                           \
    OPERATION(name) {                                                                              \
        if (USUALLY(both_small(r[at->a], r[at->b])))                                               \
            return jump_if(r[at->a].i sign r[at->b].i, at);                                        \
        return compare_slowly(m, at, r[at->a], r[at->b], outcomes);                                \
    }                                                                                              \
    OPERATION(name##_small) {                                                                      \
        if (USUALLY(is_small(r[at->a])))                                                           \
            return jump_if(r[at->a].i sign at->small, at);                                         \
        return compare_slowly(m, at, r[at->a], recasm_int(at->small), outcomes);                   \
    }

COMPARISON(if_equal, ==, SAME)
COMPARISON(if_unequal, !=, LESS | GREATER)
COMPARISON(if_less, <, LESS)
COMPARISON(if_at_most, <=, LESS | SAME)
COMPARISON(if_greater, >, GREATER)
COMPARISON(if_at_least, >=, GREATER | SAME)

/* Operators */

COLD const instruction *operate(machine *m, value *r, const instruction *at, node_kind sign,
                                value right) {
    m->at = at;
    return set_owned(m, r, at, operator_apply(m, sign, r[at->b], right));
}

OPERATION(operate) {
    return operate(m, r, at, at->index, r[at->c]);
}

#define OPERATOR(name, quick, sign, right)                                                         \
    OPERATION(name) {                                                                              \
        return USUALLY(quick(r[at->b], right, &r[at->a])) ? at + 1                                 \
                                                          : operate(m, r, at, sign, right);        \
    }

OPERATOR(add, quick_add, TERM_ADD, r[at->c])
OPERATOR(add_small, quick_add, TERM_ADD, at->constant)
OPERATOR(subtract, quick_subtract, TERM_SUBTRACT, r[at->c])
OPERATOR(subtract_small, quick_subtract, TERM_SUBTRACT, at->constant)
OPERATOR(multiply, quick_multiply, TERM_MULTIPLY, r[at->c])
OPERATOR(div, quick_div, TERM_DIV, r[at->c])
OPERATOR(mod, quick_mod, TERM_MOD, r[at->c])
OPERATOR(index, quick_index, TERM_INDEX, r[at->c])

OPERATION(within) {
    int64_t bounds[2];
    int64_t whole = 0;
    m->at = at;
    if (!operator_bounds(m, r[at->c], r[at->c + 1], bounds))
        return halt(m);
    const bool inside =
        value_is_whole(r[at->b], &whole) && whole >= bounds[0] && whole <= bounds[1];
    return set_borrowed(r, at, value_of_boolean(inside));
}

/* Lists and sets */

COLD const instruction *use_builtin(machine *m, value *r, const instruction *at, builtin_id id,
                                    size_t count) {
    m->at = at;
    return set_owned(m, r, at, builtin_apply(m, id, r + at->b, count));
}

OPERATION(builtin) {
    return use_builtin(m, r, at, at->index, at->c);
}

#define UNARY_BUILTIN(name, id)                                                                    \
    OPERATION(name) {                                                                              \
        return USUALLY(quick_##name(r[at->b], &r[at->a])) ? at + 1 : use_builtin(m, r, at, id, 1); \
    }

UNARY_BUILTIN(abs, BUILTIN_ABS)
UNARY_BUILTIN(length, BUILTIN_LENGTH)
UNARY_BUILTIN(head, BUILTIN_HEAD)

OPERATION(tail) {
    const list_object *const list = as_list(r[at->b]);
    return list ? set_owned(m, r, at, list_slice(r[at->b], 1, list->length - 1))
                : use_builtin(m, r, at, BUILTIN_TAIL, 1);
}

COLD const instruction *refuse_concat(machine *m, const instruction *at, value other) {
    m->at = at;
    machine_fail(m, "concat takes only lists beside a list, not %s", show(other).text);
    return halt(m);
}

OPERATION(prepend) {
    return as_list(r[at->c]) || same_word(r[at->c], EMPTY_LIST)
               ? set_owned(m, r, at, list_prepend(r[at->b], r[at->c]))
               : refuse_concat(m, at, r[at->c]);
}

OPERATION(append) {
    return as_list(r[at->b]) || same_word(r[at->b], EMPTY_LIST)
               ? set_owned(m, r, at, list_append(r[at->b], r[at->c]))
               : refuse_concat(m, at, r[at->b]);
}

OPERATION(endless) {
    int64_t bounds[2];
    m->at = at;
    return operator_bounds(m, r[at->b], r[at->b], bounds)
               ? set_owned(m, r, at, endless_from(r[at->b]))
               : halt(m);
}

OPERATION(narrow) {
    return set_owned(m, r, at, endless_filtered(r[at->b], r[at->c]));
}

OPERATION(gather) {
    value *const kept = SPILL_PUSH(&m->work.gathered, m->gathered_space);
    if (RECASM_RARELY_(!kept))
        return halt(m);
    *kept = value_retain(r[at->a]);
    return at + 1;
}

COLD const instruction *pack(machine *m, value *r, const instruction *at, uint32_t count) {
    value *slots = NULL;
    const value made = list_create(at->c, count, &slots);
    if (slots)
        memcpy(slots, (value *)m->work.gathered.items + (m->work.gathered.count -= count),
               count * sizeof *slots);
    return set_owned(m, r, at, (at->c == KIND_SET ? set_seal : list_seal)(made, count));
}

OPERATION(pack) {
    return pack(m, r, at, at->index);
}

OPERATION(collect) {
    return pack(m, r, at, m->work.gathered.count - (uint32_t)(r[at->b + LOOP_MARKS].u >> 32));
}

/* Loops and choices */

OPERATION(iterate) {
    if (USUALLY(quick_iterate(&m->work, r + at->a, r[at->b])))
        return at + 1;
    m->at = at;
    const value *const items =
        operator_finite(m, "a loop or a choice", r[at->b]) ? list_items(r[at->b]) : NULL;
    if (!items)
        return halt(m);
    begin_loop(&m->work, r + at->a, items, list_length(r[at->b]));
    return at + 1;
}

OPERATION(count) {
    if (USUALLY(quick_count(&m->work, r + at->a, r[at->b], r[at->c])))
        return at + 1;
    int64_t bounds[2];
    m->at = at;
    if (!operator_bounds(m, r[at->b], r[at->c], bounds))
        return halt(m);
    begin_count(&m->work, r + at->a, bounds[0], bounds[1]);
    return at + 1;
}

OPERATION(next) {
    value *const loop = r + at->b;
    release_down_to(&m->work.temporaries, (uint32_t)loop[LOOP_MARKS].u);
    if (loop[LOOP_LEFT].u == 0)
        return at + 1;
    if (RECASM_RARELY_(++m->turns == 0) && machine_abandoned(m))
        return halt(m);
    if (USUALLY(loop[LOOP_ITEMS].p ? quick_next_item(loop, &r[at->a])
                                   : quick_next_integer(loop, &r[at->a])))
        return at + at->jump;
    loop[LOOP_LEFT].u--;
    const value integer = value_of_integer((int64_t)loop[LOOP_INTEGER].u++);
    return set_owned(m, r, at, integer) == at + 1 ? at + at->jump : halt(m);
}

OPERATION(pick) {
    const value *const loop = r + at->b;
    if (loop[LOOP_LEFT].u == 0)
        return at + at->jump;
    const uint64_t pick = recasm_choose(m->move, loop[LOOP_LEFT].u);
    const value *const items = loop[LOOP_ITEMS].p;
    return items ? set_borrowed(r, at, items[pick])
                 : set_owned(m, r, at, value_of_integer((int64_t)(loop[LOOP_INTEGER].u + pick)));
}

OPERATION(switch) {
    return at + 1 + recasm_choose(m->move, at->index);
}

OPERATION(open_choice) {
    const choice_scope scope = choice_open(m->move);
    memcpy(r + at->a, &scope, sizeof scope);
    return at + 1;
}

OPERATION(close_choice) {
    choice_scope scope;
    memcpy(&scope, r + at->a, sizeof scope);
    choice_close(m->move, scope);
    return at + 1;
}

OPERATION(mark_reads) {
    return set_borrowed(r, at, (value){.u = shared_mark(m->move)});
}

OPERATION(disown_reads) {
    shared_disown(m->move, r[at->a].u);
    return at + 1;
}

#endif
