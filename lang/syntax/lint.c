/* What a resolved model may do, but either should not or the paper would not. */
#include "lang/syntax/classify.h"
#include "lang/syntax/reader.h"

#include <ctype.h>
#include <string.h>

enum { SHORTEST_MISSPELT = 4, MOST_COMPARISONS = 100000 };

typedef struct {
    reader *reader;
    const routine *rule;
    bool *warned;       /* for each rule: has its missing `stop` been reported */
    bool *gives_undef;  /* for each rule: does its text show a way to end with no output */
    bool *started;      /* for each rule: is it called or spawned */
    size_t comparisons; /* of names, which may be many */

    /* Of this rule. */
    bool read[MAX_LOCALS], reads_any;
    const node *call; /* one whose output is wanted, so that it is meant to return */
} linter;

static void lint_call(const linter *linter, const node *call, const node *forall) {
    reader *const reader = linter->reader;
    const routine *const callee = &reader->tree->rules[call->index];
    if (callee->uses & (READS_SHARED | ASSIGNS_SHARED) && !(callee->uses & USES_STOP) &&
        !linter->warned[call->index]) {
        linter->warned[call->index] = true;
        diagnostic_note(reader_report(reader, SEVERITY_WARNING, callee->at,
                                      "'%s' has no 'stop', so if its last step uses a shared "
                                      "location it stays idle, and its caller waits for ever",
                                      callee->name),
                        call->at, "it is called here");
    }
    const node *const output = call->parts[0];
    for (uint32_t i = 1; output && i < call->count; i++)
        if (call->parts[i]->kind == TERM_LOCAL && call->parts[i]->index == output->index)
            reader_report(reader, SEVERITY_STRICT, output->at,
                          "'%s' is both an input and the output of this call, which the paper "
                          "forbids",
                          output->name);
    if (forall)
        diagnostic_note(reader_report(reader, SEVERITY_STRICT, call->at,
                                      "the paper bounds the calls of one move, and this one is "
                                      "made for each element of a collection"),
                        forall->at, "it is under this 'forall'");
}

/* The `if a = undef` idiom */

static bool is_output(const node *location) {
    return location && location->kind == TERM_LOCAL && location->index == 0;
}

static bool may_be_undef(const node *term) {
    if (term->kind == TERM_IF)
        return may_be_undef(term->parts[1]) || may_be_undef(term->parts[2]);
    return term->kind == TERM_LET ? may_be_undef(term->parts[term->count - 1])
                                  : term->kind == TERM_UNDEF;
}

static bool has_kind(const node *node, node_kind kind) {
    bool found = node && node->kind == kind;
    for (uint32_t i = 0; node && !found && i < node->count; i++)
        found = has_kind(node->parts[i], kind);
    return found;
}

static bool assigns_undef(const node *rule) {
    bool found = rule && rule->kind == RULE_ASSIGN && is_output(rule->parts[0]) &&
                 may_be_undef(rule->parts[1]);
    for (uint32_t i = rule ? first_rule_part(rule) : 0; rule && !found && i < rule->count; i++)
        found = assigns_undef(rule->parts[i]);
    return found;
}

/* Whether some inputs end a new agent before it has assigned anything. */
static bool may_do_nothing(const node *rule) {
    if (!rule || rule->kind == RULE_SKIP || rule->kind == RULE_STOP)
        return true;
    if (rule->kind == RULE_LET || (rule->kind == RULE_PAR && rule->count == 1))
        return may_do_nothing(rule->parts[rule->count - 1]);
    if (rule->kind != RULE_IF || has_kind(rule->parts[0], TERM_LOCAL) ||
        has_kind(rule->parts[0], TERM_SHARED))
        return false;
    return may_do_nothing(rule->parts[1]) || may_do_nothing(rule->parts[2]);
}

/* A call into `local` among the rules that a branch is sure to apply, or NULL. */
static const node *call_into(const node *rule, const node *local) {
    if (rule->kind == RULE_CALL)
        return rule->parts[0] && rule->parts[0]->index == local->index ? rule : NULL;
    const node *found = NULL;
    for (uint32_t i = first_rule_part(rule); !found && i < rule->count; i++)
        found = rule->kind == RULE_PAR || rule->kind == RULE_LET ? call_into(rule->parts[i], local)
                                                                 : NULL;
    return found;
}

/* `branch` is taken if `condition` is `sense`. */
static void lint_guard(const linter *linter, const node *condition, bool sense,
                       const node *branch) {
    if (branch && condition->kind == (sense ? TERM_AND : TERM_OR)) {
        lint_guard(linter, condition->parts[0], sense, branch);
        lint_guard(linter, condition->parts[1], sense, branch);
    }
    if (!branch || condition->kind != (sense ? TERM_EQUAL : TERM_UNEQUAL) ||
        condition->parts[0]->kind != TERM_LOCAL || condition->parts[1]->kind != TERM_UNDEF)
        return;
    const node *const call = call_into(branch, condition->parts[0]);
    if (call && linter->gives_undef[call->index] && !has_kind(branch, RULE_ASSIGN) &&
        !has_kind(branch, RULE_STOP))
        reader_report(linter->reader, SEVERITY_WARNING, call->at,
                      "'%s' can give undef, and then this call is made again for ever; write the "
                      "rule with 'return', or guard the call with a local of its own",
                      call->name);
}

