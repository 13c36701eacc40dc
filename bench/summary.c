/* The results in tables and sentences. */
#include "base/machine.h"
#include "bench/results.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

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

    grid_cell(table, "%s", family_label(row->how).text);
    grid_cell(table, "%u", row->how.threads);
    grid_number(table, seconds->median, 6, "");
    grid_number(table, row->runs > 1 ? 100 * noise_of(row) : NAN, 0, "%");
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
    const comparison_row *const row = row_with(comparison, family, threads);
    return row ? figure_of(comparison, row, FIGURE_SELF_SPEEDUP) : NAN;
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
    bound bounds[MAX_WORKER_COUNTS];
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

double measured_seconds(const comparison *comparison, const struct predicted *predicted,
                        unsigned workers) {
    const comparison_row *const row =
        row_with(comparison, &comparison->rows[predicted->row], workers);
    return row ? row->seconds.median : NAN;
}

/* Line 0 has the headings. */
static void add_prediction(grid *table, const comparison *comparison,
                           const struct predicted *predicted, size_t line,
                           const unsigned *workers) {
    const comparison_row *const alone = &comparison->rows[predicted->row];
    const bool compared = family_end(comparison, alone) > alone + 1;
    if (line == 0) {
        grid_cell(table, "%s", family_label(alone->how).text);
        buffer_puts(&table->cells, compared ? "measured\terror\t" : "");
        return;
    }
    const double seconds = predicted->seconds[line - 1];
    const double measured =
        line > 1 ? measured_seconds(comparison, predicted, workers[line - 1]) : NAN;
    grid_number(table, seconds, 6, "");
    if (compared) {
        grid_number(table, measured, 6, "");
        grid_number(table, round(100 * (seconds / measured - 1)) + 0.0, 0, "%"); /* never -0 */
    }
}

grid predictions_grid(const comparison *comparison) {
    const forecast *const forecast = &comparison->forecast;
    grid table = {0};
    unsigned workers[MAX_WORKER_COUNTS];
    const size_t count = forecast->schedule_count ? worker_counts(comparison, workers) : 0;
    for (size_t line = 0; count && line <= count; line++) {
        if (line)
            grid_cell(&table, "%u", workers[line - 1]);
        else
            grid_cell(&table, "workers");
        for (size_t i = 0; i < forecast->schedule_count; i++)
            add_prediction(&table, comparison, &forecast->schedules[i], line, workers);
        grid_end_line(&table);
    }
    return table;
}

