/* Loading a program, and starting it under control. */
#include "cli/program/program.h"

#include "base/outfile.h"
#include "check/trace/join.h"
#include "cli/trace.h"
#include "scheduler/graph.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

enum { KEPT_OUTPUT = 1 << 30, SHOWN_ERRORS = 2000 };
/* Past a limit on time, its run has so long to end by itself and write its trace. */
enum { GRACE_NANOSECONDS = 1000000000 };
enum { PROGRAM = LONG_ONLY, CFLAGS, IGNORE_OUTPUT };

/* Options */

static const option all_options[] = {
    {"ignore-output", IGNORE_OUTPUT, NULL, "what a C program prints is no part of its outcome"},
    {"cflags", CFLAGS, "WORDS", "more flags and files for compiling a .c MODEL"},
    {"program", PROGRAM, "EXE", "in place of MODEL: a program that links the library"},
    {0}};

static bool take(void *state, const option *option, const char *value) {
    program_options *const options = state;
    if (option->id == PROGRAM)
        options->executable = value;
    else if (option->id == CFLAGS)
        command_add_words(&options->flags, value);
    options->ignores_output |= option->id == IGNORE_OUTPUT;
    return true;
}

option_group program_group(program_options *options, bool compares) {
    *options = (program_options){0};
    return (option_group){all_options + !compares, take, options};
}

bool is_program(const program_options *options, int count, char *const *operands) {
    const char *const suffix = count && !options->executable ? strrchr(*operands, '.') : NULL;
    const bool source = suffix && strcmp(suffix, ".c") == 0;
    if ((options->flags.words.length && !source) ||
        (options->ignores_output && !source && !options->executable)) {
        complain("%s is for a MODEL that is a .c file",
                 options->flags.words.length ? "--cflags" : "--ignore-output");
        exit(EXIT_TROUBLE);
    }
    return source || options->executable;
}

/* Signals. One that would end us first ends the program, so that its folder can be removed. */

static const int fatal_signals[] = {SIGHUP, SIGINT, SIGTERM, SIGPIPE};
static volatile sig_atomic_t caught;
static size_t loaded;

static void catch_signal(int signal) {
    caught = signal;
}

bool program_interrupted(void) {
    return caught;
}

static void handle_signals(void (*from)(int), void (*to)(int)) {
    for (size_t i = 0; i < sizeof fatal_signals / sizeof *fatal_signals; i++) {
        struct sigaction before;
        if (sigaction(fatal_signals[i], NULL, &before) == 0 && before.sa_handler == from)
            sigaction(fatal_signals[i], &(struct sigaction){.sa_handler = to}, NULL);
    }
}

/* Processes */

typedef struct {
    char text[PATH_MAX];
} path;

static path in_folder(const c_program *program, const char *name) {
    path made;
    (void)snprintf(made.text, sizeof made.text, "%s/%s", program->folder, name);
    return made;
}

control_request program_request(const settings *settings) {
    control_request request = {.threads = (unsigned)settings->values[RECASM_THREADS],
                               .deadline =
                                   clock_deadline(settings->values[RECASM_MAX_NANOSECONDS])};
    memcpy(request.options, settings->values, sizeof request.options);
    request.imposed = settings->named;
    return request;
}

static bool is_controlled(const c_program *program) {
    const control *const control = program->control;
    if (control->library_version == control->version || program->ending.signal)
        return true;
    program_show_errors(program);
    if (control->library_version)
        complain("%s links another release of the library than this command's", program->name);
    else
        complain("%s did not answer: it does not use the library, or links release 0.1",
                 program->name);
    return false;
}

