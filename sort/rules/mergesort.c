/* Mergesort, between the elements and a spare array of the same size.
 *
 * When a mergesort agent has terminated or been abandoned, all of its range is in the array that
 * its level names. A merge only reads its source, so the source is whole until then. */
#include "sort/rules/sorting.h"

#include <string.h>

enum { MERGE_BYTES = 512 << 10, COMPARED_MERGE = 16384 };

/* merge(keys, to_spare, a, a_count, b, b_count, to): halves its output until a move can do it. */
enum { OUTPUT, SORTING, TO_SPARE, A, A_COUNT, B, B_COUNT, TO, SPLIT, FROM_A, MERGE_LOCATIONS };

static const recasm_rule merge_rule;

static const char *source(const recasm_value *now, unsigned run) {
    return element_in(now[SORTING].p, !now[TO_SPARE].u, now[run].u);
}

static void merge_kernel(recasm_value *now, void *scratch) {
    (void)scratch;
    const sorting *const sorting = now[SORTING].p;
    sorting->kernels->merge(&sorting->order, source(now, A), now[A_COUNT].u, source(now, B),
                            now[B_COUNT].u, element_in(sorting, now[TO_SPARE].u, now[TO].u));
}

static void split_kernel(recasm_value *now, void *scratch) {
    (void)scratch;
    const sorting *const sorting = now[SORTING].p;
    now[FROM_A].u =
        sorting->kernels->split(&sorting->order, source(now, A), now[A_COUNT].u, source(now, B),
                                now[B_COUNT].u, (now[A_COUNT].u + now[B_COUNT].u) / 2);
}

static void call_merge(recasm_move *move, bool to_spare, task_part a, task_part b, size_t to) {
    const recasm_value inputs[] = {
        recasm_pointer(a.context), recasm_int(to_spare), size_value(a.first), size_value(a.count),
        size_value(b.first),       size_value(b.count),  size_value(to)};
    recasm_call(move, RECASM_DROP, &merge_rule, inputs);
}

static task_part before(task_part range, size_t cut) {
    range.count = cut;
    return range;
}

static task_part from(task_part range, size_t cut) {
    range.first += cut;
    range.count -= cut;
    return range;
}

static void merge_step(recasm_move *move) {
    const recasm_value *const now = recasm_locations(move);
    const sorting *const sorting = now[SORTING].p;
    const task_part a = {now[SORTING].p, now[A].u, now[A_COUNT].u, 0};
    const task_part b = {now[SORTING].p, now[B].u, now[B_COUNT].u, 0};
    const bool to_spare = now[TO_SPARE].u;
    const size_t count = a.count + b.count;
    const size_t size = sorting->order.size;
    if (now[SPLIT].u) {
        const size_t from_a = now[FROM_A].u;
        const size_t from_b = count / 2 - from_a;
        call_merge(move, to_spare, before(a, from_a), before(b, from_b), now[TO].u);
        call_merge(move, to_spare, from(a, from_a), from(b, from_b), now[TO].u + count / 2);
        recasm_stop(move);
        return;
    }
    recasm_reads(move, source(now, A), a.count * size);
    recasm_reads(move, source(now, B), b.count * size);
    if (count > 2 &&
        (count * size > MERGE_BYTES || (sorting->order.compare && count > COMPARED_MERGE))) {
        recasm_apply(move, split_kernel, 0);
        recasm_set(move, SPLIT, recasm_int(true));
    } else {
        recasm_writes(move, element_in(sorting, to_spare, now[TO].u), count * size);
        recasm_apply(move, merge_kernel, 0);
        recasm_stop(move);
    }
}

static const recasm_location merge_locations[] = {
    {"merged", RECASM_INTEGER},  {"keys", RECASM_POINTER},    {"to_spare", RECASM_INTEGER},
    {"a", RECASM_INTEGER},       {"a_count", RECASM_INTEGER}, {"b", RECASM_INTEGER},
    {"b_count", RECASM_INTEGER}, {"to", RECASM_INTEGER},      {"split", RECASM_INTEGER},
    {"from_a", RECASM_INTEGER}};

static const recasm_rule merge_rule = {.name = "merge",
                                       .step = merge_step,
                                       .locations = merge_locations,
                                       .count = MERGE_LOCATIONS,
                                       .inputs = TO};

static void mergesort_step(recasm_move *move) {
    const recasm_value *const now = recasm_locations(move);
    const task_part range = range_of_agent(now);
    const uint64_t level = now[SORT_LEVEL].u;
    const task_part left = before(range, range.count / 2);
    const task_part right = from(range, range.count / 2);
    if (is_leaf(range.context, range.count)) {
        move_leaf(move, level % 2);
    } else if (now[SORT_PHASE].u == 0) {
        call_on_range(move, &mergesort_rule, left, level + 1);
        call_on_range(move, &mergesort_rule, right, level + 1);
        recasm_set(move, SORT_PHASE, recasm_int(1));
    } else {
        call_merge(move, level % 2, left, right, range.first);
        recasm_stop(move);
    }
}

static void abandon(const recasm_value *now) {
    const task_part range = range_of_agent(now);
    const sorting *const sorting = range.context;
    const bool to_spare = now[SORT_LEVEL].u % 2;
    const bool in_spare = now[SORT_PHASE].u != 0 && !to_spare;
    if (in_spare != to_spare)
        memcpy(element_in(sorting, to_spare, range.first),
               element_in(sorting, in_spare, range.first), range.count * sorting->order.size);
}

const recasm_rule mergesort_rule = {.name = "mergesort",
                                    .step = mergesort_step,
                                    .locations = sort_locations,
                                    .count = SORT_LOCATIONS,
                                    .inputs = SORT_INPUTS,
                                    .abandon = abandon};
