/* Where sorted items go: the output, or a file of runs. */
#ifndef SORT_FILES_SINK_H
#define SORT_FILES_SINK_H

#include "base/outfile.h"
#include "sort/files/codec.h"
#include "sort/files/work.h"

typedef struct sink {
    recasm_job *job;
    const char *name; /* for messages */
    int file;
    const outfile *output; /* if it writes to one */
    bool is_final;         /* keys leave in the form in which they came */
    bool ends_records;     /* the NUL that ends a CSV record becomes a newline again */
    codec codec;

    bool positioned;  /* it writes at the offset `written`, and not where the descriptor stands */
    bool broken;      /* it is a pipe, and its reader has left */
    uint64_t written; /* bytes of the file */
    uint64_t taken;   /* the same before compression */
    size_t longest;   /* the length of the longest line; writers of lines keep it */
} sink;

/* Fails the job unless `error`, an errno value, is 0. */
bool sink_check(sink *sink, int error);

bool sink_write(sink *sink, slice bytes);
/* A file of no bytes is no compressed stream, so this writes an empty one if need be. */
bool sink_end(sink *sink);

/* Whether the bytes that follow can be written in any order. */
bool sink_can_reserve(const sink *sink);
/* Skips so many bytes, and returns a positioned sink at the first of them. */
sink sink_reserve(sink *sink, uint64_t bytes);

/* sink_write in two steps, of which the first can run in parallel. It gives what the file is to
 * hold for some bytes: those, changed in place, or with a codec up to codec_bound of them at
 * `packed`. The second writes that, which stands for `taken` bytes. */
slice sink_encode(const sink *sink, char *bytes, size_t length, char *packed);
bool sink_put(sink *sink, slice encoded, size_t taken);

#endif
