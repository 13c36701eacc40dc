#include "sort/files/region.h"

#include "sort/files/work.h"

#include <sys/mman.h>

enum { SMALL_STEP = 64 << 10, HUGE_PAGE = 2 << 20 };

static bool remap(region *region, size_t capacity) {
    const size_t step = capacity < HUGE_PAGE ? SMALL_STEP : HUGE_PAGE;
    const size_t size = parts_of(capacity + (size_t)2 * MARGIN, step) * step;
    char *const start =
        region->bytes
            ? mremap(region->bytes - MARGIN, region->mapped, size, MREMAP_MAYMOVE)
            : mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED)
        return false;
    if (step == HUGE_PAGE)
        (void)madvise(start, size, MADV_HUGEPAGE);
    region->bytes = start + MARGIN;
    region->mapped = size;
    return true;
}

bool region_reserve(recasm_job *job, region *region, size_t capacity) {
    capacity = larger(capacity, 1);
    if (capacity <= region->capacity)
        return true;
    const size_t more = capacity - region->capacity;
    if (quota_charge(&job->quota, more)) {
        /* Addresses cost nothing until they are touched, unless `ulimit -v` rations them. */
        if (capacity + (size_t)2 * MARGIN <= region->mapped ||
            remap(region, capacity + capacity / 2) || remap(region, capacity)) {
            region->capacity = capacity;
            return true;
        }
        quota_refund(&job->quota, more);
    }
    return lacks_memory(job, "the data");
}

void region_free(recasm_job *job, region *region) {
    if (region->bytes)
        munmap(region->bytes - MARGIN, region->mapped);
    quota_refund(&job->quota, region->capacity);
    region->bytes = NULL;
    region->capacity = region->mapped = 0;
}