grid rules_grid(const comparison *comparison) {
    const forecast *const forecast = &comparison->forecast;
    grid table = {.labels = 1};
    if (forecast->rule_count)
        buffer_puts(&table.cells, "rule\tmoves\twork s\tof work\tspan s\tof span\t\n");
    for (size_t i = 0; i < forecast->rule_count; i++) {
        const rule_times *const rule = &forecast->rules[i];
        buffer_terminal(&table.cells, rule->name, strlen(rule->name));
        buffer_puts(&table.cells, "\t");
        grid_cell(&table, "%" PRIu64, rule->moves);
        grid_number(&table, rule->work_seconds, 6, "");
        grid_number(&table, 100 * rule->work_seconds / forecast->work_seconds, 0, "%");
        grid_number(&table, rule->span_seconds, 6, "");
        grid_number(&table, 100 * rule->span_seconds / forecast->span_seconds, 0, "%");
        grid_end_line(&table);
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
        buffer_printf(to, "Times are medians of %s%u runs.%s",
                      comparison->interrupted ? "at least " : "", comparison->repeats,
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

static void describe_noise(const comparison *comparison, buffer *to) {
    const double parallelism = comparison->work_seconds / comparison->span_seconds;
    const comparison_row *too_fast = NULL;
    for (size_t i = 0; i < comparison->row_count; i++) {
        const comparison_row *const row = &comparison->rows[i];
        if (figure_of(comparison, row, FIGURE_SELF_SPEEDUP) >
            1.25 * fmin(row->how.threads, parallelism))
            too_fast = row;
    }
    if (is_too_noisy(comparison))
        buffer_printf(to,
                      "The machine is too noisy for these times to be trusted: %zu of %zu rows "
                      "have a spread above 20%%.\n",
                      noisy_rows(comparison), comparison->row_count);
    if (too_fast)
        buffer_printf(to,
                      "The speed-up of %s is above its bound: the machine is too noisy, or more "
                      "cores bring more cache.\n",
                      row_label(too_fast->how).text);
    if (comparison->out_of_time)
        buffer_printf(to, "The differences were still not clear after %u runs of each row.\n",
                      comparison->repeats);
}

/* Names the measured row that is furthest from its prediction, if that is far. */
static void describe_misfit(const comparison *comparison, buffer *to) {
    unsigned workers[MAX_WORKER_COUNTS];
    const size_t count = worker_counts(comparison, workers);
    double worst = 0.2;
    configuration how = {0};
    for (size_t i = 0; i < comparison->forecast.schedule_count; i++) {
        const struct predicted *const predicted = &comparison->forecast.schedules[i];
        for (size_t at = 1; at < count; at++) {
            const double error =
                predicted->seconds[at] / measured_seconds(comparison, predicted, workers[at]) - 1;
            if (fabs(error) > fabs(worst)) {
                worst = error;
                how = comparison->rows[predicted->row].how;
                how.threads = workers[at];
            }
        }
    }
    if (how.threads)
        buffer_printf(to,
                      "The predicted time of %s is %.0f%% too %s. The simulation leaves out "
                      "caches, memory bandwidth and other programs.\n",
                      row_label(how).text, 100 * fabs(worst), worst < 0 ? "short" : "long");
}

static void describe_gaps(const comparison *comparison, buffer *to) {
    const forecast *const forecast = &comparison->forecast;
    if (comparison->interrupted)
        buffer_puts(to, "Interrupted: this is what had been measured.\n");
    if (forecast->rule_count && forecast->recorded < 1)
        buffer_printf(
            to, "The predictions and the span by rule rest on the first %.2g%% of the moves.\n",
            floor(1e4 * forecast->recorded) / 100);
    if (forecast->schedule_count == 0 && first_timed_row(comparison))
        buffer_puts(to, "There are no predictions. They need a whole run of interleave, sync or "
                        "async, and one more with its moves timed.\n");
}

void describe_warnings(const results *results, const comparison *comparison, buffer *to) {
    bool cut_short = false;
    for (size_t i = 0; i < comparison->row_count; i++) {
        const comparison_row *const row = &comparison->rows[i];
        cut_short |= row->limit == RECASM_MOVE_LIMIT;
        if (row->disagrees)
            buffer_printf(to, "A result of %s was wrong, or not that of the first run.\n",
                          row_label(row->how).text);
        if (given_up(row) && row->runs)
            buffer_printf(to, "No time for %s: %s.\n", row_label(row->how).text,
                          recasm_status_text(row->limit));
    }
    for (size_t i = 0; i < comparison->row_count; i++)
        describe_tie(comparison, &comparison->rows[i], to);
    describe_noise(comparison, to);
    describe_misfit(comparison, to);
    describe_gaps(comparison, to);
    if (cut_short)
        buffer_puts(to, "Runs ended at the limit on moves, with no result to compare.\n");
    if (comparison->repeats == 1)
        buffer_puts(to, "Each time is of one run, so the noise is not known.\n");
    if (comparison->rows[comparison->row_count - 1].how.threads > results->cpus)
        buffer_printf(to, "Some rows have more threads than there are CPUs (%u).\n", results->cpus);
}

static void add_table(const char *caption, grid table, buffer *to) {
    if (table.cells.length)
        buffer_printf(to, "\n%s\n", caption);
    grid_to_text(table, to);
}

void results_to_text(const results *results, buffer *to) {
    for (size_t i = 0; i < results->count; i++) {
        const comparison *const comparison = &results->comparisons[i];
        if (results->sizes)
            buffer_printf(to, "%sSize %" PRIu64 "\n\n", i ? "\n" : "", results->sizes[i]);
        describe_conclusion(comparison, to);
        buffer_puts(to, "\n");
        grid_to_text(rows_grid(comparison), to);
        buffer_puts(to, "\n");
        describe_work(comparison, to);
        describe_warnings(results, comparison, to);
        add_table(RULES_CAPTION, rules_grid(comparison), to);
        add_table(PREDICTIONS_CAPTION, predictions_grid(comparison), to);
        add_table(BOUNDS_CAPTION, bounds_grid(comparison), to);
    }
}
