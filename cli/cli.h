/* What the commands share: exit statuses, messages and the parsing of arguments. */
#ifndef CLI_CLI_H
#define CLI_CLI_H

#include "base/json_writer.h"

#include <recasm/recasm.h>

#include <stdio.h>

enum { EXIT_DONE, EXIT_FOUND, EXIT_TROUBLE, EXIT_LIMIT };

typedef struct {
    const char *name;
    int id;            /* its letter, or LONG_ONLY or above */
    const char *value; /* what --help calls it; NULL for none; "[=N]" if it may be left out */
    const char *help;  /* NULL hides it */
} option;

enum { LONG_ONLY = 256 };

/* Options, and what takes them. The list ends with a zeroed entry. */
typedef struct {
    const option *options;
    /* False once it has complained. */
    bool (*take)(void *state, const option *option, const char *value);
    void *state;
} option_group;

typedef struct {
    const char *name, *operands, *summary;
    const char *details; /* the end of its --help, with an example */
    int (*main)(int argc, char **argv);
} command;

extern const command sort_command, run_command, check_command, bench_command, verify_command,
    view_command, stress_command, explore_command, translate_command, models_command;
/* What the program is when it is called sort. */
extern const command gnu_sort_command;

/* As --help calls it. */
extern const char *program_name;
/* As messages do. */
extern const char *message_prefix;

/* One line on standard error. Control characters in it are shown as escapes. */
__attribute__((format(printf, 1, 2))) void complain(const char *format, ...);

/* Gives each option to its group, and moves the operands to the front of `argv`. A negative number
 * is an operand. Returns their count; exits after --help or a complaint. */
int parse_arguments(const command *command, const option_group *groups, size_t group_count,
                    int argc, char **argv);

/* Each complains in the name of `what` if the text will not do. */
bool parse_number(const char *what, const char *text, uint64_t least, uint64_t most,
                  uint64_t *number);
bool parse_seconds(const char *what, const char *text, uint64_t *nanoseconds);
/* A number with a suffix: b, K, M, G, T, or % of memory. Without one it counts in `unit`. */
bool parse_size(const char *what, const char *text, uint64_t unit, uint64_t *bytes);
/* `choices` is like "depth|breadth". */
bool parse_choice(const char *what, const char *text, const char *choices, uint64_t *index);

/* "-" is standard input. */
const char *input_path(const char *path);
/* A whole text file, which the caller frees. Otherwise it complains and returns NULL; `advice` ends
 * the complaint about a file that is not text. */
char *read_input_text(const char *path, const char *advice, size_t *length);

/* Call it before anything is opened. It fills the standard descriptors that are closed, and makes a
 * fatal signal first remove the draft of an output file, if that has a name. */
void prepare_process(void);

/* A command's --json: opens its object in an empty buffer, then prints it whole and frees that. */
json_writer json_begin(buffer *text);
void json_print(json_writer *out, FILE *to);

/* Returns `status`, or EXIT_TROUBLE if output is missing: it could not be made, or not written. */
int finish_output(int status);

#endif
