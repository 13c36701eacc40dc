/* Sorting each row of a table. The rule halves the rows until a move can sort them all, or until it
 * has one long row. */
#include "sort/rules/sorting.h"

static void sort_rows(recasm_value *locations, void *scratch) {
    const task_part range = range_of_agent(locations);
    const sorting *const sorting = range.context;
    for (size_t first = range.first; first < range.first + range.count; first += sorting->columns)
        sort_in_cache(sorting, element_at(sorting, first), element_at(sorting, first),
                      sorting->columns, scratch);
}

static void step(recasm_move *move) {
    const task_part range = range_of_agent(recasm_locations(move));
    const sorting *const sorting = range.context;
    const size_t rows = range.count / sorting->columns;
    if (rows > rows_in_group(sorting->columns)) {
        const size_t half = rows / 2 * sorting->columns;
        call_on_range(move, &rows_rule, (task_part){range.context, range.first, half, 0}, 0);
        call_on_range(move, &rows_rule,
                      (task_part){range.context, range.first + half, range.count - half, 0}, 0);
    } else if (rows == 1) {
        call_on_range(move, &sort_rule, range, 0);
    } else {
        recasm_writes(move, element_at(sorting, range.first), range.count * sorting->order.size);
        recasm_apply(move, sort_rows, leaf_scratch_bytes(sorting->columns, sorting->order.size));
    }
    recasm_stop(move);
}

const recasm_rule rows_rule = {.name = "rows",
                               .step = step,
                               .locations = sort_locations,
                               .count = SORT_LOCATIONS,
                               .inputs = SORT_INPUTS};
