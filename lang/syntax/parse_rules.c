/* Rules and declarations, with the warnings on a layout that misleads. */
#include "lang/syntax/parser.h"

static node *parse_rule(parser *parser);

static bool starts_line(const token *token) {
    return token->column == token->indent;
}

static bool starts_rule(token_kind kind) {
    return kind == TOKEN_NAME || kind == TOKEN_OPEN_SET || kind == TOKEN_PAR || kind == TOKEN_IF ||
           kind == TOKEN_LET || kind == TOKEN_CHOOSE || kind == TOKEN_FORALL ||
           kind == TOKEN_CALL || kind == TOKEN_SPAWN || kind == TOKEN_ASSERT ||
           kind == TOKEN_SKIP || kind == TOKEN_STOP;
}

static bool starts_declaration(token_kind kind) {
    return kind >= TOKEN_RULE && kind <= TOKEN_INVARIANT;
}

/* The rule that `keyword` governs. Where several end together, the outermost is remembered. */
static node *parse_governed(parser *parser, const token *keyword) {
    const token body = parser->token;
    node *const rule = parse_rule(parser);
    parser->governed.keyword = *keyword;
    parser->governed.body = body;
    parser->governed.end = parser->previous.at.offset;
    return rule;
}

/* At the start of a rule whose neighbour ended with a governed one. */
static void check_indentation(parser *parser) {
    const token *const keyword = &parser->governed.keyword;
    const token *const body = &parser->governed.body;
    const token *const next = &parser->token;
    const bool set_off = starts_line(body) && body->column > keyword->indent;
    const bool misleads = starts_line(next) ? next->column > keyword->column ||
                                                  (set_off && next->column == body->column &&
                                                   next->column != keyword->column)
                                            : set_off && next->line == body->line;
    if (!misleads)
        return;
    const char *const spelling = token_spellings[keyword->kind];
    diagnostic_note(reader_report(parser->reader, SEVERITY_WARNING, next->at,
                                  "this rule is indented as if the '%s' governed it, but it does "
                                  "not; put the rules that it should govern in braces",
                                  spelling),
                    keyword->at, "this governs only one rule");
}

/* block = "{" { rule } "}" | "par" { rule } "endpar" */
static node *parse_block(parser *parser, token_kind closing) {
    const uint32_t base = parser_mark(parser);
    const extent at = parser->previous.at;
    const token *const enclosing_if = parser->enclosing_if;
    parser->enclosing_if = NULL;
    for (bool governed = false;;) {
        while (parser_accept(parser, TOKEN_BARS) || parser_accept(parser, TOKEN_SEMICOLON))
            continue;
        if (!starts_rule(parser->token.kind) && parser->token.kind != TOKEN_LOCAL &&
            parser->token.kind != TOKEN_OPEN)
            break;
        if (governed)
            check_indentation(parser);
        parser_push(parser, parse_rule(parser));
        governed = parser->governed.end == parser->previous.at.offset;
    }
    parser_close(parser, closing, closing == TOKEN_ENDPAR ? "a rule or 'endpar'" : "a rule or '}'",
                 at);
    parser->enclosing_if = enclosing_if;
    return parser_reduce(parser, RULE_PAR, at, base);
}

static void check_else(parser *parser, const token *keyword) {
    const token *const outer = parser->enclosing_if;
    const token *const word = &parser->previous;
    if (outer && starts_line(word) && word->column == outer->indent &&
        keyword->indent > outer->indent)
        diagnostic_note(reader_report(parser->reader, SEVERITY_WARNING, word->at,
                                      "this 'else' is indented as if it belonged to the outer "
                                      "'if'; put the inner one in braces"),
                        keyword->at, "it belongs to this one");
}

