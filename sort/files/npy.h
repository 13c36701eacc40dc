/* NumPy's .npy files of one dimension, and keys as files store them. */
#ifndef SORT_FILES_NPY_H
#define SORT_FILES_NPY_H

#include "sort/files/order.h"

#define NPY_MAGIC "\x93NUMPY"
#define NPY_DAMAGED "the .npy header is damaged"

enum { NPY_MAGIC_BYTES = sizeof NPY_MAGIC - 1, NPY_HEADER_BYTES = 128, MAX_NPY_DICTIONARY = 65535 };

/* Reads the dictionary of a header, which ends in a NUL. Returns what is wrong with it, or NULL. */
const char *npy_parse(const char *dictionary, key_format *format, uint64_t *count);
void npy_header(const key_format *format, uint64_t count, char header[NPY_HEADER_BYTES]);

/* Both convert in place, and return the new length. A narrow integer becomes the top of a wider
 * one, which keeps its sign and its order. */
size_t keys_from_stored(const key_format *format, char *keys, size_t length);
size_t keys_to_stored(const key_format *format, char *keys, size_t length);

#endif
