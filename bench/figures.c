#include "bench/figures.h"

#include <math.h>

_Static_assert(FIGURE_PEAK_BYTES - FIGURE_AGENTS == (int)RECASM_PEAK_BYTES, "the counts in order");

const comparison_row *first_timed_row(const comparison *comparison) {
    for (size_t i = 0; i < comparison->row_count; i++)
        if (!given_up(&comparison->rows[i]))
            return &comparison->rows[i];
    return NULL;
}

static double share_of(const comparison_row *row, double nanoseconds) {
    const double all = (double)row->timed.counts[RECASM_NANOSECONDS] * row->how.threads;
    return all == 0 ? NAN : nanoseconds / all;
}

/* The runtime's count of waiting includes the bookkeeping between moves. One thread never waits, so
 * its count is that bookkeeping, and is subtracted. */
static double waiting_of(const comparison_row *row, const comparison_row *alone) {
    if (!alone->timed.counts[RECASM_NANOSECONDS])
        return NAN;
    return fdim((double)row->timed.counts[RECASM_WAIT_NANOSECONDS],
                (double)alone->timed.counts[RECASM_WAIT_NANOSECONDS]);
}

double figure_of(const comparison *comparison, const comparison_row *row, figure figure) {
    const uint64_t *const counts = row->last.counts;
    const spread *const seconds = &row->seconds;
    const comparison_row *const alone = row_on_one_thread(row);
    if (given_up(row))
        return NAN;
    switch (figure) {
    case FIGURE_SECONDS:
        return seconds->median;
    case FIGURE_LOW:
        return seconds->low;
    case FIGURE_HIGH:
        return seconds->high;
    case FIGURE_LEAST:
        return seconds->least;
    case FIGURE_MOST:
        return seconds->most;
    case FIGURE_SPEEDUP:
        return first_timed_row(comparison)->seconds.median / seconds->median;
    case FIGURE_SELF_SPEEDUP:
        return alone->seconds.median / seconds->median;
    case FIGURE_PARALLELISM:
        return counts[RECASM_SPAN] ? (double)counts[RECASM_MOVES] / (double)counts[RECASM_SPAN]
                                   : NAN;
    case FIGURE_COMMIT_SHARE:
        return share_of(row, (double)row->timed.counts[RECASM_COMMIT_NANOSECONDS]);
    case FIGURE_WAIT_SHARE:
        return share_of(row, waiting_of(row, alone));
    default:
        return (double)counts[figure - FIGURE_AGENTS];
    }
}

static bool slower(const comparison_row *a, const comparison_row *b) {
    return a->seconds.median > b->seconds.median ||
           (a->seconds.median == b->seconds.median && a > b);
}

const comparison_row *too_close_to(const comparison *comparison, const comparison_row *row) {
    const comparison_row *next = NULL;
    for (size_t i = 0; i < comparison->row_count; i++)
        if (slower(&comparison->rows[i], row) && (!next || slower(next, &comparison->rows[i])))
            next = &comparison->rows[i];
    return next && overlap(row, next) ? next : NULL;
}

bool has_close_faster_row(const comparison *comparison, const comparison_row *row) {
    for (size_t i = 0; i < comparison->row_count; i++)
        if (too_close_to(comparison, &comparison->rows[i]) == row)
            return true;
    return false;
}

size_t noisy_rows(const comparison *comparison) {
    size_t noisy = 0;
    for (size_t i = 0; i < comparison->row_count; i++)
        noisy += is_noisy_row(&comparison->rows[i]);
    return noisy;
}

static const comparison_row *fastest_of(const comparison *comparison, recasm_schedule schedule) {
    const comparison_row *best = NULL;
    for (size_t i = 0; i < comparison->row_count; i++) {
        const comparison_row *const row = &comparison->rows[i];
        if (row->how.schedule == schedule && !given_up(row) && (!best || slower(best, row)))
            best = row;
    }
    return best;
}

ranking ranking_of(const comparison *comparison) {
    static const recasm_schedule schedules[] = {RECASM_INTERLEAVE, RECASM_SYNC, RECASM_ASYNC,
                                                RECASM_RANDOM};
    ranking ranking = {0};
    size_t count = 0;
    for (size_t i = 0; i < sizeof schedules / sizeof *schedules; i++) {
        const comparison_row *const row = fastest_of(comparison, schedules[i]);
        if (!row || (schedules[i] == RECASM_RANDOM && count >= 2))
            continue;
        size_t place = count++;
        for (; place && slower(ranking.at[place - 1], row); place--)
            ranking.at[place] = ranking.at[place - 1];
        ranking.at[place] = row;
    }
    return ranking;
}

bool is_clear(const comparison *comparison) {
    const ranking ranking = ranking_of(comparison);
    for (const comparison_row *const *at = ranking.at; *at; at++) {
        if (is_noisy_row(*at) || is_noisy_row(row_on_one_thread(*at)))
            return false;
        if (at[1] && overlap(at[0], at[1]) && fmax(noise_of(at[0]), noise_of(at[1])) > 0.03)
            return false;
    }
    return true;
}

const comparison_row *row_with(const comparison *comparison, const comparison_row *first,
                               unsigned threads) {
    for (const comparison_row *row = first; row < family_end(comparison, first); row++)
        if (row->how.threads == threads)
            return row;
    return NULL;
}

const comparison_row *family_end(const comparison *comparison, const comparison_row *first) {
    do
        first++;
    while (first < comparison->rows + comparison->row_count && first->how.threads > 1);
    return first;
}

size_t bounds_of(const comparison *comparison, bound bounds[MAX_WORKER_COUNTS]) {
    const double parallelism = comparison->work_seconds / comparison->span_seconds;
    unsigned workers[MAX_WORKER_COUNTS];
    const size_t count = isnan(parallelism) ? 0 : worker_counts(comparison, workers);
    /* No schedule beats work / workers or the span. A greedy one needs at most the span, and the
     * rest of the work shared out (Graham, Brent). */
    for (bound *at = bounds; at < bounds + count; at++) {
        at->workers = workers[at - bounds];
        at->at_most = fmin(at->workers, parallelism);
        at->greedy = parallelism / ((parallelism - 1) / at->workers + 1);
    }
    return count;
}
