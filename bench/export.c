/* The results as JSON and as CSV. */
#include "base/json_writer.h"
#include "bench/results.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#define NAME(name, text) text,
static const char *const figure_names[] = {FIGURES(NAME)};

static const char *ending_of(const comparison_row *row) {
    return row->limit == RECASM_OK ? "terminated" : "limit";
}

static const char *truth(bool value) {
    return value ? "true" : "false";
}

static bool is_noisy(const comparison *comparison, const comparison_row *row) {
    return too_close_to(comparison, row) || has_close_faster_row(comparison, row);
}

static void open_object(const results *results, size_t index, json_writer *out) {
    out->breaks = true;
    json_open(out, NULL, '{');
    if (results->sizes)
        json_count(out, "size", results->sizes[index]);
}

static void add_json_row(const comparison *comparison, const comparison_row *row,
                         json_writer *out) {
    json_string(out, "schedule", schedule_name(row->how.schedule));
    json_string(out, "commit", commit_name(row->how.commit));
    json_count(out, "threads", row->how.threads);
    json_string(out, "ended", ending_of(row));
    json_bool(out, "agrees", !row->disagrees);
    json_bool(out, "noisy", is_noisy(comparison, row));
    for (figure figure = 0; figure < FIGURE_COUNT; figure++)
        json_number(out, figure_names[figure], figure_of(comparison, row, figure));
}

static void add_json_warnings(const results *results, const comparison *comparison,
                              json_writer *out) {
    buffer lines = {0};
    describe_warnings(results, comparison, &lines);
    json_open(out, "warnings", '[');
    for (const char *line = buffer_text(&lines); *line;) {
        const size_t length = strcspn(line, "\n");
        buffer_json(json_value(out, NULL), line, length);
        line += length + (line[length] != '\0');
    }
    json_close(out, ']');
    out->to->failed |= lines.failed;
    buffer_free(&lines);
}

static void add_json_analysis(const comparison *comparison, json_writer *out) {
    json_number(out, "work_seconds", comparison->work_seconds);
    json_number(out, "span_seconds", comparison->span_seconds);
    bound bounds[MAX_BOUNDS];
    const size_t count = bounds_of(comparison, bounds);
    json_open(out, "bounds", '[');
    for (size_t i = 0; i < count; i++) {
        json_open(out, NULL, '{');
        json_count(out, "workers", bounds[i].workers);
        json_number(out, "upper", bounds[i].at_most);
        json_number(out, "greedy", bounds[i].greedy);
        json_close(out, '}');
    }
    json_close(out, ']');
    const round_profile *const profile = &comparison->profile;
    json_count(out, "rounds", profile->rounds);
    json_count(out, "rounds_per_entry", profile->rounds_per_bin);
    json_open(out, "ready_agents", '[');
    for (size_t i = 0; i < profile_bins(profile); i++)
        json_count(out, NULL, profile->most[i]);
    json_close(out, ']');
}

void results_to_json(const results *results, buffer *to) {
    json_writer out = {.to = to};
    json_open(&out, NULL, '{');
    json_string(&out, "job", results->title);
    json_string(&out, "processor", results->processor);
    json_count(&out, "cpus", results->cpus);
    json_count(&out, "repeats", results->comparisons->repeats);
    json_open(&out, "rows", '[');
    for (size_t i = 0; i < results->count; i++) {
        const comparison *const comparison = &results->comparisons[i];
        for (size_t row = 0; row < comparison->row_count; row++) {
            open_object(results, i, &out);
            add_json_row(comparison, &comparison->rows[row], &out);
            json_close(&out, '}');
        }
    }
    json_close(&out, ']');
    json_open(&out, "analyses", '[');
    for (size_t i = 0; i < results->count; i++) {
        open_object(results, i, &out);
        add_json_warnings(results, &results->comparisons[i], &out);
        add_json_analysis(&results->comparisons[i], &out);
        json_close(&out, '}');
    }
    json_close(&out, ']');
    json_close(&out, '}');
    buffer_puts(to, "\n");
}

static void add_csv_row(const comparison *comparison, const comparison_row *row, buffer *to) {
    buffer_printf(to, "%s,%s,%u,%s,%s,%s", schedule_name(row->how.schedule),
                  commit_name(row->how.commit), row->how.threads, ending_of(row),
                  truth(!row->disagrees), truth(is_noisy(comparison, row)));
    for (figure figure = 0; figure < FIGURE_COUNT; figure++) {
        buffer_puts(to, ",");
        const double number = figure_of(comparison, row, figure);
        if (isfinite(number))
            json_number(&(json_writer){.to = to}, NULL, number);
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
