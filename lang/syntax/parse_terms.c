/* Terms, by precedence climbing. */
#include "lang/syntax/parser.h"

static const struct {
    token_kind token;
    precedence precedence;
} operators[] = {
    [TERM_OR] = {TOKEN_OR, BINDS_OR},
    [TERM_AND] = {TOKEN_AND, BINDS_AND},
    [TERM_EQUAL] = {TOKEN_EQUAL, BINDS_COMPARISON},
    [TERM_UNEQUAL] = {TOKEN_UNEQUAL, BINDS_COMPARISON},
    [TERM_LESS] = {TOKEN_LESS, BINDS_COMPARISON},
    [TERM_AT_MOST] = {TOKEN_AT_MOST, BINDS_COMPARISON},
    [TERM_GREATER] = {TOKEN_GREATER, BINDS_COMPARISON},
    [TERM_AT_LEAST] = {TOKEN_AT_LEAST, BINDS_COMPARISON},
    [TERM_IN] = {TOKEN_IN, BINDS_COMPARISON},
    [TERM_ADD] = {TOKEN_PLUS, BINDS_SUM},
    [TERM_SUBTRACT] = {TOKEN_MINUS, BINDS_SUM},
    [TERM_MULTIPLY] = {TOKEN_TIMES, BINDS_PRODUCT},
    [TERM_DIVIDE] = {TOKEN_SLASH, BINDS_PRODUCT},
    [TERM_DIV] = {TOKEN_DIV, BINDS_PRODUCT},
    [TERM_MOD] = {TOKEN_MOD, BINDS_PRODUCT},
    [TERM_NOT] = {TOKEN_NOT, BINDS_NOT},
    [TERM_NEGATE] = {TOKEN_MINUS, BINDS_NEGATION},
};

const char *operator_spelling(node_kind kind) {
    return token_spellings[operators[kind].token];
}

precedence operator_precedence(node_kind kind) {
    return operators[kind].precedence;
}

static node *parse_operand(parser *parser, precedence least);

/* Between brackets, or between two keywords, `in` is an operator again. */
static node *parse_enclosed(parser *parser) {
    const bool in_binds = parser->in_binds;
    parser->in_binds = false;
    node *const term = parse_term(parser);
    parser->in_binds = in_binds;
    return term;
}

/* args = "(" [ term { "," term } ] ")" */
void parse_args(parser *parser) {
    const extent opening = parser->token.at;
    parser_expect(parser, TOKEN_OPEN);
    if (parser_accept(parser, TOKEN_CLOSE))
        return;
    int count = 0;
    do {
        if (++count > MAX_PARAMETERS)
            reader_exceed(parser->reader, parser->token.at, MAX_PARAMETERS, "arguments");
        parser_push(parser, parse_enclosed(parser));
    } while (parser_accept(parser, TOKEN_COMMA));
    parser_close(parser, TOKEN_CLOSE, "',' or ')'", opening);
}

/* application = NAME [ args ] */
node *parse_application(parser *parser) {
    const uint32_t base = parser_mark(parser);
    const char *const name = parser->token.text;
    const extent at = parser->token.at;
    parser_advance(parser);
    if (parser->token.kind == TOKEN_OPEN)
        parse_args(parser);
    node *const made = parser_reduce(parser, NODE_NAME, at, base);
    made->name = name;
    return made;
}

/* NAME "in" term */
static const char *parse_range(parser *parser) {
    const char *const name = parse_name(parser)->name;
    parser_expect(parser, TOKEN_IN);
    parser_push(parser, parse_enclosed(parser));
    return name;
}

/* binder = NAME "in" term [ "with" term ] */
const char *parse_binder(parser *parser) {
    const char *const name = parse_range(parser);
    parser_push(parser, parser_accept(parser, TOKEN_WITH) ? parse_enclosed(parser) : NULL);
    return name;
}

/* "exists" NAME "in" term "with" term | "forall" NAME "in" term "holds" term */
static node *parse_quantifier(parser *parser, node_kind kind, token_kind separator) {
    const uint32_t base = parser_mark(parser);
    const extent at = parser->previous.at;
    const char *const name = parse_range(parser);
    parser_expect(parser, separator);
    parser_push(parser, parse_term(parser));
    node *const made = parser_reduce(parser, kind, at, base);
    made->name = name;
    return made;
}

