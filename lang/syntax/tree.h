/* A model as a resolved tree, and the way from text to one.
 *
 * In a tree with no errors every name is a kind and an index, every count of arguments is right,
 * macros, functions and `return` are expanded, no node has two parents, and limits.h holds. The
 * tree owns all that it points to, a copy of the text included, and never changes. */
#ifndef LANG_SYNTAX_TREE_H
#define LANG_SYNTAX_TREE_H

#include "base/arena.h"
#include "lang/syntax/limits.h"
#include "lang/syntax/source.h"

#include <stdbool.h>

/* Name, spelling, and the least and most arguments. `domain` is TERM_DOMAIN. */
#define BUILTINS(X)                                                                                \
    X(LENGTH, "length", 1, 1)                                                                      \
    X(HEAD, "head", 1, 1)                                                                          \
    X(TAIL, "tail", 1, 1)                                                                          \
    X(TAKE, "take", 2, 2)                                                                          \
    X(DROP, "drop", 2, 2)                                                                          \
    X(CONCAT, "concat", 1, MAX_PARAMETERS)                                                         \
    X(UNION, "union", 2, 2)                                                                        \
    X(INTERSECT, "intersect", 2, 2)                                                                \
    X(MINUS, "minus", 2, 2)                                                                        \
    X(MIN, "min", 1, 2)                                                                            \
    X(MAX, "max", 1, 2)                                                                            \
    X(SUM, "sum", 1, 1)                                                                            \
    X(TO_LIST, "to_list", 1, 1)                                                                    \
    X(TO_SET, "to_set", 1, 1)                                                                      \
    X(ABS, "abs", 1, 1)                                                                            \
    X(FLOOR, "floor", 1, 1)                                                                        \
    X(SQRT, "sqrt", 1, 1)                                                                          \
    X(TO_TEXT, "to_text", 1, 1)                                                                    \
    X(SHUFFLE, "shuffle", 2, 2)                                                                    \
    X(RANDOM, "random", 3, 3)                                                                      \
    X(CHARS, "chars", 1, 1)                                                                        \
    X(TO_NUMBER, "to_number", 1, 1)                                                                \
    X(REPLACE, "replace", 3, 3)                                                                    \
    X(SIN, "sin", 1, 1)                                                                            \
    X(COS, "cos", 1, 1)                                                                            \
    X(EXP, "exp", 1, 1)                                                                            \
    X(LOG, "log", 1, 1)                                                                            \
    X(POW, "pow", 2, 2)

#define X(name, spelling, least, most) BUILTIN_##name,
typedef enum { BUILTINS(X) BUILTIN_COUNT } builtin_id;
#undef X

/* Beside each kind are its parts; one with `?` may be NULL.
 *
 * Bound names live in slots, numbered from 0 in each routine and used like a stack. A node that
 * `binds` puts each element of its collection in slot `index`, for the parts after the first. A
 * let puts its values, in order, in the slots from `index` on. */
