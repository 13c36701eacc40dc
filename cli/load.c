#include "cli/load.h"

#include "cli/builtin.h"

workload *workload_load(int count, char *const *operands, uint64_t seed) {
    return builtin_load(count, operands, seed);
}

workload *workload_from_recipe(const recipe *recipe) {
    return builtin_from_recipe(recipe);
}
