/* The results as a page with plots. */
#include "bench/plot.h"
#include "bench/results.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

enum { MAX_FAMILIES = 5 };

/* The colours are Okabe and Ito's, which most colour-blind readers can tell apart. */
static const char head[] =
    "<!doctype html>\n<html lang=en><meta charset=utf-8>\n"
    "<meta name=viewport content='width=device-width, initial-scale=1'>\n<style>\n"
    ":root { color-scheme: light dark; font: 15px/1.5 system-ui, sans-serif }\n"
    "body { max-width: 1120px; margin: 2em auto; padding: 0 1em }\n"
    "h1 { font-size: 1.6em; margin-bottom: 0; overflow-wrap: anywhere }\n"
    "h2 { font-size: 1.25em; margin-top: 2em }\n"
    ".lines { white-space: pre-line } .conclusion { font-size: 1.15em }\n"
    ".doubts { border-left: 4px solid #e69f00; padding-left: .8em }\n"
    ".wide { overflow-x: auto }\n"
    "table { border-collapse: collapse; font-variant-numeric: tabular-nums }\n"
    "th, td { padding: .2em .8em; text-align: right; white-space: nowrap;\n"
    "  border-bottom: 1px solid #8884 }\n"
    ".label { text-align: left; padding-left: 0 }\n"
    ".plots { display: grid; gap: 1.5em 3em; margin: 2em 0;\n"
    "  grid-template-columns: repeat(auto-fill, minmax(min(420px, 100%), 1fr)) }\n"
    "figure { margin: 0 } figcaption { font-weight: 600 }\n"
    "svg { fill: currentColor; font-size: 12px } text { dominant-baseline: central }\n"
    ".end { text-anchor: end } .middle { text-anchor: middle }\n"
    ".rule { stroke: #8884 } .whisker { stroke: currentColor; fill: none }\n"
    "polyline { fill: none; stroke: currentColor; stroke-width: 2; stroke-linejoin: round }\n"
    ".upper polyline { stroke-dasharray: 7 4 } .greedy polyline { stroke-dasharray: 2 3 }\n"
    ".simulated polyline { stroke-dasharray: 5 3 }\n"
    ".legend { font-size: .85em; margin: 0 }\n"
    ".legend span { white-space: nowrap; margin-right: 1em }\n"
    ".legend i { display: inline-block; width: 1.6em; margin: .25em .4em; border-top: 3px solid }\n"
    ".legend .upper, .legend .simulated { border-top-style: dashed }\n"
    ".legend .greedy { border-top-style: dotted }\n"
    ".upper, .greedy { color: #888 } .interleave { color: #cc79a7 } .sync { color: #d55e00 }\n"
    ".random { color: #e69f00 } .async { color: #56b4e9 } .batch { color: #0072b2 }\n"
    "</style>\n";

static const char *style_of(configuration how) {
    return how.commit == RECASM_COMMIT_BATCH ? "batch" : schedule_name(how.schedule);
}

static void plot_rows(buffer *to, const comparison *comparison, bool memory) {
    label names[MAX_ROWS];
    bar bars[MAX_ROWS];
    for (size_t i = 0; i < comparison->row_count; i++) {
        const comparison_row *const row = &comparison->rows[i];
        names[i] = row_label(row->how);
        bars[i] = (bar){names[i].text, style_of(row->how),
                        figure_of(comparison, row, memory ? FIGURE_PEAK_BYTES : FIGURE_SECONDS),
                        memory ? 0 : row->seconds.low, memory ? 0 : row->seconds.high};
    }
    plot_bars(to, memory ? "Peak memory" : "Time by schedule", memory ? "B" : "s", bars,
              comparison->row_count);
}

