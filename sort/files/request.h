/* All that a user has said about a sort of files. */
#ifndef SORT_FILES_REQUEST_H
#define SORT_FILES_REQUEST_H

#include "sort/files/order.h"

enum { MAX_DIRECTORIES = 16 };

/* For `header_lines` of CSV: the names of the columns, and any title above them. */
#define HEADER_AS_FOUND UINT64_MAX

typedef struct {
    order order;
    sort_key keys[MAX_KEYS]; /* as they were given */
    size_t key_count;
    sort_key global; /* the options that stand outside any key */
    notation decimal, dates;
    bool needs_lines; /* an option was given that means nothing for binary data */
    bool needs_names; /* a key names its column or field */
    const char *const *inputs;
    size_t input_count;
    const char *output; /* NULL for standard output */
    uint64_t header_lines;
    bool raw, merges, compresses_runs;
    recasm_algorithm algorithm;
    uint64_t memory;                          /* bytes; RECASM_UNLIMITED leaves it to us */
    uint64_t fan_in;                          /* the most sources in one merge, or 0 */
    const char *directories[MAX_DIRECTORIES]; /* for temporary files */
    size_t directory_count;
    bool trusts_directories; /* they are not tried until they are needed */
} request;

#endif
