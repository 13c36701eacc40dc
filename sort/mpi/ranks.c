#include "sort/mpi/ranks.h"

#include "base/machine.h"
#include "scheduler/task.h"

#include <sched.h>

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

/* Each CPU is divided among the ranks whose affinity includes it. A cgroup's quota is taken to be
 * for all ranks on the machine. */
static unsigned share_of_cpus(MPI_Comm machine, int neighbours) {
    enum { MOST_CPUS = 8 * CPU_SETSIZE, WHOLE = 720720 /* which any count up to 16 divides */ };
    cpu_set_t allowed[MOST_CPUS / CPU_SETSIZE] = {0};
    int users[MOST_CPUS];
    (void)sched_getaffinity(0, sizeof allowed, allowed);
    for (size_t cpu = 0; cpu < MOST_CPUS; cpu++)
        users[cpu] = CPU_ISSET_S(cpu, sizeof allowed, allowed) != 0;
    MPI_Allreduce(MPI_IN_PLACE, users, MOST_CPUS, MPI_INT, MPI_SUM, machine);
    size_t share = 0;
    for (size_t cpu = 0; cpu < MOST_CPUS; cpu++)
        share +=
            CPU_ISSET_S(cpu, sizeof allowed, allowed) ? parts_of(WHOLE, (size_t)users[cpu]) : 0;
    const unsigned usable = machine_cpus("");
    const bool has_quota = usable < (unsigned)CPU_COUNT_S(sizeof allowed, allowed);
    return (unsigned)larger(
        smaller(share / WHOLE, has_quota ? usable / (unsigned)neighbours : usable), 1);
}

void ranks_init(ranks *ranks) {
    MPI_Comm machine = MPI_COMM_NULL;
    MPI_Comm_rank(MPI_COMM_WORLD, &ranks->rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks->count);
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    MPI_Comm_size(machine, &ranks->neighbours);
    ranks->cpus = share_of_cpus(machine, ranks->neighbours);
    MPI_Comm_free(&machine);
    ranks->first_failed = ranks->count;
}

bool ranks_agree(ranks *ranks, bool fine) {
    ranks->first_failed = ranks_first(ranks, !fine);
    return ranks->first_failed == ranks->count;
}
