/* What the constructions share. */
#ifndef LANG_TRANSLATE_CONSTRUCTION_H
#define LANG_TRANSLATE_CONSTRUCTION_H

#include "lang/translate/translate.h"
#include "lang/translate/witness.h"

/* The first rule of that kind in `body`, or NULL. */
const node *find_rule(const node *body, node_kind kind);
/* Likewise in any of the model's rules; `init` is not one. */
const node *find_in_rules(const tree *tree, node_kind kind);

/* Fills in `rule_names`, so that no rule hides a built-in, nor `main` if the text will have its
 * own. */
void name_rules(printer *printer, bool own_main);

/* That the current routine has a move, and has not set the local `stopped` in place of a `stop`. */
void print_is_active(printer *printer, const char *stopped);

/* Closes the printer, and makes sure that its text is a model. */
refusal finish_translation(printer *printer);

#endif
