/* What the parsers of terms and of rules share. A syntax error jumps to `recover`, and parsing goes
 * on at the next declaration.
 *
 * The words return, enum, switch, case, otherwise, endswitch, implies, iff and xor are not
 * reserved: the lexer gives them as names, and each is a keyword only where no name could stand.
 * The parser writes `switch`, the three connectives and several binders out in simpler forms. */
#ifndef LANG_SYNTAX_PARSER_H
#define LANG_SYNTAX_PARSER_H

#include "lang/syntax/lexer.h"

typedef struct parser {
    reader *reader;
    lexer lexer;
    token token, previous;
    jmp_buf recover;
    uint32_t depth;
    bool in_binds;            /* where `in` ends a term */
    bool surveyed, has_colon; /* see survey in parser.c */

    /* For the warnings on layout: the rule that a keyword governed last, and the `if` whose first
     * arm is being parsed. */
    struct {
        token keyword, body;
        uint32_t end;
    } governed;
    const token *enclosing_if;
    /* The hint for a word of another language that was taken for a macro in this declaration. */
    const char *foreign;
} parser;

void parser_advance(parser *parser);
bool parser_accept(parser *parser, token_kind kind);
void parser_expect(parser *parser, token_kind kind);
/* Likewise, and on failure points at what it would have closed. */
void parser_close(parser *parser, token_kind kind, const char *expected, extent opening);
token_kind parser_peek(const parser *parser);
/* Whether the next token is that word. */
bool parser_at_word(const parser *parser, const char *word);
bool parser_accept_word(parser *parser, const char *word);
/* Likewise, unless it begins an assignment, a call or the use of a macro. */
bool parser_at_keyword(parser *parser, const char *word);
bool parser_at_switch(parser *parser);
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
/* The parts of the result are names, each with its value as its part. */
node *parse_binds(parser *parser);
node *make_let(parser *parser, node_kind kind, const node *binds, node *body);
/* Likewise, each with its collection. */
node *parse_ranges(parser *parser);
/* The condition after "with", or NULL. */
node *parse_with(parser *parser);
/* A node that binds the name of `range`, with its collection and then these parts. */
node *make_binder(parser *parser, node_kind kind, extent at, const node *range, node *const *parts,
                  uint32_t count);
/* `[element | ranges with condition]` */
node *make_comprehension(parser *parser, extent at, const node *ranges, node *condition,
                         node *element);
node *make_name(parser *parser, extent at, const char *name);
/* `right` may be NULL. */
node *make_operation(parser *parser, node_kind kind, extent at, node *left, node *right);
/* `branch` is TERM_IF or RULE_IF, and `arm` parses a term or a rule. */
node *parse_switch(parser *parser, node_kind branch, node *(*arm)(struct parser *));

#endif
