/* The results as JSON and as CSV. */
#include "bench/results.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#define NAME(name, text) text,
static const char *const figure_names[] = {FIGURES(NAME)};

static void add_number(buffer *to, double number, const char *unknown) {
    if (isfinite(number))
        buffer_printf(to, number == floor(number) ? "%.0f" : "%.9g", number);
    else
        buffer_puts(to, unknown);
}

static void add_member(buffer *to, const char *name, double number) {
    buffer_printf(to, ", \"%s\": ", name);
    add_number(to, number, "null");
}

static const char *ending_of(const comparison_row *row) {
    return row->limit == RECASM_OK ? "terminated" : "limit";
}

static const char *truth(bool value) {
    return value ? "true" : "false";
}

static bool is_noisy(const comparison *comparison, const comparison_row *row) {
    return too_close_to(comparison, row) || close_behind(comparison, row);
}

static void open_object(const results *results, size_t index, bool first, buffer *to) {
    buffer_puts(to, first ? "\n  {" : ",\n  {");
    if (results->sizes)
        buffer_printf(to, "\"size\": %" PRIu64 ", ", results->sizes[index]);
}

static void add_json_row(const comparison *comparison, const comparison_row *row, buffer *to) {
    buffer_printf(to,
                  "\"schedule\": \"%s\", \"commit\": \"%s\", \"threads\": %u, \"ended\": \"%s\", "
                  "\"agrees\": %s, \"noisy\": %s",
                  schedule_name(row->how.schedule), commit_name(row->how.commit), row->how.threads,
                  ending_of(row), truth(!row->dissents), truth(is_noisy(comparison, row)));
    for (figure figure = 0; figure < FIGURE_COUNT; figure++)
        add_member(to, figure_names[figure], figure_of(comparison, row, figure));
    buffer_puts(to, "}");
}

static void add_json_warnings(const results *results, const comparison *comparison, buffer *to) {
    buffer lines = {0};
    describe_doubts(results, comparison, &lines);
    buffer_puts(to, "\"warnings\": [");
    for (const char *line = buffer_text(&lines); *line;) {
        const size_t length = strcspn(line, "\n");
        buffer_json(to, line, length);
        line += length + 1;
        buffer_puts(to, *line ? ", " : "");
    }
    buffer_puts(to, "]");
    to->failed |= lines.failed;
    buffer_free(&lines);
}

static void add_json_analysis(const comparison *comparison, buffer *to) {
    add_member(to, "work_seconds", comparison->work_seconds);
    add_member(to, "span_seconds", comparison->span_seconds);
    bound bounds[MAX_BOUNDS];
    const size_t count = bounds_of(comparison, bounds);
    buffer_puts(to, ",\n   \"bounds\": [");
    for (size_t i = 0; i < count; i++)
        buffer_printf(to, "%s{\"workers\": %u, \"upper\": %.6g, \"greedy\": %.6g}", i ? ", " : "",
                      bounds[i].workers, bounds[i].at_most, bounds[i].greedy);
    const round_profile *const profile = &comparison->profile;
    buffer_printf(to, "],\n   \"rounds\": %zu, \"rounds_per_entry\": %zu, \"ready_agents\": [",
                  profile->rounds, profile->rounds_per_bin);
    for (size_t i = 0; i < profile_bins(profile); i++)
        buffer_printf(to, "%s%zu", i ? ", " : "", profile->most[i]);
    buffer_puts(to, "]}");
}

void results_to_json(const results *results, buffer *to) {
    buffer_puts(to, "{\"job\": ");
    buffer_json(to, results->title, strlen(results->title));
    buffer_puts(to, ", \"processor\": ");
    buffer_json(to, results->processor, strlen(results->processor));
    buffer_printf(to, ", \"cpus\": %u, \"repeats\": %u,\n \"rows\": [", results->cpus,
                  results->comparisons->repeats);
    for (size_t i = 0; i < results->count; i++) {
        const comparison *const comparison = &results->comparisons[i];
        for (size_t row = 0; row < comparison->row_count; row++) {
            open_object(results, i, i == 0 && row == 0, to);
            add_json_row(comparison, &comparison->rows[row], to);
        }
    }
    buffer_puts(to, "],\n \"analyses\": [");
    for (size_t i = 0; i < results->count; i++) {
        open_object(results, i, i == 0, to);
        add_json_warnings(results, &results->comparisons[i], to);
        add_json_analysis(&results->comparisons[i], to);
    }
    buffer_puts(to, "]}\n");
}

static void add_csv_row(const comparison *comparison, const comparison_row *row, buffer *to) {
    buffer_printf(to, "%s,%s,%u,%s,%s,%s", schedule_name(row->how.schedule),
                  commit_name(row->how.commit), row->how.threads, ending_of(row),
                  truth(!row->dissents), truth(is_noisy(comparison, row)));
    for (figure figure = 0; figure < FIGURE_COUNT; figure++) {
        buffer_puts(to, ",");
        add_number(to, figure_of(comparison, row, figure), "");
    }
    buffer_puts(to, "\n");
}

void results_to_csv(const results *results, buffer *to) {
    buffer_printf(to, "%sschedule,commit,threads,ended,agrees,noisy",
                  results->sizes ? "size," : "");
    for (figure figure = 0; figure < FIGURE_COUNT; figure++)
        buffer_printf(to, ",%s", figure_names[figure]);
    buffer_puts(to, "\n");
    for (size_t i = 0; i < results->count; i++) {
        const comparison *const comparison = &results->comparisons[i];
        for (size_t row = 0; row < comparison->row_count; row++) {
            if (results->sizes)
                buffer_printf(to, "%" PRIu64 ",", results->sizes[i]);
            add_csv_row(comparison, &comparison->rows[row], to);
        }
    }
}
