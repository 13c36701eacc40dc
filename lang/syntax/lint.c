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

static void lint_node(linter *linter, const node *node, const struct node *forall) {
    if (!node)
        return;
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
                     .started = reader_alloc(reader, tree->rule_count)};
    for (uint32_t i = 0; i < tree->rule_count; i++)
        lint_rule(&linter, &tree->rules[i]);
    if (!tree->has_init)
        return;
    linter.rule = tree->main;
    lint_node(&linter, tree->main->body, NULL);
    for (uint32_t i = 0; i < tree->rule_count; i++)
        if (!linter.started[i] && strcmp(tree->rules[i].name, "main") == 0)
            reader_report(reader, SEVERITY_WARNING, tree->rules[i].at,
                          "a model with 'init' has no main rule, and nothing spawns this one");
}
