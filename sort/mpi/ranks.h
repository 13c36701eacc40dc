/* The processes of an MPI job, and how they agree.
 *
 * Every function in this folder must be called by all ranks. A rank whose job has failed goes on
 * taking part until the next ranks_agree, so none is left waiting. An error in MPI itself ends all
 * ranks, through its default handler. Only the main thread calls MPI. */
#ifndef SORT_MPI_RANKS_H
#define SORT_MPI_RANKS_H

#include <mpi.h>
#include <stdbool.h>
#include <stdint.h>

/* MPI counts in int, so longer messages go in chunks. */
enum { CHUNK_BYTES = 4 << 20 };

typedef struct {
    int rank, count;
    int neighbours;   /* ranks on this machine, this one included */
    unsigned cpus;    /* its fair share of those that it may use; at least 1 */
    int first_failed; /* as the last ranks_agree found, or `count` */
} ranks;

void ranks_init(ranks *ranks);

/* Whether all ranks are `fine`. */
bool ranks_agree(ranks *ranks, bool fine);
/* The lowest rank for which `holds`, or their count. */
int ranks_first(const ranks *ranks, bool holds);
uint64_t ranks_reduce(uint64_t value, MPI_Op operation);
/* The sum of the values of the lower ranks. */
uint64_t ranks_sum_before(uint64_t value);

#endif
