/* The header of NumPy's .npy files, for arrays of one dimension. */
#ifndef SORT_FILES_NPY_H
#define SORT_FILES_NPY_H

#include "base/buffer.h"
#include "sort/files/order.h"

#define NPY_MAGIC "\x93NUMPY"
#define NPY_DAMAGED "the .npy header is damaged"

enum { NPY_MAGIC_BYTES = sizeof NPY_MAGIC - 1, MAX_NPY_DICTIONARY = 65535 };

/* Reads the dictionary of a header, which is UTF-8 and ends in a NUL. `descr` gets the type, in
 * which equal simple types have equal text. Returns what is wrong, or NULL. */
const char *npy_parse(const char *dictionary, key_format *format, buffer *descr, uint64_t *count);
void npy_write_header(const char *descr, uint64_t count, buffer *to);

/* One of the fields of a structured type. */
typedef struct {
    slice name;
    size_t offset, size;
    bool can_be_key;
    sort_key key;
} npy_field;

/* Takes the next field off a structured `descr` that npy_parse gave. Begin with a zeroed field. */
bool npy_next_field(const char **descr, npy_field *field);

#endif
