/* The bytes of one file or pipe, decompressed if that is asked for.
 *
 * A regular file is read with pread, in parallel, and is never mapped, so one that shrinks gives an
 * error and not SIGBUS. A reader must not be copied once it has been read. */
#ifndef SORT_FILES_READER_H
#define SORT_FILES_READER_H

#include "sort/files/codec.h"

#include <time.h>

enum { PIPE_BYTES = 1 << 20 /* what a pipe is asked to hold */ };

typedef struct reader {
    recasm_job *job;
    const char *name;
    int file;
    bool owned, seekable;
    uint64_t at, end;         /* offsets; only a seekable reader has an end */
    struct timespec modified; /* when it was opened */
    char held[16];            /* bytes of a stream that were read too early */
    size_t held_count;
    bool drained;
    struct unpacker *unpacker; /* if the file is compressed */
} reader;

/* "-" is standard input. Close it even if this fails. */
bool reader_open(reader *reader, recasm_job *job, const char *path);
/* A part of a file that stays open. */
reader reader_of_range(recasm_job *job, const char *name, int file, uint64_t begin, uint64_t end);
void reader_close(reader *reader);

/* From here on the bytes are decoded, and the reader is a stream. If `tentative`, bytes that turn
 * out not to begin such a stream are left as they are. `memory` is as for decoder_create. */
bool reader_decompress(reader *reader, codec codec, size_t memory, bool tentative);
/* What decompressing holds at present. */
size_t reader_memory(const reader *reader);

/* Returns how many bytes came: fewer only at the end, or when the job has failed. An agent may call
 * it. */
size_t reader_read(reader *reader, char *to, size_t length);
/* Gives back the last few bytes that were read. */
void reader_unread(reader *reader, const char *bytes, size_t length);

static inline bool reader_ended(const reader *reader) {
    return reader->drained && !reader->held_count;
}

/* As reader_read, for any file. */
size_t read_at(recasm_job *job, const char *name, int file, char *to, size_t length,
               uint64_t offset);

#endif
