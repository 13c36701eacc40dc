/* Running a model that is written in the model language.
 *
 * A model holds its code, its inputs and its last message. No two calls on one model may overlap,
 * but any number of models may run on one runtime at once. */
#ifndef RECASM_MODEL_H
#define RECASM_MODEL_H

#include <recasm/recasm.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct recasm_model recasm_model;

/* From a `.rasm` file, or from UTF-8 text that messages call `name`. They return RECASM_INVALID for
 * errors in the model, and RECASM_SYSTEM if the file cannot be read. Whatever they return, `*model`
 * can be asked for its message and must be destroyed; it is NULL only for want of memory. */
RECASM_API recasm_status recasm_model_load(const char *path, recasm_model **model);
RECASM_API recasm_status recasm_model_parse(const char *name, const char *text, size_t length,
                                            recasm_model **model);
/* NULL is ignored. */
RECASM_API void recasm_model_destroy(recasm_model *model);

/* The errors and warnings of the last call that loaded or compiled the model or set its inputs, in
 * whole lines that show the source. May be empty. */
RECASM_API const char *recasm_model_message(const recasm_model *model);

/* Makes later runs use native code, which gives the same results and counts, but sooner. It runs
 * the system's C compiler, $CC or cc, unless the user's cache has the model already. On
 * RECASM_SYSTEM the message says why, and the model can still be run. */
RECASM_API recasm_status recasm_model_compile(recasm_model *model);

/* One term for each input of the main rule or of `init`, such as "30" or "shuffle([1..99], 7)".
 * They serve every later run. */
RECASM_API recasm_status recasm_model_set_inputs(recasm_model *model, const char *const *terms,
                                                 size_t count);

typedef enum { RECASM_TEXT, RECASM_JSON } recasm_format;

typedef enum {
    RECASM_OUTPUT, /* a value of an output stream, in commit order, while the model runs */
    RECASM_RESULT, /* then, if the run succeeds, the main rule's output, if it has one */
    RECASM_SHARED  /* and each shared location that does not have its initial value */
} recasm_part;

/* Any thread may call it, but only one at a time. The strings last until it returns. It may cancel
 * the job. While it has an output, the run's other outputs and snapshots wait, and it cannot take a
 * snapshot itself. */
typedef void recasm_receiver(void *context, recasm_part part, const char *name, const char *value);

/* As recasm_run, and the job says why it failed. `receive` may be NULL. */
RECASM_API recasm_status recasm_model_run(recasm_job *job, recasm_model *model,
                                          recasm_format format, recasm_receiver *receive,
                                          void *context);

#ifdef __cplusplus
}
#endif
#endif
