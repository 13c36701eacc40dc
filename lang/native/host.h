/* What a compiled model and the library know of each other. The model links to no name of the
 * library, so it loads into a program and a shared library alike. This header is copied into the
 * C of a model. */
#ifndef LANG_NATIVE_HOST_H
#define LANG_NATIVE_HOST_H

#include "lang/machine/quick.h"

struct instruction;

/* The interpreter's own code for one instruction. It returns the next. */
typedef const struct instruction *native_operation(workspace *work, value *r,
                                                   const struct instruction *at);
/* Stands for the interpreter's loop over `code`. */
typedef void native_procedure(workspace *work, value *r, const struct instruction *code);

/* The `number` of a frame whose span counts from 0. */
enum { RELATIVE_FRAME = 1 };

/* Rules are given by their numbers in the model. */
typedef struct {
    native_operation *const *operations;
    /* The driver that takes each step through the machine. */
    recasm_driver *drive;
    void (*retain)(value counted), (*release)(value counted);
    /* Writes a frame with these locations, and `undef` in the rest. Returns its end. */
    char *(*frame)(struct recasm_batch *batch, char *at, unsigned rule, unsigned into,
                   const value *locations, size_t count);
    value (*constant)(struct recasm_batch *batch, unsigned rule, size_t instruction);
    /* Asks for a stack of frames that reaches so far past `top`, from the next batch on. */
    void (*reserve)(struct recasm_batch *batch, const char *top, size_t bytes);
    bool (*failed)(struct recasm_batch *batch);
    bool (*deepen)(struct recasm_batch *batch, size_t live, size_t calls);
    struct recasm_pause *(*pause)(struct recasm_batch *batch);
} native_host;

/* What a model has for each of its procedures and rules, or NULL. */
typedef struct {
    native_procedure *const *procedures;
    recasm_driver *const *drivers;
} native_module;

/* The one name that a compiled model exports. */
typedef native_module native_entry(const native_host *host);
#define NATIVE_ENTRY "recasm_native_model"

#endif