/* "if" term "then" rule [ "else" rule ] [ "endif" ] */
static node *parse_if(parser *parser) {
    const uint32_t base = parser_mark(parser);
    const token keyword = parser->previous;
    const token *const enclosing_if = parser->enclosing_if;
    parser_push(parser, parse_term(parser));
    parser_expect(parser, TOKEN_THEN);
    parser->enclosing_if = &keyword;
    parser_push(parser, parse_governed(parser, &keyword));
    parser->enclosing_if = enclosing_if;
    node *otherwise = NULL;
    if (parser_accept(parser, TOKEN_ELSE)) {
        check_else(parser, &keyword);
        otherwise = parse_governed(parser, &keyword);
    }
    parser_push(parser, otherwise);
    parser_accept(parser, TOKEN_ENDIF);
    return parser_reduce(parser, RULE_IF, keyword.at, base);
}

/* binds "in", where binds = NAME "=" term { "," NAME "=" term }. Each name holds its term. */
static node *parse_binds(parser *parser) {
    const uint32_t base = parser_mark(parser);
    const extent at = parser->previous.at;
    parser->in_binds = true;
    do {
        const node *const name = parse_name(parser);
        parser_expect(parser, TOKEN_EQUAL);
        parser_push(parser, parse_term(parser));
        node *const bind = parser_reduce(parser, NODE_NAME, name->at, parser_mark(parser) - 1);
        bind->name = name->name;
        parser_push(parser, bind);
    } while (parser_accept(parser, TOKEN_COMMA));
    parser->in_binds = false;
    if (!parser_accept(parser, TOKEN_IN))
        parser_expected(parser, "',' or 'in'");
    return parser_reduce(parser, RULE_LET, at, base);
}

/* "let" binds "in" rule */
static node *parse_let(parser *parser) {
    const uint32_t base = parser_mark(parser);
    const token keyword = parser->previous;
    const node *const binds = parse_binds(parser);
    const char **const names = reader_alloc(parser->reader, binds->count * sizeof *names);
    for (uint32_t i = 0; i < binds->count; i++) {
        names[i] = binds->parts[i]->name;
        parser_push(parser, binds->parts[i]->parts[0]);
    }
    if (parser->token.kind != TOKEN_BAD && !starts_rule(parser->token.kind))
        parser_expected(parser, "a rule (a membership test in a 'let' needs parentheses)");
    parser_push(parser, parse_governed(parser, &keyword));
    node *const made = parser_reduce(parser, RULE_LET, keyword.at, base);
    made->names = names;
    return made;
}

/* "forall" binder "do" rule | "choose" binder "do" rule [ "ifnone" rule ] */
static node *parse_binding_rule(parser *parser, node_kind kind) {
    const uint32_t base = parser_mark(parser);
    const token keyword = parser->previous;
    const char *const name = parse_binder(parser);
    parser_expect(parser, TOKEN_DO);
    parser_push(parser, parse_governed(parser, &keyword));
    if (kind == RULE_CHOOSE_IN)
        parser_push(parser,
                    parser_accept(parser, TOKEN_IFNONE) ? parse_governed(parser, &keyword) : NULL);
    node *const made = parser_reduce(parser, kind, keyword.at, base);
    made->name = name;
    return made;
}

static token_kind peek(const parser *parser) {
    lexer ahead = parser->lexer;
    token next;
    lexer_next(&ahead, &next);
    return next.kind;
}

/* "choose" rule "|" rule { "|" rule }, unless a binder follows */
static node *parse_choose(parser *parser) {
    if (parser->token.kind == TOKEN_NAME && peek(parser) == TOKEN_IN)
        return parse_binding_rule(parser, RULE_CHOOSE_IN);
    const uint32_t base = parser_mark(parser);
    const extent at = parser->previous.at;
    parser_push(parser, parse_rule(parser));
    parser_expect(parser, TOKEN_BAR);
    do
        parser_push(parser, parse_rule(parser));
    while (parser_accept(parser, TOKEN_BAR));
    parser->governed.end = 0; /* the alternatives have a layout of their own */
    return parser_reduce(parser, RULE_CHOOSE, at, base);
}

