/* The term of one `return`, as rules that make its calls over several moves.
 *
 * Each move looks at the whole term again, and asks three things of each subterm: whether its
 * value is `known` by now, that `value`, and the `calls` that it can make. Each application keeps
 * its result in a local, with an argument for each loop round it. Moves after the first read saved
 * copies of the bound names and locations, so all of them see one state and take the same branches.
 *
 * A subterm is `delayed` if it needs the result of a call. An application is `prompt` if neither
 * its arguments nor the conditions round it are. It is made in the first move and known in all
 * others, so only the rest need a local that says whether they have been made. */
#ifndef LANG_SYNTAX_EQUATION_H
#define LANG_SYNTAX_EQUATION_H

#include "lang/syntax/build.h"

bool has_call(const node *term);
/* Assigns the output and stops. */
node *build_result(builder *b, node *term);

/* Returns the rule for the first move, and gives that for the others as `*later`. Bound names below
 * `outer` are from outside the term. `suspend` joins the first move if it is not the last. */
node *expand_equation(builder *b, node *term, uint32_t outer, node *suspend, node **later);

#endif