/* What no recursive ASM has. A call under a `forall` has a finding of its own. */
static void lint_beyond_paper(reader *reader, const node *rule) {
    if (rule->kind == RULE_SPAWN)
        reader_report(
            reader, SEVERITY_STRICT, rule->at,
            "a recursive ASM has no 'spawn': a caller waits for each agent that it makes");
    else if (is_unbounded(rule) && rule->kind == RULE_CHOOSE_IN)
        reader_report(reader, SEVERITY_STRICT, rule->at,
                      "the paper bounds choice, and the text does not bound this collection");
    else if (is_unbounded(rule) && !has_kind(rule, RULE_CALL))
        reader_report(reader, SEVERITY_STRICT, rule->at,
                      "a recursive ASM has no unbounded parallelism, and the text does not bound "
                      "this collection");
}

static void lint_node(linter *linter, const node *node, const struct node *forall) {
    if (!node)
        return;
    lint_beyond_paper(linter->reader, node);
    if (node->kind == RULE_IF) {
        lint_guard(linter, node->parts[0], true, node->parts[1]);
        lint_guard(linter, node->parts[0], false, node->parts[2]);
    }
    if (node->kind == TERM_LOCAL && node->index == 0 && linter->rule->has_output)
        reader_report(linter->reader, SEVERITY_STRICT, node->at,
                      "'%s' reads its own output '%s', which the paper forbids", linter->rule->name,
                      node->name);
    if (node->kind == TERM_LOCAL)
        linter->reads_any = linter->read[node->index] = true;
    if (node->kind == RULE_CALL || node->kind == RULE_SPAWN)
        linter->started[node->index] = true;
    if (node->kind == RULE_CALL)
        lint_call(linter, node, forall);
    if (node->kind == RULE_CALL && node->parts[0])
        linter->call = node;
    const bool assigns = node->kind == RULE_CALL || node->kind == RULE_ASSIGN;
    const struct node *const location = assigns ? node->parts[0] : NULL;
    for (uint32_t i = 0; location && i < location->count; i++)
        lint_node(linter, location->parts[i], forall);
    if (node->kind == RULE_FORALL && collection_size(node->parts[0]) == UNBOUNDED)
        forall = node;
    for (uint32_t i = assigns; i < node->count; i++)
        lint_node(linter, node->parts[i], forall);
}

/* Assigning a misspelt name makes a local. */
static void lint_unread(linter *linter, const variable *local) {
    const tree *const tree = linter->reader->tree;
    suggestion near = {.wanted = local->name};
    if (linter->rule->has_output)
        suggestion_consider(&near, linter->rule->locals->name);
    for (uint32_t i = 0; i < tree->shared_count && linter->comparisons++ < MOST_COMPARISONS; i++)
        suggestion_consider(&near, tree->shared[i].name);
    const bool numbered = isdigit((unsigned char)local->name[strlen(local->name) - 1]);
    if (near.best && near.distance <= 1 && !numbered)
        reader_report(linter->reader, SEVERITY_WARNING, local->at,
                      "'%s' is a local that nothing reads; did you mean '%s'?", local->name,
                      near.best);
}

static void lint_rule(linter *linter, const routine *rule) {
    linter->rule = rule;
    linter->call = NULL;
    linter->reads_any = false;
    memset(linter->read, 0, rule->local_count);
    lint_node(linter, rule->body, NULL);
    if (linter->call && !linter->reads_any && !(rule->uses & (USES_STOP | READS_SHARED)))
        reader_report(linter->reader, SEVERITY_WARNING, linter->call->at,
                      "'%s' makes this call again whenever it has returned; add 'stop' beside it, "
                      "or call only while its location is undef",
                      rule->name);
    for (uint32_t i = rule->has_output; i < rule->local_count; i++)
        if (!linter->read[i] && !rule->locals[i].initial &&
            strlen(rule->locals[i].name) >= SHORTEST_MISSPELT)
            lint_unread(linter, &rule->locals[i]);
}

void lint_rules(reader *reader) {
    const tree *const tree = reader->tree;
    linter linter = {reader, .warned = reader_alloc(reader, tree->rule_count),
                     .started = reader_alloc(reader, tree->rule_count),
                     .gives_undef = reader_alloc(reader, tree->rule_count)};
    for (uint32_t i = 0; i < tree->shared_count; i++)
        reader_report(reader, SEVERITY_STRICT, tree->shared[i].at,
                      "the agents of a recursive ASM share no location");
    for (uint32_t i = 0; i < tree->rule_count; i++)
        linter.gives_undef[i] =
            assigns_undef(tree->rules[i].body) || may_do_nothing(tree->rules[i].body);
    for (uint32_t i = 0; i < tree->rule_count; i++)
        lint_rule(&linter, &tree->rules[i]);
    if (!tree->has_init)
        return;
    reader_report(reader, SEVERITY_STRICT, tree->main->at,
                  "a recursive ASM starts with its main rule, and has no 'init'");
    linter.rule = tree->main;
    lint_node(&linter, tree->main->body, NULL);
    for (uint32_t i = 0; i < tree->rule_count; i++)
        if (!linter.started[i] && strcmp(tree->rules[i].name, "main") == 0)
            reader_report(reader, SEVERITY_WARNING, tree->rules[i].at,
                          "a model with 'init' has no main rule, and nothing spawns this one");
}
