/* A sort by several processes, on one machine or many, which see the same files.
 *
 * Each rank sorts its share of the input into one run. The ranks choose splitters, cut their runs
 * there and exchange the parts. Each merges what it gets into its place in the output.
 *
 * Every function here must be called by all ranks, and gives all the same answer. A rank whose job
 * has failed goes on taking part until the next ranks_agree, so none is left waiting. An error in
 * MPI itself ends all ranks, through its default handler. Only the main thread calls MPI. */
#ifndef SORT_MPI_RANKS_H
#define SORT_MPI_RANKS_H

#include "sort/files/sorter.h"

/* MPI counts in int, so longer messages go in chunks. */
enum { CHUNK_BYTES = 4 << 20 };

typedef struct {
    int rank, count;
    int neighbours; /* ranks on this machine, this one included */
    int culprit;    /* the first rank that failed, or `count` */
    sorter sorter;
    uint64_t bytes_read, bytes_merged; /* by this rank */
} ranks;

void ranks_meet(ranks *ranks);

/* Whether all ranks are `fine`. */
bool ranks_agree(ranks *ranks, bool fine);

/* Afterwards only the rank that read the first doubtful line has a warning. Close the sorter even
 * if this fails. */
bool ranks_sort(ranks *ranks, recasm_job *job, request *request);

/* Rank r is to get the bytes of this rank's run from cuts[r] to cuts[r + 1]. */
bool choose_cuts(ranks *ranks, slice run, uint64_t *cuts);

#endif
