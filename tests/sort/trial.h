/* What the tests of the sorts share: hard keys, arrays between guard pages, and the verdict.
 *
 * The verdict uses C's own comparisons, and so shares nothing with the sorts. */
#ifndef TESTS_SORT_TRIAL_H
#define TESTS_SORT_TRIAL_H

#include "sort/keys.h"
#include "sort/rules/sorting.h"
#include "tests/support/support.h"

typedef struct {
    recasm_type type;
    bool pairs; /* each key's payload is its index in the input */
} element_kind;

enum { KINDS = 9 };
extern const element_kind kinds[KINDS];

/* Each that this CPU can run, and then the widest kernels compiled without their instructions. NULL
 * past the last. */
const instruction_set *tested_set(size_t index);

typedef enum {
    ANY_BITS,
    SPECIAL,          /* the ends of each type's range, zeros, infinities and NaNs */
    MOSTLY_GREATEST,  /* what a network might pad with */
    MOSTLY_INFINITY,  /* the same for floats */
    ONE_VALUE,        /* the greatest */
    TWO_VALUES,       /* the least and the greatest */
    SIXTEEN_VALUES,   /* neighbours */
    EVERY_MAGNITUDE,  /* each digit leaves most keys in its first bucket */
    NESTED,           /* an outlier for each bit, so that the range shrinks as slowly as it can */
    EMPTY_MIDDLE,     /* keys that the leading bits do not tell apart */
    FALLING,          /* reversing is enough */
    FALLING_IN_TWOS,  /* reversing would not be stable */
    RISING_UNTIL_END, /* the last key belongs first */
    FINITE,           /* floats from both zeros and the denormals up to the greatest */
    TINY,             /* floats whose range is too narrow to divide by */
    PATTERNS
} pattern;

typedef struct {
    element_kind kind;
    size_t count, size; /* `size` is that of an element */
    char *input;
    uint64_t checksum;
    char name[64];
} trial;

trial trial_of_pattern(element_kind kind, pattern pattern, size_t count);
trial trial_of_distribution(element_kind kind, distribution shape, size_t count);
/* Call it after changing `input`. */
void trial_seal(trial *trial);
void trial_free(trial *trial);

/* So many elements that one move cannot sort them. */
size_t beyond_leaf(element_kind kind);

/* With `set` NULL, it has the kernels that users get. */
sorting trial_sorting(const trial *trial, const instruction_set *set);
/* Copies the input to `elements`, and sorts it there. */
recasm_status trial_sort(const trial *trial, recasm_job *job, const instruction_set *set,
                         recasm_algorithm algorithm, void *elements);

void expect_permutation(const trial *trial, const void *elements);
void expect_sorted(const trial *trial, const void *elements, bool stable);

/* Memory with a page on each side that may not be touched. */
typedef struct {
    char *first, *end;
} fence;

fence fence_create(size_t bytes);
void fence_destroy(fence fence);

/* Where `bytes` lie against one of its two sides. */
static inline char *against(fence fence, bool end, size_t bytes) {
    return end ? fence.end - bytes : fence.first;
}

#endif
