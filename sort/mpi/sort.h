/* A sort by several processes, on one machine or many, which see the same files.
 *
 * Each rank sorts its share of the input into one run. The ranks choose splitters, cut their runs
 * there and exchange the parts. Each merges what it gets into its place in the output. */
#ifndef SORT_MPI_SORT_H
#define SORT_MPI_SORT_H

#include "sort/files/sorter.h"
#include "sort/mpi/ranks.h"

/* One rank's part in it. */
typedef struct {
    ranks *ranks;
    sorter sorter;
    uint64_t bytes_read, bytes_merged;
} rank_sort;

/* `ranks` is set, and the rest is zero. Afterwards only the rank that read the first misread line
 * has a warning. Close the sorter even if this fails. */
bool rank_sort_run(rank_sort *sort, recasm_job *job, request *request);

#endif