bool program_start(c_program *program, const char *executable, const control_request *request,
                   bool quiet) {
    memset(program->control, 0, sizeof *program->control);
    program->control->version = control_version();
    program->control->request = *request;
    buffer_clear(&program->output);
    buffer_clear(&program->errors);
    command_line command = {0};
    command_add(&command, executable);
    for (int i = 0; i < program->argument_count; i++)
        command_add(&command, program->arguments[i]);
    char setting[sizeof CONTROL_VARIABLE + PATH_MAX];
    (void)snprintf(setting, sizeof setting, CONTROL_VARIABLE "=%s", program->folder);
    const uint64_t deadline = program->kill_deadline ? program->kill_deadline : request->deadline;
    program->ending =
        (process){.output = quiet || program->settings->json ? &program->output : NULL,
                  .errors = quiet ? &program->errors : NULL,
                  .input = quiet ? input_begin(program->folder) : STDIN_FILENO,
                  .setting = setting,
                  .deadline = deadline ? deadline + GRACE_NANOSECONDS : 0,
                  .stop = &caught};
    (void)fflush(stdout);
    const int error = program->ending.input < 0 ? errno : process_run(&program->ending, &command);
    input_end(program->ending.input);
    command_free(&command);
    if (error)
        complain("cannot start %s: %s%s", program->name, strerror(error),
                 error == EACCES && !program->options->executable
                     ? "; name a folder in TMPDIR in which programs may run"
                     : "");
    return !error && !caught && is_controlled(program);
}

recasm_status program_status(const c_program *program, recasm_job *job) {
    const control_answer *const answer = &program->control->answer;
    const char *const when = answer->begun > answer->ended ? "during a run"
                             : answer->ended               ? "outside its runs"
                                                           : "before its first run";
    if (answer->status == RECASM_MOVE_LIMIT &&
        answer->counts[RECASM_MOVES] >= program->control->request.options[RECASM_MAX_MOVES])
        job_fail(job, answer->status, "the limit of %" PRIu64 " moves was reached",
                 program->control->request.options[RECASM_MAX_MOVES]);
    else if (program->ending.timed_out ||
             (answer->status == RECASM_TIME_LIMIT && program->control->request.deadline &&
              clock_now() >= program->control->request.deadline))
        job_fail(job, RECASM_TIME_LIMIT,
                 "%s hung or needs longer: the limit on time was reached %s", program->name,
                 answer->status == RECASM_TIME_LIMIT ? "during a run" : when);
    else if (answer->status)
        job_fail(job, answer->status == RECASM_INVALID ? RECASM_FAILED : answer->status, "%.*s",
                 MESSAGE_BYTES - 1, answer->message);
    else if (program->ending.signal)
        job_fail(job, program->ending.signal == SIGPIPE ? RECASM_CANCELLED : RECASM_FAILED,
                 "%s crashed %s: %s", program->name, when, strsignal(program->ending.signal));
    else
        return RECASM_OK;
    (void)snprintf(job->calls, sizeof job->calls, "%.*s", CALLS_BYTES - 1, answer->calls);
    return atomic_load(&job->status);
}

void program_count(const c_program *program, recasm_job *job) {
    const _Atomic uint64_t *const counts = program->control->answer.counts;
    for (recasm_count count = 0; count < (recasm_count)JOB_COUNTS; count++)
        if (count == RECASM_PEAK_AGENTS)
            job_count_peak(job, count, counts[count]);
        else
            job->counts[count] += counts[count];
    if (counts[RECASM_PEAK_BYTES] > job->quota.peak)
        job->quota.peak = counts[RECASM_PEAK_BYTES];
}

uint64_t program_digest(const c_program *program) {
    const size_t printed = program->options->ignores_output ? 0 : program->output.length;
    return hash_mix(program->control->answer.digest + (uint64_t)program->ending.status) +
           hash_bytes(buffer_text(&program->output), printed);
}

void program_json_outcome(const c_program *program, json_writer *out) {
    const char *const result = program->control->answer.output;
    buffer_printf(json_value(out, "result"), "%.*s", NAME_BYTES, *result ? result : "null");
    json_open(out, "shared", '{');
    json_close(out, '}');
    json_number(out, "exit_status", program->ending.signal ? NAN : (double)program->ending.status);
    json_text(out, "printed", &program->output);
}

