/* Models in the model language, from the files that users name. Each function that fails has
 * complained, and returns NULL or false. */
#ifndef CLI_MODEL_H
#define CLI_MODEL_H

#include "cli/cli.h"
#include "lang/net/net.h"
#include "lang/syntax/tree.h"
#include "runtime/workload.h"

#include <stdio.h>

/* From the operands MODEL and INPUT. It shows the warnings. */
workload *model_load(int count, char *const *operands, uint64_t seed);
/* The recipe is copied. It opens no file. */
workload *model_from_recipe(const recipe *recipe);

/* For commands that do not run it. Shows the diagnostics down to `mildest`, and the tree may have
 * errors. */
tree *read_model(const char *path, severity mildest);

/* The text of the model for a net. It is empty if that fails. */
buffer read_net(const char *path, net_layout layout);

/* Writes the text and frees it. */
bool flush_buffer(buffer *text, FILE *to);

/* The option --native, for the commands that run a model. It holds for every model that is loaded.
 */
option_group native_group(void);
/* After a run: tells a user at a terminal of --native, if the run was long and interpreted. */
void suggest_native(const workload *model, const recasm_job *job);

/* What making the inputs may take. The options set them, for every model that is loaded. */
extern struct input_limits {
    uint64_t bytes, nanoseconds;
    bool reached;
} input_limits;

#endif
