/* What the passes from text to tree share: the arena, the names and the diagnostics.
 *
 * The tree or the reader owns all memory, so a pass that cannot go on simply jumps out. Names are
 * interned: two are equal if their pointers are, and each leads to its symbol. */
#ifndef LANG_SYNTAX_READER_H
#define LANG_SYNTAX_READER_H

#include "base/list.h"
#include "lang/syntax/names.h"
#include "lang/syntax/tree.h"

#include <setjmp.h>

/* Up to the invariant, in the order of their keywords. */
typedef enum {
    DECLARES_RULE,
    DECLARES_INIT,
    DECLARES_MACRO,
    DECLARES_FUNCTION,
    DECLARES_SHARED,
    DECLARES_STREAM,
    DECLARES_INVARIANT,
    DECLARES_TERM, /* a lone term */
    DECLARES_ENUM, /* its constants come next */
    DECLARES_CONSTANT,
    DECLARATION_KINDS
} declaration_kind;

/* As parsed: each name in it is a NODE_NAME. */
typedef struct declaration declaration;
struct declaration {
    declaration_kind kind;
    const char *name;
    extent at;
    node *output, *parameters, *body;
    node *locals; /* its parts are names, each with its initial value as its part */
    declaration *next;

    uint32_t index;          /* among those of its kind */
    const routine *scanned;  /* the last rule for which a macro's assignments were collected */
    bool expanding, reached; /* of a macro or a function: now, and ever */
};

typedef struct {
    int token;        /* what the lexer makes of it; 0 until it has looked */
    bool names_macro; /* once the parser has surveyed the text */
    declaration *declared;
    /* In the resolver: the slot that it names, plus 1; and the last routine to have it as an input
     * or a local, with its number among the inputs and then the locals. */
    uint32_t bound, variable;
    const routine *owner;
    char name[];
} symbol;

typedef struct reader {
    tree *tree;
    const tree *model; /* whose enums a lone term may name; or NULL */
    jmp_buf abandon;
    bool out_of_memory;
    name_table symbols;
    LIST(node *) parts;       /* of the nodes that are being parsed, innermost last */
    LIST(variable) variables; /* of the routine being resolved: its inputs, then its locals */
    uint32_t node_count, reported[SEVERITY_COUNT];
    declaration *declarations;
} reader;

/* Jumps to `abandon`, as does each function below if memory is short. */
_Noreturn void reader_lacks_memory(reader *reader);
/* Zeroed. */
void *reader_alloc(reader *reader, size_t bytes);
__attribute__((format(printf, 2, 3))) char *reader_format(reader *reader, const char *format, ...);

symbol *reader_intern(reader *reader, const char *name, size_t length);
/* A name that reads as `like`, but that no text can refer to. */
const char *reader_hidden_name(reader *reader, const char *like);
static inline symbol *symbol_of(const char *name) {
    return (symbol *)(void *)(name - offsetof(symbol, name));
}

/* With room for `count` parts. */
node *reader_node(reader *reader, node_kind kind, extent at, uint32_t count);
/* Sets the height of a node whose parts are in place. */
node *reader_measure(reader *reader, node *node);

/* False if enough has been reported already, or something of that severity at that place. */
bool reader_would_report(const reader *reader, severity severity, extent at);
/* Returns the diagnostic, so that it can be given a note, or NULL if it was dropped. */
__attribute__((format(printf, 4, 5))) diagnostic *reader_report(reader *reader, severity severity,
                                                                extent at, const char *format, ...);
static inline void diagnostic_note(diagnostic *diagnostic, extent at, const char *note) {
    if (diagnostic) {
        diagnostic->note = note;
        diagnostic->note_at = at;
    }
}
/* Reports an error and reads no further. */
_Noreturn void reader_exceed(reader *reader, extent at, int limit, const char *what);
_Noreturn void reader_too_deep(reader *reader, extent at);

/* Finds the candidate that is spelt most like an unknown name. Start with only `wanted` set. */
typedef struct {
    const char *wanted, *best;
    size_t distance;
} suggestion;
void suggestion_consider(suggestion *suggestion, const char *name);
/* "; did you mean 'half'?", or "". */
const char *suggestion_text(reader *reader, const suggestion *suggestion);

/* Likewise for a keyword of another language, such as "; did you mean 'forall'?"; or NULL. */
const char *foreign_hint(const char *name);

/* The passes, in order. Each may assume that those before it found no error. */
void parse_declarations(reader *reader);
void parse_lone_term(reader *reader);
void resolve_declarations(reader *reader);
void lint_rules(reader *reader);

#endif
