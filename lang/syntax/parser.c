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

/* Words of other languages are names here. */
static const char *foreign_hint(const token *token) {
    static const char *const hints[][2] = {
        {"while", "; there is no 'while': an agent repeats its rule, so 'if' will do"},
        {"seq", "; there is no 'seq': a step happens all at once, so keep a phase in a local"},
        {"return", "; there is no 'return': assign the name that stands before the rule's '<-'"},
        {"print", "; there is no 'print': declare an 'output', and assign it"},
        {"for", "; did you mean 'forall'?"},
        {"elseif", "; did you mean 'else if'?"},
        {"elif", "; did you mean 'else if'?"}};
    for (size_t i = 0; token->kind == TOKEN_NAME && i < sizeof hints / sizeof *hints; i++)
        if (strcmp(token->text, hints[i][0]) == 0)
            return hints[i][1];
    return NULL;
}

/* `what` starts with a quote where a term could have gone on, and not where a rule has ended. */
static const char *hint(const parser *parser, const char *what) {
    const token *const token = &parser->token;
    const char *const foreign = foreign_hint(foreign_hint(token) ? token : &parser->previous);
    if (foreign)
        return foreign;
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
    node *const name = reader_node(parser->reader, NODE_NAME, parser->previous.at, 0);
    name->name = parser->previous.text;
    return name;
}
