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

/* ranges = NAME "in" term { "," NAME "in" term }, of which the first may have been read */
static node *parse_ranges_after(parser *parser, node *first) {
    const uint32_t base = parser_mark(parser);
    const extent at = parser->token.at;
    if (first)
        parser_push(parser, first);
    while (parser_mark(parser) == base || parser_accept(parser, TOKEN_COMMA)) {
        const node *const name = parse_name(parser);
        parser_expect(parser, TOKEN_IN);
        node *const range =
            make_operation(parser, NODE_NAME, name->at, parse_enclosed(parser), NULL);
        range->name = name->name;
        parser_push(parser, range);
    }
    return parser_reduce(parser, TERM_LIST, at, base);
}

node *parse_ranges(parser *parser) {
    return parse_ranges_after(parser, NULL);
}

/* [ "with" term ] */
node *parse_with(parser *parser) {
    return parser_accept(parser, TOKEN_WITH) ? parse_enclosed(parser) : NULL;
}

node *make_binder(parser *parser, node_kind kind, extent at, const node *range, node *const *parts,
                  uint32_t count) {
    const uint32_t base = parser_mark(parser);
    parser_push(parser, range->parts[0]);
    for (uint32_t i = 0; i < count; i++)
        parser_push(parser, parts[i]);
    node *const made = parser_reduce(parser, kind, at, base);
    made->name = range->name;
    return made;
}

/* quantifier = "exists" ranges "with" term | "forall" ranges "holds" term */
static node *parse_quantifier(parser *parser, node_kind kind, token_kind separator) {
    const extent at = parser->previous.at;
    const node *const ranges = parse_ranges(parser);
    parser_expect(parser, separator);
    node *made = parse_term(parser);
    for (uint32_t i = ranges->count; i-- > 0;)
        made = make_binder(parser, kind, at, ranges->parts[i], &made, 1);
    return made;
}

/* binds "in", where binds = NAME "=" term { "," NAME "=" term } */
node *parse_binds(parser *parser) {
    const uint32_t base = parser_mark(parser);
    const extent at = parser->previous.at;
    const bool in_binds = parser->in_binds;
    parser->in_binds = true;
    do {
        const node *const name = parse_name(parser);
        parser_expect(parser, TOKEN_EQUAL);
        node *const bind = make_operation(parser, NODE_NAME, name->at, parse_term(parser), NULL);
        bind->name = name->name;
        parser_push(parser, bind);
    } while (parser_accept(parser, TOKEN_COMMA));
    parser->in_binds = in_binds;
    if (!parser_accept(parser, TOKEN_IN))
        parser_expected(parser, "',' or 'in'");
    return parser_reduce(parser, TERM_LIST, at, base);
}

node *make_let(parser *parser, node_kind kind, const node *binds, node *body) {
    const uint32_t base = parser_mark(parser);
    const char **const names = reader_alloc(parser->reader, binds->count * sizeof *names);
    for (uint32_t i = 0; i < binds->count; i++) {
        names[i] = binds->parts[i]->name;
        parser_push(parser, binds->parts[i]->parts[0]);
    }
    parser_push(parser, body);
    node *const made = parser_reduce(parser, kind, binds->at, base);
    made->names = names;
    return made;
}

/* switch = "switch" term { "case" term ":" arm } [ "otherwise" [ ":" ] arm ] "endswitch"
 * It becomes `let subject = t in if subject = a then ... else ...`. */
