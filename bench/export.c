/* The results as JSON and as CSV. */
#include "base/json_writer.h"
#include "bench/results.h"

#include <math.h>
#include <string.h>

#define NAME(name, text) text,
static const char *const figure_names[] = {FIGURES(NAME)};

/* The records of a table become objects in JSON, or lines of CSV. */
typedef struct {
    json_writer *out;
    bool csv;             /* the writer then only places the commas */
    const uint64_t *size; /* the first field of each, in a sweep */
} records;

static void add_number(const records *to, const char *key, double number) {
    if (to->csv && !isfinite(number))
        json_value(to->out, NULL);
    else
        json_number(to->out, to->csv ? NULL : key, number);
}

static void add_truth(const records *to, const char *key, bool truth) {
    json_bool(to->out, to->csv ? NULL : key, truth);
}

/* In CSV, a user's text is quoted if it is no plain word, and cannot begin a spreadsheet's formula.
 */
static void add_text(const records *to, const char *key, const char *text) {
    if (!to->csv) {
        json_string(to->out, key, text);
        return;
    }
    buffer *const line = json_value(to->out, NULL);
    const char *const quote = strpbrk(text, "\", ") ? "\"" : "";
    buffer_printf(line, "%s%s", quote, *text && strchr("=+-@", *text) ? "'" : "");
    while (*text) {
        const size_t length = strcspn(text, "\"");
        buffer_terminal(line, text, length);
        buffer_puts(line, text[length] ? "\"\"" : "");
        text += length + (text[length] != '\0');
    }
    buffer_puts(line, quote);
}

static void begin_record(const records *to) {
    to->out->breaks = !to->csv;
    if (to->csv)
        to->out->follows = false;
    else
        json_open(to->out, NULL, '{');
    if (to->size)
        json_count(to->out, to->csv ? NULL : "size", *to->size);
}

static void end_record(const records *to) {
    json_close(to->out, to->csv ? '\n' : '}');
}

static void add_rows(const comparison *comparison, const records *to) {
    for (size_t i = 0; i < comparison->row_count; i++) {
        const comparison_row *const row = &comparison->rows[i];
        begin_record(to);
        add_text(to, "schedule", schedule_name(row->how.schedule));
        add_text(to, "commit", commit_name(row->how.commit));
        add_number(to, "threads", row->how.threads);
        add_text(to, "ended",
                 row->limit == RECASM_OK ? "terminated"
                 : row->runs             ? "limit"
                                         : "interrupted");
        add_truth(to, "agrees", !row->disagrees);
        add_truth(to, "noisy",
                  too_close_to(comparison, row) || has_close_faster_row(comparison, row));
        for (figure figure = 0; figure < FIGURE_COUNT; figure++)
            add_number(to, figure_names[figure], figure_of(comparison, row, figure));
        end_record(to);
    }
}

static void add_predictions(const comparison *comparison, const records *to) {
    unsigned workers[MAX_WORKER_COUNTS];
    const size_t count = worker_counts(comparison, workers);
    for (size_t i = 0; i < comparison->forecast.schedule_count; i++) {
        const struct predicted *const predicted = &comparison->forecast.schedules[i];
        const configuration how = comparison->rows[predicted->row].how;
        for (size_t at = 0; at < count; at++) {
            const double measured = measured_seconds(comparison, predicted, workers[at]);
            begin_record(to);
            add_text(to, "schedule", schedule_name(how.schedule));
            add_text(to, "commit", commit_name(how.commit));
            add_number(to, "workers", workers[at]);
            add_number(to, "seconds", predicted->seconds[at]);
            add_number(to, "measured_seconds", measured);
            add_number(to, "error", at ? predicted->seconds[at] / measured - 1 : NAN);
            end_record(to);
        }
    }
}

