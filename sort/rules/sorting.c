/* The rule at the top of a sort, and the move at its leaves. */
#include "sort/rules/sorting.h"

#include "sort/rules/partition.h"

#include <string.h>

enum {
    LEAF_BYTES = 2 << 20,
    UNSHARED =
        128 << 10, /* elements: a sort of more is worth sharing out, even if it fits a leaf */
    LEAST_WITH_STRAYS = 2048, /* elements: in fewer, looking for strays would cost too much */
    COMPARED_LEAF = 8192,     /* elements: a comparator is slow enough to share out sooner */
    STRIPE_BYTES = 1 << 20
};

bool is_leaf(const sorting *sorting, size_t count) {
    const size_t most = sorting->order.compare ? larger(COMPARED_LEAF, sorting->count / 64)
                        : sorting->halves      ? UNSHARED
                                               : count;
    return count <= 1 || (count <= most && count * sorting->order.size <= LEAF_BYTES);
}

static bool merges(const sorting *sorting) {
    return sorting->algorithm == RECASM_MERGESORT || sorting->halves;
}

size_t sorting_prepare(sorting *sorting) {
    const size_t bytes = sorting->count * sorting->order.size;
    sorting->halves = !sorting->columns && bytes <= LEAF_BYTES;
    if (is_leaf(sorting, sorting->columns ? sorting->columns : sorting->count))
        return 0;
    return merges(sorting) ? bytes : partition_spare_bytes(bytes);
}

void sorting_give_spare(sorting *sorting, char *spare, struct sorting *strays) {
    sorting->spare = spare;
    sorting->strays = merges(sorting) || sorting->columns ? NULL : strays;
    if (sorting->strays)
        *strays = sorting_of_strays(sorting);
}

/* Whether reversing is all that it takes. Equal elements must keep their order. */
static bool is_reversed(unsigned trend) {
    return trend == TREND_FALLS;
}

/* The strays lie in the scratch, before what sorting them needs. */
static bool sort_strays(const sorting *sorting, char *elements, size_t count, char *scratch) {
    const ordering *const order = &sorting->order;
    const size_t strays = sorting->kernels->drop_strays(order, elements, count, scratch);
    if (strays == SIZE_MAX)
        return false;
    sorting->kernels->sort(order, scratch, scratch, strays,
                           scratch + line_aligned(strays * order->size));
    sorting->kernels->insert_strays(order, elements, count - strays, scratch, strays, elements);
    return true;
}

void sort_in_cache(const sorting *sorting, char *from, char *to, size_t count, void *scratch) {
    const ordering *const order = &sorting->order;
    const unsigned trend = count <= SORT_FEW && !order->compare
                               ? TREND_RISES | TREND_FALLS
                               : sorting->kernels->trend(order, from, count);
    if (is_reversed(trend)) {
        sorting->kernels->mirror(order, from, from + count * order->size, count / 2);
    } else if (trend & TREND_FALLS &&
               !(sorting->algorithm == RECASM_QUICKSORT && count >= LEAST_WITH_STRAYS &&
                 sort_strays(sorting, from, count, scratch))) {
        sorting->kernels->sort(order, from, to, count, scratch);
        return;
    }
    if (to != from)
        memcpy(to, from, count * order->size);
}

static void sort_leaf(const recasm_value *locations, bool to_spare, void *scratch) {
    const task_part range = range_of_agent(locations);
    const sorting *const sorting = range.context;
    sort_in_cache(sorting, element_at(sorting, range.first),
                  element_in(sorting, to_spare, range.first), range.count, scratch);
}

static void leaf_in_place(recasm_value *locations, void *scratch) {
    sort_leaf(locations, false, scratch);
}

static void leaf_to_spare(recasm_value *locations, void *scratch) {
    sort_leaf(locations, true, scratch);
}

/* In few sizes, so that a worker seldom has to replace its scratch. */
size_t leaf_scratch_bytes(size_t count, size_t size) {
    size_t bytes = (size_t)512 << 10;
    if (count <= 1)
        return 0;
    while (bytes < SORT_SCRATCH(count * size))
        bytes *= 2;
    return bytes;
}

void move_leaf(recasm_move *move, bool to_spare) {
    const task_part range = range_of_agent(recasm_locations(move));
    const sorting *const sorting = range.context;
    const size_t bytes = range.count * sorting->order.size;
    recasm_writes(move, element_at(sorting, range.first), bytes);
    if (to_spare)
        recasm_writes(move, element_in(sorting, true, range.first), bytes);
    recasm_apply(move, to_spare ? leaf_to_spare : leaf_in_place,
                 leaf_scratch_bytes(range.count, sorting->order.size));
    recasm_stop(move);
}

