/* What the parsers of terms and of rules share. A syntax error jumps to `recover`, and parsing goes
 * on at the next declaration. */
#ifndef LANG_SYNTAX_PARSER_H
#define LANG_SYNTAX_PARSER_H

#include "lang/syntax/lexer.h"

typedef struct {
    reader *reader;
    lexer lexer;
    token token, previous;
    jmp_buf recover;
    uint32_t depth;
    bool in_binds; /* where `in` ends a term */

    /* For the warnings on layout: the rule that a keyword governed last, and the `if` whose first
     * arm is being parsed. */
    struct {
        token keyword, body;
        uint32_t end;
    } governed;
    const token *enclosing_if;
} parser;

void parser_advance(parser *parser);
bool parser_accept(parser *parser, token_kind kind);
void parser_expect(parser *parser, token_kind kind);
/* Likewise, and on failure points at what it would have closed. */
void parser_close(parser *parser, token_kind kind, const char *expected, extent opening);
_Noreturn void parser_fail(parser *parser, extent at, const char *message);
_Noreturn void parser_expected(parser *parser, const char *what);

/* Around each call that may recurse. */
void parser_descend(parser *parser);
node *parser_ascend(parser *parser, node *parsed);

static inline uint32_t parser_mark(const parser *parser) {
    return (uint32_t)parser->reader->parts.count;
}
void parser_push(parser *parser, node *part);
/* A node whose parts are all that was pushed since parser_mark gave `base`. */
node *parser_reduce(parser *parser, node_kind kind, extent at, uint32_t base);

node *parse_term(parser *parser);
node *parse_name(parser *parser);
/* Pushes each argument. */
void parse_args(parser *parser);
/* NAME [ args ] */
node *parse_application(parser *parser);
/* Pushes the collection and the condition, and returns the name. */
const char *parse_binder(parser *parser);

#endif