/* "if" term "then" term "else" term */
static node *parse_conditional(parser *parser) {
    const uint32_t base = parser_mark(parser);
    const extent at = parser->previous.at;
    parser_push(parser, parse_enclosed(parser));
    parser_expect(parser, TOKEN_THEN);
    parser_push(parser, parse_enclosed(parser));
    parser_expect(parser, TOKEN_ELSE);
    parser_push(parser, parse_term(parser));
    return parser_reduce(parser, TERM_IF, at, base);
}

/* elements = term { "," term } | term ".." [ term ] | term "|" binder */
static node *parse_elements(parser *parser, bool set, extent at) {
    const uint32_t base = parser_mark(parser);
    node *const first = parse_enclosed(parser);
    if (parser_accept(parser, TOKEN_BAR)) {
        const char *const name = parse_binder(parser);
        const bool filter = set && first->kind == NODE_NAME && first->name == name && !first->count;
        if (!filter)
            parser_push(parser, first);
        const node_kind kind = filter ? TERM_FILTER : set ? TERM_SET_OF : TERM_LIST_OF;
        node *const made = parser_reduce(parser, kind, at, base);
        made->name = name;
        return made;
    }
    parser_push(parser, first);
    if (parser_accept(parser, TOKEN_DOTS)) {
        if (!set && parser->token.kind == TOKEN_CLOSE_LIST)
            parser_fail(parser, parser->token.at, "a list needs an end; only a set can be {a..}");
        const bool endless = set && parser->token.kind == TOKEN_CLOSE_SET;
        parser_push(parser, endless ? NULL : parse_enclosed(parser));
        return parser_reduce(parser, set ? TERM_SET_RANGE : TERM_LIST_RANGE, at, base);
    }
    while (parser_accept(parser, TOKEN_COMMA))
        parser_push(parser, parse_enclosed(parser));
    return parser_reduce(parser, set ? TERM_SET : TERM_LIST, at, base);
}

/* collection = "[" [ elements ] "]" | "{" [ elements ] "}" */
static node *parse_collection(parser *parser, bool set) {
    const extent at = parser->previous.at;
    const token_kind closing = set ? TOKEN_CLOSE_SET : TOKEN_CLOSE_LIST;
    if (parser_accept(parser, closing))
        return reader_node(parser->reader, set ? TERM_SET : TERM_LIST, at, 0);
    node *const made = parse_elements(parser, set, at);
    if (made->kind == TERM_SET || made->kind == TERM_LIST)
        parser_close(parser, closing, set ? "',' or '}'" : "',' or ']'", at);
    else
        parser_close(parser, closing, set ? "'}'" : "']'", at);
    return made;
}

/* The number has been passed. `at` is where it or its sign starts. */
static node *make_number(parser *parser, extent at, bool negative) {
    const token *const number = &parser->previous;
    at.length = number->at.offset + number->at.length - at.offset;
    node *const made = reader_node(parser->reader, TERM_INTEGER, at, 0);
    if (number->kind == TOKEN_FLOAT) {
        made->kind = TERM_FLOAT;
        made->real = negative ? -number->real : number->real;
    } else if (number->magnitude > (uint64_t)INT64_MAX + negative) {
        parser_fail(parser, at, "this integer does not fit in 64 bits");
    } else {
        made->integer = (int64_t)(negative ? 0 - number->magnitude : number->magnitude);
    }
    return made;
}

/* literal = NUMBER | STRING | "true" | "false" | "undef" */
static node *parse_literal(parser *parser) {
    const extent at = parser->token.at;
    if (parser_accept(parser, TOKEN_INTEGER) || parser_accept(parser, TOKEN_FLOAT))
        return make_number(parser, at, false);
    node *const made = reader_node(parser->reader, TERM_UNDEF, at, 0);
    if (parser_accept(parser, TOKEN_STRING)) {
        made->kind = TERM_STRING;
        made->string.bytes = parser->previous.text;
        made->string.length = parser->previous.length;
    } else if (parser_accept(parser, TOKEN_TRUE) || parser_accept(parser, TOKEN_FALSE)) {
        made->kind = TERM_BOOLEAN;
        made->integer = parser->previous.kind == TOKEN_TRUE;
    } else if (!parser_accept(parser, TOKEN_UNDEF)) {
        parser_expected(parser, "a term");
    }
    return made;
}