typedef enum {
    TERM_UNDEF,
    TERM_BOOLEAN,  /* `integer` is 0 or 1 */
    TERM_INTEGER,  /* `integer`; a minus sign before a number is part of it */
    TERM_FLOAT,    /* `real`, finite */
    TERM_CONSTANT, /* tree.constants[index], of an enum */
    TERM_STRING,   /* `string`: valid UTF-8, which may hold NULs */

    TERM_BOUND,   /* slot `index` */
    TERM_INPUT,   /* routine.inputs[index] */
    TERM_LOCAL,   /* argument...; routine.locals[index] */
    TERM_SHARED,  /* argument...; tree.shared[index] */
    TERM_STREAM,  /* tree.streams[index]; only as the location of RULE_ASSIGN */
    TERM_DOMAIN,  /* a TERM_LOCAL or TERM_SHARED that takes arguments, here without them */
    TERM_BUILTIN, /* argument...; `index` is a builtin_id; `integer` is 1 if the text has none */

    TERM_OR, /* left, right; and so on to TERM_MOD */
    TERM_AND,
    TERM_EQUAL,
    TERM_UNEQUAL,
    TERM_LESS,
    TERM_AT_MOST,
    TERM_GREATER,
    TERM_AT_LEAST,
    TERM_IN,
    TERM_ADD,
    TERM_SUBTRACT,
    TERM_MULTIPLY,
    TERM_DIVIDE,
    TERM_DIV,
    TERM_MOD,
    TERM_NOT,     /* operand */
    TERM_NEGATE,  /* operand */
    TERM_INDEX,   /* list, index */
    TERM_FLATTEN, /* a list of lists; from a comprehension with several binders */
    TERM_IF,      /* condition, then, else */
    TERM_LET,     /* value..., body; if it has a `name`, the expansion of that function */

    TERM_LIST,       /* element... */
    TERM_SET,        /* element... */
    TERM_LIST_RANGE, /* first, last */
    TERM_SET_RANGE,  /* first, last? */
    TERM_LIST_OF,    /* binds: collection, with?, element */
    TERM_SET_OF,     /* binds: collection, with?, element */
    /* Binds: collection, with?, capture...; `{x | x in S with c}`, the one form that can be lazy.
     * There is a capture, with no arguments, for each TERM_BOUND, TERM_INPUT, TERM_LOCAL and
     * TERM_SHARED from outside that `c` mentions. Copies of one filter have the same `at`. */
    TERM_FILTER,
    TERM_EXISTS, /* binds: collection, condition */
    TERM_FORALL, /* binds: collection, condition */
    TERM_CALL,   /* argument...; tree.rules[index]; only until `return` is expanded */

    RULE_SKIP,
    RULE_STOP,
    RULE_ASSERT,    /* condition */
    RULE_ASSIGN,    /* location, value; a TERM_LOCAL, TERM_SHARED or TERM_STREAM */
    RULE_CALL,      /* location?, argument...; a TERM_LOCAL, and tree.rules[index] */
    RULE_SPAWN,     /* argument...; tree.rules[index] */
    RULE_PAR,       /* rule... */
    RULE_IF,        /* condition, then, else? */
    RULE_LET,       /* value..., body; if it has a `name`, the expansion of that macro */
    RULE_CHOOSE,    /* rule... */
    RULE_CHOOSE_IN, /* binds: collection, with?, body, ifnone? */
    RULE_FORALL,    /* binds: collection, with?, body */
    RULE_RETURN,    /* term; only until it is expanded */

    NODE_NAME, /* argument...; only until names are resolved */
} node_kind;

typedef struct node node;
struct node {
    node_kind kind;
    uint32_t index;
    extent at; /* its name, operator or keyword; of an assignment, the location's name */
    uint32_t count, height;
    node **parts;
    const char *name; /* that it refers to or binds */
    union {
        int64_t integer;
        double real;
        struct {
            const char *bytes;
            size_t length;
        } string;
        const char **names; /* of a let's values */
    };
};

/* The parts of a rule are terms up to this one, and rules from it on. */
static inline uint32_t first_rule_part(const node *rule) {
    switch (rule->kind) {
    case RULE_PAR:
    case RULE_CHOOSE:
        return 0;
    case RULE_IF:
        return 1;
    case RULE_CHOOSE_IN:
    case RULE_FORALL:
        return 2;
    case RULE_LET:
        return rule->count - 1;
    default:
        return rule->count;
    }
}

static inline bool binds_element(node_kind kind) {
    return (kind >= TERM_LIST_OF && kind <= TERM_FORALL) || kind == RULE_CHOOSE_IN ||
           kind == RULE_FORALL;
}

static inline bool is_let(const node *node) {
    return node->kind == TERM_LET || node->kind == RULE_LET;
}

static inline bool is_range(const node *term) {
    return (term->kind == TERM_LIST_RANGE || term->kind == TERM_SET_RANGE) && term->parts[1];
}

