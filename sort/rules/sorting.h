/* What the rules of the sorts share.
 *
 *     sort ─┬─ survey…  mirror…
 *           ├─ tally ── count…  write…  quicksort
 *           ├─ quicksort ── classify…  label…  shift…  rotate… fill…  quicksort… sort…
 *           └─ mergesort ── mergesort mergesort  merge ── merge merge
 *
 * Every agent owns a range of the elements, and the part of the spare memory that lies beside it.
 * How work is cut up depends only on the input, never on the schedule or the number of threads. */
#ifndef SORT_RULES_SORTING_H
#define SORT_RULES_SORTING_H

#include "scheduler/task.h"
#include "sort/kernels/kernels.h"

/* Constant during a run. */
typedef struct {
    const kernels *kernels;
    ordering order;
    recasm_algorithm algorithm;
    char *elements;
    size_t count;
    char *spare;
} sorting;

/* The first locations of each rule but merge. */
enum { SORT_OUTPUT, SORT_SORTING, SORT_FIRST, SORT_COUNT, SORT_LEVEL, SORT_PHASE, SORT_LOCATIONS };
enum { SORT_INPUTS = SORT_LEVEL };
extern const recasm_location sort_locations[];

/* Notices order that is already there, and otherwise calls the algorithm. */
extern const recasm_rule sort_rule;
/* Counts bare keys if they have few values, and otherwise calls quicksort. */
extern const recasm_rule tally_rule;
/* `level` counts the partitions that the range has been through. */
extern const recasm_rule quicksort_rule;
/* `level` is the depth in the tree. At odd levels, the result goes to the spare memory. */
extern const recasm_rule mergesort_rule;

/* How `type` is sorted, alone or as the key of a recasm_pair. */
sorting sorting_of(recasm_type type, bool pairs);
/* Takes the kernels and the order from `sorting`, and sets the rest. */
recasm_status sorting_run(recasm_job *job, sorting sorting, recasm_algorithm algorithm,
                          void *elements, size_t count);
/* How large `spare` must be, once the other members are set. */
size_t sorting_spare_bytes(const sorting *sorting);

/* Whether a range is sorted by one move, in cache. */
bool is_leaf(const sorting *sorting, size_t count);
/* The scratch for the kernel of such a move. */
size_t leaf_scratch_bytes(size_t count, size_t size);
/* Makes that move. The result lands in `elements`, or with `to_spare` beside it in `spare`. */
void move_leaf(recasm_move *move, bool to_spare);

static inline task_part range_of_agent(const recasm_value *locations) {
    return (task_part){locations[SORT_SORTING].p, locations[SORT_FIRST].u, locations[SORT_COUNT].u,
                       0};
}

static inline void call_on_range(recasm_move *move, const recasm_rule *rule, task_part range,
                                 uint64_t level) {
    const recasm_value inputs[SORT_INPUTS] = {recasm_pointer(range.context),
                                              size_value(range.first),
                                              size_value(range.count),
                                              {.u = level}};
    recasm_call(move, RECASM_DROP, rule, inputs);
}

static inline char *element_at(const sorting *sorting, size_t index) {
    return sorting->elements + index * sorting->order.size;
}

/* For mergesort, whose spare memory is a second array. */
static inline char *element_in(const sorting *sorting, bool spare, size_t index) {
    return (spare ? sorting->spare : sorting->elements) + index * sorting->order.size;
}

#endif