void program_show_errors(const c_program *program) {
    const buffer *const errors = &program->errors;
    const size_t skipped = errors->length > SHOWN_ERRORS ? errors->length - SHOWN_ERRORS : 0;
    fwrite(buffer_text(errors) + skipped, 1, errors->length - skipped, stderr);
    if (errors->length && errors->text[errors->length - 1] != '\n')
        fputc('\n', stderr);
}

bool program_write_trace(const c_program *program, const char *path) {
    const control_answer *const answer = &program->control->answer;
    if (!answer->ended) {
        complain("no run of %s came to an end, so there is no trace to write", program->name);
        return false;
    }
    outfile out;
    buffer why = {0};
    int error = outfile_open(&out, path);
    const uint64_t joined = error ? 0 : traces_join(program->folder, answer->ended, &out, &why);
    error = joined ? outfile_finish(&out) : error;
    outfile_discard(&out);
    if (error || !joined)
        complain("cannot write %s: %s", path,
                 error ? outfile_reason(&out, error) : buffer_text(&why));
    else if (joined < answer->begun)
        complain("warning: the trace has only the first %" PRIu64 " of %" PRIu64
                 " runs, since one did not terminate",
                 joined, answer->begun);
    buffer_free(&why);
    return joined && !error;
}

/* The workload, for bench. The job's options are imposed, and its counts are those of the runs. */

static void replay_rounds(const c_program *program, observer *observer) {
    FILE *const file = fopen(in_folder(program, ROUNDS_FILE).text, "rbe");
    for (size_t ready = 0; file && fread(&ready, sizeof ready, 1, file) == 1;)
        observer->round(observer, ready);
    if (file)
        (void)fclose(file);
    unlink(in_folder(program, ROUNDS_FILE).text);
}

/* A file of zeros that is mapped, or NULL with `errno` set. With its room reserved, a full disk
 * cannot raise SIGBUS. */
static void *map_new_file(const c_program *program, const char *name, size_t bytes) {
    const int file = file_open(in_folder(program, name).text, O_RDWR | O_CREAT | O_TRUNC, 0600);
    if (file < 0)
        return NULL;
    void *const mapped = (errno = posix_fallocate(file, 0, (off_t)bytes)) == 0
                             ? mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0)
                             : MAP_FAILED;
    const int error = errno;
    close(file);
    errno = error;
    return mapped == MAP_FAILED ? NULL : mapped;
}

/* `to` stays empty unless the graph is whole. A stray write of the program's may have hit it. */
static void take_graph(const c_program *program, move_graph *mapped, move_graph *to) {
    if (!program->control->answer.graph_lacks_runs && graph_is_sound(mapped))
        memcpy(to, mapped, offsetof(move_graph, nodes) + mapped->count * sizeof *mapped->nodes);
    munmap(mapped, sizeof *mapped);
    unlink(in_folder(program, GRAPH_FILE).text);
}

static recasm_status run_process(workload *self, recasm_job *job) {
    c_program *const program = (c_program *)self;
    control_request request = program_request(program->settings);
    memcpy(request.options, job->options, sizeof request.options);
    request.imposed |=
        OFFER(RECASM_SCHEDULE) | OFFER(RECASM_COMMIT) | OFFER(RECASM_THREADS) | OFFER(RECASM_TIMED);
    request.threads = job->worker_count;
    request.counts_rounds = job->observer && job->observer->round;
    move_graph *const graph = job->graph ? map_new_file(program, GRAPH_FILE, sizeof *graph) : NULL;
    request.makes_graph = graph;
    request.imposed |= graph ? OFFER(RECASM_ORDER) : 0;
    const bool ended = program_start(program, program->executable, &request, true);
    if (graph)
        take_graph(program, graph, job->graph);
    if (!ended)
        return job_fail(job, caught ? RECASM_CANCELLED : RECASM_SYSTEM, "%s was not run to its end",
                        program->name);
    program_count(program, job);
    if (request.counts_rounds)
        replay_rounds(program, job->observer);
    recasm_status status = program_status(program, job);
    if (status == RECASM_OK && !program->control->answer.begun)
        status = job_fail(job, RECASM_INVALID, "%s exited with status %d and made no run",
                          program->name, program->ending.status);
    if (status == RECASM_FAILED || status == RECASM_INVALID)
        program_show_errors(program);
    return status;
}

