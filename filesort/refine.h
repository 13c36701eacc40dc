/* Sorting records: by their words, and then each group of ties by its next words, and so on.
 *
 * A group that fits in cache is one agent's work. A larger one gets a parallel sort of its own. */
#ifndef FILESORT_REFINE_H
#define FILESORT_REFINE_H

#include "filesort/batch.h"

/* The batch's records hold the words of `first`. Under a unique order, duplicates become
 * DROPPED. */
bool refine_all(const batch *batch, const probe *first);

#endif