static void plot_speedup(buffer *to, const comparison *comparison) {
    bound bounds[MAX_WORKER_COUNTS];
    point upper[MAX_WORKER_COUNTS];
    point greedy[MAX_WORKER_COUNTS];
    const size_t count = bounds_of(comparison, bounds);
    for (size_t i = 0; i < count; i++) {
        upper[i] = (point){bounds[i].workers, bounds[i].at_most};
        greedy[i] = (point){bounds[i].workers, bounds[i].greedy};
    }
    series lines[2 + MAX_FAMILIES] = {{"upper bound", "upper", upper, count, false},
                                      {"greedy bound", "greedy", greedy, count, false}};
    size_t line_count = 2;
    label names[MAX_ROWS];
    point measured[MAX_ROWS];
    for (size_t i = 0; i < comparison->row_count; i++) {
        const comparison_row *const row = &comparison->rows[i];
        const size_t length = (size_t)(family_end(comparison, row) - row);
        measured[i] = (point){row->how.threads, figure_of(comparison, row, FIGURE_SELF_SPEEDUP)};
        names[i] = family_label(row->how);
        if (row->how.threads == 1 && length > 1)
            lines[line_count++] =
                (series){names[i].text, style_of(row->how), &measured[i], length, true};
    }
    plot_lines(to, "Speed-up against its bounds", (axis){"workers", "", 2},
               (axis){"speed-up over one thread", "", 2}, lines, line_count);
}

/* Each schedule's simulation is a dashed line, and its measured times are dots. */
static void plot_predictions(buffer *to, const comparison *comparison) {
    enum { LINES = 2 * PREDICTED_SCHEDULES };
    unsigned workers[MAX_WORKER_COUNTS];
    const size_t count = worker_counts(comparison, workers);
    point points[LINES][MAX_WORKER_COUNTS];
    label names[LINES];
    label styles[LINES];
    series lines[LINES];
    const size_t line_count = 2 * comparison->forecast.schedule_count;
    for (size_t i = 0; i < line_count; i++) {
        const struct predicted *const predicted = &comparison->forecast.schedules[i / 2];
        const configuration how = comparison->rows[predicted->row].how;
        const bool measured = i % 2;
        for (size_t at = 0; at < count; at++)
            points[i][at] =
                (point){workers[at], measured ? measured_seconds(comparison, predicted, workers[at])
                                              : predicted->seconds[at]};
        (void)snprintf(names[i].text, sizeof names[i].text, "%.16s, %s", family_label(how).text,
                       measured ? "measured" : "simulated");
        (void)snprintf(styles[i].text, sizeof styles[i].text, "%s%s", style_of(how),
                       measured ? "" : " simulated");
        lines[i] = (series){names[i].text, styles[i].text, points[i], count, measured};
    }
    plot_lines(to, "Simulated time, ignoring memory bandwidth", (axis){"workers", "", 2},
               (axis){"time", "s", 10}, lines, line_count);
}

static void plot_rounds(buffer *to, const round_profile *profile) {
    point points[PROFILE_BINS];
    const size_t count = profile_bins(profile);
    for (size_t i = 0; i < count; i++)
        points[i] = (point){(double)(i * profile->rounds_per_bin + 1), (double)profile->most[i]};
    char title[80] = "round";
    if (profile->rounds_per_bin > 1)
        (void)snprintf(title, sizeof title, "round (the widest of each %zu)",
                       profile->rounds_per_bin);
    plot_lines(to, "Ready agents per synchronous round", (axis){title, "", 0},
               (axis){"ready agents", "", 0}, &(series){"", "sync", points, count, count <= 64}, 1);
}

/* Each schedule on the most threads that it had. */
static void plot_sweep(buffer *to, const results *results, figure figure, const char *title,
                       axis y) {
    const comparison *const first = results->comparisons;
    point points[MAX_FAMILIES][MAX_SIZES];
    label names[MAX_FAMILIES];
    series lines[MAX_FAMILIES];
    size_t count = 0;
    for (const comparison_row *row = first->rows; row < first->rows + first->row_count; count++) {
        row = family_end(first, row);
        const ptrdiff_t widest = row - 1 - first->rows;
        for (size_t i = 0; i < results->count; i++)
            points[count][i] = (point){(double)results->sizes[i],
                                       figure_of(&first[i], &first[i].rows[widest], figure)};
        names[count] = row_label(row[-1].how);
        lines[count] =
            (series){names[count].text, style_of(row[-1].how), points[count], results->count, true};
    }
    const bool vast =
        results->sizes[0] && results->sizes[results->count - 1] / results->sizes[0] >= 10;
    plot_lines(to, title, (axis){"size", "", vast ? 10 : 0}, y, lines, count);
}