/* Which of a filter's captures a name is, from 1; or 0. */
static inline uint32_t filter_capture(const node *filter, const node *name) {
    for (uint32_t i = 2; i < filter->count; i++)
        if (filter->parts[i]->kind == name->kind && filter->parts[i]->index == name->index)
            return i - 1;
    return 0;
}

/* An input, a local or an output stream. */
typedef struct {
    const char *name;
    extent at;
    uint32_t arity;      /* above 0 for a family of locals */
    const node *initial; /* from `local`: a term over the inputs and earlier locals; or NULL */
} variable;

/* The constants of one enum are neighbours, and have the same `enumeration`. */
typedef struct {
    const char *name, *enumeration;
} enum_constant;

/* What a routine's text holds, whether or not a run comes to it. */
enum {
    USES_CALL = 1 << 0,
    USES_SPAWN = 1 << 1,
    USES_STOP = 1 << 2,
    USES_CHOOSE = 1 << 3,
    USES_FORALL = 1 << 4, /* the rule, not the quantifier */
    USES_STREAM = 1 << 5,
    READS_SHARED = 1 << 6,
    ASSIGNS_SHARED = 1 << 7,
    USES_RETURN = 1 << 8,
};

/* A body with the names that it can see: a rule, `init`, the initial value of a shared function
 * (whose parameters are the inputs), an invariant, or a lone term. Only a rule has locals. */
typedef struct routine {
    const char *name;
    extent at;
    const variable *inputs, *locals;
    uint32_t input_count, local_count;
    bool has_output; /* then it is locals[0] */
    unsigned uses;
    const node *body; /* NULL for a shared function with no initial value */
} routine;

/* SEVERITY_STRICT marks a breach of the paper's conditions that the language allows. */
typedef enum { SEVERITY_ERROR, SEVERITY_WARNING, SEVERITY_STRICT, SEVERITY_COUNT } severity;

typedef struct {
    severity severity;
    extent at;
    const char *message;
    const char *note; /* about `note_at`; or NULL */
    extent note_at;
} diagnostic;

typedef struct tree {
    source source;
    /* In the order of the text. With an error among them, nothing below them is of use. */
    diagnostic *diagnostics;
    uint32_t diagnostic_count, error_count;

    routine *rules, *shared, *invariants;
    variable *streams;
    enum_constant *constants;
    uint32_t rule_count, shared_count, invariant_count, stream_count, constant_count;
    /* What takes the inputs: one of `rules`, or `init`, which neither calls, stops nor assigns a
     * stream; or the lone term. */
    const routine *main;
    bool has_init;

    arena memory;
} tree;

/* Each takes UTF-8, which need not end with a NUL, and returns NULL only for want of memory. */
tree *tree_of_model(const char *name, const char *text, size_t length);
/* An input from the command line, or line `line` of the file `name`. It may name the enums
 * and constants of `model`, unless that is NULL. */
tree *tree_of_term(const tree *model, const char *name, size_t line, const char *text,
                   size_t length);
void tree_free(tree *tree);

/* Renders the diagnostics that are at least as grave as `mildest`. */
void tree_report(const tree *tree, severity mildest, buffer *to);

const char *builtin_spelling(builtin_id id);

/* Loosest first. BINDS_NOTHING is for the forms that reach as far right as they can. */
typedef enum {
    BINDS_NOTHING,
    BINDS_IFF,
    BINDS_IMPLIES,
    BINDS_OR,
    BINDS_AND,
    BINDS_NOT,
    BINDS_COMPARISON,
    BINDS_SUM,
    BINDS_PRODUCT,
    BINDS_NEGATION,
    BINDS_INDEX,
} precedence;

/* Both are for the kinds from TERM_OR to TERM_NEGATE. */
const char *operator_spelling(node_kind kind);
precedence operator_precedence(node_kind kind);

#endif
