/* Running the system's C compiler. */
#ifndef BASE_COMPILER_H
#define BASE_COMPILER_H

#include "base/process.h"

/* $CC, or cc. It may be several words, such as "ccache gcc -m64". */
const char *compiler_command(void);

typedef enum { COMPILER_SUCCEEDED, COMPILER_FAILED, COMPILER_MISSING } compiler_result;

/* Runs it with these arguments, which end with NULL. All that it prints is added to `messages`, and
 * so is the reason if it could not be run. `deadline` is by clock_now, or 0. */
compiler_result compiler_run(const char *const *arguments, uint64_t deadline, buffer *messages);

#endif
