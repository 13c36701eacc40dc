/* All that a user has said about a sort of files. */
#ifndef SORT_FILES_REQUEST_H
#define SORT_FILES_REQUEST_H

#include "sort/files/order.h"

enum { MAX_DIRECTORIES = 16 };

typedef struct {
    order order;
    bool needs_lines; /* an option was given that means nothing for binary keys */
    const char *const *inputs;
    size_t input_count;
    const char *output; /* NULL for standard output */
    uint64_t header_lines;
    bool raw, merges;
    recasm_algorithm algorithm;
    uint64_t memory;                          /* bytes; RECASM_UNLIMITED leaves it to us */
    const char *directories[MAX_DIRECTORIES]; /* for temporary files */
    size_t directory_count;
} request;

#endif