/* primary = application | collection | literal | "(" term ")" */
static node *parse_primary(parser *parser) {
    const extent at = parser->token.at;
    if (parser->token.kind == TOKEN_NAME)
        return parse_application(parser);
    if (parser_accept(parser, TOKEN_OPEN_LIST) || parser_accept(parser, TOKEN_OPEN_SET))
        return parse_collection(parser, parser->previous.kind == TOKEN_OPEN_SET);
    if (!parser_accept(parser, TOKEN_OPEN))
        return parse_literal(parser);
    node *const term = parse_enclosed(parser);
    parser_close(parser, TOKEN_CLOSE, "')'", at);
    return term;
}

static node *apply(parser *parser, node_kind kind, extent at, node *left, node *right) {
    const uint32_t base = parser_mark(parser);
    parser_push(parser, left);
    if (right)
        parser_push(parser, right);
    return parser_reduce(parser, kind, at, base);
}

/* prefixed = conditional | quantifier | ( "not" | "-" ) operand | primary { "[" term "]" } */
static node *parse_prefixed(parser *parser) {
    const extent at = parser->token.at;
    if (parser_accept(parser, TOKEN_IF))
        return parse_conditional(parser);
    if (parser_accept(parser, TOKEN_EXISTS))
        return parse_quantifier(parser, TERM_EXISTS, TOKEN_WITH);
    if (parser_accept(parser, TOKEN_FORALL))
        return parse_quantifier(parser, TERM_FORALL, TOKEN_HOLDS);
    if (parser_accept(parser, TOKEN_NOT))
        return apply(parser, TERM_NOT, at, parse_operand(parser, BINDS_NOT), NULL);
    if (parser_accept(parser, TOKEN_MINUS)) {
        if (parser_accept(parser, TOKEN_INTEGER) || parser_accept(parser, TOKEN_FLOAT))
            return make_number(parser, at, true);
        return apply(parser, TERM_NEGATE, at, parse_operand(parser, BINDS_NEGATION), NULL);
    }
    node *term = parse_primary(parser);
    while (parser_accept(parser, TOKEN_OPEN_LIST)) {
        const extent opening = parser->previous.at;
        term = apply(parser, TERM_INDEX, opening, term, parse_enclosed(parser));
        parser_close(parser, TOKEN_CLOSE_LIST, "']'", opening);
    }
    return term;
}

/* The binary operator that comes next, or TERM_UNDEF. */
static node_kind next_operator(parser *parser) {
    if (parser->token.kind == TOKEN_ARROW)
        parser_fail(parser, parser->token.at,
                    "'<-' is the arrow of a call; to compare with a negative number, write '< -'");
    if (parser->token.kind == TOKEN_IN && parser->in_binds)
        return TERM_UNDEF;
    for (node_kind kind = TERM_OR; kind <= TERM_MOD; kind++)
        if (operators[kind].token == parser->token.kind)
            return kind;
    return TERM_UNDEF;
}

/* operand = prefixed { OPERATOR operand }, with operators at least as tight as `least` */
static node *parse_operand(parser *parser, precedence least) {
    parser_descend(parser);
    node *term = parse_prefixed(parser);
    for (bool compared = false;;) {
        const node_kind kind = next_operator(parser);
        const precedence binds = operators[kind].precedence;
        const extent at = parser->token.at;
        if (binds < least)
            return parser_ascend(parser, term);
        if (compared && binds == BINDS_COMPARISON)
            parser_fail(parser, at, "comparisons do not chain; join them with 'and'");
        compared = binds == BINDS_COMPARISON;
        parser_advance(parser);
        term = apply(parser, kind, at, term, parse_operand(parser, binds + 1));
    }
}

/* term = operand */
node *parse_term(parser *parser) {
    return parse_operand(parser, BINDS_OR);
}
