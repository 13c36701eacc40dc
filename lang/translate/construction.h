/* What the constructions share. */
#ifndef LANG_TRANSLATE_CONSTRUCTION_H
#define LANG_TRANSLATE_CONSTRUCTION_H

#include "lang/translate/translate.h"
#include "lang/translate/witness.h"

/* Fills in `rule_names`, so that no rule hides a built-in, nor `main` if the text will have its
 * own. */
void name_rules(printer *printer, bool own_main);

/* Prints the condition that the current routine has a move, and has not set the local `stopped` in
 * place of a `stop`. */
void print_is_active(printer *printer, const char *stopped);

/* Closes the printer, and makes sure that its text is a model. */
refusal finish_translation(printer *printer);

#endif
