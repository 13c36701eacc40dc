/* A user's program in C as the MODEL of run, bench and stress.
 *
 * It is built in a temporary folder, and started once for each trial. check/program/control.h is
 * how it is told what to do. As a workload, one run of it is one whole process. */
#ifndef CLI_PROGRAM_PROGRAM_H
#define CLI_PROGRAM_PROGRAM_H

#include "base/process.h"
#include "check/program/control.h"
#include "cli/settings.h"
#include "runtime/workload.h"

#define PROGRAM_HELP                                                                               \
    "MODEL may be a .c file with its own main, which $CC or cc compiles. The INPUTs are then "     \
    "its\n"                                                                                        \
    "arguments; put -- before one that begins with a dash.\n"

typedef struct {
    const char *executable; /* --program */
    command_line flags;
    bool ignores_output;
} program_options;

option_group program_group(program_options *options, bool compares);
/* Whether the options and operands name a program. It complains and exits if options for one are
 * given with another kind of model. */
bool is_program(const program_options *options, int count, char *const *operands);

typedef struct {
    workload base; /* first */
    const program_options *options;
    const settings *settings;
    const char *name; /* as the user gave it */
    char *const *arguments;
    int argument_count;
    char folder[PATH_MAX - 32];
    char executable[PATH_MAX];
    control *control;
    uint64_t kill_deadline; /* if not 0, it replaces the request's for killing a process */

    /* Of the latest process. */
    process ending;
    buffer output, errors; /* unless it printed where we do */
} c_program;

/* Builds it if it is a source. NULL once it has complained. `options` and `settings` outlive it. */
c_program *program_load(const program_options *options, const settings *settings, int count,
                        char *const *operands);
/* The same for a command that has one program, and may record it. It makes a job that has no
 * workers and only gathers counts and a failure. Unload it in either case. */
c_program *program_load_one(program_options *options, const settings *settings, int count,
                            char *const *operands, const char *trace_path, recasm_job **job);
void program_unload_one(c_program *program, program_options *options, recasm_job *job);
/* Compiles its source into `executable`, for the race detector or plainly. False once it has
 * complained. */
bool program_compile(const c_program *program, bool instrumented, const char *executable);

/* Whether a signal has come, which ends the command once the program is unloaded. */
bool program_interrupted(void);

/* The options that the user named, and the limits. */
control_request program_request(const settings *settings);
/* Runs one process. With `quiet`, what it prints is kept, and each such process gets the same
 * standard input. False once it has complained that the process could not be started or
 * controlled. */
bool program_start(c_program *program, const char *executable, const control_request *request,
                   bool quiet);
/* After that: fails the job if the process crashed, hung, or had a run that failed. */
recasm_status program_status(const c_program *program, recasm_job *job);
/* Adds its counts to the job's. */
void program_count(const c_program *program, recasm_job *job);
/* Of its runs' outputs, its exit status and, unless that is ignored, what it printed. */
uint64_t program_digest(const c_program *program);
/* The same as members of a JSON object. */
void program_json_outcome(const c_program *program, json_writer *out);
/* Shows the end of what a quiet process wrote to standard error. */
void program_show_errors(const c_program *program);
/* Writes what a process has recorded. False once it has complained. */
bool program_write_trace(const c_program *program, const char *path);

/* A descriptor that gives a quiet process the command's standard input, from its start. */
int input_begin(const char *folder);
void input_end(int input);

/* The commands. Each frees the options, and returns the exit status. */
int program_run_command(program_options *options, const settings *settings, int count,
                        char *const *operands, const char *trace_path);

typedef struct {
    uint64_t runs, nanoseconds; /* it stops at either */
    bool allows_races;
    const char *trace_path;
} program_test;

int program_stress_command(program_options *options, const settings *settings, int count,
                           char *const *operands, const program_test *test);

/* A finding of the race detector as a line, and the lines that say where. False if one of its kind
 * has been told for the same source lines, which `told` remembers. */
bool describe_finding(const detector_report *report, const memory_finding *found, buffer *told,
                      buffer *message, buffer *where);

#endif
