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

/* let = "let" binds "in" rule */
static node *parse_let(parser *parser) {
    const token keyword = parser->previous;
    const node *const binds = parse_binds(parser);
    if (parser->token.kind != TOKEN_BAD && !starts_rule(parser->token.kind))
        parser_expected(parser, "a rule (a membership test in a 'let' needs parentheses)");
    return make_let(parser, RULE_LET, binds, parse_governed(parser, &keyword));
}

/* forall = "forall" ranges [ "with" term ] "do" rule */
static node *parse_forall(parser *parser) {
    const token keyword = parser->previous;
    const node *const ranges = parse_ranges(parser);
    node *condition = parse_with(parser);
    parser_expect(parser, TOKEN_DO);
    node *made = parse_governed(parser, &keyword);
    for (uint32_t i = ranges->count; i-- > 0; condition = NULL)
        made = make_binder(parser, RULE_FORALL, keyword.at, ranges->parts[i],
                           (node *[]){condition, made}, 2);
    return made;
}

/* Several ranges become one over their tuples. `*binds` takes a tuple apart again. */
static node *range_of_tuples(parser *parser, const node *ranges, const node **binds) {
    const extent at = ranges->at;
    const uint32_t base = parser_mark(parser);
    for (uint32_t i = 0; i < ranges->count; i++)
        parser_push(parser, make_name(parser, at, ranges->parts[i]->name));
    node *const tuple = parser_reduce(parser, TERM_LIST, at, base);
    node *const range = make_operation(parser, NODE_NAME, at,
                                       make_comprehension(parser, at, ranges, NULL, tuple), NULL);
    range->name = reader_hidden_name(parser->reader, "tuple");
    for (uint32_t i = 0; i < ranges->count; i++) {
        node *const index = reader_node(parser->reader, TERM_INTEGER, at, 0);
        index->integer = i;
        node *const part =
            make_operation(parser, TERM_INDEX, at, make_name(parser, at, range->name), index);
        node *const bind = make_operation(parser, NODE_NAME, at, part, NULL);
        bind->name = ranges->parts[i]->name;
        parser_push(parser, bind);
    }
    *binds = parser_reduce(parser, TERM_LIST, at, base);
    return range;
}

/* "choose" ranges [ "with" term ] "do" rule [ "ifnone" rule ] */
static node *parse_choose_element(parser *parser) {
    const token keyword = parser->previous;
    const node *const ranges = parse_ranges(parser);
    node *parts[3] = {parse_with(parser)};
    parser_expect(parser, TOKEN_DO);
    parts[1] = parse_governed(parser, &keyword);
    parts[2] = parser_accept(parser, TOKEN_IFNONE) ? parse_governed(parser, &keyword) : NULL;
    const node *range = ranges->parts[0];
    if (ranges->count > 1) {
        const node *binds = NULL;
        range = range_of_tuples(parser, ranges, &binds);
        parts[0] = parts[0] ? make_let(parser, TERM_LET, binds, parts[0]) : NULL;
        parts[1] = make_let(parser, RULE_LET, binds, parts[1]);
    }
    return make_binder(parser, RULE_CHOOSE_IN, keyword.at, range, parts, 3);
}

static bool ends_arm(const parser *parser) {
    return parser_at_word(parser, "case") || parser_at_word(parser, "otherwise") ||
           parser_at_word(parser, "endswitch");
}

/* arm = rule { rule } */
static node *parse_arm(parser *parser) {
    const uint32_t base = parser_mark(parser);
    const extent at = parser->token.at;
    const token *const enclosing_if = parser->enclosing_if;
    parser->enclosing_if = NULL;
    do {
        if (ends_arm(parser))
            parser_expected(parser, "a rule, such as 'skip'");
        parser_push(parser, parse_rule(parser));
        while (parser_accept(parser, TOKEN_BARS) || parser_accept(parser, TOKEN_SEMICOLON))
            continue;
    } while (starts_rule(parser->token.kind) && !ends_arm(parser));
    parser->enclosing_if = enclosing_if;
    return parser_reduce(parser, RULE_PAR, at, base);
}

/* "choose" rule "|" rule { "|" rule }, unless a binder follows */
static node *parse_choose(parser *parser) {
    if (parser->token.kind == TOKEN_NAME && parser_peek(parser) == TOKEN_IN)
        return parse_choose_element(parser);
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
    if (!parser_accept(parser, TOKEN_ASSIGN)) {
        parser->foreign = parser->foreign ? parser->foreign : foreign_hint(name->name);
        return name;
    }
    parser_push(parser, name);
    parser_push(parser, parse_term(parser));
    return parser_reduce(parser, RULE_ASSIGN, name->at, base);
}

/* rule = named | block | if | let | choose | forall | "call" call | "spawn" call | "assert" term
 *      | "skip" | "stop" | "return" term | switch */
