#include "sort/mpi/ranks.h"

uint64_t ranks_reduce(uint64_t value, MPI_Op operation) {
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_UINT64_T, operation, MPI_COMM_WORLD);
    return value;
}

uint64_t ranks_sum_before(uint64_t value) {
    uint64_t sum = 0;
    MPI_Scan(&value, &sum, 1, MPI_UINT64_T, MPI_SUM, MPI_COMM_WORLD);
    return sum - value;
}

int ranks_first(const ranks *ranks, bool holds) {
    return (int)ranks_reduce((uint64_t)(holds ? ranks->rank : ranks->count), MPI_MIN);
}

void ranks_init(ranks *ranks) {
    MPI_Comm machine = MPI_COMM_NULL;
    MPI_Comm_rank(MPI_COMM_WORLD, &ranks->rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks->count);
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    MPI_Comm_size(machine, &ranks->neighbours);
    MPI_Comm_free(&machine);
    ranks->first_failed = ranks->count;
}

bool ranks_agree(ranks *ranks, bool fine) {
    ranks->first_failed = ranks_first(ranks, !fine);
    return ranks->first_failed == ranks->count;
}
