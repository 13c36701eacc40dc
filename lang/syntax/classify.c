#include "lang/syntax/classify.h"

unsigned tree_uses(const tree *tree) {
    unsigned uses = tree->main->uses;
    for (uint32_t i = 0; i < tree->rule_count; i++)
        uses |= tree->rules[i].uses;
    return uses;
}

machine_kind machine_kind_of(const tree *tree) {
    const unsigned uses = tree_uses(tree);
    if (tree->has_init || uses & USES_SPAWN || (tree->shared_count && uses & USES_CALL))
        return MACHINE_CONCURRENT;
    if (uses & USES_FORALL)
        return MACHINE_PARALLEL;
    return uses & USES_CALL ? MACHINE_RECURSIVE : MACHINE_SEQUENTIAL;
}

const char *machine_kind_name(machine_kind kind) {
    static const char *const names[] = {"sequential", "recursive", "parallel", "concurrent"};
    return names[kind];
}

uint64_t collection_size(const node *term) {
    if (term->kind == TERM_LIST || term->kind == TERM_SET)
        return term->count;
    if (term->kind >= TERM_LIST_OF && term->kind <= TERM_FILTER)
        return collection_size(term->parts[0]);
    if (term->kind == TERM_FLATTEN) {
        const node *const outer = term->parts[0];
        uint64_t size = 0;
        return __builtin_mul_overflow(collection_size(outer),
                                      outer->kind == TERM_LIST_OF ? collection_size(outer->parts[2])
                                                                  : UNBOUNDED,
                                      &size)
                   ? UNBOUNDED
                   : size;
    }
    if (term->kind != TERM_LIST_RANGE && term->kind != TERM_SET_RANGE)
        return UNBOUNDED;
    const node *const first = term->parts[0];
    const node *const last = term->parts[1];
    if (!last || first->kind != TERM_INTEGER || last->kind != TERM_INTEGER)
        return UNBOUNDED;
    const uint64_t gaps = (uint64_t)last->integer - (uint64_t)first->integer;
    return last->integer < first->integer ? 0 : gaps + (gaps != UNBOUNDED);
}

uint64_t calls_per_move(const node *rule) {
    if (!rule)
        return 0;
    uint64_t calls = rule->kind == RULE_CALL;
    for (uint32_t i = first_rule_part(rule); i < rule->count; i++) {
        const uint64_t part = calls_per_move(rule->parts[i]);
        if (rule->kind != RULE_PAR)
            calls = part > calls ? part : calls;
        else if (__builtin_add_overflow(calls, part, &calls))
            return UNBOUNDED;
    }
    if (rule->kind == RULE_FORALL &&
        __builtin_mul_overflow(calls, collection_size(rule->parts[0]), &calls))
        return UNBOUNDED;
    return calls;
}

bool is_unbounded(const node *rule) {
    return (rule->kind == RULE_FORALL || rule->kind == RULE_CHOOSE_IN) &&
           collection_size(rule->parts[0]) == UNBOUNDED;
}

static bool is_sequential(const node *rule) {
    for (uint32_t i = first_rule_part(rule); i < rule->count; i++)
        if (rule->parts[i] && !is_sequential(rule->parts[i]))
            return false;
    return !is_unbounded(rule);
}

bool is_finitely_composed(const tree *tree) {
    for (uint32_t i = 0; i < tree->rule_count; i++)
        if (!is_sequential(tree->rules[i].body))
            return false;
    return is_sequential(tree->main->body);
}