static node *parse_rule_form(parser *parser) {
    const token_kind kind = parser->token.kind;
    const extent at = parser->token.at;
    if (kind == TOKEN_LOCAL)
        parser_fail(parser, at, "'local' can stand only once, straight after a rule's '='");
    if (kind == TOKEN_OPEN)
        parser_fail(parser, at, "rules are grouped with braces, not parentheses");
    if (!starts_rule(kind))
        parser_expected(parser, "a rule");
    if (parser_at_switch(parser))
        return parse_switch(parser, RULE_IF, parse_arm);
    if (parser_at_keyword(parser, "return")) {
        parser_advance(parser);
        return make_operation(parser, RULE_RETURN, at, parse_term(parser), NULL);
    }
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
        return parse_forall(parser);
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

/* Declares an enum in `made`, and each of its constants, which are its `parameters`, after it. */
static void declare_enum(reader *reader, declaration *made, const node *name, node *constants) {
    *made = (declaration){DECLARES_ENUM, name->name, name->at, .parameters = constants};
    for (uint32_t i = 0; i < constants->count; i++, made = made->next) {
        made->next = reader_alloc(reader, sizeof *made);
        *made->next = (declaration){DECLARES_CONSTANT, constants->parts[i]->name,
                                    .at = constants->parts[i]->at};
    }
}

/* enum = "enum" NAME "=" "{" NAME { ( "," | "|" ) NAME } "}" */
static void parse_enum(parser *parser, declaration *made) {
    if (parser_at_word(parser, "domain") && parser_peek(parser) == TOKEN_NAME)
        parser_fail(parser, parser->token.at,
                    "an enum is written 'enum Name = { a, b }', without 'domain'");
    const node *const name = parse_name(parser);
    parser_expect(parser, TOKEN_EQUAL);
    const extent opening = parser->token.at;
    const uint32_t base = parser_mark(parser);
    parser_expect(parser, TOKEN_OPEN_SET);
    do
        parser_push(parser, parse_name(parser));
    while (parser_accept(parser, TOKEN_COMMA) || parser_accept(parser, TOKEN_BAR));
    parser_close(parser, TOKEN_CLOSE_SET, "',' or '}'", opening);
    declare_enum(parser->reader, made, name, parser_reduce(parser, TERM_LIST, opening, base));
}

static bool at_declaration(const parser *parser) {
    return starts_declaration(parser->token.kind) ||
           (parser_at_word(parser, "enum") && parser_peek(parser) == TOKEN_NAME);
}

static void expect_declaration_end(parser *parser) {
    if (parser->token.kind == TOKEN_END || at_declaration(parser) || parser->token.column == 1)
        return;
    const bool foreign =
        parser->foreign || (parser->token.kind == TOKEN_NAME && foreign_hint(parser->token.text));
    parser_expected(parser, starts_rule(parser->token.kind) && !foreign
                                ? "the next declaration (several rules need braces round them)"
                                : "the next declaration");
}

/* decl = "rule" heading "=" [ "local" binds "in" ] rule | ( "init" | "macro" ) heading "=" rule
 *      | "function" heading "=" term | "shared" heading [ "=" term ] | "output" NAME
 *      | "invariant" term | enum */
static void parse_declaration(parser *parser, declaration *made) {
    if (parser_accept_word(parser, "enum")) {
        parse_enum(parser, made);
        return;
    }
    if (!starts_declaration(parser->token.kind))
        parser_expected(parser,
                        "'rule', 'init', 'macro', 'function', 'enum', 'shared', 'output' or "
                        "'invariant'");
    parser->foreign = NULL;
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
    expect_declaration_end(parser);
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
    parser->foreign = NULL;
    /* One in the middle of a line is more likely a keyword that was taken for a name. */
    while (parser->token.kind != TOKEN_END &&
           !(at_declaration(parser) && starts_line(&parser->token) &&
             parser_peek(parser) != TOKEN_ASSIGN))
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
        while (*last)
            last = &(*last)->next;
    }
}

static node *name_again(parser *parser, const char *name) {
    return make_name(parser, (extent){0, 0},
                     reader_intern(parser->reader, name, strlen(name))->name);
}

/* Declares the model's enums again, after `last`. */
static void import_enums(parser *parser, declaration *last) {
    const tree *const model = parser->reader->model;
    for (uint32_t i = 0; model && i < model->constant_count;) {
        const char *const enumeration = model->constants[i].enumeration;
        const uint32_t base = parser_mark(parser);
        for (; i < model->constant_count && model->constants[i].enumeration == enumeration; i++)
            parser_push(parser, name_again(parser, model->constants[i].name));
        while (last->next)
            last = last->next;
        last->next = reader_alloc(parser->reader, sizeof *last);
        declare_enum(parser->reader, last->next, name_again(parser, enumeration),
                     parser_reduce(parser, TERM_LIST, (extent){0, 0}, base));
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
    import_enums(&parser, reader->declarations);
}
