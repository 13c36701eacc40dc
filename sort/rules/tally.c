/* Sorting bare keys that have few values, by counting them.
 *
 * A sample tells how many values to expect. If they are few enough, each stripe lists its values
 * with their counts, in a row of the spare memory. If one has too many after all, quicksort takes
 * over. Otherwise one move sorts the lists, and each stripe is written anew. */
#include "sort/rules/partition.h"

enum {
    MOST_STRIPES = 128,
    MOST_LISTED = 1 << 20, /* in all rows together, since one move sorts them */
    LEAST_STRIPE_BYTES = 1 << 20,
    FEW_SAMPLES = 2048,
    MOST_SAMPLES = 16384,
    CACHED_BYTES = 32 << 20, /* more keys than this are not likely to be in any cache */
    STREAMED_BYTES = 4 << 10 /* a shorter run is slow to write past the cache */
};
enum { VALUES = SORT_LOCATIONS, LISTED, TALLY_LOCATIONS };
enum { SAMPLING, COUNTING, LISTING, WRITING };

/* The outputs of `count` are added up: the lengths of rows, and this for each that overflows. */
#define OVERFLOWS (UINT64_C(1) << 32)

typedef struct {
    size_t values; /* for which each row has room */
    size_t runs;
    /* Pairs of a rank and a count. Once they are sorted, of a rank and the end of its run. */
    recasm_pair rows[];
} tally_rows;

static size_t affordable_rows(task_part range, size_t values) {
    return (partition_spare_room(range) - sizeof(tally_rows)) /
           ((values + 1) * sizeof(recasm_pair));
}

static size_t most_stripes(task_part range) {
    const sorting *const sorting = range.context;
    return smaller(parts_of(range.count * sorting->order.size, LEAST_STRIPE_BYTES), MOST_STRIPES);
}

static size_t stripes_of(task_part range, size_t values) {
    return smaller(most_stripes(range),
                   smaller(affordable_rows(range, values), MOST_LISTED / values));
}

/* Chao's estimate of the number of values, from those that a sample has once and twice. */
static size_t estimate_values(task_part range, size_t most, uint64_t *sample) {
    const sorting *const sorting = range.context;
    const size_t count = smaller(range.count / 256, most);
    const size_t stride = range.count / count;
    for (size_t i = 0; i < count; i++) {
        sample[i] = range.first + i * stride + (size_t)((recasm_mix_(i) >> 32) * stride >> 32);
        __builtin_prefetch(element_at(sorting, sample[i]));
    }
    for (size_t i = 0; i < count; i++)
        sample[i] = sorting->kernels->rank(&sorting->order, element_at(sorting, sample[i]));
    const struct sorting ranks = sorting_of(RECASM_U64, false);
    ranks.kernels->sort(&ranks.order, sample, sample, count, sample + most);
    size_t seen[3] = {0}; /* once, twice, more often */
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (++end < count && sample[end] == sample[first])
            continue;
        seen[smaller(end - first, 3) - 1]++;
    }
    return seen[0] + seen[1] + seen[2] + seen[0] * seen[0] / (2 * seen[1] + 2);
}

/* The estimate is a lower bound, and far too low for a long tail of rare values unless the sample
 * is large. So a row gets room for several times as many. */
static void choose_rows(recasm_value *locations, void *scratch) {
    const task_part range = range_of_agent(locations);
    size_t expected = estimate_values(range, FEW_SAMPLES, scratch);
    if (expected > TALLY_VALUES / 2 && expected < TALLY_MOST_VALUES / 4)
        expected = estimate_values(range, MOST_SAMPLES, scratch);
    size_t values = TALLY_VALUES;
    while (expected > TALLY_VALUES / 4 * 3 && values < 4 * expected && values < TALLY_MOST_VALUES &&
           affordable_rows(range, 2 * values) >= 4)
        values *= 2;
    const bool fits = values >= 4 * expected || expected <= TALLY_VALUES;
    ((tally_rows *)partition_spare(range))->values = locations[VALUES].u = fits ? values : 0;
}

/* Gives the part's row, and makes the part its stripe. */
static recasm_pair *row_of(task_part *part) {
    tally_rows *const table = partition_spare(*part);
    *part = task_share(*part, parts_of(part->count, stripes_of(*part, table->values)));
    return table->rows + part->index * (table->values + 1);
}

static uint64_t count(task_part part, void *scratch) {
    const sorting *const sorting = part.context;
    const tally_rows *const table = partition_spare(part);
    recasm_pair *const row = row_of(&part);
    const size_t listed = sorting->kernels->tally(&sorting->order, element_at(sorting, part.first),
                                                  part.count, table->values, row, scratch);
    return listed ? listed : OVERFLOWS;
}

