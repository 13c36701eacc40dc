/* Making a batch's items from its text. Each task's context is the batch. */
#ifndef SORT_FILES_INDEX_H
#define SORT_FILES_INDEX_H

#include "sort/files/batch.h"

/* Chooses KEYS or PAIRS, finds room for them, and samples the first probe. */
bool index_prepare(batch *batch);
/* The task that makes them, with a part for each stripe. NULL if the text is the keys. */
const task *index_task(const batch *batch);

/* Under a unique order, lines that repeat can be left out before they are sorted. */

/* Whether the first lines make that seem worthwhile. The scratch is that of `distinct_task`. */
bool index_sees_repeats(const batch *batch, void *scratch);
/* Each part leaves out the lines that it has met before, and gives how many it has kept. */
extern const task distinct_task;
size_t distinct_parts(const batch *batch);
/* Then closes the gaps between the parts' records, and sets `kept`. */
void index_close_gaps(batch *batch);

#endif
