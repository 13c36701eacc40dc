#include "lang/syntax/parser.h"

#include <string.h>

void parser_advance(parser *parser) {
    parser->previous = parser->token;
    lexer_next(&parser->lexer, &parser->token);
}

bool parser_accept(parser *parser, token_kind kind) {
    if (parser->token.kind != kind)
        return false;
    parser_advance(parser);
    return true;
}

token_kind parser_peek(const parser *parser) {
    lexer ahead = parser->lexer;
    token next;
    lexer_next(&ahead, &next);
    return next.kind;
}

bool parser_at_word(const parser *parser, const char *word) {
    return parser->token.kind == TOKEN_NAME && lexer_spells(parser->token.text, word);
}

bool parser_accept_word(parser *parser, const char *word) {
    return parser_at_word(parser, word) && parser_accept(parser, TOKEN_NAME);
}

/* Goes through the whole text once, for the names of macros and for a colon. */
static void survey(parser *parser) {
    lexer all = lexer_start(parser->reader);
    for (token next = {.kind = TOKEN_BAD}; !parser->surveyed;) {
        const bool after_macro = next.kind == TOKEN_MACRO;
        lexer_next(&all, &next);
        if (after_macro && next.kind == TOKEN_NAME)
            symbol_of(next.text)->names_macro = true;
        parser->has_colon |= next.kind == TOKEN_COLON;
        parser->surveyed = next.kind == TOKEN_END;
    }
}

bool parser_at_keyword(parser *parser, const char *word) {
    if (!parser_at_word(parser, word))
        return false;
    survey(parser);
    lexer ahead = parser->lexer;
    token next;
    lexer_next(&ahead, &next);
    for (size_t open = next.kind == TOKEN_OPEN; open && next.kind != TOKEN_END;) {
        lexer_next(&ahead, &next);
        open += next.kind == TOKEN_OPEN;
        if (next.kind == TOKEN_CLOSE && --open == 0)
            lexer_next(&ahead, &next);
    }
    return next.kind != TOKEN_ASSIGN && next.kind != TOKEN_ARROW &&
           !symbol_of(parser->token.text)->names_macro;
}

/* In a term `switch - 1` could be either, but only a switch has a colon. */
bool parser_at_switch(parser *parser) {
    return parser_at_keyword(parser, "switch") && parser->has_colon;
}

void parser_fail(parser *parser, extent at, const char *message) {
    reader_report(parser->reader, SEVERITY_ERROR, at, "%s", message);
    longjmp(parser->recover, 1);
}

static const char *describe(const parser *parser, const token *token) {
    if (token->kind == TOKEN_END)
        return "the end of the text";
    if (token->kind == TOKEN_STRING)
        return "a string";
    if (token->kind == TOKEN_INTEGER || token->kind == TOKEN_FLOAT)
        return "a number";
    const bool keyword = token->kind >= TOKEN_RULE && token->kind <= TOKEN_FALSE;
    return reader_format(parser->reader, "%s'%.*s'", keyword ? "the keyword " : "",
                         (int)token->at.length,
                         parser->reader->tree->source.text + token->at.offset);
}

const char *foreign_hint(const char *name) {
    static const char in_steps[] = "; a step happens all at once, so keep a phase in a local, or "
                                   "use 'let' for a value that is needed later";
    static const char unclosed[] = "; only 'if', 'par' and 'switch' have a closing word, so leave "
                                   "this out, and put several rules in braces";
    static const char no_reserve[] = "; there is no reserve of new elements: take a number from a "
                                     "counter, or 'spawn' an agent";
    static const char no_loop[] =
        "; there is no 'while' or 'iterate': an agent repeats its rule, so 'if' will do";
    static const char *const hints[][2] = {
        {"while", no_loop},
        {"iterate", no_loop},
        {"seq", "; there is no 'seq': a step happens all at once, so keep a phase in a local"},
        {"seqblock", in_steps},
        {"endseqblock", in_steps},
        {"endseq", in_steps},
        {"extend", no_reserve},
        {"import", no_reserve},
        {"endlet", unclosed},
        {"endforall", unclosed},
        {"endchoose", unclosed},
        {"enddo", unclosed},
        {"endextend", unclosed},
        {"end", unclosed},
        {"switch", "; a switch is written 'switch t case a : ... otherwise ... endswitch'"},
        {"print", "; there is no 'print': declare an 'output', and assign it"},
        {"domain", "; a finite domain is written 'enum Name = { a, b }'"},
        {"universe", "; a finite domain is written 'enum Name = { a, b }'"},
        {"derived", "; did you mean 'function'?"},
        {"controlled", "; a location needs no declaration unless it is 'shared'"},
        {"exist", "; did you mean 'exists'?"},
        {"for", "; did you mean 'forall'?"},
        {"elseif", "; did you mean 'else if'?"},
        {"elif", "; did you mean 'else if'?"}};
    for (size_t i = 0; i < sizeof hints / sizeof *hints; i++)
        if (lexer_spells(name, hints[i][0]))
            return hints[i][1];
    return NULL;
}

