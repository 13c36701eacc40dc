/* Binary data: bare keys, records of one size, and the numbers in them. */
#ifndef SORT_FILES_FORMAT_H
#define SORT_FILES_FORMAT_H

#include "sort/files/scan.h"

#include <recasm/sort.h>

enum { MAX_RECORD_BYTES = 1 << 20 };

/* A number as a file stores it. With its bits at the top of a word, its rank is as in kernels.h:
 * (word ^ (word's top bit set ? negative : 0)) + offset. */
typedef struct {
    uint64_t negative, offset;
    uint8_t width;
    bool swapped; /* big-endian */
} scalar;

/* `letter` is NumPy's: i, u or b, f, or M or m for times. NaNs and NaT rank last. */
scalar scalar_of(char letter, size_t width, bool swapped);
scalar scalar_of_type(recasm_type type);

/* It reads a whole word. */
RECASM_INLINE uint64_t scalar_rank(const scalar *scalar, const char *at) {
    const unsigned spare = 64 - 8U * scalar->width;
    const uint64_t word = scalar->swapped ? __builtin_bswap64(load_word(at)) >> spare << spare
                                          : load_word(at) << spare;
    return (word ^ (-(word >> 63) & scalar->negative)) + scalar->offset;
}

/* All zero for lines. */
typedef struct {
    size_t width, stored_width; /* of an item in memory, and in a file */
    bool records;               /* items are sorted as lines are, by keys inside them */
    bool npy;
    /* For bare keys. Where the kernels lack their type, keys are held as ranks, or as the top of a
     * wider integer. */
    recasm_type type;
    scalar stored;
} key_format;

key_format format_of_type(recasm_type type);

static inline key_format format_of_records(size_t bytes) {
    return (key_format){.width = bytes, .stored_width = bytes, .records = true};
}

RECASM_INLINE bool is_bare(const key_format *format) {
    return format->width && !format->records;
}

/* Both convert in place, and return the new length. */
size_t keys_from_stored(const key_format *format, char *keys, size_t length);
size_t keys_to_stored(const key_format *format, char *keys, size_t length);

#endif
