/* Merging sources, through a window on each. The windows lie in a batch's text in the order of
 * their sources, so that equal lines keep that order. */
#ifndef SORT_FILES_MERGE_H
#define SORT_FILES_MERGE_H

#include "sort/files/input.h"

/* Offsets into the batch's text. Whole items lie from `begin` to `whole`, and part of one from
 * there to `end`. */
typedef struct {
    source source;
    size_t base, capacity;
    size_t begin, whole, end;
    size_t cut;     /* merge_sorted: the end of what this round takes */
    size_t input;   /* merge_lines: which input this is, or SIZE_MAX */
    uint64_t lines; /* merge_lines: how many of its lines have passed */
} window;

typedef struct merge {
    batch *batch;
    size_t budget;
    window *windows;
    size_t count;
} merge;

/* How much of `budget` a source takes in a merge, given its longest line. At most half. */
size_t merge_demand(size_t budget, size_t longest);

/* The caller then opens the windows' sources. Close it even if this fails. */
bool merge_open(merge *merge, batch *batch, size_t budget, size_t count);
void merge_close(merge *merge);

/* Afterwards a window has no whole item only if its source has ended. */
bool merge_refill(merge *merge);

/* In parallel, for sources that are known to be sorted, and if the order is unique, strictly so.
 *
 * Each round takes as its splitter the least of the windows' last items. Nothing that is still
 * unread comes before it, so what the windows hold up to there is sorted as a batch and written.
 * In cache, the vector kernels sort that faster than a heap could merge it. */
bool merge_sorted(merge *merge, sink *sink);

/* For -m, by always taking the least of the first lines. That is GNU sort's result even if the
 * sources are not sorted after all. */
bool merge_lines(merge *merge, input *input, sink *sink);

#endif
