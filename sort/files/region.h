/* Memory that grows without being copied, and counts towards its job's limit.
 *
 * MARGIN bytes can always be read before and after a region, so that a scan may load whole words
 * and vectors at the edges of a line. Every line that is scanned lies in a region. */
#ifndef SORT_FILES_REGION_H
#define SORT_FILES_REGION_H

#include <recasm/recasm.h>

enum { MARGIN = 128 };

/* Empty when zeroed. */
typedef struct {
    char *bytes;
    size_t capacity, mapped;
} region;

/* Keeps the contents, but may move them. On false the job has failed. */
bool region_reserve(recasm_job *job, region *region, size_t capacity);
void region_free(recasm_job *job, region *region);

#endif