static void add_rules(const comparison *comparison, const records *to) {
    for (size_t i = 0; i < comparison->forecast.rule_count; i++) {
        const rule_times *const rule = &comparison->forecast.rules[i];
        begin_record(to);
        add_text(to, "rule", rule->name);
        add_number(to, "moves", (double)rule->moves);
        add_number(to, "work_seconds", rule->work_seconds);
        add_number(to, "span_seconds", rule->span_seconds);
        end_record(to);
    }
}

#define COLUMN(name, text) "," text

static const struct {
    const char *name, *columns;
    void (*add)(const comparison *comparison, const records *to);
} tables[] = {
    [TABLE_ROWS] = {"rows", "schedule,commit,threads,ended,agrees,noisy" FIGURES(COLUMN), add_rows},
    [TABLE_PREDICTIONS] = {"predictions", "schedule,commit,workers,seconds,measured_seconds,error",
                           add_predictions},
    [TABLE_RULES] = {"rules", "rule,moves,work_seconds,span_seconds", add_rules}};

static void add_records(const results *results, result_table table, json_writer *out, bool csv) {
    for (size_t i = 0; i < results->count; i++)
        tables[table].add(&results->comparisons[i],
                          &(records){out, csv, results->sizes ? &results->sizes[i] : NULL});
}

void results_to_csv(const results *results, buffer *to) {
    buffer_printf(to, "%s%s\n", results->sizes ? "size," : "", tables[results->csv_table].columns);
    add_records(results, results->csv_table, &(json_writer){.to = to, .compact = true}, true);
}

/* Empties `lines`. */
static void add_lines(json_writer *out, const char *key, buffer *lines) {
    json_open(out, key, '[');
    for (const char *line = buffer_text(lines); *line;) {
        const size_t length = strcspn(line, "\n");
        buffer_json(json_value(out, NULL), line, length);
        line += length + (line[length] != '\0');
    }
    json_close(out, ']');
    out->to->failed |= lines->failed;
    buffer_free(lines);
    *lines = (buffer){0};
}

static void add_analysis(const results *results, const comparison *comparison, json_writer *out) {
    buffer lines = {0};
    describe_conclusion(comparison, &lines);
    add_lines(out, "conclusion", &lines);
    describe_warnings(results, comparison, &lines);
    add_lines(out, "warnings", &lines);
    json_count(out, "repeats", comparison->repeats);
    json_number(out, "work_seconds", comparison->work_seconds);
    json_number(out, "span_seconds", comparison->span_seconds);
    bound bounds[MAX_WORKER_COUNTS];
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

static void add_simulation(const costs *costs, json_writer *out) {
    out->breaks = true;
    json_open(out, "simulation", '{');
    json_string(out, "ignores", "caches and memory bandwidth");
    json_number(out, "steal_seconds", costs ? costs->steal / NANOSECONDS_PER_SECOND : NAN);
    json_number(out, "wake_seconds", costs ? costs->wake / NANOSECONDS_PER_SECOND : NAN);
    json_number(out, "round_seconds", costs ? costs->round / NANOSECONDS_PER_SECOND : NAN);
    json_close(out, '}');
}

void results_to_json(const results *results, buffer *to) {
    json_writer out = {.to = to};
    json_open(&out, NULL, '{');
    json_string(&out, "job", results->title);
    json_string(&out, "processor", results->processor);
    json_count(&out, "cpus", results->cpus);
    json_count(&out, "repeats", results->comparisons->repeats);
    for (result_table table = 0; table < sizeof tables / sizeof *tables; table++) {
        json_open(&out, tables[table].name, '[');
        add_records(results, table, &out, false);
        json_close(&out, ']');
    }
    add_simulation(results->comparisons->costs, &out);
    json_open(&out, "analyses", '[');
    for (size_t i = 0; i < results->count; i++) {
        const records analyses = {&out, .size = results->sizes ? &results->sizes[i] : NULL};
        begin_record(&analyses);
        add_analysis(results, &results->comparisons[i], &out);
        end_record(&analyses);
    }
    json_close(&out, ']');
    json_close(&out, '}');
    buffer_puts(to, "\n");
}
