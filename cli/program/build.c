/* Compiling a user's program against the library that came with this command. */
#include "base/compiler.h"
#include "cli/program/program.h"

#include <stdlib.h>
#include <unistd.h>

/* The libraries and the headers are beside the command in a build folder, and where the build has
 * said in an installation. */
static bool find_library(buffer *libraries, buffer *headers) {
    static const char *const places[][2] = {{".", "include"},
                                            {INSTALLED_LIBRARIES, INSTALLED_HEADERS}};
    char own[PATH_MAX] = "";
    char *const slash =
        readlink("/proc/self/exe", own, sizeof own - 1) > 0 ? strrchr(own, '/') : NULL;
    for (size_t i = 0; slash && i < sizeof places / sizeof *places; i++) {
        *slash = '\0';
        buffer_clear(libraries);
        buffer_printf(libraries, "%s/%s/librecasm.so", own, places[i][0]);
        if (!libraries->failed && access(libraries->text, R_OK) == 0) {
            *strrchr(libraries->text, '/') = '\0';
            buffer_printf(headers, "%s/%s", own, places[i][1]);
            return true;
        }
    }
    return false;
}

static void add_arguments(command_line *command, const c_program *program, bool instrumented,
                          const char *libraries, const char *headers) {
    /* A name that begins with - or @ would be taken for an option. */
    buffer_puts(&command->words, strchr("-@", *program->name) ? "./" : "");
    command_add(command, program->name);
    command_add_words(command, "-O2 -g -pthread " SANITIZER_FLAGS);
    const buffer *const flags = &program->options->flags.words;
    buffer_add(&command->words, buffer_text(flags), flags->length);
    /* After the user's own, so that these prevail. Warnings have been shown once. Compilers
     * do not instrument a struct that is passed or returned by value, unless they inline the call.
     */
    command_add_words(
        command, instrumented ? "-O1 -finline-functions -finline-limit=600 -w " RACE_COMPILE_FLAGS
                                " " RACE_LINK_FLAGS
                              : "");
    const char *const paths[] = {"-I",       headers,  "-L",       libraries,
                                 "-Xlinker", "-rpath", "-Xlinker", libraries};
    for (size_t i = 0; i < sizeof paths / sizeof *paths; i++)
        command_add(command, paths[i]);
    command_add_words(command, instrumented ? "-lrecasm_race -lrecasm -lm" : "-lrecasm -lm");
}

static bool compile(const c_program *program, const command_line *command) {
    const char **const arguments = command_vector(command);
    buffer messages = {0};
    const compiler_result result =
        arguments ? compiler_run(arguments, 0, &messages) : COMPILER_FAILED;
    if (result == COMPILER_MISSING && messages.length) {
        messages.text[messages.length - 1] = '\0';
        complain("%s", messages.text);
    } else if (!program_interrupted()) {
        fputs(buffer_text(&messages), stderr);
        if (result != COMPILER_SUCCEEDED)
            complain("%s does not compile; --cflags gives the compiler more flags and files",
                     program->name);
    }
    buffer_free(&messages);
    free(arguments);
    return result == COMPILER_SUCCEEDED;
}

bool program_compile(const c_program *program, bool instrumented, const char *executable) {
    buffer libraries = {0};
    buffer headers = {0};
    command_line command = {0};
    const bool found = find_library(&libraries, &headers);
    if (found) {
        add_arguments(&command, program, instrumented, libraries.text, buffer_text(&headers));
        command_add(&command, "-o");
        command_add(&command, executable);
    } else {
        complain("cannot find librecasm.so beside this command, or where it is installed");
    }
    const bool compiled = found && compile(program, &command);
    command_free(&command);
    buffer_free(&libraries);
    buffer_free(&headers);
    return compiled;
}
