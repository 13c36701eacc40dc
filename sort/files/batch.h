/* A batch: as many items as are sorted at once, in memory.
 *
 * Its owner puts bytes into `text` and adds ranges of them. Sorting leaves lines where they are,
 * and orders what stands for them, which is kept in the same region, after the text:
 *
 *     KEYS      binary keys stand for themselves
 *     INTEGERS  if all lines are integers in their shortest form, each is its value
 *     PAIRS     otherwise each is a pair, called its record: a word of its key, and where it is
 *
 * Binary records are treated as lines of one length. Equal lines stay in the order of their places
 * in `text`. */
#ifndef SORT_FILES_BATCH_H
#define SORT_FILES_BATCH_H

#include "sort/files/probe.h"
#include "sort/files/region.h"
#include "sort/files/sink.h"

/* One agent's part of the text, and the items that end in it. */
typedef struct {
    size_t begin, end;
    size_t floor;        /* its first line starts no earlier */
    size_t first, count; /* of its items, in the batch */
    size_t kept;         /* see index.c */
    bool crlf;           /* how the first line of its file ends */
} stripe;

typedef struct {
    recasm_job *job;
    const order *order;
    recasm_algorithm algorithm;
    region text;
    size_t used; /* of `text`, by the owner */
    bool crlf;   /* for the stripes that are added next */

    region stripes;
    size_t stripe_count;
    size_t count, bytes; /* of all items */

    enum { KEYS, INTEGERS, PAIRS } form;
    void *items;
    size_t kept;          /* so many; a unique order may have left out lines that repeat */
    size_t *long_lengths; /* of lines too long for a record, by where they start */
    region slots;         /* for output */

    bool inspects;                /* look for a misread line */
    _Atomic size_t first_misread; /* the index of the first, or SIZE_MAX */
    kept_probe first_probe;
    observer *observer;     /* if set, it watches the next sort */
    recasm_status observed; /* how that ended */
} batch;

/* A record's payload is the line's offset and then its length, or LONG_LINE, or DROPPED. */
enum { LENGTH_WIDTH = 24, LONG_LINE = (1 << LENGTH_WIDTH) - 1, DROPPED = 0 };

/* Forgets the items, and keeps the text. */
void batch_clear(batch *batch);
void batch_free(batch *batch);

/* Ranges are added in ascending order. The items that end in one are taken in, and start at or
 * after `floor`. batch_count then counts those of all the ranges that are new. */
bool batch_add(batch *batch, size_t floor, size_t begin, size_t end);
bool batch_count(batch *batch, size_t first_stripe);

/* The memory that sorting takes beside the text, for each item. */
size_t batch_overhead(const batch *batch);

/* Makes KEYS or PAIRS in the order of the text. */
bool batch_index(batch *batch);
/* One run, which also makes the items. */
bool batch_sort(batch *batch);
/* In order, and without duplicates if the order is unique. */
bool batch_write(batch *batch, sink *sink);

/* Opens the batch's memory to a checker, for the next run. */
void batch_register(const batch *batch);
/* That, and in_parallel. */
bool batch_run(const batch *batch, const task *task, void *context, size_t count, size_t parts);

/* Spans */

static inline void reads_text(recasm_move *move, const batch *batch) {
    recasm_reads(move, batch->text.bytes, batch->used);
}

static inline size_t item_size(const batch *batch) {
    return batch->form == PAIRS      ? sizeof(recasm_pair)
           : batch->form == INTEGERS ? sizeof(int64_t)
                                     : batch->order->format.width;
}

static inline void reads_items(recasm_move *move, const batch *batch) {
    reads_text(move, batch);
    recasm_reads(move, batch->items, batch->kept * item_size(batch));
}

/* Of an agent that makes the items of a stripe. */
void stripe_spans(recasm_move *move, const batch *batch, size_t index);

/* Lines */

RECASM_INLINE stripe *stripe_at(const batch *batch, size_t index) {
    return (stripe *)batch->stripes.bytes + index;
}

static inline void split_stripe(line_splitter *lines, const batch *batch, const stripe *stripe) {
    const char terminator = batch->order->terminator;
    const slice text = {batch->text.bytes + stripe->begin, stripe->end - stripe->begin};
    const char *const floor = stripe->count ? batch->text.bytes + stripe->floor : text.bytes;
    split(lines, line_start(floor, text.bytes, terminator), text, terminator);
}

/* The line at `index` in the order of the text. It searches for it, so it is slow. */
slice batch_line(const batch *batch, size_t index);

RECASM_INLINE slice line_of(const batch *batch, recasm_pair record) {
    const size_t offset = record.payload.u >> LENGTH_WIDTH;
    const size_t length = record.payload.u & LONG_LINE;
    return (slice){batch->text.bytes + offset,
                   length == LONG_LINE ? batch->long_lengths[offset / LONG_LINE] : length};
}

/* All of a short line, and the 16 bytes from its start. */
RECASM_INLINE void prefetch_line(const batch *batch, recasm_pair record) {
    const char *const start = batch->text.bytes + (record.payload.u >> LENGTH_WIDTH);
    const size_t length = record.payload.u & LONG_LINE;
    __builtin_prefetch(start);
    __builtin_prefetch(start + (length > 16 ? length : 16) - 1);
    if (length > 64)
        __builtin_prefetch(start + 64);
}

#endif
