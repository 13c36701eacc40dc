/* What the running program's own ELF image tells: its variables, its thread-local storage, and the
 * library functions that it calls. */
#ifndef CHECK_PROGRAM_IMAGE_H
#define CHECK_PROGRAM_IMAGE_H

#include "check/program/probe.h"

/* Call it once, before the program's code has run. Returns where the program is loaded. `seen`
 * lists the library functions that are of no interest, and ends with NULL. */
uintptr_t image_open(const char *const *seen);

/* Of the calling thread. */
address_range image_thread_locals(void);
/* The variable that holds an address, and its name. Empty if there is none, or no symbols. */
address_range image_variable(uintptr_t address, const char **name);
/* Whether code belongs to recasm's own library. */
bool image_is_ours(const void *code);

/* Between these two, the dynamic linker notes which library functions the program calls: their
 * slots are made unbound again, and it binds each at its next call. A function that was bound from
 * the start, as under `-z now`, may have been called, and is visited too. */
void image_unbind_imports(void);
void image_bound_imports(void (*visit)(const char *name));

#endif
