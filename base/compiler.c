#include "base/compiler.h"

#include <stdlib.h>

const char *compiler_command(void) {
    const char *const chosen = secure_getenv("CC");
    return chosen && chosen[strspn(chosen, " \t")] ? chosen : "cc";
}

compiler_result compiler_run(const char *const *arguments, uint64_t deadline, buffer *messages) {
    command_line command = {0};
    command_add_words(&command, compiler_command());
    for (; *arguments; arguments++)
        command_add(&command, *arguments);
    process compiler = {.output = messages, .errors = messages, .deadline = deadline};
    const int error = process_run(&compiler, &command);
    command_free(&command);
    if (error)
        buffer_printf(messages,
                      "cannot run the C compiler '%s': %s; install one, or name it in CC\n",
                      compiler_command(), strerror(error));
    else if (compiler.timed_out)
        buffer_puts(messages, "the C compiler ran out of time\n");
    else if (compiler.signal)
        buffer_printf(messages, "the C compiler died: %s\n", strsignal(compiler.signal));
    return error                                ? COMPILER_MISSING
           : compiler.status || compiler.signal ? COMPILER_FAILED
                                                : COMPILER_SUCCEEDED;
}
