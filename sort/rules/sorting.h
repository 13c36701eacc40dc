/* What the rules of the sorts share.
 *
 *     rows ── rows rows  sort
 *     sort ─┬─ survey…  mirror…
 *           ├─ mend ── tidy…  gather…  sort  save…  insert…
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
typedef struct sorting {
    const kernels *kernels;
    ordering order;
    recasm_algorithm algorithm;
    char *elements;
    size_t count;
    size_t columns; /* if each row of a table is sorted, and otherwise 0 */
    bool halves;    /* it would fit one leaf, but if it is long, is shared out as a mergesort is */
    char *spare;
    struct sorting *strays; /* inside `spare`, if the whole may be mended; otherwise NULL */
} sorting;

/* The first locations of each rule but merge. */
enum { SORT_OUTPUT, SORT_SORTING, SORT_FIRST, SORT_COUNT, SORT_LEVEL, SORT_PHASE, SORT_LOCATIONS };
enum { SORT_INPUTS = SORT_LEVEL };
#define SORT_LOCATION_NAMES                                                                        \
    {"sorted", RECASM_INTEGER}, {"keys", RECASM_POINTER}, {"first", RECASM_INTEGER},               \
        {"count", RECASM_INTEGER}, {"level", RECASM_INTEGER}, {                                    \
        "phase", RECASM_INTEGER                                                                    \
    }
extern const recasm_location sort_locations[SORT_LOCATIONS];

/* Notices order that is already there, and otherwise calls the algorithm. */
extern const recasm_rule sort_rule;
/* For a range that is_nearly_sorted, by a sample. */
extern const recasm_rule mend_rule;
bool is_nearly_sorted(task_part range);
/* Its count is the most that there is room for. */
sorting sorting_of_strays(const sorting *whole);
/* Its range is whole rows. */
extern const recasm_rule rows_rule;
/* Counts bare keys if they have few values, and otherwise calls quicksort. */
extern const recasm_rule tally_rule;
/* `level` counts the partitions that the range has been through. */
extern const recasm_rule quicksort_rule;
/* `level` is the depth in the tree. At odd levels, the result goes to the spare memory. */
extern const recasm_rule mergesort_rule;

/* How `type` is sorted, alone or as the key of a recasm_pair. */
RECASM_INLINE sorting sorting_of(recasm_type type, bool pairs) {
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

/* Takes the kernels, the order and the columns from `sorting`, and sets the rest. */
recasm_status sorting_run(recasm_job *job, sorting sorting, recasm_algorithm algorithm,
                          void *elements, size_t count);
/* Sets `halves`, once the members before it are set. Returns how large `spare` must be. */
size_t sorting_prepare(sorting *sorting);
/* Sets the rest. `strays` is room for that member. */
void sorting_give_spare(sorting *sorting, char *spare, struct sorting *strays);

/* Whether a range is sorted by one move, in cache. */
bool is_leaf(const sorting *sorting, size_t count);
/* The scratch for the kernel of such a move. */
size_t leaf_scratch_bytes(size_t count, size_t size);
/* What that kernel does. `from` is `to`, or else is left in no particular state. */
void sort_in_cache(const sorting *sorting, char *from, char *to, size_t count, void *scratch);
/* Makes that move. The result lands in `elements`, or with `to_spare` beside it in `spare`. */
void move_leaf(recasm_move *move, bool to_spare);

/* Rows are shared out in groups that are worth waking a thread for. */
static inline size_t rows_in_group(size_t columns) {
    return larger((1 << 14) / columns, 1);
}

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

static inline size_t line_aligned(size_t bytes) {
    return parts_of(bytes, 64) * 64;
}

static inline char *element_at(const sorting *sorting, size_t index) {
    return sorting->elements + index * sorting->order.size;
}

/* For mergesort, whose spare memory is a second array. */
static inline char *element_in(const sorting *sorting, bool spare, size_t index) {
    return (spare ? sorting->spare : sorting->elements) + index * sorting->order.size;
}

#endif
