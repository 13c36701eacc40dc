/* Keys by name or number: turning them into the columns of a CSV file, or the fields of a
 * structured .npy array. A name matches in any letter case, but an exact match comes first. */
#ifndef SORT_FILES_NAMES_H
#define SORT_FILES_NAMES_H

#include "sort/files/request.h"

/* Which of some names match one. All zero is a search that has seen none. */
typedef struct {
    size_t count, index; /* of those that match best, and the first of them */
    bool exact;
} name_match;

name_match names_find_column(slice header, char separator, slice name);
/* Whether two headers name the same columns. */
bool names_agree(slice a, slice b, char separator);

/* Both set the order's keys from the request's. `file` and `line` are for messages. `header` is the
 * record of names, without its end; it has no bytes if there is none. */
bool names_resolve_columns(request *request, const char *file, uint64_t line, slice header,
                           size_t columns);
bool names_resolve_fields(request *request, const char *file, const char *descr);

#endif