static void count_spans(task_part part, recasm_move *move) {
    const sorting *const sorting = part.context;
    const tally_rows *const table = partition_spare(part);
    recasm_pair *const row = row_of(&part);
    recasm_reads(move, table, sizeof *table);
    recasm_reads(move, element_at(sorting, part.first), part.count * sorting->order.size);
    recasm_writes(move, row, (table->values + 1) * sizeof *row);
}

static void list_runs(recasm_value *locations, void *scratch) {
    const task_part range = range_of_agent(locations);
    const sorting by_rank = sorting_of(RECASM_U64, true);
    tally_rows *const table = partition_spare(range);
    recasm_pair *const runs = table->rows;
    size_t listed = 0;
    for (size_t stripe = 0; stripe < stripes_of(range, table->values); stripe++)
        for (const recasm_pair *at = runs + stripe * (table->values + 1); at->payload.u; at++)
            runs[listed++] = *at;
    by_rank.kernels->sort(&by_rank.order, runs, runs, listed, scratch);
    size_t last = 0;
    for (size_t i = 1; i < listed; i++) {
        const recasm_pair next = {runs[i].key, {.u = runs[last].payload.u + runs[i].payload.u}};
        last += next.key.u != runs[last].key.u;
        runs[last] = next;
    }
    table->runs = last + 1;
}

static task_part written_stripe(task_part part) {
    return task_share(part, parts_of(part.count, most_stripes(part)));
}

static uint64_t write_runs(task_part part, void *scratch) {
    (void)scratch;
    const sorting *const sorting = part.context;
    const size_t size = sorting->order.size;
    const tally_rows *const table = partition_spare(part);
    const task_part own = written_stripe(part);
    const recasm_pair *run = table->rows;
    for (size_t left = table->runs; left > 1; left -= left / 2)
        run += part.first + run[left / 2].payload.u <= own.first ? left / 2 : 0;
    for (size_t at = own.first; at < own.first + own.count; run++) {
        const size_t end = smaller(part.first + run->payload.u, own.first + own.count);
        if (end > at) {
            sorting->kernels->repeat(&sorting->order, run->key.u, element_at(sorting, at), end - at,
                                     part.count * size > CACHED_BYTES &&
                                         (end - at) * size >= STREAMED_BYTES);
            at = end;
        }
    }
    return 0;
}

static void write_spans(task_part part, recasm_move *move) {
    const sorting *const sorting = part.context;
    const task_part own = written_stripe(part);
    recasm_reads(move, partition_spare(part), partition_spare_room(part));
    recasm_writes(move, element_at(sorting, own.first), own.count * sorting->order.size);
}

static const task count_tasks[] = {
    {TASK_RULE("count"), count, count_spans, TALLY_SCRATCH(TALLY_VALUES)},
    {TASK_RULE("count"), count, count_spans, TALLY_SCRATCH(TALLY_MOST_VALUES)}};
static const task write_task = {TASK_RULE("write"), write_runs, write_spans, 0};

static void step(recasm_move *move) {
    const recasm_value *const now = recasm_locations(move);
    const task_part range = range_of_agent(now);
    const sorting *const sorting = range.context;
    const int64_t phase = now[SORT_PHASE].i;
    const size_t values = now[VALUES].u;
    if (phase != SAMPLING && (!values || now[LISTED].u >= OVERFLOWS)) {
        call_on_range(move, &quicksort_rule, range, now[SORT_LEVEL].u);
        recasm_stop(move);
        return;
    }
    recasm_set(move, SORT_PHASE, recasm_int(phase + 1));
    if (phase == SAMPLING) {
        recasm_reads(move, element_at(sorting, range.first), range.count * sorting->order.size);
        recasm_writes(move, partition_spare(range), sizeof(tally_rows));
        recasm_apply(move, choose_rows, leaf_scratch_bytes(2 * MOST_SAMPLES, sizeof(uint64_t)));
    } else if (phase == COUNTING) {
        task_call(move, LISTED, &count_tasks[values > TALLY_VALUES], range,
                  stripes_of(range, values));
    } else {
        recasm_writes(move, partition_spare(range), partition_spare_room(range));
        recasm_apply(move, list_runs, leaf_scratch_bytes(now[LISTED].u, sizeof(recasm_pair)));
        task_call(move, RECASM_DROP, &write_task, range, most_stripes(range));
        recasm_stop(move);
    }
}

static void abandon(const recasm_value *now) {
    task_part range = range_of_agent(now);
    for (; now[SORT_PHASE].i == WRITING && range.index < most_stripes(range); range.index++)
        write_runs(range, NULL);
}

const recasm_rule tally_rule = {.name = "tally",
                                .step = step,
                                .locations = (const recasm_location[]){SORT_LOCATION_NAMES,
                                                                       {"values", RECASM_INTEGER},
                                                                       {"listed", RECASM_INTEGER}},
                                .count = TALLY_LOCATIONS,
                                .inputs = SORT_INPUTS,
                                .abandon = abandon};
