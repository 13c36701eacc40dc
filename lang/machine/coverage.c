/* Which parts of a model have moved, for stress. An update, a call or a `stop` is known by its rule
 * and its place in the source, so a macro's counts once in each rule that uses it. A branch has
 * moved if any of those in it has. */
#include "lang/machine/machine.h"

/* Further ones are not reported, since finding a line takes time. */
enum { MOST_BRANCHES = 1000 };

static uint64_t key_of(const recasm_rule *rule, const node *effect) {
    return hash_mix((uintptr_t)rule) + effect->at.offset;
}

void coverage_note(machine *m, const instruction *at) {
    const operation does = at->operation;
    if ((does == OP_assign || does == OP_assign_local || does == OP_assign_shared ||
         does == OP_call || does == OP_spawn || does == OP_stop) &&
        !TABLE_ENTER(*m->coverage, key_of(m->move->rule, m->running->nodes[at - m->running->code])))
        machine_fail_memory(m);
}

typedef struct {
    const coverage *seen;
    const unit *unit;
    const recasm_rule *rule;
    unmoved_visitor *visit;
    void *context;
    size_t branches;
    uint32_t reported; /* the offset of the last, which the moves of one `return` share */
} report;

/* Returns whether any effect in `rule` has moved. Unless one has, `*first` becomes the first. */
static bool has_moved(const report *self, const node *rule, const node **first) {
    if (rule->kind == RULE_ASSIGN || rule->kind == RULE_CALL || rule->kind == RULE_SPAWN ||
        rule->kind == RULE_STOP) {
        const node *const effect =
            rule->kind == RULE_CALL && rule->parts[0] ? rule->parts[0] : rule;
        *first = *first ? *first : effect;
        return TABLE_FIND(*self->seen, key_of(self->rule, effect));
    }
    for (uint32_t i = first_rule_part(rule); i < rule->count; i++)
        if (rule->parts[i] && has_moved(self, rule->parts[i], first))
            return true;
    return false;
}

/* Of a rule that has moved: the outermost parts that have not. */
static void report_branches(report *self, const node *rule) {
    for (uint32_t i = first_rule_part(rule); i < rule->count; i++) {
        const node *first = NULL;
        if (rule->parts[i] && has_moved(self, rule->parts[i], &first)) {
            report_branches(self, rule->parts[i]);
        } else if (first && first->at.offset != self->reported &&
                   self->branches++ < MOST_BRANCHES) {
            self->reported = first->at.offset;
            const position at = source_position(&self->unit->tree->source, first->at);
            self->visit(self->context, self->rule->name, at.line, at.column);
        }
    }
}

void coverage_each_unmoved(const program *self, const coverage *seen, unmoved_visitor *visit,
                           void *context) {
    report report = {seen, (const unit *)self, .visit = visit, .context = context};
    const tree *const tree = report.unit->tree;
    for (uint32_t i = 0; i < tree->rule_count; i++) {
        const node *first = NULL;
        report.rule = &report.unit->rules[i].base;
        if (has_moved(&report, tree->rules[i].body, &first))
            report_branches(&report, tree->rules[i].body);
        else if (first)
            visit(context, report.rule->name, 0, 0);
    }
}
