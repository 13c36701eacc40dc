/* The bounded exploration witness of a rule: terms whose values settle its update sets. */
#ifndef LANG_TRANSLATE_WITNESS_H
#define LANG_TRANSLATE_WITNESS_H

#include "lang/print/printer.h"

/* The way from a rule's body down to one of its rules. */
typedef struct {
    struct {
        const node *rule;
        uint32_t part;
    } steps[MAX_NESTING];
    uint32_t length;
} rule_path;

typedef void rule_visitor(void *state, const node *node, const rule_path *path);

/* Visits `body` and each rule in it, in the order of the text. */
void walk_rules(const node *body, rule_visitor *visit, void *state);

/* Visits each term of the witness, with the path to its rule. Literals need no witness. A rule that
 * binds is visited as if it were a term: the number of its elements. */
void walk_witness(const node *body, rule_visitor *visit, void *state);

/* Under each forall or choose it is a list with an entry for each element. If `guarded`, it is
 * undef wherever the rule would not evaluate it, and so cannot fail unless the rule does. */
void print_witness_term(printer *printer, const node *term, const rule_path *path, bool guarded);

/* Fills an empty buffer with the terms of a rule's witness, each once and on a line of its own. */
void list_witness(const tree *tree, const routine *rule, buffer *to);

#endif