static size_t stripe_of(const sorting *sorting) {
    return sorting->order.compare ? COMPARED_LEAF : STRIPE_BYTES / sorting->order.size;
}

/* A stripe and the element after it, so that each pair of neighbours is seen. */
static task_part surveyed(task_part part) {
    const size_t end = part.first + part.count;
    part = task_share(part, stripe_of(part.context));
    part.count += part.first + part.count < end;
    return part;
}

/* The outputs are added up: stripes that are not ascending in the low half, and those that are not
 * reversed in the high half. */
static uint64_t survey(task_part part, void *scratch) {
    (void)scratch;
    const sorting *const sorting = part.context;
    part = surveyed(part);
    const unsigned trend =
        sorting->kernels->trend(&sorting->order, element_at(sorting, part.first), part.count);
    return (uint64_t)(trend && !is_reversed(trend)) << 32 | ((trend & TREND_FALLS) != 0);
}

static void survey_spans(task_part part, recasm_move *move) {
    const sorting *const sorting = part.context;
    part = surveyed(part);
    recasm_reads(move, element_at(sorting, part.first), part.count * sorting->order.size);
}

/* A stripe of the front half. `*end` is where its mirror image ends. */
static task_part mirrored(task_part part, size_t *end) {
    const size_t sum = 2 * part.first + part.count;
    part.count /= 2;
    part = task_share(part, stripe_of(part.context));
    *end = sum - part.first;
    return part;
}

static uint64_t mirror(task_part part, void *scratch) {
    (void)scratch;
    const sorting *const sorting = part.context;
    size_t end = 0;
    part = mirrored(part, &end);
    sorting->kernels->mirror(&sorting->order, element_at(sorting, part.first),
                             element_at(sorting, end), part.count);
    return 0;
}

static void mirror_spans(task_part part, recasm_move *move) {
    const sorting *const sorting = part.context;
    size_t end = 0;
    part = mirrored(part, &end);
    recasm_writes(move, element_at(sorting, part.first), part.count * sorting->order.size);
    recasm_writes(move, element_at(sorting, end - part.count), part.count * sorting->order.size);
}

static const task survey_task = {TASK_RULE("survey"), survey, survey_spans, 0};
static const task mirror_task = {TASK_RULE("mirror"), mirror, mirror_spans, 0};

enum { DISORDER = SORT_LOCATIONS };
enum { SAMPLING, SURVEYING, MENDING, SURVEYED };

static void sample(recasm_value *locations, void *scratch) {
    (void)scratch;
    locations[SORT_PHASE].i = is_nearly_sorted(range_of_agent(locations)) ? MENDING : SURVEYING;
}

static void step(recasm_move *move) {
    const recasm_value *const now = recasm_locations(move);
    const task_part range = range_of_agent(now);
    const sorting *const sorting = range.context;
    const size_t stripe = stripe_of(sorting);
    const int64_t phase = now[SORT_PHASE].i;
    if (is_leaf(sorting, range.count)) {
        move_leaf(move, false);
    } else if (phase == SAMPLING && sorting->strays && range.count == sorting->count &&
               now[SORT_LEVEL].u == 0) {
        recasm_reads(move, element_at(sorting, range.first), range.count * sorting->order.size);
        recasm_apply(move, sample, 0);
    } else if (phase == MENDING) {
        call_on_range(move, &mend_rule, range, 0);
        recasm_stop(move);
    } else if (phase != SURVEYED) {
        task_call(move, DISORDER, &survey_task, range, parts_of(range.count, stripe));
        recasm_set(move, SORT_PHASE, recasm_int(SURVEYED));
    } else if ((uint32_t)now[DISORDER].u != 0) {
        if (now[DISORDER].u >> 32 == 0)
            task_call(move, RECASM_DROP, &mirror_task, range, parts_of(range.count / 2, stripe));
        else if (merges(sorting))
            call_on_range(move, &mergesort_rule, range, 0);
        else
            call_on_range(move,
                          sorting->order.size < sizeof(recasm_pair) ? &tally_rule : &quicksort_rule,
                          range, now[SORT_LEVEL].u);
        recasm_stop(move);
    }
}

const recasm_location sort_locations[] = {SORT_LOCATION_NAMES};

const recasm_rule sort_rule = {
    .name = "sort",
    .step = step,
    .locations = (const recasm_location[]){SORT_LOCATION_NAMES, {"stripes", RECASM_INTEGER}},
    .count = DISORDER + 1,
    .inputs = SORT_INPUTS};
