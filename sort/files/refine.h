/* The sort of a batch as a recursive ASM.
 *
 *     batch ─┬─ parse…  sort                              lines that are integers
 *            ├─ collect…  sort                            bare keys
 *            └─ index…  group
 *     group ─── probe…  sort  ties  confirm…  compare     group.h says what a group is
 *     ties ──── ties ties | group
 *
 * `ties` halves sorted records between two words, until one move can break their ties, or they are
 * one large group, which is then its callee. Under a unique order, duplicates become DROPPED. */
#ifndef SORT_FILES_REFINE_H
#define SORT_FILES_REFINE_H

#include "sort/files/batch.h"
#include "sort/rules/sorting.h"

enum { LARGE_GROUP = 16 << 10 /* records */ };

/* What the agents of a run share. */
typedef struct {
    batch *batch;
    sorting pairs, bare;
    /* For the groups that are being probed. Large ones that do not overlap begin in different
     * stretches of LARGE_GROUP records, so there is one for each stretch. */
    kept_probe *probes;
} refining;

/* On the first `count` records, which hold the words of the batch's first probe. */
void call_first_group(recasm_move *move, const refining *run, size_t count);

#endif
