/* What this process may use of the machine. `root` is put before /proc and /sys, for tests. */
#ifndef BASE_MACHINE_H
#define BASE_MACHINE_H

#include <stdint.h>

/* The least of the affinity mask and the cgroup quota, rounded up. */
unsigned machine_cpus(const char *root);
/* Bytes: the least of physical memory and the cgroup limits, memory.high among them. */
uint64_t machine_memory(const char *root);
/* Bytes: the lesser of the limits that `ulimit -v` and `ulimit -d` set. */
uint64_t machine_address_space(void);

#endif
