/* The built-in models that are one rule each. The sorts are in <recasm/sort.h>. */
#ifndef MODELS_MODELS_H
#define MODELS_MODELS_H

#include <recasm/recasm.h>

/* Beyond these, the results overflow. */
enum { FIB_MAX = 92, QUEENS_MAX = 27 };

/* Input: n. */
extern const recasm_rule fib_rule;
/* Inputs: n, 0, 0, 0. */
extern const recasm_rule queens_rule;

#endif
