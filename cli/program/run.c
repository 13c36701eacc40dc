/* `recasm run` on a program in C. */
#include "cli/program/program.h"

static void print_json(const c_program *program, const recasm_job *job) {
    buffer text = {0};
    json_writer out = json_begin(&text);
    program_json_outcome(program, &out);
    json_open(&out, "outputs", '{');
    json_close(&out, '}');
    json_count(&out, "runs", program->control->answer.begun);
    json_counts(&out, job);
    json_string(&out, "ended", ending_word(job));
    json_print(&out, stdout);
}

static int run_once(c_program *program, recasm_job *job, const char *trace_path) {
    control_request request = program_request(program->settings);
    request.records = trace_path;
    if (!program_start(program, program->executable, &request, false))
        return EXIT_TROUBLE;
    program_count(program, job);
    recasm_status status = program_status(program, job);
    if (status == RECASM_CANCELLED) /* nobody reads what it prints */
        return EXIT_TROUBLE;
    if (status == RECASM_OK && program->ending.status)
        status = job_fail(job, RECASM_FAILED, "%s exited with status %d", program->name,
                          program->ending.status);
    else if (status == RECASM_OK && !program->control->answer.begun)
        complain("warning: %s made no run", program->name);
    const int exit_status = report_status(job, status, true);
    if (program->settings->json)
        print_json(program, job);
    if (program->settings->stats && fflush(stdout) == 0)
        report_counts(job);
    const bool traced = !trace_path || program_write_trace(program, trace_path);
    return traced || exit_status ? exit_status : EXIT_TROUBLE;
}

int program_run_command(program_options *options, const settings *settings, int count,
                        char *const *operands, const char *trace_path) {
    recasm_job *job = NULL;
    c_program *const program =
        program_load_one(options, settings, count, operands, trace_path, &job);
    const int exit_status = program ? run_once(program, job, trace_path) : EXIT_TROUBLE;
    program_unload_one(program, options, job);
    return exit_status;
}
