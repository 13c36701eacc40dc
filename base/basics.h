/* Small helpers that C lacks. */
#ifndef BASE_BASICS_H
#define BASE_BASICS_H

#include <stdint.h>

#define LENGTH(array) (sizeof(array) / sizeof *(array))

static inline uint64_t smaller(uint64_t a, uint64_t b) {
    return a < b ? a : b;
}

static inline uint64_t larger(uint64_t a, uint64_t b) {
    return a > b ? a : b;
}

/* -1, 0 or 1. */
static inline int compare_words(uint64_t a, uint64_t b) {
    return (a > b) - (a < b);
}

/* For qsort and bsearch, on elements that begin with a uint64_t. */
static inline int compare_words_at(const void *a, const void *b) {
    return compare_words(*(const uint64_t *)a, *(const uint64_t *)b);
}

/* The ending of a regular noun. */
static inline const char *plural(uint64_t count) {
    return count == 1 ? "" : "s";
}

#endif
