/* What a resolved model may do, but either should not or the paper would not. */
#include "lang/syntax/classify.h"
#include "lang/syntax/reader.h"

typedef struct {
    reader *reader;
    const routine *rule;
    bool *warned; /* for each rule: has its missing `stop` been reported */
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

static void lint_node(const linter *linter, const node *node, const struct node *forall) {
    if (!node)
        return;
    if (node->kind == TERM_LOCAL && node->index == 0 && linter->rule->has_output)
        reader_report(linter->reader, SEVERITY_STRICT, node->at,
                      "'%s' reads its own output '%s', which the paper forbids", linter->rule->name,
                      node->name);
    if (node->kind == RULE_CALL)
        lint_call(linter, node, forall);
    const bool assigns = node->kind == RULE_CALL || node->kind == RULE_ASSIGN;
    const struct node *const location = assigns ? node->parts[0] : NULL;
    for (uint32_t i = 0; location && i < location->count; i++)
        lint_node(linter, location->parts[i], forall);
    if (node->kind == RULE_FORALL && collection_size(node->parts[0]) == UNBOUNDED)
        forall = node;
    for (uint32_t i = assigns; i < node->count; i++)
        lint_node(linter, node->parts[i], forall);
}

void lint_rules(reader *reader) {
    const tree *const tree = reader->tree;
    linter linter = {reader, NULL, reader_alloc(reader, tree->rule_count * sizeof(bool))};
    for (uint32_t i = 0; i < tree->rule_count; i++) {
        linter.rule = &tree->rules[i];
        lint_node(&linter, linter.rule->body, NULL);
    }
}
