/* From a resolved tree back to text that means the same, with hooks for the translations.
 *
 * A function's arguments are printed in place of its parameters, unless `keeps_arguments`. Every
 * name that is bound in the text is first made unlike all others in sight, so that none is
 * captured. Trouble is left in the buffer: `failed` for memory, `cut` for text too long or deep to
 * read back. */
#ifndef LANG_PRINT_PRINTER_H
#define LANG_PRINT_PRINTER_H

#include "lang/syntax/names.h"
#include "lang/syntax/tree.h"

/* What a slot stands for. It lives on the stack of whoever prints its scope. */
typedef struct binding {
    const struct binding *outer;
    uint32_t slot;
    const char *name;  /* or else */
    const node *value; /* a term in the scope `outer` */
    const char *turn;  /* under `numbers_turns`, a name that differs in each turn of its forall */
} binding;

typedef struct printer printer;
struct printer {
    const tree *tree;
    const routine *routine;
    buffer *to;
    bool one_line, keeps_arguments;

    /* Optional replacements, by index. */
    const char **rule_names, **local_names;
    node *const *input_values;
    /* Optional. Takes over a rule that has no rule as a part, or returns false. */
    bool (*rewrite)(printer *printer, const node *rule);
    /* Optional. Likewise for any term. */
    bool (*rewrite_term)(printer *printer, const node *term, precedence least);
    bool numbers_turns;
    /* For each stream, a local that holds its last value, since a stream cannot be read.
     * Optional. */
    const char **last_printed;

    /* Why the text will not do. */
    const char *excess;         /* of a text that is cut, unless that is for its length */
    const char *hidden_builtin; /* that it needs, and whose name the model has taken */

    const binding *scope;
    name_table given;    /* the names that were given out and are in scope */
    name_table declared; /* all that the model declares, once a fresh name is wanted */
    arena memory;
    size_t line_start;
    uint32_t indent, depth;
};

printer printer_open(const tree *tree, buffer *to);
void printer_close(printer *printer);
/* Cuts the text, because it has what `excess` says. */
void printer_give_up(printer *printer, const char *excess);
/* Zeroed, and freed with the printer. NULL sets `failed`. */
void *printer_alloc(printer *printer, size_t bytes);

/* A name like that one, which nothing else in the model has or will be given. */
__attribute__((format(printf, 2, 3))) const char *fresh_name(printer *printer, const char *format,
                                                             ...);
bool is_builtin(const char *name);
/* Call it before printing a built-in that is not the model's own text. */
void need_builtin(printer *printer, const char *name);
/* Likewise, but only a name with one argument hides it. */
void need_unary_builtin(printer *printer, const char *name);
/* Fills in `last_printed`. */
void name_last_printed(printer *printer);

static inline const char *rule_name(const printer *printer, uint32_t index) {
    return printer->rule_names ? printer->rule_names[index] : printer->tree->rules[index].name;
}

/* Scopes nest: each `enter` is undone by one `leave`. */
void enter_name(printer *printer, binding *binding, uint32_t slot, const char *name);
void enter_value(printer *printer, binding *binding, uint32_t slot, const node *value);
void leave(printer *printer);

/* Like printf, with these:
 *   %s  a string      %t  a term                  %r  a rule, on lines of its own
 *   %u  a uint32_t    %o  a term, as an operand   %b  a rule, in braces
 *   \n  a new line    ~   a space, or a new line if this one is long
 *   %{  opens braces and indents                  %}  closes them */
void print(printer *printer, const char *format, ...);
/* In parentheses, if it binds more loosely than `least`. */
void print_term(printer *printer, const node *term, precedence least);
void print_rule(printer *printer, const node *rule);
/* The parts of `node` from `first` on, with commas between and, if `after`, before. */
void print_terms(printer *printer, const node *node, uint32_t first, bool after);
/* `x in S with c` of a node that binds. It enters the name, and the caller leaves it. */
void print_binder(printer *printer, binding *binding, const node *node);
/* `let x = t, y = u in ` of a let from its value `part` on, and then its body. */
void print_let(printer *printer, const node *let, uint32_t part);
/* Calls `then` with the values of a let in scope. */
void with_values(printer *printer, const node *let, void (*then)(struct printer *, const void *),
                 const void *argument);

/* Whether the text alone shows that the rule has a move in every state. */
bool always_moves(const node *rule);
/* A term that is true when the rule has a move, or would fail an assertion. */
void print_has_move(printer *printer, const node *rule);
/* Under `numbers_turns`: a list that tells this use of a call or spawn from all others in its
 * move. */
void print_site(printer *printer, uint32_t site);

/* The enums, shared functions, streams and invariants. */
void print_state(printer *printer);
/* `(a, b)`, with `first` before them unless it is NULL. */
void print_inputs(printer *printer, const char *first);
/* `rule out <- name(first, inputs) = local … in`, of the current routine. */
void print_heading(printer *printer, const char *first);

#endif
