/* A function for each operation of code.h, which returns the instruction that comes next. They are
 * all compiled into the loop of execute.c, and settle the common cases without a call. */
#ifndef LANG_MACHINE_OPERATIONS_H
#define LANG_MACHINE_OPERATIONS_H

#include "lang/machine/machine.h"

#define OPERATION(name)                                                                            \
    RECASM_INLINE const instruction *do_##name(__attribute__((unused)) machine *m,                 \
                                               __attribute__((unused)) value *r,                   \
                                               const instruction *at)
#define USUALLY(condition) __builtin_expect(!!(condition), 1)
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
    value *const kept = SPILL_PUSH(&m->temporaries, m->temporary_space);
    if (RECASM_RARELY_(!kept)) {
        value_release(made);
        return halt(m);
    }
    return set_borrowed(r, at, *kept = made);
}

/* A reference for the move, which holds it until the step ends. */
RECASM_INLINE value take(machine *m, value wanted) {
    if (wanted.u & TAG_COUNTED && m->temporaries.count &&
        same_word(wanted, ((value *)m->temporaries.items)[m->temporaries.count - 1])) {
        m->temporaries.count--;
        return wanted;
    }
    return value_retain(wanted);
}

RECASM_INLINE void release_down_to(spill_stack *stack, uint32_t mark) {
    while (stack->count > mark)
        value_release(((value *)stack->items)[--stack->count]);
}

RECASM_INLINE bool both_small(value a, value b) {
    return a.u & b.u & TAG_INTEGER;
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

/* Operators. Small integers are worked on with their tags in place. */

COLD const instruction *operate(machine *m, value *r, const instruction *at, node_kind sign,
                                value right) {
    m->at = at;
    return set_owned(m, r, at, operator_apply(m, sign, r[at->b], right));
}

OPERATION(operate) {
    return operate(m, r, at, at->index, r[at->c]);
}

RECASM_INLINE const instruction *add(machine *m, value *r, const instruction *at, value right) {
    int64_t sum;
    if (USUALLY(both_small(r[at->b], right) &&
                !__builtin_add_overflow(r[at->b].i, right.i - TAG_INTEGER, &sum)))
        return set_borrowed(r, at, recasm_int(sum));
    return operate(m, r, at, TERM_ADD, right);
}

RECASM_INLINE const instruction *subtract(machine *m, value *r, const instruction *at,
                                          value right) {
    int64_t difference;
    if (USUALLY(both_small(r[at->b], right) &&
                !__builtin_sub_overflow(r[at->b].i, right.i - TAG_INTEGER, &difference)))
        return set_borrowed(r, at, recasm_int(difference));
    return operate(m, r, at, TERM_SUBTRACT, right);
}

OPERATION(add) {
    return add(m, r, at, r[at->c]);
}

OPERATION(add_small) {
    return add(m, r, at, at->constant);
}

OPERATION(subtract) {
    return subtract(m, r, at, r[at->c]);
}

OPERATION(subtract_small) {
    return subtract(m, r, at, at->constant);
}

OPERATION(multiply) {
    int64_t product;
    if (USUALLY(both_small(r[at->b], r[at->c]) &&
                !__builtin_mul_overflow(r[at->b].i - TAG_INTEGER, small_of(r[at->c]), &product)))
        return set_borrowed(r, at, recasm_int(product + TAG_INTEGER));
    return operate(m, r, at, TERM_MULTIPLY, r[at->c]);
}

RECASM_INLINE bool divides_plainly(value a, value b) {
    return both_small(a, b) && a.i > 0 && small_of(b) > 0;
}

OPERATION(div) {
    if (USUALLY(divides_plainly(r[at->b], r[at->c])))
        return set_borrowed(r, at, value_of_small(small_of(r[at->b]) / small_of(r[at->c])));
    return operate(m, r, at, TERM_DIV, r[at->c]);
}

OPERATION(mod) {
    if (USUALLY(divides_plainly(r[at->b], r[at->c])))
        return set_borrowed(r, at, value_of_small(small_of(r[at->b]) % small_of(r[at->c])));
    return operate(m, r, at, TERM_MOD, r[at->c]);
}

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

/* NULL unless it is a list that is not empty. */
RECASM_INLINE const list_object *as_list(value of) {
    const list_object *const list = object_of(of);
    return USUALLY(is_object(of) && list->object.kind == KIND_LIST) ? list : NULL;
}

COLD const instruction *use_builtin(machine *m, value *r, const instruction *at, builtin_id id,
                                    size_t count) {
    m->at = at;
    return set_owned(m, r, at, builtin_apply(m, id, r + at->b, count));
}

OPERATION(builtin) {
    return use_builtin(m, r, at, at->index, at->c);
}

OPERATION(abs) {
    const int64_t integer = small_of(r[at->b]);
    if (USUALLY(is_small(r[at->b]) && fits_small(-integer)))
        return set_borrowed(r, at, value_of_small(integer < 0 ? -integer : integer));
    return use_builtin(m, r, at, BUILTIN_ABS, 1);
}

OPERATION(index) {
    const list_object *const list = as_list(r[at->b]);
    const uint64_t index = (uint64_t)small_of(r[at->c]);
    if (USUALLY(list && !is_cell(list) && is_small(r[at->c]) && index < list->length))
        return set_borrowed(r, at, list_slots(list)[index]);
    return operate(m, r, at, TERM_INDEX, r[at->c]);
}

OPERATION(length) {
    const list_object *const list = as_list(r[at->b]);
    return list ? set_borrowed(r, at, value_of_small(list->length))
                : use_builtin(m, r, at, BUILTIN_LENGTH, 1);
}

OPERATION(head) {
    const list_object *const list = as_list(r[at->b]);
    if (USUALLY(list && !is_cell(list)))
        return set_borrowed(r, at, *list_slots(list));
    return list && list->object.form == FORM_FRONT
               ? set_borrowed(r, at, ((const list_cell *)list)->element)
               : use_builtin(m, r, at, BUILTIN_HEAD, 1);
}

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
    value *const kept = SPILL_PUSH(&m->gathered, m->gathered_space);
    if (RECASM_RARELY_(!kept))
        return halt(m);
    *kept = value_retain(r[at->a]);
    return at + 1;
}

