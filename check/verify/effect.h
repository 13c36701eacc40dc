/* What a move does, as a hash by which two linearisations are compared.
 *
 * It leaves out what depends on the moves that are not ordered with it: its picks, its reads of
 * shared locations, and the numbers of its new agents. No trace holds it. */
#ifndef CHECK_VERIFY_EFFECT_H
#define CHECK_VERIFY_EFFECT_H

#include "runtime/observer.h"

/* `program` is NULL for rules in C. Unless the step has a kernel, it need not have been applied:
 * `step` and `before` are enough. */
uint64_t effect_of(const program *program, const observed_move *move);

#endif
