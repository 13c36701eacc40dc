#include "cli/load.h"

#include "cli/builtin.h"
#include "cli/cli.h"
#include "cli/model.h"

workload *workload_load(int count, char *const *operands, uint64_t seed) {
    if (count == 0) {
        complain("name a model: a .rasm file, or one of " BUILTIN_NAMES);
        return NULL;
    }
    if (builtin_exists(operands[0]))
        return builtin_load(count, operands, seed);
    return model_load(count, operands, seed);
}

workload *workload_from_recipe(const recipe *recipe) {
    return recipe->text ? model_from_recipe(recipe) : builtin_from_recipe(recipe);
}
