/* Running another program and waiting for it. No shell is involved. */
#ifndef BASE_PROCESS_H
#define BASE_PROCESS_H

#include "base/buffer.h"

#include <signal.h>

/* A program and its arguments, each followed by a NUL. All zero is an empty one. */
typedef struct {
    buffer words;
} command_line;

void command_add(command_line *command, const char *word);
/* Splits at blanks. Quotes and backslashes protect them as in a shell, and nothing is expanded. */
void command_add_words(command_line *command, const char *text);
/* The words, ending with NULL, for the caller to free. NULL if memory is short. */
const char **command_vector(const command_line *command);
void command_free(command_line *command);

typedef struct {
    /* What it prints is added to these, which may be one. With NULL it prints where we do. */
    buffer *output, *errors;
    int input;           /* a descriptor for its standard input */
    const char *setting; /* "NAME=value" for its environment, or NULL */
    uint64_t deadline;   /* by clock_now, at which it is killed; or 0 */

    const volatile sig_atomic_t
        *stop; /* it is killed once a signal handler sets this; may be NULL */

    /* How it ended. */
    int status, signal;
    bool timed_out;
} process;

/* The program is looked for in $PATH. Returns the errno value if it could not be started. */
int process_run(process *child, const command_line *command);

#endif
