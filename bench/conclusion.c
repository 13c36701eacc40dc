/* The sentences with which a benchmark opens. */
#include "base/basics.h"
#include "bench/results.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

/* A speed-up is the product of two factors: what a move costs on one thread, and how well the
 * threads are used. This names the greater. */
static void describe_cause(const comparison *comparison, const comparison_row *winner,
                           const comparison_row *second, buffer *to) {
    const double cheaper =
        row_on_one_thread(second)->seconds.median / row_on_one_thread(winner)->seconds.median;
    const double own_speedup = figure_of(comparison, winner, FIGURE_SELF_SPEEDUP);
    const double other_speedup = figure_of(comparison, second, FIGURE_SELF_SPEEDUP);
    const uint64_t *const own = winner->last.counts;
    const uint64_t *const other = second->last.counts;
    const char *const name = schedule_name(second->how.schedule);
    if (own_speedup / other_speedup > cheaper) {
        buffer_printf(to, ", since its threads give it a speed-up of %.2f, where %s has %.2f",
                      own_speedup, name, other_speedup);
        const double waiting = figure_of(comparison, second, FIGURE_WAIT_SHARE);
        if (second->how.schedule == RECASM_SYNC && waiting >= 0.05)
            buffer_printf(to,
                          " and waits %.0f%% of the time for the ends of its %" PRIu64 " rounds",
                          100 * waiting, other[RECASM_STEPS]);
    } else if (2 * own[RECASM_COMMITS] < other[RECASM_COMMITS] &&
               figure_of(comparison, row_on_one_thread(second), FIGURE_COMMIT_SHARE) >= 0.05) {
        buffer_printf(to, ", since it commits %" PRIu64 " time%s, where %s commits %" PRIu64,
                      own[RECASM_COMMITS], own[RECASM_COMMITS] == 1 ? "" : "s", name,
                      other[RECASM_COMMITS]);
    } else if (!isnan(cheaper)) {
        buffer_printf(to, ", since its moves cost less: on one thread it is %.2f times as fast",
                      cheaper);
    }
}

static void describe_lead(const comparison *comparison, const comparison_row *winner,
                          const comparison_row *second, buffer *to) {
    buffer_printf(to, "%.2f times as fast as %s", second->seconds.median / winner->seconds.median,
                  row_label(second->how).text);
    describe_cause(comparison, winner, second, to);
}

static void describe_winner(const comparison *comparison, buffer *to) {
    const ranking ranking = ranking_of(comparison);
    const comparison_row *const winner = ranking.at[0];
    const comparison_row *const second = ranking.at[1];
    const comparison_row *const third = ranking.at[2];
    if (!winner) {
        buffer_puts(to, "No run came to an end");
    } else if (!second) {
        buffer_printf(to, "Fastest is %s, at %.3g s; no other schedule has a time",
                      row_label(winner->how).text, winner->seconds.median);
    } else if (overlap(winner, second)) {
        buffer_printf(to, "%s: %s and %s are %.0f%% apart, which is within the noise",
                      winner->runs < LEAST_REPEATS ? "There were too few runs to name a winner"
                      : is_noisy_row(winner) || is_noisy_row(second)
                          ? "The machine is too noisy to name a winner"
                          : "It is a tie",
                      row_label(winner->how).text, row_label(second->how).text,
                      100 * (second->seconds.median / winner->seconds.median - 1));
        if (third && !overlap(winner, third)) {
            buffer_puts(to, ". The first is ");
            describe_lead(comparison, winner, third, to);
        }
    } else {
        if (winner->runs < LEAST_REPEATS)
            buffer_printf(to, "After only %u run%s, the", winner->runs, plural(winner->runs));
        else
            buffer_puts(to, is_too_noisy(comparison) ? "The machine is noisy, but the" : "The");
        buffer_printf(to, " winner is %s: ", row_label(winner->how).text);
        describe_lead(comparison, winner, second, to);
    }
    buffer_puts(to, ".\n");
}

static double least_seconds(const struct predicted *predicted, size_t count) {
    double least = INFINITY;
    for (size_t at = 0; at < count; at++)
        least = fmin(least, predicted->seconds[at]);
    return least;
}

/* Names the schedule with the least time, on the fewest workers that come within a tenth of it. */
static void describe_forecast(const comparison *comparison, buffer *to) {
    const forecast *const forecast = &comparison->forecast;
    if (forecast->schedule_count == 0)
        return;
    unsigned workers[MAX_WORKER_COUNTS];
    const size_t count = worker_counts(comparison, workers);
    const struct predicted *const end = forecast->schedules + forecast->schedule_count;
    const struct predicted *best = forecast->schedules;
    for (const struct predicted *other = best + 1; other < end; other++)
        best = least_seconds(other, count) < least_seconds(best, count) ? other : best;
    size_t at = 0;
    while (best->seconds[at] > 1.1 * least_seconds(best, count))
        at++;
    const struct predicted *rival = NULL;
    for (const struct predicted *other = forecast->schedules; other < end; other++)
        if (other != best && (!rival || other->seconds[at] < rival->seconds[at]))
            rival = other;
    const label name = family_label(comparison->rows[best->row].how);
    if (at)
        buffer_printf(to, "In simulation %s reaches a speed-up of %.1f on %u workers", name.text,
                      best->seconds[0] / best->seconds[at], workers[at]);
    else
        buffer_printf(to, "In simulation more workers gain little over %s on one", name.text);
    if (at && rival)
        buffer_printf(to, ", where %s takes %.2f times as long",
                      family_label(comparison->rows[rival->row].how).text,
                      rival->seconds[at] / best->seconds[at]);
    if (forecast->sharing_limits) {
        buffer_puts(to, "; most of the span runs through shared locations");
    } else if (forecast->rule_count > 1) {
        buffer_puts(to, "; rule ");
        buffer_terminal(to, forecast->rules->name, strlen(forecast->rules->name));
        buffer_printf(to, " has %.0f%% of the span",
                      100 * forecast->rules->span_seconds / forecast->span_seconds);
    }
    buffer_puts(to, ".\n");
}

void describe_conclusion(const comparison *comparison, buffer *to) {
    describe_winner(comparison, to);
    describe_forecast(comparison, to);
}
