/* For the commands that work on a model's text and do not run it. */
#ifndef CLI_CHECK_H
#define CLI_CHECK_H

#include "lang/syntax/tree.h"

#include <stdio.h>

/* The text of the model that a Petri net stands for. The caller frees it. False once it has
 * complained. */
bool read_net(const char *path, char **text, size_t *length);

/* Prints the diagnostics down to `mildest`. The tree may have errors. NULL once it has
 * complained. */
tree *read_model(const char *path, severity mildest);

/* Writes the text and frees it. False once it has complained that memory ran out. */
bool flush_buffer(buffer *text, FILE *to);

#endif
