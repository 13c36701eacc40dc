/* One file or pipe, read as items: text comes as UTF-8 with no mark and with its last line ended,
 * CSV with its records marked, and binary data in whole items and as the kernels want them. Nothing
 * else decodes input. */
#ifndef SORT_FILES_SOURCE_H
#define SORT_FILES_SOURCE_H

#include "base/buffer.h"
#include "base/text.h"
#include "sort/files/csv.h"
#include "sort/files/order.h"
#include "sort/files/reader.h"
#include "sort/files/region.h"

/* A read needs so much room. */
static inline size_t least_read(const key_format *format) {
    return larger(format->width, 64);
}

typedef struct source {
    key_format format;
    char terminator;
    bool raw;      /* recognise nothing */
    size_t memory; /* for decompressing */

    reader reader;
    uint64_t start;        /* the offset of the items */
    uint64_t promised_end; /* by a .npy header */
    buffer descr;          /* the type that it gives */

    text_encoding encoding;
    char last; /* the byte that was decoded last, or the terminator */
    bool past_first_line, crlf;
    uint64_t utf16_lines;
    size_t plain_bytes;  /* how many of the last bytes of UTF-16 could be plain text */
    uint64_t plain_line; /* from 1, the line at which plain text was appended to UTF-16; or 0 */
    region ahead;
    slice pending; /* in `ahead`: peeked at, and not yet read */

    csv_scanner csv; /* it has a separator once records are being marked */
    /* If `windowed`, only records are kept that start from `from` up to `to`. These count bytes
     * from the next that will be decoded. */
    bool windowed, in_window;
    uint64_t from, to;
} source;

/* "-" is standard input. The members before `reader` are set, and the rest are zero. A .npy header
 * replaces the format. Close it even if this fails. */
bool source_open(source *source, recasm_job *job, const char *path);
/* Items that we wrote ourselves. Close it too. */
bool source_open_run(source *source, const order *order, reader bytes, codec codec);
void source_close(source *source);

/* Returns how many bytes came. It may be called by an agent. */
size_t source_read(source *source, char *to, size_t room);

static inline bool source_ended(const source *source) {
    return reader_ended(&source->reader) && !source->pending.length;
}

/* These come before any read. */

/* At least `bytes` of text and a few lines, or all that there is. It stays unread. */
slice source_sample(source *source, size_t bytes);
/* The text is CSV: its records end in NUL, in the sample too. */
void source_mark_records(source *source, char separator);
/* The first `*lines` lines, or as many as there are, which stay unread unless they are skipped. */
slice source_peek(source *source, uint64_t *lines);
void source_skip(source *source, size_t length);

/* The rest are for a seekable source that has not been read. */

/* Finds out whether its lines end in CRLF. */
void source_learn_ends(source *source);
/* Keeps the items that start from `from` up to `to`, in bytes after `start`. The first `together`
 * lines count as one item. */
void source_narrow(source *source, uint64_t from, uint64_t to, uint64_t together);
/* The same for CSV, after its header has been skipped. Only the text before a place shows whether
 * that is inside quotes, so what comes before `from` is read too, and dropped. */
void source_narrow_records(source *source, uint64_t from, uint64_t to);

#endif
