/* Where sorted items go: the output, or a file of runs. */
#ifndef SORT_FILES_SINK_H
#define SORT_FILES_SINK_H

#include "base/outfile.h"
#include "sort/files/scan.h"
#include "sort/files/work.h"

typedef struct {
    recasm_job *job;
    const char *name; /* for messages */
    int file;
    bool is_final; /* keys leave in the form in which they came */
    bool broken;   /* it is a pipe, and its reader has left */
    uint64_t written;
    size_t longest; /* the length of the longest line; writers of lines keep it */
} sink;

/* Fails the job unless `error`, an errno value, is 0. */
static inline bool sink_check(sink *sink, int error) {
    sink->broken |= error == EPIPE;
    errno = error;
    return !error || cannot(sink->job, "write", sink->name);
}

static inline bool sink_write(sink *sink, slice bytes) {
    sink->written += bytes.length;
    return sink_check(sink, write_all(sink->file, bytes.bytes, bytes.length));
}

#endif
