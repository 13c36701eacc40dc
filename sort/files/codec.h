/* Compressed formats: recognising them, and gzip and zstd in both directions. */
#ifndef SORT_FILES_CODEC_H
#define SORT_FILES_CODEC_H

#include "sort/files/scan.h"

/* Those after zstd are known only so that they can be refused by name. */
typedef enum { CODEC_NONE, CODEC_GZIP, CODEC_ZSTD, CODEC_XZ, CODEC_BZIP2, CODEC_ZIP } codec;

enum { CODEC_MAGIC_BYTES = 10 };

codec codec_of_bytes(slice first);
codec codec_of_name(const char *path);
const char *codec_name(codec codec);

/* The room that compressing so many bytes may need. */
static inline size_t codec_bound(size_t length) {
    return length + length / 128 + 512;
}

/* Makes a whole gzip member or zstd frame. Those can be joined end to end, so pieces of a file are
 * compressed in parallel. Returns its length, or 0 if memory is short. */
size_t codec_compress(codec codec, bool fastest, slice bytes, char *to);

typedef struct decoder decoder;

/* It refuses a zstd frame that needs more than `memory` bytes, unless that is the usual 8 MiB or
 * less. NULL if memory is short. */
decoder *decoder_create(codec codec, size_t memory);
void decoder_destroy(decoder *decoder);
size_t decoder_memory(const decoder *decoder);

/* Decodes some of `*packed`, which it advances, into `to`. `*length` is the room there, and then
 * how much came. Returns what is wrong, or NULL. */
const char *decoder_run(decoder *decoder, slice *packed, char *to, size_t *length);
/* Whether the stream could end here. */
bool decoder_is_complete(const decoder *decoder);

#endif
