/* One file or pipe, read as items: text comes as UTF-8 with no mark and with its last line ended,
 * and binary keys come whole and as the kernels want them. Nothing else decodes input. */
#ifndef SORT_FILES_SOURCE_H
#define SORT_FILES_SOURCE_H

#include "base/text.h"
#include "sort/files/order.h"
#include "sort/files/region.h"

enum {
    LEAST_READ = 64,     /* a read needs so much room */
    PIPE_BYTES = 1 << 20 /* what a pipe is asked to hold */
};

typedef struct source {
    recasm_job *job;
    const char *name;
    key_format format;
    char terminator;
    bool raw; /* recognise nothing */

    int file;
    bool owned, seekable;
    uint64_t at, end; /* offsets in the file; a pipe has an end only if its header gives one */
    uint64_t start;   /* of the items */
    char held[8];     /* bytes of a pipe that were read too early */
    size_t held_count;
    bool drained;

    text_encoding encoding;
    char last; /* the byte that was decoded last, or the terminator */
    bool past_first_line, crlf;
    region ahead;
    slice pending; /* in `ahead`: peeked at, and not yet read */
} source;

/* "-" is standard input. The members before `file` are set, and the rest are zero. A .npy header
 * replaces the format. Close it even if this fails. */
bool source_open(source *source);
/* Items that we wrote ourselves. */
source source_of_range(recasm_job *job, const order *order, const char *name, int file,
                       uint64_t begin, uint64_t end);
void source_close(source *source);

/* Returns how many bytes came. It may be called by an agent. */
size_t source_read(source *source, char *to, size_t room);

static inline bool source_ended(const source *source) {
    return source->drained && !source->held_count && !source->pending.length;
}

/* The first `*lines` lines, or as many as there are, which stay unread unless they are skipped. */
slice source_peek(source *source, uint64_t *lines);
void source_skip(source *source, size_t length);

/* The rest are for a seekable source that has not been read. */

/* Finds out whether its lines end in CRLF. */
void source_learn_ends(source *source);
/* Keeps the items that start from `from` up to `to`, in bytes after `start`. The first `together`
 * lines count as one item. */
void source_narrow(source *source, uint64_t from, uint64_t to, uint64_t together);

/* Returns how many bytes came: fewer at the end of the file, or when the job has failed. */
size_t read_at(recasm_job *job, const char *name, int file, char *to, size_t length,
               uint64_t offset);

#endif