/* `what` starts with a quote where a term could have gone on, and not where a rule has ended. */
static const char *hint(const parser *parser, const char *what) {
    const token *const token = &parser->token;
    if (token->kind == TOKEN_NAME && foreign_hint(token->text))
        return foreign_hint(token->text);
    if (parser->foreign)
        return parser->foreign;
    if (parser->previous.kind == TOKEN_NAME && foreign_hint(parser->previous.text))
        return foreign_hint(parser->previous.text);
    if (token->kind == TOKEN_BARS && what[0] == '\'')
        return "; did you mean 'or'?";
    if (token->kind == TOKEN_ASSIGN && what[0] == '\'')
        return "; did you mean '='?";
    if (token->kind == TOKEN_EQUAL && parser->previous.kind != TOKEN_EQUAL && what[0] != '\'')
        return "; an assignment is written ':='";
    if (token->kind == TOKEN_IN && parser->previous.kind == TOKEN_NAME && what[0] != '\'')
        return "; a membership test in a 'let' or 'local' needs parentheses";
    suggestion near = {.wanted = token->text};
    for (token_kind kind = TOKEN_RULE; token->kind == TOKEN_NAME && kind <= TOKEN_FALSE; kind++)
        if (strstr(what, reader_format(parser->reader, "'%s'", token_spellings[kind])))
            suggestion_consider(&near, token_spellings[kind]);
    return suggestion_text(parser->reader, &near);
}

static diagnostic *report_expected(parser *parser, const char *what) {
    const token *const token = &parser->token;
    if (token->kind == TOKEN_BAD) {
        reader_report(parser->reader, SEVERITY_ERROR, token->at, "%s", token->text);
        return NULL;
    }
    return reader_report(parser->reader, SEVERITY_ERROR, token->at, "expected %s, found %s%s", what,
                         describe(parser, token), hint(parser, what));
}

void parser_expected(parser *parser, const char *what) {
    report_expected(parser, what);
    longjmp(parser->recover, 1);
}

void parser_expect(parser *parser, token_kind kind) {
    if (!parser_accept(parser, kind))
        parser_expected(parser, reader_format(parser->reader, "'%s'", token_spellings[kind]));
}

void parser_close(parser *parser, token_kind kind, const char *expected, extent opening) {
    if (parser_accept(parser, kind))
        return;
    diagnostic *const found = report_expected(parser, expected);
    if (parser->token.line != parser->previous.line || parser->token.kind == TOKEN_END)
        diagnostic_note(found, opening, "this is still open");
    longjmp(parser->recover, 1);
}

void parser_descend(parser *parser) {
    if (++parser->depth > MAX_NESTING)
        reader_too_deep(parser->reader, parser->token.at);
}

node *parser_ascend(parser *parser, node *parsed) {
    parser->depth--;
    return parsed;
}

void parser_push(parser *parser, node *part) {
    if (!LIST_ADD(parser->reader->parts, part))
        reader_lacks_memory(parser->reader);
}

node *parser_reduce(parser *parser, node_kind kind, extent at, uint32_t base) {
    node *const made = reader_node(parser->reader, kind, at, parser_mark(parser) - base);
    for (uint32_t i = 0; i < made->count; i++)
        made->parts[i] = parser->reader->parts.at[base + i];
    parser->reader->parts.count = base;
    return reader_measure(parser->reader, made);
}

/* NAME */
node *parse_name(parser *parser) {
    if (!parser_accept(parser, TOKEN_NAME))
        parser_expected(parser, "a name");
    return make_name(parser, parser->previous.at, parser->previous.text);
}

node *make_name(parser *parser, extent at, const char *name) {
    node *const made = reader_node(parser->reader, NODE_NAME, at, 0);
    made->name = name;
    return made;
}

node *make_operation(parser *parser, node_kind kind, extent at, node *left, node *right) {
    const uint32_t base = parser_mark(parser);
    parser_push(parser, left);
    if (right)
        parser_push(parser, right);
    return parser_reduce(parser, kind, at, base);
}
