/* The results in tables and sentences. */
#include "base/machine.h"
#include "bench/results.h"

#include <inttypes.h>
#include <math.h>

void results_describe_machine(results *results) {
    (void)snprintf(results->processor, sizeof results->processor, "an unnamed processor");
    FILE *const file = fopen("/proc/cpuinfo", "re");
    for (char line[256]; file && fgets(line, sizeof line, file);)
        if (sscanf(line, "model name : %79[^\n]", results->processor) == 1)
            break;
    if (file)
        (void)fclose(file);
    results->cpus = machine_cpus("");
}

const char *commit_name(recasm_commit commit) {
    return commit == RECASM_COMMIT_STEP ? "step" : "batch";
}

label family_label(configuration how) {
    label made;
    const bool async = how.schedule == RECASM_ASYNC;
    (void)snprintf(made.text, sizeof made.text, "%s%s%s", schedule_name(how.schedule),
                   async ? " " : "", async ? commit_name(how.commit) : "");
    return made;
}

label row_label(configuration how) {
    label made;
    (void)snprintf(made.text, sizeof made.text, "%.16s on %u thread%s", family_label(how).text,
                   how.threads, how.threads == 1 ? "" : "s");
    return made;
}

static void add_row(grid *table, const comparison *comparison, const comparison_row *row) {
    const spread *const seconds = &row->seconds;
    const double noise = (seconds->high - seconds->low) / seconds->median;
    grid_cell(table, "%s", family_label(row->how).text);
    grid_cell(table, "%u", row->how.threads);
    grid_number(table, seconds->median, 6, "");
    grid_number(table, comparison->repeats > 1 ? 100 * noise : NAN, 0, "%");
    grid_number(table, figure_of(comparison, row, FIGURE_SPEEDUP), 2, "");
    for (figure count = FIGURE_STEPS; count <= FIGURE_PEAK_AGENTS; count++)
        grid_number(table, figure_of(comparison, row, count), 0, "");
    grid_number(table, figure_of(comparison, row, FIGURE_PEAK_BYTES) / 1e6, 2, "");
    grid_number(table, 100 * figure_of(comparison, row, FIGURE_COMMIT_SHARE), 0, "%");
    grid_number(table, 100 * figure_of(comparison, row, FIGURE_WAIT_SHARE), 0, "%");
    grid_end_line(table);
}

grid rows_grid(const comparison *comparison) {
    grid table = {.labels = 1};
    buffer_puts(&table.cells, "schedule\tthreads\tseconds\tspread\tspeed-up\tsteps\tcommits\t"
                              "steals\tpeak agents\tpeak MB\tcommit\twait\t\n");
    for (size_t i = 0; i < comparison->row_count; i++)
        add_row(&table, comparison, &comparison->rows[i]);
    return table;
}

static double measured_speedup(const comparison *comparison, const comparison_row *family,
                               unsigned threads) {
    for (const comparison_row *row = family; row < family_end(comparison, family); row++)
        if (row->how.threads == threads)
            return figure_of(comparison, row, FIGURE_SELF_SPEEDUP);
    return NAN;
}

/* `bound` is NULL for the headings. */
static void add_measured(grid *table, const comparison *comparison, const bound *bound) {
    for (const comparison_row *family = comparison->rows;
         family < comparison->rows + comparison->row_count;
         family = family_end(comparison, family)) {
        if (family_end(comparison, family) == family + 1)
            continue;
        if (bound)
            grid_number(table, measured_speedup(comparison, family, bound->workers), 2, "");
        else
            grid_cell(table, "%s", family_label(family->how).text);
    }
    grid_end_line(table);
}

grid bounds_grid(const comparison *comparison) {
    grid table = {0};
    bound bounds[MAX_BOUNDS];
    const size_t count = bounds_of(comparison, bounds);
    if (count) {
        buffer_puts(&table.cells, "workers\tupper bound\tgreedy bound\t");
        add_measured(&table, comparison, NULL);
    }
    for (size_t i = 1; i < count; i++) {
        grid_cell(&table, "%u", bounds[i].workers);
        grid_number(&table, bounds[i].at_most, 2, "");
        grid_number(&table, bounds[i].greedy, 2, "");
        add_measured(&table, comparison, &bounds[i]);
    }
    return table;
}

