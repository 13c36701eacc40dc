/* Sorting records: by their words, and then each group of ties by its next words, and so on.
 *
 * A group that fits in cache is one agent's work. A larger one gets a parallel sort of its own. */
#ifndef SORT_FILES_REFINE_H
#define SORT_FILES_REFINE_H

#include "sort/files/batch.h"

/* The batch's records hold the words of `first`. Under a unique order, duplicates become
 * DROPPED. */
bool refine_all(const batch *batch, const probe *first);

#endif