node *parse_switch(parser *parser, node_kind branch, node *(*arm)(struct parser *)) {
    const extent at = parser->token.at;
    parser_advance(parser);
    node *const subject = make_operation(parser, NODE_NAME, at, parse_enclosed(parser), NULL);
    subject->name = reader_hidden_name(parser->reader, "subject");
    const uint32_t base = parser_mark(parser);
    while (parser_accept_word(parser, "case")) {
        const extent word = parser->previous.at;
        node *const label = parse_enclosed(parser);
        parser_push(parser, make_operation(parser, TERM_EQUAL, word,
                                           make_name(parser, word, subject->name), label));
        parser_expect(parser, TOKEN_COLON);
        parser_push(parser, arm(parser));
    }
    node *made = reader_node(parser->reader, branch == TERM_IF ? TERM_UNDEF : RULE_SKIP, at, 0);
    const bool has_otherwise = parser_accept_word(parser, "otherwise");
    if (has_otherwise) {
        parser_accept(parser, TOKEN_COLON);
        made = arm(parser);
    }
    if (!parser_accept_word(parser, "endswitch"))
        parser_expected(parser,
                        has_otherwise ? "'endswitch'" : "'case', 'otherwise' or 'endswitch'");
    while (parser_mark(parser) > base) {
        parser_push(parser, made);
        made = parser_reduce(parser, branch, at, parser_mark(parser) - 3);
    }
    return make_let(parser, branch == TERM_IF ? TERM_LET : RULE_LET,
                    make_operation(parser, TERM_LIST, at, subject, NULL), made);
}

/* conditional = "if" term "then" term "else" term */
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

node *make_comprehension(parser *parser, extent at, const node *ranges, node *condition,
                         node *element) {
    uint32_t i = ranges->count - 1;
    node *made =
        make_binder(parser, TERM_LIST_OF, at, ranges->parts[i], (node *[]){condition, element}, 2);
    while (i-- > 0) {
        made = make_binder(parser, TERM_LIST_OF, at, ranges->parts[i], (node *[]){NULL, made}, 2);
        made = make_operation(parser, TERM_FLATTEN, at, made, NULL);
    }
    return made;
}

static bool is_bare_name(const node *term) {
    return term->kind == NODE_NAME && !term->count;
}

/* A term `x in S` as a range, or NULL. */
static node *as_range(parser *parser, const node *term) {
    if (term->kind != TERM_IN || !is_bare_name(term->parts[0]))
        return NULL;
    node *const range = make_operation(parser, NODE_NAME, term->parts[0]->at, term->parts[1], NULL);
    range->name = term->parts[0]->name;
    return range;
}

/* comprehension = ranges [ "with" term ], after `element` and "|"
 * Or the paper's {x in S | c}, where what follows the bar is no range. */
static node *parse_comprehension(parser *parser, bool set, extent at, node *element) {
    const node *const filtered = set ? as_range(parser, element) : NULL;
    node *first = NULL;
    if (filtered) {
        const bool bare = parser->token.kind == TOKEN_NAME;
        node *condition = parse_enclosed(parser);
        if (!bare || !(first = as_range(parser, condition)))
            return make_binder(parser, TERM_FILTER, at, filtered, &condition, 1);
        if (first->name == filtered->name)
            reader_report(parser->reader, SEVERITY_WARNING, first->at,
                          "this binds '%s' again, so the set holds truth values; to filter, put "
                          "this test in parentheses",
                          first->name);
    }
    const node *const ranges = parse_ranges_after(parser, first);
    const node *range = ranges->parts[0];
    node *condition = parse_with(parser);
    if (!set)
        return make_comprehension(parser, at, ranges, condition, element);
    if (ranges->count > 1) {
        node *const all =
            make_operation(parser, NODE_NAME, at,
                           make_comprehension(parser, at, ranges, condition, element), NULL);
        all->name = reader_hidden_name(parser->reader, "x");
        return make_binder(parser, TERM_SET_OF, at, all,
                           (node *[]){NULL, make_name(parser, at, all->name)}, 2);
    }
    if (is_bare_name(element) && element->name == range->name)
        return make_binder(parser, TERM_FILTER, at, range, &condition, 1);
    return make_binder(parser, TERM_SET_OF, at, range, (node *[]){condition, element}, 2);
}

