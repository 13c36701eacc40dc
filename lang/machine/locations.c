/* Locations with arguments: folded locals and shared functions. */
#include "lang/machine/machine.h"
#include "lang/syntax/classify.h"

#include <stdlib.h>

enum { NAME_BYTES = 200, WITNESSES = 6 };

static const compiled_rule *rule_of(const machine *m) {
    return (const compiled_rule *)m->move->rule;
}

static void write_location(buffer *to, const char *name, uint32_t arity, value key) {
    buffer_puts(to, name);
    for (uint32_t i = 0; i < arity; i++) {
        buffer_puts(to, i ? ", " : "(");
        value_write(to, arity > 1 ? list_element(key, i) : key, false);
    }
    buffer_puts(to, arity ? ")" : "");
}

static void write_shared(const program *self, buffer *to, place at) {
    const routine *const function = &((const unit *)self)->tree->shared[at.function];
    write_location(to, function->name, function->input_count, at.argument);
}

static void write_local(const compiled_rule *rule, buffer *to, place at) {
    const variable *const function = rule->locals[at.function].variable;
    write_location(to, function->name, function->arity, at.argument);
}

/* Reading */

value shared_initial(machine *m, uint32_t function, value key) {
    const unit *const unit = m->running->unit;
    shared_function *const shared = &unit->shared[function];
    /* Pairs with the exchange below. */
    value known = {.u = atomic_load_explicit(&shared->known, memory_order_acquire)};
    if (!is_none(known))
        return value_uncounted(known);
    const uint32_t arity = unit->tree->shared[function].input_count;
    value made;
    if (!machine_apply(m, &shared->initial, UNDEF, arity > 1 ? list_items(key) : &key, arity, &made,
                       1))
        return NO_VALUE;
    if (arity == 0 && atomic_compare_exchange_strong(&shared->known, &known.u, made.u))
        return value_uncounted(made);
    return made;
}

typedef struct {
    value *slots[2]; /* for the keys and the values, where those are wanted */
    size_t count;
} table;

static bool tabulate(void *context, place at, const value *content) {
    table *const to = context;
    if (to->slots[0])
        to->slots[0][to->count] = value_retain(at.argument);
    if (to->slots[1])
        to->slots[1][to->count] = value_retain(*content);
    to->count++;
    return true;
}

static size_t fill_table(machine *m, const instruction *at, value locals, table to) {
    if (at->operation == OP_shared_table)
        shared_each(m->move, at->index, at->line, tabulate, &to);
    else
        store_each(locals_entries(locals), at->index, tabulate, &to);
    return to.count;
}

value table_of(machine *m, const instruction *at, value locals) {
    table to = {0};
    const size_t count = fill_table(m, at, locals, to);
    value halves[] = {list_create(KIND_SET, count, &to.slots[0]),
                      list_create(KIND_LIST, at->c ? 0 : count, &to.slots[1])};
    fill_table(m, at, locals, to);
    halves[0] = list_seal(halves[0], count);
    halves[1] = list_seal(halves[1], count);
    if (at->c)
        return halves[0];
    const value made =
        is_none(halves[0]) || is_none(halves[1]) ? NO_VALUE : list_of(KIND_LIST, halves, 2);
    value_release(halves[0]);
    value_release(halves[1]);
    return made;
}

/* Updating */

static bool is_shared(const update *update) {
    return update->at->operation == OP_assign_shared;
}

static int compare_locations(const update *a, const update *b) {
    return is_shared(a) != is_shared(b) ? is_shared(a) - is_shared(b)
                                        : place_compare(&value_type, a->place, b->place);
}

static int compare_updates(const void *left, const void *right) {
    const update *const a = left;
    const update *const b = right;
    const int order = compare_locations(a, b);
    return order ? order : (a->sequence > b->sequence) - (a->sequence < b->sequence);
}

/* Prints the first value that a step gives a stream. */
static void emit_once(machine *m, const update *last) {
    for (const update *at = last; at-- != m->updates.items;)
        if (compare_locations(at, last) == 0)
            return;
    move_emit(m->move, last->at->a - 1U, last->content);
}

