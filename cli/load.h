/* From the operands MODEL and INPUT to something that runs. */
#ifndef CLI_LOAD_H
#define CLI_LOAD_H

#include "runtime/workload.h"

/* Complains and returns NULL if they will not do. */
workload *workload_load(int count, char *const *operands, uint64_t seed);
/* The same from a recipe, which is copied. It opens no file. */
workload *workload_from_recipe(const recipe *recipe);

#endif
