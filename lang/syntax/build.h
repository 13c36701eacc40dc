/* Building resolved terms and rules, for the expansion of `return`.
 *
 * While it is being built, a tree may share nodes, and the `index` of a bound name is any number
 * that is unique in its scope. build_finish gives it the form that tree.h describes. A rule that
 * does nothing is NULL, and the builders fold `yes` and `no` away. */
#ifndef LANG_SYNTAX_BUILD_H
#define LANG_SYNTAX_BUILD_H

#include "lang/syntax/resolver.h"

typedef struct {
    resolver *resolver;
    extent at;      /* where messages about new nodes point */
    node *yes, *no; /* `true` and `false` */
    uint32_t names; /* the next new one; those of the text are below MAX_BOUND */
} builder;

builder builder_start(resolver *resolver, extent at);

node *build_node(builder *b, node_kind kind, node *const *parts, uint32_t count);
#define BUILD(b, kind, ...)                                                                        \
    build_node(b, kind, (node *[]){__VA_ARGS__}, sizeof((node *[]){__VA_ARGS__}) / sizeof(node *))
/* The same node with the same parts, but for a filter's captures. */
node *build_copy(builder *b, const node *original);

node *build_integer(builder *b, int64_t integer);
node *build_undef(builder *b);
node *build_builtin(builder *b, builtin_id id, node *argument);
/* A TERM_BOUND that nothing binds yet. */
node *build_name(builder *b, const char *like);
/* A TERM_LOCAL with room for its arguments. */
node *build_local(builder *b, uint32_t index);

node *build_and(builder *b, node *left, node *right);
node *build_not(builder *b, node *condition);
/* A term or a rule, as `kind` is TERM_IF or RULE_IF. */
node *build_if(builder *b, node_kind kind, node *condition, node *then, node *otherwise);
node *build_par(builder *b, node *first, node *second);
/* A term or a rule, as `body` is. */
node *build_let(builder *b, const node *name, node *content, node *body);
/* Makes `binder`, a node with a collection, bind `name`. */
node *build_binding(const node *name, node *binder);

/* The parts of a node, less a filter's captures. */
static inline uint32_t written_parts(const node *node) {
    return node->kind == TERM_FILTER ? 2 : node->count;
}

node *build_finish(builder *b, const node *body);

#endif
