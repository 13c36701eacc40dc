#include "base/machine.h"

#include <fcntl.h>
#include <limits.h>
#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

/* Reads a limit from one cgroup's directory. UINT64_MAX if it sets none. */
typedef uint64_t limit_reader(const char *directory);

/* A file that cannot be read is empty. */
static void read_text(const char *directory, const char *name, char *text, size_t size) {
    char path[PATH_MAX];
    const bool fits = (size_t)snprintf(path, sizeof path, "%s/%s", directory, name) < sizeof path;
    const int file = fits ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    const ssize_t length = file < 0 ? 0 : read(file, text, size - 1);
    text[length > 0 ? length : 0] = '\0';
    if (file >= 0)
        close(file);
}

/* The number at `index` in a file. "max", -1 and a missing file all give 0. */
static uint64_t read_number(const char *directory, const char *name, int index) {
    char text[64];
    read_text(directory, name, text, sizeof text);
    char *at = text;
    long long number = 0;
    for (int i = 0; i <= index; i++)
        number = strtoll(at, &at, 10);
    return number > 0 ? (uint64_t)number : 0;
}

static uint64_t cpu_limit(const char *directory) {
    uint64_t quota = read_number(directory, "cpu.max", 0);
    const bool unified = quota != 0;
    if (!unified)
        quota = read_number(directory, "cpu.cfs_quota_us", 0);
    if (quota == 0)
        return UINT64_MAX;
    const uint64_t period = unified ? read_number(directory, "cpu.max", 1)
                                    : read_number(directory, "cpu.cfs_period_us", 0);
    return period ? (quota - 1) / period + 1 : UINT64_MAX;
}

static uint64_t memory_limit(const char *directory) {
    /* Past memory.high a process is not killed, but slowed almost to a halt. */
    static const char *const names[] = {"memory.max", "memory.high", "memory.limit_in_bytes"};
    uint64_t least = UINT64_MAX;
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        const uint64_t bytes = read_number(directory, names[i], 0);
        least = bytes && bytes < least ? bytes : least;
    }
    return least;
}

static bool lists(const char *controllers, const char *controller) {
    char list[256];
    char wanted[32];
    (void)snprintf(list, sizeof list, ",%s,", controllers);
    (void)snprintf(wanted, sizeof wanted, ",%s,", controller);
    return strstr(list, wanted);
}

/* The least of `limit` and the limits of our cgroups and their ancestors, in versions 1 and 2. */
static uint64_t cgroup_limit(const char *root, const char *controller, limit_reader *read_limit,
                             uint64_t limit) {
    char groups[8192];
    read_text(root, "proc/self/cgroup", groups, sizeof groups);
    char *rest = groups;
    for (char *line; (line = strsep(&rest, "\n"));) {
        strsep(&line, ":"); /* each line is ID:CONTROLLERS:PATH */
        const char *const controllers = strsep(&line, ":");
        if (!line || (*controllers && !lists(controllers, controller)))
            continue;
        if (strcmp(line, "/") == 0)
            *line = '\0';
        for (char *slash = strchr(line, '\0'); slash; slash = strrchr(line, '/')) {
            *slash = '\0';
            char directory[PATH_MAX];
            (void)snprintf(directory, sizeof directory, "%s/sys/fs/cgroup/%s%s", root, controllers,
                           line);
            const uint64_t found = read_limit(directory);
            limit = found < limit ? found : limit;
        }
    }
    return limit;
}

unsigned machine_cpus(const char *root) {
    cpu_set_t allowed;
    const long cpus = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                          ? CPU_COUNT(&allowed)
                          : sysconf(_SC_NPROCESSORS_ONLN);
    return (unsigned)cgroup_limit(root, "cpu", cpu_limit, cpus > 0 ? (uint64_t)cpus : 1);
}

uint64_t machine_memory(const char *root) {
    const uint64_t physical = (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)sysconf(_SC_PAGESIZE);
    return cgroup_limit(root, "memory", memory_limit, physical);
}

uint64_t machine_address_space(void) {
    struct rlimit all = {RLIM_INFINITY, RLIM_INFINITY};
    struct rlimit data = all;
    (void)getrlimit(RLIMIT_AS, &all);
    (void)getrlimit(RLIMIT_DATA, &data);
    return all.rlim_cur < data.rlim_cur ? all.rlim_cur : data.rlim_cur;
}