COLD const instruction *pack(machine *m, value *r, const instruction *at, uint32_t count) {
    value *slots = NULL;
    const value made = list_create(at->c, count, &slots);
    if (slots)
        memcpy(slots, (value *)m->gathered.items + (m->gathered.count -= count),
               count * sizeof *slots);
    return set_owned(m, r, at, (at->c == KIND_SET ? set_seal : list_seal)(made, count));
}

OPERATION(pack) {
    return pack(m, r, at, at->index);
}

OPERATION(collect) {
    return pack(m, r, at, m->gathered.count - (uint32_t)(r[at->b + LOOP_MARKS].u >> 32));
}

/* Loops and choices */

/* With no `items`, it counts from LOOP_INTEGER. */
RECASM_INLINE void begin_loop(const machine *m, value *loop, const value *items, uint64_t count) {
    loop[LOOP_ITEMS].p = (void *)items;
    loop[LOOP_LEFT].u = count;
    loop[LOOP_MARKS].u = (uint64_t)m->gathered.count << 32 | m->temporaries.count;
}

OPERATION(iterate) {
    m->at = at;
    const value *const items =
        operator_finite(m, "a loop or a choice", r[at->b]) ? list_items(r[at->b]) : NULL;
    if (!items)
        return halt(m);
    begin_loop(m, r + at->a, items, list_length(r[at->b]));
    return at + 1;
}

OPERATION(count) {
    int64_t bounds[] = {small_of(r[at->b]), small_of(r[at->c])};
    m->at = at;
    if (!both_small(r[at->b], r[at->c]) && !operator_bounds(m, r[at->b], r[at->c], bounds))
        return halt(m);
    const uint64_t steps = (uint64_t)bounds[1] - (uint64_t)bounds[0];
    begin_loop(m, r + at->a, NULL, bounds[1] < bounds[0] ? 0 : steps + (steps < UINT64_MAX));
    r[at->a + LOOP_INTEGER].i = bounds[0];
    return at + 1;
}

OPERATION(next) {
    value *const loop = r + at->b;
    release_down_to(&m->temporaries, (uint32_t)loop[LOOP_MARKS].u);
    if (loop[LOOP_LEFT].u == 0)
        return at + 1;
    loop[LOOP_LEFT].u--;
    if (RECASM_RARELY_(++m->turns == 0) && machine_abandoned(m))
        return halt(m);
    value *const items = loop[LOOP_ITEMS].p;
    if (items) {
        r[at->a] = *items;
        loop[LOOP_ITEMS].p = items + 1;
        return at + at->jump;
    }
    const int64_t integer = (int64_t)loop[LOOP_INTEGER].u++;
    if (USUALLY(fits_small(integer)))
        r[at->a] = value_of_small(integer);
    else if (set_owned(m, r, at, value_of_integer(integer)) != at + 1)
        return halt(m);
    return at + at->jump;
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
