/* The paper's constructions, from a model with no errors to the text of another.
 *
 * Each fills an empty buffer. It returns a refusal if the model is of the wrong kind, or if the
 * text would be past a limit of the language; want of memory is the buffer's `failed`. */
#ifndef LANG_TRANSLATE_TRANSLATE_H
#define LANG_TRANSLATE_TRANSLATE_H

#include "lang/syntax/tree.h"

typedef struct {
    const char *why; /* NULL if all is well; it may lie in the buffer */
    extent at;
} refusal;

/* The same model, with all that is only shorthand written out. */
refusal translate_to_plain(const tree *tree, buffer *to);

/* A recursive machine as spawned agents that never call. */
refusal translate_to_concurrent(const tree *tree, buffer *to);

/* A concurrent machine whose agents leave each of their moves to a callee. */
refusal translate_to_recursive(const tree *tree, buffer *to);

/* A fixed set of agents as one. It takes a run to find that set, so the first of these gives a
 * model to run on the inputs, and the second takes the result of that run, read back as a term.
 * With `interleaved`, each move is that of one agent, which needs no independence. */
refusal translate_to_census(const tree *tree, buffer *to);
refusal translate_to_sequential(const tree *tree, const node *census, bool interleaved, buffer *to);

#endif
