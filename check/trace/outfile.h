/* A file that appears whole or not at all. It has no name until then, so that nothing is left
 * behind however the process ends. What is no regular file, such as a pipe, is written directly.
 *
 * Errors are errno values. */
#ifndef CHECK_TRACE_OUTFILE_H
#define CHECK_TRACE_OUTFILE_H

#include "runtime/buffer.h"

typedef struct {
    int file;
    char *path, *folder; /* NULL if it is written directly */
    buffer pending;      /* text is added here */
    int error;           /* the first */
} outfile;

/* Unless it fails, finish it or discard it. */
int outfile_open(outfile *out, const char *path);
/* Writes what is pending, if that is much. */
void outfile_drain(outfile *out);
int outfile_finish(outfile *out);
void outfile_discard(outfile *out);

/* A file with no name, in `folder` or with NULL in $TMPDIR. -1 if it fails, with errno set. */
int open_nameless(const char *folder);
int write_all(int file, const char *bytes, size_t length);

#endif
