/* Generated keys, for the built-in sort models, the benchmarks and the tests. */
#ifndef SORT_KEYS_H
#define SORT_KEYS_H

#include <recasm/sort.h>

#ifdef __cplusplus
extern "C" {
#endif

#define DISTRIBUTIONS(X)                                                                           \
    X(KEYS_UNIFORM, "uniform")                                                                     \
    X(KEYS_NORMAL, "normal")                                                                       \
    X(KEYS_EXPONENTIAL, "exponential")                                                             \
    X(KEYS_ZIPF, "zipf")                                                                           \
    X(KEYS_TWO_VALUES, "two-values")                                                               \
    X(KEYS_FEW_VALUES, "few-values")                                                               \
    X(KEYS_EQUAL, "equal")                                                                         \
    X(KEYS_SORTED, "sorted")                                                                       \
    X(KEYS_REVERSED, "reversed")                                                                   \
    X(KEYS_NEARLY_SORTED, "nearly-sorted")                                                         \
    X(KEYS_ORGAN_PIPE, "organ-pipe")                                                               \
    X(KEYS_NARROW, "narrow")                                                                       \
    X(KEYS_LOW_BITS, "low-bits")                                                                   \
    X(KEYS_APPENDED, "appended")                                                                   \
    X(KEYS_LATE, "late")                                                                           \
    X(KEYS_JITTERED, "jittered")                                                                   \
    X(KEYS_PRICES, "prices")

typedef enum { DISTRIBUTIONS(RECASM_ENUMERATOR_) KEYS_DISTRIBUTIONS } distribution;

const char *distribution_name(distribution shape);
/* "i32" and so on. */
const char *key_type_name(recasm_type type);

static inline size_t key_size(recasm_type type) {
    return type >= RECASM_I64 ? 8 : 4;
}

/* The keys depend on the arguments alone. None is a NaN. */
void keys_generate(recasm_type type, distribution shape, uint64_t seed, void *keys, size_t count);

/* The same for any order of the same keys. */
uint64_t keys_checksum(recasm_type type, const void *keys, size_t count);
/* By C's own comparisons, with NaNs last, so that it shares nothing with the sorts. */
int keys_compare(recasm_type type, const void *a, const void *b);
bool keys_ascend(recasm_type type, const void *keys, size_t count);

#ifdef __cplusplus
}
#endif
#endif