/* Takes what `lines` holds. */
static void add_paragraph(buffer *to, const char *style, buffer *lines) {
    if (lines->length) {
        buffer_printf(to, "<p class='%s'>", style);
        buffer_html(to, lines->text, lines->length);
        buffer_puts(to, "</p>\n");
    }
    to->failed |= lines->failed;
    buffer_free(lines);
}

static void add_table(buffer *to, const char *caption, grid table) {
    if (table.cells.length) {
        buffer_printf(to, "<p>%s</p>\n", caption);
        grid_to_html(table, to);
    }
    to->failed |= table.cells.failed;
}

static void add_comparison(buffer *to, const results *results, const comparison *comparison) {
    const bool bounded = !isnan(comparison->span_seconds);
    buffer lines = {0};
    describe_conclusion(comparison, &lines);
    add_paragraph(to, "lines conclusion", &lines);
    grid_to_html(rows_grid(comparison), to);
    describe_work(comparison, &lines);
    add_paragraph(to, "lines", &lines);
    describe_warnings(results, comparison, &lines);
    add_paragraph(to, "lines doubts", &lines);
    buffer_puts(to, "<div class=plots>\n");
    plot_rows(to, comparison, false);
    if (comparison->forecast.schedule_count)
        plot_predictions(to, comparison);
    plot_rows(to, comparison, true);
    if (bounded)
        plot_speedup(to, comparison);
    if (comparison->profile.rounds)
        plot_rounds(to, &comparison->profile);
    buffer_puts(to, "</div>\n");
    add_table(to, RULES_CAPTION, rules_grid(comparison));
    add_table(to, PREDICTIONS_CAPTION, predictions_grid(comparison));
    add_table(to, BOUNDS_CAPTION, bounds_grid(comparison));
}

static const char key[] =
    "<h2>Reading it</h2>\n"
    "<p><b>Spread</b> is the width of the range in which the true median is likely to lie, which "
    "the whiskers show. <b>Speed-up</b> in the first table is over its first row. <b>Commit</b> "
    "and <b>wait</b> are the shares of all threads' time that went to commits, and to having no "
    "agent to move, in one more run with every move or batch timed. No schedule can pass the "
    "<b>upper bound</b>. One that cost nothing, and left no worker idle while an agent was ready, "
    "would "
    "reach at least the <b>greedy bound</b>.</p>\n</html>\n";

void results_to_html(const results *results, buffer *to) {
    buffer_puts(to, head);
    buffer_puts(to, "<title>recasm bench ");
    buffer_html(to, results->title, strlen(results->title));
    buffer_puts(to, "</title>\n<h1>");
    buffer_html(to, results->title, strlen(results->title));
    buffer_puts(to, "</h1>\n<p>recasm " RECASM_VERSION " on ");
    buffer_html(to, results->processor, strlen(results->processor));
    buffer_printf(to, ", %u CPU%s</p>\n", results->cpus, results->cpus == 1 ? "" : "s");
    if (results->count > 1) {
        buffer_puts(to, "<div class=plots>\n");
        plot_sweep(to, results, FIGURE_SECONDS, "Time by size", (axis){"time", "s", 10});
        plot_sweep(to, results, FIGURE_PEAK_BYTES, "Peak memory by size",
                   (axis){"memory", "B", 10});
        buffer_puts(to, "</div>\n");
    }
    for (size_t i = 0; i < results->count; i++) {
        if (results->sizes)
            buffer_printf(to, "<h2>Size %" PRIu64 "</h2>\n", results->sizes[i]);
        add_comparison(to, results, &results->comparisons[i]);
    }
    buffer_puts(to, key);
}
