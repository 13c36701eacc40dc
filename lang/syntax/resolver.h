/* From parsed declarations to routines. The parsed nodes are copied, never changed, since a macro
 * or a function resolves afresh at each use. After an error the copy goes on with a stand-in, so
 * that one pass finds them all. */
#ifndef LANG_SYNTAX_RESOLVER_H
#define LANG_SYNTAX_RESOLVER_H

#include "lang/syntax/reader.h"

typedef struct resolver {
    reader *reader;
    const declaration *declaration; /* that `routine` comes from */
    routine *routine;
    /* While a local's initial value is resolved, its number; else UINT32_MAX. */
    uint32_t initialising;

    /* Each slot in use, with what its name was bound to before. Those below `floor` belong to the
     * user of the macro or function that is being expanded, and cannot be seen. */
    struct {
        symbol *symbol;
        uint32_t shadowed;
    } slots[MAX_BOUND];
    uint32_t slot_count, floor;
    const node *use; /* the outermost use of a macro or function that is being expanded */
    uint32_t depth;
    bool in_return; /* where a rule may be applied like a function */
} resolver;

node *resolve_term(resolver *resolver, const node *parsed);
node *resolve_rule(resolver *resolver, const node *parsed);

/* For a macro or function that nothing uses: reports what would be wrong at any use. */
void resolve_unused(resolver *resolver, declaration *unused);

/* Adds to a resolved filter what its condition takes from outside. */
void add_captures(reader *reader, node *filter);

/* Adds a local to the routine, with a name like `stem` that is not in use, and returns its index.
 */
uint32_t add_fresh_local(resolver *resolver, const char *stem, extent at, uint32_t arity);

/* A rule's resolved body with no `return`. See returns.c. */
node *expand_returns(resolver *resolver, node *body);

#endif
