/* Choosing a partition's classifier: the monotone map from a key's rank to its bucket. */
#ifndef SORT_RULES_CLASSIFIER_H
#define SORT_RULES_CLASSIFIER_H

#include "sort/rules/partition.h"

enum {
    SAMPLES_PER_BUCKET = 12,
    SAMPLE_SCRATCH = sizeof(uint64_t) * SAMPLES_PER_BUCKET * MAX_BUCKETS
};

/* From a sample: buckets of about equal size, for any input that was not built against it. */
void classifier_from_sample(const partition *partition, void *scratch);

/* From what extremes_task found, once for each stripe: buckets of equal width. Whatever the input,
 * each then spans at most an eighth of the range of ranks. */
void classifier_from_extremes(const partition *partition);
extern const task extremes_task;

#endif
