/* Finding the separator and the header of a CSV file, from a sample of its first records.
 *
 * The separator is the candidate under which most records have as many cells as the header. The
 * header is the first record that does not look like a title: one that is blank, or much narrower
 * than the table. */
#ifndef SORT_FILES_HEADER_H
#define SORT_FILES_HEADER_H

#include "sort/files/request.h"

typedef struct {
    char separator;
    uint64_t records; /* up to the names of the columns, and with them */
    size_t columns;   /* in that record, or with no header in most */
} csv_layout;

/* `sample` is the start of the file, with no record marked. The separator is the order's, if that
 * has one. `name` is the file's, for messages. */
bool header_find(const request *request, const char *name, slice sample, csv_layout *found);

#endif