static bool check_process(workload *self, uint64_t *digest) {
    *digest = program_digest((c_program *)self);
    return true;
}

static void destroy(workload *self) {
    c_program *const program = (c_program *)self;
    DIR *const folder = *program->folder ? opendir(program->folder) : NULL;
    for (const struct dirent *entry; folder && (entry = readdir(folder));)
        unlinkat(dirfd(folder), entry->d_name, 0);
    if (folder && closedir(folder) == 0)
        rmdir(program->folder);
    if (program->control)
        munmap(program->control, sizeof *program->control);
    buffer_free(&program->output);
    buffer_free(&program->errors);
    free(program);
    if (--loaded)
        return;
    handle_signals(catch_signal, SIG_DFL);
    if (caught)
        (void)raise(caught);
}

/* The folder's name is absolute, since the program may change its own. */
static bool make_folder(c_program *program) {
    char parent[PATH_MAX];
    const bool made = realpath(temporary_folder(), parent) &&
                      (size_t)snprintf(program->folder, sizeof program->folder, "%s/recasm-XXXXXX",
                                       parent) < sizeof program->folder &&
                      mkdtemp(program->folder);
    if (!made)
        *program->folder = '\0';
    program->control = made ? map_new_file(program, CONTROL_FILE, sizeof(control)) : NULL;
    if (!program->control)
        complain("cannot write in %s: %s", temporary_folder(), strerror(errno));
    return program->control;
}

c_program *program_load(const program_options *options, const settings *settings, int count,
                        char *const *operands) {
    const char *const name = options->executable ? options->executable : *operands;
    if (!options->executable && access(name, R_OK) != 0) {
        complain("cannot read %s: %s", name, strerror(errno));
        return NULL;
    }
    c_program *const program = calloc(1, sizeof *program);
    if (!program) {
        complain("%s", recasm_status_text(RECASM_NO_MEMORY));
        return NULL;
    }
    *program = (c_program){
        {.run = run_process, .check = check_process, .destroy = destroy, .is_process = true},
        options,
        settings,
        name,
        operands + !options->executable,
        count - !options->executable,
        .output.limit = KEPT_OUTPUT,
        .errors.limit = KEPT_OUTPUT};
    loaded++;
    handle_signals(SIG_DFL, catch_signal);
    bool ready = make_folder(program);
    if (options->executable) {
        /* A bare name is looked for here first, and then in $PATH. */
        (void)snprintf(program->executable, sizeof program->executable, "%s%s",
                       !strchr(name, '/') && access(name, F_OK) == 0 ? "./" : "", name);
    } else if (ready) {
        memcpy(program->executable, in_folder(program, "program").text, PATH_MAX);
        ready = program_compile(program, false, program->executable);
    }
    if (!ready)
        destroy(&program->base);
    return ready ? program : NULL;
}

c_program *program_load_one(program_options *options, const settings *settings, int count,
                            char *const *operands, const char *trace_path, recasm_job **job) {
    if (!(*job = job_create(NULL, 0)))
        complain("%s", recasm_status_text(RECASM_NO_MEMORY));
    bool safe =
        !trace_path || !options->executable || !would_overwrite(trace_path, options->executable);
    for (int i = 0; safe && trace_path && i < count; i++)
        safe = !would_overwrite(trace_path, operands[i]);
    return *job && safe ? program_load(options, settings, count, operands) : NULL;
}

void program_unload_one(c_program *program, program_options *options, recasm_job *job) {
    command_free(&options->flags);
    recasm_job_destroy(job);
    if (program)
        destroy(&program->base);
}
