/* What the text of a model says about its kind, without a run. */
#ifndef LANG_SYNTAX_CLASSIFY_H
#define LANG_SYNTAX_CLASSIFY_H

#include "lang/syntax/tree.h"

/* A model is of the last kind that describes it. */
typedef enum {
    MACHINE_SEQUENTIAL, /* one agent */
    MACHINE_RECURSIVE,  /* it calls */
    MACHINE_PARALLEL,   /* it has a `forall` rule */
    MACHINE_CONCURRENT, /* it spawns, or its callees share locations */
} machine_kind;

machine_kind machine_kind_of(const tree *tree);
const char *machine_kind_name(machine_kind kind);

/* The union of `uses` over the rules and `init`. */
unsigned tree_uses(const tree *tree);

#define UNBOUNDED UINT64_MAX

/* At least the number of its elements, or UNBOUNDED if the text does not say. */
uint64_t collection_size(const node *term);
/* At least the number of calls in one move, or UNBOUNDED. It takes any guard to be possible. */
uint64_t calls_per_move(const node *rule);

/* Whether a rule is a `forall` or a `choose` over a collection whose size the text does not give.
 */
bool is_unbounded(const node *rule);
/* In the paper's sense: each agent runs one of a fixed set of sequential rules with bounded choice,
 * and all descend from one first move, which here may be `init`. */
bool is_finitely_composed(const tree *tree);

#endif
