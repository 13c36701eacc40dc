/* A compiled model with its inputs: what <recasm/model.h> and the command are both built on.
 *
 * The model's constants and inputs are not counted, so it must outlive every value that comes from
 * its runs. A function that fails adds the reason to `message`, unless that is want of memory. */
#ifndef LANG_MODEL_H
#define LANG_MODEL_H

#include "base/list.h"
#include "lang/machine/machine.h"

#include <recasm/model.h>

struct recasm_model {
    unit *unit; /* NULL if it had errors */
    buffer message;
    LIST(value) inputs;
    unit *input_units; /* those whose filters the inputs may hold */
    uint32_t input_filters;
    /* The limits on making inputs. */
    quota quota;
    uint64_t deadline; /* by clock_now, or 0 */
};

/* In inputs.c. */

recasm_status model_add_input(recasm_model *model, const char *term);
/* Adds a list with a term on each line of a file, and writes that list as one `term`. */
recasm_status model_add_lines(recasm_model *model, const char *path, const char *text,
                              size_t length, buffer *term);
/* RECASM_INVALID, with a message, unless the model takes `count` inputs. */
recasm_status model_expect_inputs(recasm_model *model, size_t count);
void model_clear_inputs(recasm_model *model);

/* In model.c. */

/* Runs it on its inputs, as program_run does. */
recasm_status model_run(recasm_model *model, recasm_job *job, output_sink sink, outcome *outcome);
void outcome_release(outcome *outcome);

#endif
