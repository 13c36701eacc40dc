/* Sorting bare keys that have few values, by counting them.
 *
 * The first keys are tried alone, since most inputs have too many values there already. Then each
 * stripe lists its values with their counts, in a row of the spare memory. If one has too many,
 * quicksort takes over. Otherwise one move sorts the lists, and each stripe is written anew. */
#include "sort/rules/partition.h"

enum {
    MOST_STRIPES = 128,
    LEAST_STRIPE_BYTES = 1 << 20,
    CACHED_BYTES = 32 << 20, /* more keys than this are not likely to be in any cache */

    ROW = TALLY_VALUES + 1,
    TRIED = 4 * TALLY_VALUES
};
enum { OVERFLOWS = SORT_LOCATIONS };
enum { TRYING, COUNTING, LISTING, WRITING };

static size_t stripe_of(task_part range) {
    const sorting *const sorting = range.context;
    return larger(parts_of(range.count, MOST_STRIPES), LEAST_STRIPE_BYTES / sorting->order.size);
}

static size_t stripes_of(task_part range) {
    return parts_of(range.count, stripe_of(range));
}

/* Pairs of a rank and a count. Once they are sorted, of a rank and the end of its run. */
static recasm_pair *row_of(task_part range, size_t stripe) {
    return (recasm_pair *)partition_spare(range) + stripe * ROW;
}

static void declare_rows(task_part range, recasm_move *move, bool writes) {
    const size_t bytes = stripes_of(range) * ROW * sizeof(recasm_pair);
    if (writes)
        recasm_writes(move, row_of(range, 0), bytes);
    else
        recasm_reads(move, row_of(range, 0), bytes);
}

static uint64_t count(task_part part, void *scratch) {
    const sorting *const sorting = part.context;
    const task_part own = task_share(part, stripe_of(part));
    return !sorting->kernels->tally(&sorting->order, element_at(sorting, own.first), own.count,
                                    row_of(part, part.index), scratch);
}

static void count_spans(task_part part, recasm_move *move) {
    const sorting *const sorting = part.context;
    const task_part own = task_share(part, stripe_of(part));
    recasm_reads(move, element_at(sorting, own.first), own.count * sorting->order.size);
    recasm_writes(move, row_of(part, part.index), ROW * sizeof(recasm_pair));
}

static void list_runs(recasm_value *locations, void *scratch) {
    const task_part range = range_of_agent(locations);
    const sorting by_rank = sorting_of(RECASM_U64, true);
    recasm_pair *const runs = row_of(range, 0);
    size_t listed = 0;
    for (size_t stripe = 0; stripe < stripes_of(range); stripe++)
        for (const recasm_pair *at = row_of(range, stripe); at->payload.u; at++)
            runs[listed++] = *at;
    by_rank.kernels->sort(&by_rank.order, runs, runs, listed, scratch);
    /* One run for each value: short ones are slow to write past the cache. */
    for (size_t i = 1, last = 0; i < listed; i++) {
        const recasm_pair next = {runs[i].key, {.u = runs[last].payload.u + runs[i].payload.u}};
        last += next.key.u != runs[last].key.u;
        runs[last] = next;
    }
}

static uint64_t write_runs(task_part part, void *scratch) {
    (void)scratch;
    const sorting *const sorting = part.context;
    const task_part own = task_share(part, stripe_of(part));
    const bool streamed = part.count * sorting->order.size > CACHED_BYTES;
    const recasm_pair *run = row_of(part, 0);
    for (size_t at = own.first; at < own.first + own.count; run++) {
        const size_t end = smaller(part.first + run->payload.u, own.first + own.count);
        if (end > at) {
            sorting->kernels->repeat(&sorting->order, run->key.u, element_at(sorting, at), end - at,
                                     streamed);
            at = end;
        }
    }
    return 0;
}

static void write_spans(task_part part, recasm_move *move) {
    const sorting *const sorting = part.context;
    const task_part own = task_share(part, stripe_of(part));
    declare_rows(part, move, false);
    recasm_writes(move, element_at(sorting, own.first), own.count * sorting->order.size);
}

static const task count_task = {TASK_RULE("count"), count, count_spans, TALLY_SCRATCH};
static const task write_task = {TASK_RULE("write"), write_runs, write_spans, 0};

static void step(recasm_move *move) {
    const recasm_value *const now = recasm_locations(move);
    const task_part range = range_of_agent(now);
    const int64_t phase = now[SORT_PHASE].i;
    if (phase < LISTING && !now[OVERFLOWS].u) {
        task_part counted = range;
        counted.count = phase == TRYING ? TRIED : range.count;
        task_call(move, OVERFLOWS, &count_task, counted, stripes_of(counted));
        recasm_set(move, SORT_PHASE, recasm_int(phase + 1));
        return;
    }
    if (now[OVERFLOWS].u) {
        call_on_range(move, &quicksort_rule, range, now[SORT_LEVEL].u);
    } else {
        declare_rows(range, move, true);
        recasm_apply(move, list_runs,
                     leaf_scratch_bytes(stripes_of(range) * ROW, sizeof(recasm_pair)));
        task_call(move, RECASM_DROP, &write_task, range, stripes_of(range));
        recasm_set(move, SORT_PHASE, recasm_int(WRITING));
    }
    recasm_stop(move);
}

static void abandon(const recasm_value *now) {
    task_part range = range_of_agent(now);
    for (; now[SORT_PHASE].i == WRITING && range.index < stripes_of(range); range.index++)
        write_runs(range, NULL);
}

const recasm_rule tally_rule = {.name = "tally",
                                .step = step,
                                .locations = sort_locations,
                                .count = OVERFLOWS + 1,
                                .inputs = SORT_INPUTS,
                                .abandon = abandon};