/* call = NAME args, after "<-", "call" or "spawn" */
static node *parse_call(parser *parser, node_kind kind, node *location) {
    const uint32_t base = parser_mark(parser);
    if (kind == RULE_CALL)
        parser_push(parser, location);
    if (parser->token.kind != TOKEN_NAME)
        parser_expected(parser, location ? "a rule's name (a value is assigned with ':=')"
                                         : "a rule's name");
    const node *const name = parse_name(parser);
    if (parser->token.kind != TOKEN_OPEN)
        parser_expected(parser, "'(', even for a rule with no inputs");
    parse_args(parser);
    node *const made = parser_reduce(parser, kind, name->at, base);
    made->name = name->name;
    return made;
}

/* named = loc ":=" term | loc "<-" NAME args | NAME [ args ] */
static node *parse_named(parser *parser) {
    const uint32_t base = parser_mark(parser);
    node *const name = parse_application(parser);
    if (parser_accept(parser, TOKEN_ARROW))
        return parse_call(parser, RULE_CALL, name);
    if (parser->token.kind == TOKEN_OPEN_LIST)
        parser_fail(parser, parser->token.at,
                    "a list cannot be changed in place; a family of locations is written f(i)");
    if (!parser_accept(parser, TOKEN_ASSIGN))
        return name;
    parser_push(parser, name);
    parser_push(parser, parse_term(parser));
    return parser_reduce(parser, RULE_ASSIGN, name->at, base);
}

/* rule = named | block | if | let | choose | forall | "call" call | "spawn" call | "assert" term
 *      | "skip" | "stop" */
static node *parse_rule_form(parser *parser) {
    const token_kind kind = parser->token.kind;
    const extent at = parser->token.at;
    if (kind == TOKEN_LOCAL)
        parser_fail(parser, at, "'local' can stand only once, straight after a rule's '='");
    if (kind == TOKEN_OPEN)
        parser_fail(parser, at, "rules are grouped with braces, not parentheses");
    if (!starts_rule(kind))
        parser_expected(parser, "a rule");
    if (kind == TOKEN_NAME)
        return parse_named(parser);
    parser_advance(parser);
    switch (kind) {
    case TOKEN_OPEN_SET:
        return parse_block(parser, TOKEN_CLOSE_SET);
    case TOKEN_PAR:
        return parse_block(parser, TOKEN_ENDPAR);
    case TOKEN_IF:
        return parse_if(parser);
    case TOKEN_LET:
        return parse_let(parser);
    case TOKEN_CHOOSE:
        return parse_choose(parser);
    case TOKEN_FORALL:
        return parse_binding_rule(parser, RULE_FORALL);
    case TOKEN_CALL:
        return parse_call(parser, RULE_CALL, NULL);
    case TOKEN_SPAWN:
        return parse_call(parser, RULE_SPAWN, NULL);
    case TOKEN_ASSERT:
        parser_push(parser, parse_term(parser));
        return parser_reduce(parser, RULE_ASSERT, at, parser_mark(parser) - 1);
    default:
        return reader_node(parser->reader, kind == TOKEN_SKIP ? RULE_SKIP : RULE_STOP, at, 0);
    }
}

static node *parse_rule(parser *parser) {
    parser_descend(parser);
    return parser_ascend(parser, parse_rule_form(parser));
}

/* [ params ], where params = "(" [ NAME { "," NAME } ] ")" */
static node *parse_parameters(parser *parser) {
    const uint32_t base = parser_mark(parser);
    const extent at = parser->token.at;
    if (parser_accept(parser, TOKEN_OPEN) && !parser_accept(parser, TOKEN_CLOSE)) {
        do {
            if (parser_mark(parser) - base == MAX_PARAMETERS)
                reader_exceed(parser->reader, parser->token.at, MAX_PARAMETERS, "parameters");
            parser_push(parser, parse_name(parser));
        } while (parser_accept(parser, TOKEN_COMMA));
        parser_close(parser, TOKEN_CLOSE, "',' or ')'", at);
    }
    return parser_reduce(parser, TERM_LIST, at, base);
}