void describe_work(const comparison *comparison, buffer *to) {
    const comparison_row *const first = first_timed_row(comparison);
    if (!first)
        return;
    const uint64_t *const counts = first->last.counts;
    buffer_printf(to, "In moves: work %" PRIu64 ", span %" PRIu64, counts[RECASM_MOVES],
                  counts[RECASM_SPAN]);
    if (counts[RECASM_SPAN])
        buffer_printf(to, ", parallelism %.1f", figure_of(comparison, first, FIGURE_PARALLELISM));
    buffer_printf(to, ". Agents: %" PRIu64 ".\n", counts[RECASM_AGENTS]);
    if (!isnan(comparison->span_seconds))
        buffer_printf(
            to, "In time, with each move timed: work %.3g s, span %.3g s, parallelism %.1f.\n",
            comparison->work_seconds, comparison->span_seconds,
            comparison->work_seconds / comparison->span_seconds);
    bool agreed = true;
    for (size_t i = 0; i < comparison->row_count; i++)
        agreed &= !comparison->rows[i].disagrees && comparison->rows[i].limit == RECASM_OK;
    if (comparison->repeats > 1)
        buffer_printf(to, "Times are medians of %u runs.%s", comparison->repeats,
                      agreed ? " " : "\n");
    buffer_puts(to, agreed ? "All runs gave the same result.\n" : "");
}

/* If `row` is the fastest of some that are each too close to the next. */
static void describe_tie(const comparison *comparison, const comparison_row *row, buffer *to) {
    if (!too_close_to(comparison, row) || has_close_faster_row(comparison, row))
        return;
    buffer_printf(to, "Too close to tell apart: %s", row_label(row->how).text);
    while ((row = too_close_to(comparison, row)))
        buffer_printf(to, "%s %s", too_close_to(comparison, row) ? "," : " and",
                      row_label(row->how).text);
    buffer_puts(to, ".\n");
}

void describe_warnings(const results *results, const comparison *comparison, buffer *to) {
    bool cut_short = false;
    for (size_t i = 0; i < comparison->row_count; i++) {
        const comparison_row *const row = &comparison->rows[i];
        cut_short |= row->limit == RECASM_MOVE_LIMIT;
        if (row->disagrees)
            buffer_printf(to, "A result of %s was wrong, or not that of the first run.\n",
                          row_label(row->how).text);
        if (given_up(row))
            buffer_printf(to, "No time for %s: %s.\n", row_label(row->how).text,
                          recasm_status_text(row->limit));
    }
    for (size_t i = 0; i < comparison->row_count; i++)
        describe_tie(comparison, &comparison->rows[i], to);
    if (cut_short)
        buffer_puts(to, "Runs ended at the limit on moves, with no result to compare.\n");
    if (comparison->repeats == 1)
        buffer_puts(to, "Each time is of one run, so the noise is not known.\n");
    if (comparison->rows[comparison->row_count - 1].how.threads > results->cpus)
        buffer_printf(to, "Some rows have more threads than there are CPUs (%u).\n", results->cpus);
}

void results_to_text(const results *results, buffer *to) {
    for (size_t i = 0; i < results->count; i++) {
        const comparison *const comparison = &results->comparisons[i];
        if (results->sizes)
            buffer_printf(to, "%sSize %" PRIu64 "\n\n", i ? "\n" : "", results->sizes[i]);
        grid_to_text(rows_grid(comparison), to);
        buffer_puts(to, "\n");
        describe_work(comparison, to);
        describe_warnings(results, comparison, to);
        if (!isnan(comparison->span_seconds))
            buffer_puts(to, "\n" BOUNDS_CAPTION "\n");
        grid_to_text(bounds_grid(comparison), to);
    }
}
