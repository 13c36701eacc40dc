/* The order of -V, as bytes that compare in that order.
 *
 * A name alternates between runs of other characters and numbers, which compare by value. A tilde
 * comes before anything, even the end; then letters; then the rest. A file suffix, which matches
 * (\.[A-Za-z~][A-Za-z0-9~]*)*$, counts only between names that are otherwise equal. First of all
 * come the empty name, ".", "..", and other names that begin with a point. */
#ifndef SORT_FILES_VERSION_H
#define SORT_FILES_VERSION_H

#include "sort/files/scan.h"

static inline size_t version_bound(size_t length) {
    return 2 * length + 16;
}

/* Returns the end of what it wrote, which is all, or at least `wanted` bytes. */
char *version_encode(slice name, size_t wanted, char *to);

#endif