/* elements = term { "," term } | term ".." [ term ] | term "|" comprehension */
static node *parse_elements(parser *parser, bool set, extent at) {
    const uint32_t base = parser_mark(parser);
    node *const first = parse_enclosed(parser);
    if (parser_accept(parser, TOKEN_BAR))
        return parse_comprehension(parser, set, at, first);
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

/* primary = switch | application | collection | literal | "(" term ")" */
static node *parse_primary(parser *parser) {
    const extent at = parser->token.at;
    if (parser_at_switch(parser))
        return parse_switch(parser, TERM_IF, parse_enclosed);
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

/* prefixed = conditional | quantifier | "let" binds "in" term
 *          | ( "not" | "-" ) operand | primary { "[" term "]" } */
static node *parse_prefixed(parser *parser) {
    const extent at = parser->token.at;
    if (parser_accept(parser, TOKEN_IF))
        return parse_conditional(parser);
    if (parser_accept(parser, TOKEN_LET)) {
        const node *const binds = parse_binds(parser);
        return make_let(parser, TERM_LET, binds, parse_term(parser));
    }
    if (parser_accept(parser, TOKEN_EXISTS))
        return parse_quantifier(parser, TERM_EXISTS, TOKEN_WITH);
    if (parser_accept(parser, TOKEN_FORALL))
        return parse_quantifier(parser, TERM_FORALL, TOKEN_HOLDS);
    if (parser_accept(parser, TOKEN_NOT))
        return make_operation(parser, TERM_NOT, at, parse_operand(parser, BINDS_NOT), NULL);
    if (parser_accept(parser, TOKEN_MINUS)) {
        if (parser_accept(parser, TOKEN_INTEGER) || parser_accept(parser, TOKEN_FLOAT))
            return make_number(parser, at, true);
        return make_operation(parser, TERM_NEGATE, at, parse_operand(parser, BINDS_NEGATION), NULL);
    }
    node *term = parse_primary(parser);
    while (parser_accept(parser, TOKEN_OPEN_LIST)) {
        const extent opening = parser->previous.at;
        term = make_operation(parser, TERM_INDEX, opening, term, parse_enclosed(parser));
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

/* Each is `(not a) OPERATOR b`, or `(not a) OPERATOR (not b)`; `not` insists on a boolean. */
typedef struct {
    const char *word;
    precedence binds, right;
    node_kind kind;
} connective;

static const connective *next_connective(parser *parser) {
    static const connective connectives[] = {{"iff", BINDS_IFF, BINDS_IMPLIES, TERM_EQUAL},
                                             {"implies", BINDS_IMPLIES, BINDS_IMPLIES, TERM_OR},
                                             {"xor", BINDS_OR, BINDS_AND, TERM_UNEQUAL}};
    for (size_t i = 0; i < sizeof connectives / sizeof *connectives; i++)
        if (parser_at_keyword(parser, connectives[i].word))
            return &connectives[i];
    return NULL;
}

static node *parse_connected(parser *parser, const connective *how, node *left) {
    const extent at = parser->token.at;
    parser_advance(parser);
    node *right = parse_operand(parser, how->right);
    if (how->kind != TERM_OR)
        right = make_operation(parser, TERM_NOT, at, right, NULL);
    return make_operation(parser, how->kind, at, make_operation(parser, TERM_NOT, at, left, NULL),
                          right);
}

/* operand = prefixed { OPERATOR operand }, with operators at least as tight as `least` */
static node *parse_operand(parser *parser, precedence least) {
    parser_descend(parser);
    node *term = parse_prefixed(parser);
    for (bool compared = false;;) {
        const connective *const how = next_connective(parser);
        if (how && how->binds >= least) {
            term = parse_connected(parser, how, term);
            continue;
        }
        const node_kind kind = next_operator(parser);
        const precedence binds = operators[kind].precedence;
        const extent at = parser->token.at;
        if (binds < least)
            return parser_ascend(parser, term);
        if (compared && binds == BINDS_COMPARISON)
            parser_fail(parser, at, "comparisons do not chain; join them with 'and'");
        compared = binds == BINDS_COMPARISON;
        parser_advance(parser);
        term = make_operation(parser, kind, at, term, parse_operand(parser, binds + 1));
    }
}

/* term = operand */
node *parse_term(parser *parser) {
    return parse_operand(parser, BINDS_IFF);
}
