/* The rule at the top of a sort, and the move at its leaves. */
#include "sort/rules/sorting.h"

#include "sort/rules/partition.h"

#include <string.h>

enum {
    LEAF_BYTES = 2 << 20,
    COMPARED_LEAF = 8192, /* elements: a comparator is slow enough to share out sooner */
    STRIPE_BYTES = 1 << 20
};

sorting sorting_of(recasm_type type, bool pairs) {
    const bool wide = type >= RECASM_I64;
    const uint64_t sign = (uint64_t)1 << (wide ? 63 : 31);
    ordering order = {.size = pairs ? sizeof(recasm_pair) : wide ? 8 : 4};
    if (type == RECASM_I32 || type == RECASM_I64)
        order.offset = sign;
    if (type == RECASM_F32 || type == RECASM_F64) {
        /* Negative NaNs would rank lowest. Taking off their number wraps them round to the top. */
        const uint64_t negative_nans = ((uint64_t)1 << (wide ? 52 : 23)) - 1;
        order.negative = sign - 1;
        order.offset = sign - negative_nans;
    }
    return (sorting){.kernels = kernels_for(pairs  ? LAYOUT_PAIR
                                            : wide ? LAYOUT_64
                                                   : LAYOUT_32),
                     .order = order};
}

bool is_leaf(const sorting *sorting, size_t count) {
    return count <= 1 || (count <= LEAF_BYTES / sorting->order.size &&
                          (!sorting->order.compare || count <= COMPARED_LEAF));
}

size_t sorting_spare_bytes(const sorting *sorting) {
    const size_t bytes = sorting->count * sorting->order.size;
    if (is_leaf(sorting, sorting->count))
        return 0;
    return sorting->algorithm == RECASM_MERGESORT ? bytes : partition_spare_bytes(bytes);
}

/* Whether reversing is all that it takes. Equal elements must keep their order. */
static bool is_reversed(unsigned trend) {
    return trend == TREND_FALLS;
}

static void sort_leaf(const recasm_value *locations, bool to_spare, void *scratch) {
    const task_part range = range_of_agent(locations);
    const sorting *const sorting = range.context;
    char *const from = element_at(sorting, range.first);
    char *const to = element_in(sorting, to_spare, range.first);
    const size_t bytes = range.count * sorting->order.size;
    const unsigned trend = sorting->kernels->trend(&sorting->order, from, range.count);
    if (is_reversed(trend))
        sorting->kernels->mirror(&sorting->order, from, from + bytes, range.count / 2);
    if (trend & TREND_FALLS && !is_reversed(trend))
        sorting->kernels->sort(&sorting->order, from, to, range.count, scratch);
    else if (to_spare)
        memcpy(to, from, bytes);
}

static void leaf_in_place(recasm_value *locations, void *scratch) {
    sort_leaf(locations, false, scratch);
}

static void leaf_to_spare(recasm_value *locations, void *scratch) {
    sort_leaf(locations, true, scratch);
}

/* In few sizes, so that a worker seldom has to replace its scratch. */
size_t leaf_scratch_bytes(size_t count, size_t size) {
    size_t bytes = (size_t)256 << 10;
    while (count > 1 && bytes < count * size + SORT_SCRATCH_EXTRA)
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

static void step(recasm_move *move) {
    const recasm_value *const now = recasm_locations(move);
    const task_part range = range_of_agent(now);
    const sorting *const sorting = range.context;
    const size_t stripe = stripe_of(sorting);
    if (is_leaf(sorting, range.count)) {
        move_leaf(move, false);
    } else if (now[SORT_PHASE].u == 0) {
        task_call(move, DISORDER, &survey_task, range, parts_of(range.count, stripe));
        recasm_set(move, SORT_PHASE, recasm_int(1));
    } else if ((uint32_t)now[DISORDER].u != 0) {
        if (now[DISORDER].u >> 32 == 0)
            task_call(move, RECASM_DROP, &mirror_task, range, parts_of(range.count / 2, stripe));
        else if (sorting->algorithm == RECASM_MERGESORT)
            call_on_range(move, &mergesort_rule, range, 0);
        else
            call_on_range(move,
                          sorting->order.size < sizeof(recasm_pair) ? &tally_rule : &quicksort_rule,
                          range, now[SORT_LEVEL].u);
        recasm_stop(move);
    }
}

const recasm_location sort_locations[] = {{"sorted", RECASM_INTEGER}, {"keys", RECASM_POINTER},
                                          {"first", RECASM_INTEGER},  {"count", RECASM_INTEGER},
                                          {"level", RECASM_INTEGER},  {"phase", RECASM_INTEGER},
                                          {"stripes", RECASM_INTEGER}};

const recasm_rule sort_rule = {.name = "sort",
                               .step = step,
                               .locations = sort_locations,
                               .count = DISORDER + 1,
                               .inputs = SORT_INPUTS};
