/* Expands `return` into plain rules, so that no later pass knows of it. A rule becomes
 *
 *     if resume = undef then <the rule, with the first move of each `return` in its place>
 *     else if resume = 1 then <the later moves of the first `return` that calls> else ...
 *
 * equation.h writes those moves. */
#include "lang/syntax/equation.h"

typedef struct {
    builder b;
    /* Locals, or 0 until they are needed. Two returns of one step clash on `which`. */
    uint32_t resume, which;
    uint32_t returns, resumptions; /* so far */
    node *later;
} expansion;

/* The `forall` rules round a rule. */
typedef struct turn {
    const struct turn *outer;
    const node *forall;
} turn;

/* How many returns one step may reach: 0, 1, or 2 for more. */
static unsigned most_returns(const node *rule) {
    if (!rule)
        return 0;
    unsigned most = rule->kind == RULE_RETURN;
    for (uint32_t i = first_rule_part(rule); i < rule->count; i++) {
        const unsigned part = most_returns(rule->parts[i]);
        most = rule->kind == RULE_PAR ? most + part : part > most ? part : most;
    }
    return most > 1 || (most && rule->kind == RULE_FORALL) ? 2 : most;
}

static bool values_call(const node *let) {
    for (uint32_t i = 0; i + 1 < let->count; i++)
        if (has_call(let->parts[i]))
            return true;
    return false;
}

/* An outermost `if` or `let` that needs no call becomes a rule, and so is evaluated only once. */
static node *expand_term(expansion *x, node *term, uint32_t outer) {
    builder *const b = &x->b;
    if (!has_call(term))
        return build_result(b, term);
    if (term->kind == TERM_IF && !has_call(term->parts[0])) {
        node *const then = expand_term(x, term->parts[1], outer);
        return BUILD(b, RULE_IF, term->parts[0], then, expand_term(x, term->parts[2], outer));
    }
    if (term->kind == TERM_LET && !values_call(term)) {
        const uint32_t last = term->count - 1;
        term->kind = RULE_LET;
        term->parts[last] = expand_term(x, term->parts[last], term->index + last);
        return term;
    }
    if (!x->resume)
        x->resume = add_fresh_local(b->resolver, "resume", b->at, 0);
    node *const resume = build_local(b, x->resume);
    node *const number = build_integer(b, ++x->resumptions);
    node *later = NULL;
    node *const first =
        expand_equation(b, term, outer, BUILD(b, RULE_ASSIGN, resume, number), &later);
    x->later =
        x->later ? BUILD(b, RULE_IF, BUILD(b, TERM_EQUAL, resume, number), later, x->later) : later;
    return first;
}

/* `which := [number, element]`, which differs for each return that a step reaches. */
static node *mark_return(expansion *x, const turn *turns) {
    builder *const b = &x->b;
    node *mark = build_integer(b, ++x->returns);
    for (; turns; turns = turns->outer)
        mark = BUILD(b, TERM_LIST, mark, build_binding(turns->forall, build_name(b, "")));
    return BUILD(b, RULE_ASSIGN, build_local(b, x->which), mark);
}

static void check_stop(reader *reader, const node *block) {
    for (uint32_t i = 0; i < block->count; i++)
        if (block->parts[i]->kind == RULE_STOP && has_call(block)) {
            reader_report(reader, SEVERITY_ERROR, block->parts[i]->at,
                          "this would stop the agent before its 'return' has a value; leave it "
                          "out, since 'return' stops by itself");
            return;
        }
}

static node *expand_rule(expansion *x, node *rule, const turn *turns) {
    if (rule->kind == RULE_RETURN) {
        x->b.at = rule->at;
        node *const mark = x->which ? mark_return(x, turns) : NULL;
        return build_par(&x->b, mark, expand_term(x, rule->parts[0], rule->index));
    }
    if (rule->kind == RULE_PAR)
        check_stop(x->b.resolver->reader, rule);
    const turn inner = {turns, rule};
    for (uint32_t i = first_rule_part(rule); i < rule->count; i++)
        if (rule->parts[i])
            rule->parts[i] =
                expand_rule(x, rule->parts[i], rule->kind == RULE_FORALL ? &inner : turns);
    return rule;
}

node *expand_returns(resolver *resolver, node *body) {
    expansion x = {.b = builder_start(resolver, body->at)};
    builder *const b = &x.b;
    if (most_returns(body) > 1)
        x.which = add_fresh_local(resolver, "which_return", body->at, 0);
    body = expand_rule(&x, body, NULL);
    if (x.later)
        body = BUILD(b, RULE_IF, BUILD(b, TERM_EQUAL, build_local(b, x.resume), build_undef(b)),
                     body, x.later);
    return build_finish(b, body);
}