bool updates_add(machine *m, const instruction *at, value key, value content) {
    update *const added = SPILL_PUSH(&m->updates, m->update_space);
    if (!added) {
        value_release(content);
        return false;
    }
    *added = (update){{at->index, value_retain(key)}, content, at, m->updates.count};
    if (at->operation == OP_assign_local && at->a)
        emit_once(m, added);
    return true;
}

void updates_release(machine *m) {
    for (update *const updates = m->updates.items; m->updates.count;) {
        value_release(updates[--m->updates.count].content);
        value_release(updates[m->updates.count].place.argument);
    }
}

/* See locals_object. */
static value awaited_places(const update *updates, size_t count) {
    size_t length = 0;
    for (size_t i = 0; i < count; i++)
        length += is_none(updates[i].content) ? 2 : 0;
    value *slots = NULL;
    const value made = list_create(KIND_LIST, length, &slots);
    for (size_t i = 0; slots && i < count; i++) {
        if (is_none(updates[i].content)) {
            *slots++ = value_of_small(updates[i].place.function);
            *slots++ = value_retain(updates[i].place.argument);
        }
    }
    return list_seal(made, length);
}

static bool agree(machine *m, const update *first, const update *second) {
    if (!is_none(first->content) && !is_none(second->content) &&
        value_equal(first->content, second->content))
        return true;
    buffer name = {.limit = NAME_BYTES};
    if (is_shared(first))
        write_shared(&m->running->unit->program, &name, first->place);
    else
        write_local(rule_of(m), &name, first->place);
    m->at = second->at;
    if (!name.failed)
        machine_fail_clash(m, buffer_text(&name), first->at, first->content, second->content);
    buffer_free(&name);
    return false;
}

static bool apply(machine *m, const update *update, store **entries) {
    if (is_none(update->content))
        return true;
    if (!is_shared(update)) {
        const value *const now = store_find(&value_type, *entries, update->place);
        return value_equal(now ? *now : UNDEF, update->content) ||
               locals_put(entries, update->place, update->content);
    }
    m->at = update->at;
    const value initial = shared_initial(m, update->place.function, update->place.argument);
    if (!is_none(initial))
        shared_set(m->move, update->place, update->content, value_equal(initial, update->content),
                   update->at->line);
    value_release(initial);
    return !is_none(initial);
}

static void sort_updates(update *updates, size_t count) {
    size_t sorted = 1;
    while (sorted < count && compare_locations(&updates[sorted - 1], &updates[sorted]) <= 0)
        sorted++;
    if (sorted < count)
        qsort(updates, count, sizeof *updates, compare_updates);
}

bool updates_finish(machine *m) {
    update *const updates = m->updates.items;
    const size_t count = m->updates.count;
    const unsigned folded = rule_of(m)->folded;
    const value awaiting = awaited_places(updates, count);
    store *const before = folded ? locals_entries(m->move->now[folded]) : NULL;
    store *after = store_copy(before);
    sort_updates(updates, count);
    bool sound = !is_none(awaiting);
    for (size_t i = 0; sound && i < count; i++)
        sound = i && compare_locations(&updates[i - 1], &updates[i]) == 0
                    ? agree(m, &updates[i - 1], &updates[i])
                    : apply(m, &updates[i], &after);
    if (!sound || (after == before && same_word(awaiting, EMPTY_LIST))) {
        store_release(&value_type, after);
        value_release(awaiting);
        return sound;
    }
    const value locals = locals_create(after, awaiting);
    if (!is_none(locals))
        recasm_set(m->move, folded, locals);
    return !is_none(locals);
}

/* What the runtime asks of a program */

typedef struct {
    const compiled_rule *rule;
    location_visitor *visit;
    void *context;
    buffer name;
} unfolding;

static bool visit_local(void *context, place at, const value *content) {
    unfolding *const of = context;
    buffer_clear(&of->name);
    write_local(of->rule, &of->name, at);
    of->visit(of->context, of->name.failed ? NULL : buffer_text(&of->name),
              content ? *content : UNDEF);
    return true;
}

