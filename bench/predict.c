#include "bench/figures.h"
#include "scheduler/pool.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { LEAST_REACH = 256 };

size_t worker_counts(const comparison *comparison, unsigned counts[MAX_WORKER_COUNTS]) {
    const unsigned threads = comparison->rows[comparison->row_count - 1].how.threads;
    size_t count = 0;
    for (unsigned power = 1;; power *= 2) {
        if (power / 2 < threads && threads < power)
            counts[count++] = threads;
        counts[count++] = power;
        if (power >= LEAST_REACH && power >= 4 * threads)
            return count;
    }
}

static int compare_spans(const void *a, const void *b) {
    const rule_times *const first = a;
    const rule_times *const second = b;
    if (first->span_seconds != second->span_seconds)
        return first->span_seconds < second->span_seconds ? 1 : -1;
    return strcmp(first->name, second->name);
}

static bool divide_by_rule(forecast *forecast, const move_graph *graph) {
    double spans[GRAPH_RULES];
    if (!span_by_rule(graph, spans))
        return false;
    for (; forecast->rule_count < graph->rule_count; forecast->rule_count++) {
        const graph_rule *const from = &graph->rules[forecast->rule_count];
        rule_times *const rule = &forecast->rules[forecast->rule_count];
        memcpy(rule->name, from->name, sizeof rule->name);
        rule->moves = from->work.moves;
        rule->work_seconds = (double)from->work.time / NANOSECONDS_PER_SECOND;
        rule->span_seconds = spans[forecast->rule_count] / NANOSECONDS_PER_SECOND;
        forecast->work_seconds += rule->work_seconds;
        forecast->span_seconds += rule->span_seconds;
    }
    qsort(forecast->rules, forecast->rule_count, sizeof *forecast->rules, compare_spans);
    forecast->recorded = (double)graph->recorded.moves / (double)graph->work.moves;
    forecast->sharing_limits =
        graph->shared_moves && !graph->full &&
        (double)graph->span.time > 2 * forecast->span_seconds * NANOSECONDS_PER_SECOND;
    return true;
}

/* The last row of the schedule on one thread, so `async batch` if both commit modes ran. A limit
 * on moves ends each schedule at other moves than those of the graph. */
static const comparison_row *row_alone(const comparison *comparison, recasm_schedule schedule) {
    for (size_t i = comparison->row_count; i-- > 0;) {
        const comparison_row *const row = &comparison->rows[i];
        if (row->how.schedule == schedule && row->how.threads == 1 && row->limit == RECASM_OK)
            return row;
    }
    return NULL;
}

bool predict(comparison *comparison, const move_graph *graph) {
    static const recasm_schedule schedules[PREDICTED_SCHEDULES] = {RECASM_INTERLEAVE, RECASM_SYNC,
                                                                   RECASM_ASYNC};
    forecast *const forecast = &comparison->forecast;
    if (graph->recorded.moves == 0 || graph->recorded.time == 0)
        return true;
    unsigned workers[MAX_WORKER_COUNTS];
    const size_t count = worker_counts(comparison, workers);
    bool fits = divide_by_rule(forecast, graph);
    for (size_t i = 0; i < PREDICTED_SCHEDULES; i++) {
        const comparison_row *const alone = row_alone(comparison, schedules[i]);
        if (!alone)
            continue;
        struct predicted *const predicted = &forecast->schedules[forecast->schedule_count++];
        const pace pace = pace_of(graph, alone->seconds.median * NANOSECONDS_PER_SECOND);
        predicted->row = (size_t)(alone - comparison->rows);
        for (size_t at = 0; at < count; at++) {
            const unsigned used = workers[at] < MAX_THREADS ? workers[at] : MAX_THREADS;
            predicted->seconds[at] = simulate(graph, schedules[i], used, pace, *comparison->costs) /
                                     NANOSECONDS_PER_SECOND;
            fits &= !isnan(predicted->seconds[at]);
        }
    }
    return fits;
}
