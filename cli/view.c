#include "check/view/view.h"
#include "base/basics.h"
#include "cli/trace.h"

#include <strings.h>

#define FORMATS "html|dot|json"
enum { HTML, DOT, JSON };

typedef struct {
    const char *output, *format;
    uint64_t max_nodes;
    settings settings;
} request;

enum { FORMAT = LONG_ONLY, MAX_NODES };

static const option options[] = {
    {"output", 'o', "FILE", "where to write: FILE.html, FILE.dot or FILE.json"},
    {"format", FORMAT, FORMATS, "what to draw (by the name of FILE)"},
    {"max-nodes", MAX_NODES, "N", "fold a larger run into so many boxes, up to 2000 (500)"},
    {0}};

static bool take(void *state, const option *option, const char *value) {
    request *const request = state;
    if (option->id == MAX_NODES)
        return parse_number("--max-nodes", value, 1, MAX_BOXES, &request->max_nodes);
    *(option->id == FORMAT ? &request->format : &request->output) = value;
    return true;
}

static bool find_format(const request *request, uint64_t *format) {
    static const char *const endings[] = {".html", ".htm", ".dot", ".gv", ".json"};
    if (request->format)
        return parse_choice("--format", request->format, FORMATS, format);
    const char *const ending = strrchr(request->output, '.');
    for (size_t i = 0; ending && i < LENGTH(endings); i++) {
        *format = i / 2;
        if (strcasecmp(ending, endings[i]) == 0)
            return true;
    }
    complain("%s does not end in .html, .dot or .json; say which with --format", request->output);
    return false;
}

static int write_drawing(drawing *drawing, const request *request, uint64_t format) {
    outfile out;
    int error = outfile_open(&out, request->output);
    if (!error) {
        if (format == JSON)
            view_timeline(drawing, &out);
        else if (drawing_fold(drawing, (uint32_t)request->max_nodes))
            (format == HTML ? view_page : view_dot)(drawing, &out);
        else
            out.pending.failed = true;
        error = outfile_finish(&out);
    }
    if (error)
        complain("cannot write %s: %s", request->output, outfile_reason(&out, error));
    return error ? EXIT_TROUBLE : EXIT_DONE;
}

static void read_drawing(void *context) {
    drawing *const drawing = context;
    (void)drawing_read(drawing, drawing->trace);
}

static int draw(trace *trace, const char *path, request *request, uint64_t format) {
    drawing drawing = {.trace = trace};
    int status = EXIT_TROUBLE;
    if (read_as_run(trace, &request->settings, read_drawing, &drawing)) {
        if (trace->status == RECASM_FAILED)
            complain("%s: drawing it only up to this: %s", path, buffer_text(&trace->message));
        const bool drawable = trace->status == RECASM_OK || trace->status == RECASM_FAILED;
        status = drawable ? write_drawing(&drawing, request, format) : report_trace(trace, path);
    }
    drawing_destroy(&drawing);
    return status;
}

static int view_main(int argc, char **argv) {
    request request = {.max_nodes = 500};
    const option_group groups[] = {{options, take, &request},
                                   settings_group(&request.settings, OFFER_LIMITS)};
    if (parse_arguments(&view_command, groups, 2, argc, argv) != 1 || !request.output) {
        complain("view takes one trace and -o FILE; see 'recasm view --help'");
        return EXIT_TROUBLE;
    }
    uint64_t format = HTML;
    if (!find_format(&request, &format) || would_overwrite(request.output, argv[0]))
        return EXIT_TROUBLE;
    trace trace;
    int status = EXIT_TROUBLE;
    if (trace_open(&trace, input_path(argv[0])))
        status = draw(&trace, argv[0], &request, format);
    else
        report_trace(&trace, argv[0]);
    trace_close(&trace);
    return status;
}

const command view_command = {
    "view", "TRACE -o FILE", "Draws a recorded run",
    "  .html  one page with the partial order, the call tree and the state of any initial segment\n"
    "  .dot   the partial order, for Graphviz\n"
    "  .json  the workers' timeline, for Perfetto\n\n"
    "Example:\n  recasm run fib 5 --schedule sync --trace fib.jsonl\n"
    "  recasm view fib.jsonl -o fib.html\n",
    view_main};