static bool unfold(const program *self, const recasm_rule *rule, unsigned location, value before,
                   value after, location_visitor *visit, void *context) {
    (void)self;
    unfolding of = {(const compiled_rule *)rule, visit, context, {0}};
    if (location == 0 || location != of.rule->folded)
        return false;
    store_changes(&value_type, locals_entries(before), locals_entries(after), visit_local, &of);
    buffer_free(&of.name);
    return true;
}

static void write_target(const recasm_rule *rule, value after, size_t index, buffer *to) {
    const locals_object *const locals = object_of(after);
    const value *const target = list_slots(object_of(locals->awaiting)) + 2 * index;
    write_local((const compiled_rule *)rule, to, (place){(uint32_t)small_of(target[0]), target[1]});
}

/* Evaluates a broken invariant again, to show the last few locations that it reads. */
static void report_broken(machine *m, const unit *unit, uint32_t invariant) {
    value holds;
    m->witnessing = true;
    if (!machine_apply(m, &unit->invariants[invariant], UNDEF, NULL, 0, &holds, 1))
        return;
    update *const reads = m->updates.items;
    const size_t skipped = m->updates.count > WITNESSES ? m->updates.count - WITNESSES : 0;
    buffer reason = {0};
    buffer_puts(&reason, "the invariant is broken");
    for (size_t i = skipped; i < m->updates.count; i++) {
        size_t same = skipped;
        while (compare_locations(&reads[same], &reads[i]) != 0)
            same++;
        if (same < i)
            continue;
        buffer name = {.limit = sizeof(shown)};
        write_shared(&unit->program, &name, reads[i].place);
        buffer_printf(&reason, "%s%s = %s",
                      i > skipped ? ", "
                      : skipped   ? ": ..., "
                                  : ": ",
                      buffer_text(&name), show(reads[i].content).text);
        buffer_free(&name);
    }
    buffer report = {.failed = reason.failed};
    source_report(&unit->tree->source, unit->tree->invariants[invariant].at, "error",
                  buffer_text(&reason), &report);
    buffer_free(&reason);
    machine_report(m, RECASM_FAILED, &report);
}

static void check_invariants(recasm_move *move) {
    machine m;
    machine_start(&m, move, &((const compiled_rule *)move->rule)->step);
    const unit *const unit = m.running->unit;
    for (uint32_t i = 0; !m.failed && i < unit->tree->invariant_count; i++) {
        value holds;
        if (machine_apply(&m, &unit->invariants[i], UNDEF, NULL, 0, &holds, 1) &&
            same_word(holds, FALSE_VALUE))
            report_broken(&m, unit, i);
    }
    machine_finish(&m);
}

static recasm_status initial_value(const program *self, place at, value *found) {
    buffer report = {0};
    evaluation evaluation = {&report, RECASM_OK};
    machine m;
    machine_start_outside(&m, &evaluation);
    m.running = &(procedure){.unit = (const unit *)self};
    *found = shared_initial(&m, at.function, at.argument);
    machine_finish(&m);
    buffer_free(&report);
    return !is_none(*found) ? RECASM_OK : evaluation.status ? evaluation.status : RECASM_NO_MEMORY;
}

void program_describe(unit *unit, const char *file, const char *const *streams) {
    static const recasm_location nothing = {"(no output)", RECASM_OBJECT};
    const tree *const tree = unit->tree;
    unit->invariant = (compiled_rule){
        .base = {"invariant", check_invariants, &nothing, 1, .hooks = &value_type.hooks},
        .step = {.unit = unit}};
    unit->program = (program){
        .type = &value_type,
        .file = file,
        .start = &unit->rules[tree->has_init ? tree->rule_count : tree->main - tree->rules].base,
        .has_init = tree->has_init,
        .spawns = tree_uses(tree) & USES_SPAWN,
        .shares = tree->shared_count,
        .chooses = tree_uses(tree) & USES_CHOOSE,
        .invariant = tree->invariant_count ? &unit->invariant.base : NULL,
        .streams = streams,
        .stream_count = tree->stream_count,
        .write_place = write_shared,
        .initial_value = initial_value,
        .step_covered = machine_step_covered,
        .each_unmoved = coverage_each_unmoved,
        .unfold = unfold,
        .write_target = write_target};
}