/* heading = [ NAME "<-" ] NAME [ params ], or as much of it as that kind of declaration has */
static void parse_heading(parser *parser, declaration *made) {
    if (made->kind != DECLARES_INIT && made->kind != DECLARES_INVARIANT) {
        /* A bare arrow is the paper's way to show that there is no output. */
        if (made->kind == DECLARES_RULE)
            parser_accept(parser, TOKEN_ARROW);
        node *name = parse_name(parser);
        if (made->kind == DECLARES_RULE && parser_accept(parser, TOKEN_ARROW)) {
            made->output = name;
            name = parse_name(parser);
        }
        made->name = name->name;
        made->at = name->at;
    }
    if (made->kind != DECLARES_STREAM && made->kind != DECLARES_INVARIANT)
        made->parameters = parse_parameters(parser);
}

/* decl = "rule" heading "=" [ "local" binds "in" ] rule | ( "init" | "macro" ) heading "=" rule
 *      | "function" heading "=" term | "shared" heading [ "=" term ] | "output" NAME
 *      | "invariant" term */
static void parse_declaration(parser *parser, declaration *made) {
    if (!starts_declaration(parser->token.kind))
        parser_expected(parser, "'rule', 'init', 'macro', 'function', 'shared', 'output' or "
                                "'invariant'");
    made->kind = (declaration_kind)(parser->token.kind - TOKEN_RULE);
    made->name = token_spellings[parser->token.kind];
    made->at = parser->token.at;
    parser_advance(parser);
    parse_heading(parser, made);
    if (made->kind == DECLARES_STREAM ||
        (made->kind == DECLARES_SHARED && parser->token.kind != TOKEN_EQUAL &&
         parser->token.kind != TOKEN_ASSIGN))
        return;
    if (made->kind != DECLARES_INVARIANT)
        parser_expect(parser, TOKEN_EQUAL);
    if (made->kind > DECLARES_MACRO) {
        made->body = parse_term(parser);
        return;
    }
    if (made->kind == DECLARES_RULE && parser_accept(parser, TOKEN_LOCAL))
        made->locals = parse_binds(parser);
    made->body = parse_rule(parser);
    if (parser->token.kind != TOKEN_END && !starts_declaration(parser->token.kind) &&
        parser->token.column > 1)
        parser_expected(parser, starts_rule(parser->token.kind)
                                    ? "the next declaration (several rules need braces round them)"
                                    : "the next declaration");
}

/* After a syntax error, skips to the next declaration. */
static void try_declaration(parser *parser, declaration *made) {
    if (!setjmp(parser->recover)) {
        parse_declaration(parser, made);
        return;
    }
    parser->reader->parts.count = parser->depth = 0;
    parser->in_binds = false;
    parser->enclosing_if = NULL;
    /* One in the middle of a line is more likely a keyword that was taken for a name. */
    while (parser->token.kind != TOKEN_END &&
           !(starts_declaration(parser->token.kind) && starts_line(&parser->token) &&
             peek(parser) != TOKEN_ASSIGN))
        parser_advance(parser);
}

/* model = { decl } */
void parse_declarations(reader *reader) {
    parser parser = {.reader = reader, .lexer = lexer_start(reader)};
    parser_advance(&parser);
    declaration **last = &reader->declarations;
    for (int count = 0;
         parser.token.kind != TOKEN_END && reader->tree->error_count < MAX_DIAGNOSTICS; count++) {
        if (count == MAX_DECLARATIONS)
            reader_exceed(reader, parser.token.at, MAX_DECLARATIONS, "declarations");
        *last = reader_alloc(reader, sizeof **last);
        try_declaration(&parser, *last);
        last = &(*last)->next;
    }
}

/* input = term */
void parse_lone_term(reader *reader) {
    parser parser = {.reader = reader, .lexer = lexer_start(reader)};
    if (setjmp(parser.recover))
        return;
    parser_advance(&parser);
    reader->declarations = reader_alloc(reader, sizeof(declaration));
    *reader->declarations = (declaration){DECLARES_TERM, "input", .body = parse_term(&parser)};
    if (parser.token.kind != TOKEN_END)
        parser_expected(&parser, "the end of the term");
}
