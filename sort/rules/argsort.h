/* Argsort of each row of a table. */
#ifndef SORT_RULES_ARGSORT_H
#define SORT_RULES_ARGSORT_H

#include "sort/rules/sorting.h"

typedef struct {
    ordering order; /* of bare keys, as sorting_of gives it */
    bool by_value;  /* of floats: the two zeros tie, and so do all NaNs */
    const void *keys;
    size_t rows, columns;
    size_t *indices; /* for each row, its columns in the order of their keys */
} argsorting;

/* Stable with RECASM_MERGESORT. Also with quicksort if a key and its index fit one word. */
recasm_status argsort_rows(recasm_job *job, recasm_algorithm algorithm, argsorting table);

/* Whether a key's rank and its index share one word. If not, key and index make a pair. */
static inline bool argsort_packs(const argsorting *table) {
    return table->order.size == 4 && table->columns <= UINT32_MAX;
}

#endif
