/* Native code: a model's bytecode as C, compiled by the system's compiler and loaded.
 *
 * It has two layers, and neither has a meaning of its own.
 *
 * A *procedure* in C (procedures.c) keeps its registers in variables, does the cases of
 * machine/quick.h in line, and calls the interpreter's code for any other. It stands in for the
 * interpreter's loop, so all schedules, traces and checks run it.
 *
 * A rule's *driver* (drivers.c) also keeps the agent's locations in variables, and runs a callee by
 * a plain call. It writes frames only when the batch ends. It knows only the quick cases. A step
 * changes nothing, so on meeting any other it *retreats*: it drops the step, and hands the agent to
 * the usual driver, which takes the step again. */
#ifndef LANG_NATIVE_NATIVE_H
#define LANG_NATIVE_NATIVE_H

#include "lang/machine/code.h"

/* Appends the whole C file, which needs only the standard headers. */
void native_write(const unit *unit, buffer *to);

/* Compiles the model, or finds it in the cache, and makes the unit use it. Adds the reason for
 * RECASM_SYSTEM to `message`. */
recasm_status native_attach(unit *unit, buffer *message);
/* NULL is ignored. */
void native_close(void *library);

/* In cache.c. The handle of dlopen for that C, or NULL with the reason added to `message`. */
void *native_open(const buffer *code, buffer *message);

#endif
