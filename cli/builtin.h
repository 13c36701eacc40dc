/* The built-in models, as workloads. */
#ifndef CLI_BUILTIN_H
#define CLI_BUILTIN_H

#include "runtime/workload.h"

#define BUILTIN_NAMES "fib|queens|quicksort|mergesort"
#define BUILTIN_HELP                                                                               \
    "Built-in models:\n"                                                                           \
    "  fib N                 two calls for every N above 1\n"                                      \
    "  queens N              the ways to place N queens\n"                                         \
    "  quicksort COUNT|FILE  COUNT generated keys, which gives COUNT once they are checked,\n"     \
    "  mergesort COUNT|FILE  or a file with one integer a line, which gives the sorted list\n"

bool builtin_exists(const char *name);
/* From the operands MODEL and INPUT. Complains and returns NULL if they will not do. */
workload *builtin_load(int count, char *const *operands, uint64_t seed);
workload *builtin_from_recipe(const recipe *recipe);

#endif
