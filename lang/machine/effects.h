/* The operations on locations and agents; see operations.h.
 *
 * The compiler has seen to what recasm_set and recasm_call would check, and a clash needs a better
 * message than theirs, so these write the move themselves. */
#ifndef LANG_MACHINE_EFFECTS_H
#define LANG_MACHINE_EFFECTS_H

#include "lang/machine/operations.h"

/* Reading */

OPERATION(check_locals) {
    return is_none(r[at->a]) ? halt(m) : at + 1;
}

OPERATION(get_local) {
    const value *const found =
        store_find(&value_type, locals_entries(r[at->b]), (place){at->index, r[at->c]});
    return set_borrowed(r, at, found ? *found : UNDEF);
}

OPERATION(get_shared) {
    const value key = r[at->c];
    const value *const found = shared_get(m->move, (place){at->index, key}, at->line);
    m->at = at;
    const instruction *const next = found ? set_borrowed(r, at, *found)
                                          : set_owned(m, r, at, shared_initial(m, at->index, key));
    if (RECASM_RARELY_(m->witnessing) && !m->failed &&
        !updates_add(m, at, key, value_retain(r[at->a])))
        return halt(m);
    return next;
}

OPERATION(get_captured) {
    const size_t index = set_find(list_element(r[at->b], 0), r[at->c]);
    if (index != SIZE_MAX)
        return set_borrowed(r, at, list_element(list_element(r[at->b], 1), index));
    m->at = at;
    return set_owned(m, r, at, at->index ? shared_initial(m, at->index - 1, r[at->c]) : UNDEF);
}

OPERATION(local_table) {
    return set_owned(m, r, at, table_of(m, at, r[at->b]));
}

OPERATION(shared_table) {
    return set_owned(m, r, at, table_of(m, at, UNDEF));
}

/* Updates */

OPERATION(init_local) {
    store *entries = store_copy(locals_entries(r[at->a]));
    if (locals_put(&entries, (place){at->index, UNDEF}, r[at->b]))
        return set_owned(m, r, at, locals_create(entries, EMPTY_LIST));
    store_release(&value_type, entries);
    return halt(m);
}

/* Location `a` has a writer already. NO_VALUE stands for the output of a call. */
COLD const instruction *write_again(machine *m, const instruction *at, value second) {
    const recasm_move *const move = m->move;
    const value first = move->called >> at->a & 1 ? NO_VALUE : move->batch->next[at->a];
    if (!is_none(first) && !is_none(second) && value_equal(first, second))
        return at + 1;
    m->at = at;
    machine_fail_clash(m, move->rule->locations[at->a].name, m->writers[at->a], first, second);
    return halt(m);
}

OPERATION(assign) {
    recasm_move *const move = m->move;
    const size_t location = at->a;
    const uint64_t bit = (uint64_t)1 << location;
    const value before = r[location];
    const value after = r[at->b];
    if (RECASM_RARELY_((move->assigned | move->called) & bit))
        return write_again(m, at, after);
    move->assigned |= bit;
    m->writers[location] = at;
    const bool changes =
        !same_word(before, after) &&
        (is_special(before) || both_small(before, after) || !value_equal(before, after));
    move->batch->next[location] = take(m, changes ? after : before); /* 2.0 leaves 2 as it is */
    move->changes |= changes;
    return at + 1;
}

OPERATION(emit) {
    if (!(m->move->assigned >> at->a & 1))
        move_emit(m->move, at->index, r[at->b]);
    return at + 1;
}

OPERATION(assign_local) {
    return updates_add(m, at, r[at->c], take(m, r[at->b])) ? at + 1 : halt(m);
}

OPERATION(assign_shared) {
    return do_assign_local(m, r, at);
}

OPERATION(await_local) {
    m->move->collected |= (uint64_t)1 << ((const compiled_rule *)m->move->rule)->folded;
    return updates_add(m, at, r[at->c], NO_VALUE) ? at + 1 : halt(m);
}

/* Agents */

RECASM_INLINE const instruction *initialise(machine *m, const instruction *at, value *locations) {
    if (USUALLY(!at->rule->prologue.code))
        return at + 1;
    m->at = at;
    return machine_initialise(m, at->rule, locations) ? at + 1 : halt(m);
}

OPERATION(call) {
    recasm_move *const move = m->move;
    const recasm_rule *const rule = &at->rule->base;
    const size_t into = at->a;
    if (into < RECASM_DROP) {
        if (RECASM_RARELY_((move->assigned | move->called) >> into & 1))
            return write_again(m, at, NO_VALUE);
        move->called |= (uint64_t)1 << into;
        m->writers[into] = at;
    }
    move->calls++;
    if (RECASM_RARELY_(move->top > move->batch->limit)) {
        move->unusual |= RECASM_OVERFLOWED_;
        return at + 1;
    }
    struct recasm_frame *const callee = (struct recasm_frame *)(void *)move->top;
    value *const locations = recasm_values_(callee);
    const size_t count = rule->count;
    size_t inputs = rule->inputs;
    *callee = (struct recasm_frame){.rule = rule, .into = (uint32_t)into};
    move->top = (char *)(locations + count);
    locations[0] = UNDEF;
    for (size_t i = inputs + 1; i < count; i++)
        KEEP_SHORT(locations[i] = UNDEF);
    for (const value *const arguments = r + at->b; inputs; inputs--)
        locations[inputs] = take(m, arguments[inputs - 1]);
    return initialise(m, at, locations);
}

OPERATION(spawn) {
    value *const locations = move_spawn(m->move, &at->rule->base, r + at->b);
    return locations ? initialise(m, at, locations) : halt(m);
}

OPERATION(stop) {
    m->move->stops = true;
    return at + 1;
}

OPERATION(fail) {
    m->at = at;
    machine_fail(m, "the assertion does not hold");
    return halt(m);
}

#endif
