/* Models in the model language, as workloads. */
#ifndef CLI_MODEL_H
#define CLI_MODEL_H

#include "runtime/workload.h"

/* With `fresh`, the inputs are the user's, so `@FILE` names a file, and warnings are shown. The
 * recipe is copied. Complains and returns NULL if it will not do. */
workload *model_workload(const recipe *recipe, bool fresh);

/* What the inputs, and the text of a result, may take. The options set them, for every model that
 * is loaded. */
extern struct input_limits {
    uint64_t bytes, nanoseconds;
    bool reached;
} input_limits;

#endif
