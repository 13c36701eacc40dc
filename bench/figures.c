#include "bench/figures.h"

#include <math.h>

enum { LEAST_BOUNDED_WORKERS = 256 };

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
    const comparison_row *alone = row;
    while (alone->how.threads > 1)
        alone--;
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
    return next && next->seconds.low <= row->seconds.high ? next : NULL;
}

bool has_close_faster_row(const comparison *comparison, const comparison_row *row) {
    for (size_t i = 0; i < comparison->row_count; i++)
        if (too_close_to(comparison, &comparison->rows[i]) == row)
            return true;
    return false;
}

const comparison_row *family_end(const comparison *comparison, const comparison_row *first) {
    do
        first++;
    while (first < comparison->rows + comparison->row_count && first->how.threads > 1);
    return first;
}

size_t bounds_of(const comparison *comparison, bound bounds[MAX_BOUNDS]) {
    const double parallelism = comparison->work_seconds / comparison->span_seconds;
    const unsigned threads = comparison->rows[comparison->row_count - 1].how.threads;
    size_t count = 0;
    for (unsigned power = 1; !isnan(parallelism) && count + 2 <= MAX_BOUNDS; power *= 2) {
        if (power / 2 < threads && threads < power)
            bounds[count++].workers = threads;
        bounds[count++].workers = power;
        if (power >= LEAST_BOUNDED_WORKERS && power >= 4 * threads)
            break;
    }
    /* No schedule beats work / workers or the span. A greedy one needs at most the span, and the
     * rest of the work shared out (Graham, Brent). */
    for (bound *at = bounds; at < bounds + count; at++) {
        at->at_most = fmin(at->workers, parallelism);
        at->greedy = parallelism / ((parallelism - 1) / at->workers + 1);
    }
    return count;
}
