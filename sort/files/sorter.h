/* Sorting files, from the inputs to the output.
 *
 *     inputs ──► batch ──► output                    if all fits in the budget
 *     inputs ──► batch ──► runs ──► batch ──► output  otherwise, the second batch being a merge's
 *
 * A sorter must stay where it was opened. Why a call failed is in its job. */
#ifndef SORT_FILES_SORTER_H
#define SORT_FILES_SORTER_H

#include "sort/files/input.h"
#include "sort/files/spill.h"

typedef struct sorter {
    recasm_job *job;
    request *request;
    size_t budget; /* bytes */
    input input;
    batch batch;
    spill spill;
    outfile output;
    sink sink; /* on the output */
} sorter;

/* `neighbours` processes share this machine's memory, this one included. Close it even if this
 * fails. */
bool sorter_open(sorter *sorter, recasm_job *job, request *request, size_t neighbours);
void sorter_close(sorter *sorter);

/* The whole sort, or the merge of -m. */
bool sorter_sort(sorter *sorter);

/* The first item that is out of order. */
typedef struct {
    uint64_t number;  /* from 1; 0 if there is none */
    slice line;       /* without its end; empty for binary keys. It lives as long as the sorter */
    bool suits_other; /* the batch that holds it is in the order of the other locale */
} disorder;

/* `other` is a locale to try if there is disorder, or NULL. */
bool sorter_check(sorter *sorter, const sort_locale *other, disorder *found);

/* The steps of sorter_sort, for a sort on several machines. */

/* How the output is to be written. */
sink sorter_output_sink(const sorter *sorter);
/* Makes the sink write to `output`. `error` is the errno value that opening it gave. */
bool sorter_attach_output(sorter *sorter, int error);
/* Loads the next batch, and sorts it. */
bool sorter_sort_batch(sorter *sorter);
/* Sorts all input, into the batch if it fits, and otherwise into runs. */
bool sorter_sort_input(sorter *sorter);
/* Sorts the runs that had to wait until all input had been seen. */
bool sorter_sort_deferred(sorter *sorter);
/* Afterwards all the sorted items are in one run. */
bool sorter_merge_to_one_run(sorter *sorter);
/* Writes what comes before `count` sorted items: a mark, header lines, or a .npy header. */
bool sorter_write_header(sorter *sorter, uint64_t count);
/* Writes the sorted items, merging the runs if there are any. */
bool sorter_write_items(sorter *sorter);

#endif
