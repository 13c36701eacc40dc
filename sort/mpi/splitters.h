/* Choosing splitters by rounds of sampling.
 *
 * Items are ordered by key, then rank, then place, so equal keys can be parted anywhere. Each
 * boundary between two ranks is known to lie in a range of every run. A round samples one item
 * from those ranges, all ranks look it up, and the sum of their answers says on which side of it
 * the boundary lies. As in quickselect, O(log ranks) rounds are expected. They go on until each
 * boundary is near enough, so the balance depends neither on luck nor on the distribution. */
#ifndef SORT_MPI_SPLITTERS_H
#define SORT_MPI_SPLITTERS_H

#include "sort/files/order.h"
#include "sort/mpi/ranks.h"

/* Rank r is to get the bytes of this rank's sorted `run` from cuts[r] to cuts[r + 1]. */
bool choose_cuts(ranks *ranks, recasm_job *job, const order *order, slice run, uint64_t *cuts);

#endif
