/* libdeflate compresses faster than zlib, but only zlib can decode a stream a piece at a time. */
#include "sort/files/codec.h"

#include "scheduler/task.h"

#define ZLIB_CONST
#include <libdeflate.h>
#include <stdlib.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

enum { GZIP_LEVEL = 6, GZIP_MEMORY = 48 << 10, USUAL_WINDOW = 8 << 20, MOST_WINDOW_BITS = 31 };

static const struct {
    const char *name, *suffix;
} codecs[] = {[CODEC_GZIP] = {"gzip", ".gz"},
              [CODEC_ZSTD] = {"zstd", ".zst"},
              [CODEC_XZ] = {"xz", ".xz"},
              [CODEC_BZIP2] = {"bzip2", ".bz2"},
              [CODEC_ZIP] = {"zip", ".zip"}};

static bool holds_at(slice bytes, size_t offset, const char *magic, size_t length) {
    return bytes.length >= offset + length && memcmp(bytes.bytes + offset, magic, length) == 0;
}

codec codec_of_bytes(slice first) {
    if (holds_at(first, 0, "\x1f\x8b\x08", 3))
        return CODEC_GZIP;
    /* The second is a skippable frame, with which pzstd begins. */
    if (holds_at(first, 0, "\x28\xb5\x2f\xfd", 4) ||
        (holds_at(first, 1, "\x2a\x4d\x18", 3) && (*first.bytes & 0xf0) == 0x50))
        return CODEC_ZSTD;
    if (holds_at(first, 0, "\xfd\x37\x7a\x58\x5a\0", 6))
        return CODEC_XZ;
    if (holds_at(first, 0, "BZh", 3) &&
        (holds_at(first, 4, "1AY&SY", 6) || holds_at(first, 4, "\x17\x72\x45\x38\x50\x90", 6)))
        return CODEC_BZIP2;
    return holds_at(first, 0, "PK\3\4", 4) || holds_at(first, 0, "PK\5\6", 4) ? CODEC_ZIP
                                                                              : CODEC_NONE;
}

codec codec_of_name(const char *path) {
    const char *const suffix = strrchr(path, '.');
    for (codec codec = CODEC_GZIP; suffix && codec <= CODEC_ZIP; codec++)
        if (strcasecmp(suffix, codecs[codec].suffix) == 0)
            return codec;
    return CODEC_NONE;
}

const char *codec_name(codec codec) {
    return codecs[codec].name;
}

size_t codec_compress(codec codec, bool fastest, slice bytes, char *to) {
    const size_t room = codec_bound(bytes.length);
    if (codec == CODEC_GZIP) {
        struct libdeflate_compressor *const gzip =
            libdeflate_alloc_compressor(fastest ? 1 : GZIP_LEVEL);
        const size_t length =
            gzip ? libdeflate_gzip_compress(gzip, bytes.bytes, bytes.length, to, room) : 0;
        libdeflate_free_compressor(gzip);
        return length;
    }
    ZSTD_CCtx *const zstd = ZSTD_createCCtx();
    if (!zstd)
        return 0;
    ZSTD_CCtx_setParameter(zstd, ZSTD_c_compressionLevel, fastest ? 1 : ZSTD_CLEVEL_DEFAULT);
    ZSTD_CCtx_setParameter(zstd, ZSTD_c_checksumFlag, 1);
    const size_t length = ZSTD_compress2(zstd, to, room, bytes.bytes, bytes.length);
    ZSTD_freeCCtx(zstd);
    return ZSTD_isError(length) ? 0 : length;
}

struct decoder {
    ZSTD_DCtx *zstd; /* or else it is gzip */
    z_stream gzip;
    bool complete;
};

decoder *decoder_create(codec codec, size_t memory) {
    enum { GZIP_WRAPPER = 16 };
    decoder *const decoder = calloc(1, sizeof *decoder);
    if (decoder && codec == CODEC_GZIP &&
        inflateInit2(&decoder->gzip, MAX_WBITS + GZIP_WRAPPER) == Z_OK)
        return decoder;
    if (decoder && codec == CODEC_ZSTD && (decoder->zstd = ZSTD_createDCtx())) {
        const int bits = 63 - __builtin_clzll(larger(memory, USUAL_WINDOW));
        ZSTD_DCtx_setParameter(decoder->zstd, ZSTD_d_windowLogMax,
                               bits < MOST_WINDOW_BITS ? bits : MOST_WINDOW_BITS);
        return decoder;
    }
    free(decoder);
    return NULL;
}

void decoder_destroy(decoder *decoder) {
    if (decoder && decoder->zstd)
        ZSTD_freeDCtx(decoder->zstd);
    else if (decoder)
        inflateEnd(&decoder->gzip);
    free(decoder);
}

size_t decoder_memory(const decoder *decoder) {
    return decoder->zstd ? ZSTD_sizeof_DCtx(decoder->zstd) : GZIP_MEMORY;
}

static const char *run_zstd(decoder *decoder, slice *packed, ZSTD_outBuffer *out) {
    ZSTD_inBuffer in = {packed->bytes, packed->length, 0};
    const size_t result = ZSTD_decompressStream(decoder->zstd, out, &in);
    *packed = slice_from(*packed, in.pos);
    decoder->complete = result == 0;
    switch (ZSTD_getErrorCode(result)) {
    case ZSTD_error_no_error:
        return NULL;
    case ZSTD_error_frameParameter_windowTooLarge:
        return "its zstd window needs more than half of -S; raise -S, or pipe it through zstd -d";
    case ZSTD_error_memory_allocation:
        return "out of memory for its zstd window";
    default:
        return "its zstd data is damaged";
    }
}

static const char *run_gzip(decoder *decoder, slice *packed, char *to, size_t *length) {
    z_stream *const gzip = &decoder->gzip;
    if (decoder->complete)
        inflateReset(gzip);
    const uInt offered = gzip->avail_in = (uInt)smaller(packed->length, UINT_MAX);
    gzip->next_in = (const Bytef *)packed->bytes;
    gzip->avail_out = (uInt)smaller(*length, UINT_MAX);
    gzip->next_out = (Bytef *)to;
    const int result = inflate(gzip, Z_NO_FLUSH);
    *packed = slice_from(*packed, offered - gzip->avail_in);
    *length = (size_t)((char *)gzip->next_out - to);
    decoder->complete = result == Z_STREAM_END;
    if (result == Z_OK || result == Z_STREAM_END || result == Z_BUF_ERROR)
        return NULL;
    return result == Z_MEM_ERROR ? "out of memory for its gzip window" : "its gzip data is damaged";
}

const char *decoder_run(decoder *decoder, slice *packed, char *to, size_t *length) {
    /* Tapes and block devices pad a gzip file with zeros. */
    while (decoder->complete && !decoder->zstd && packed->length && !*packed->bytes)
        *packed = slice_from(*packed, 1);
    if (decoder->complete && !packed->length) {
        *length = 0;
        return NULL;
    }
    if (!decoder->zstd)
        return run_gzip(decoder, packed, to, length);
    ZSTD_outBuffer out = {to, *length, 0};
    const char *const fault = run_zstd(decoder, packed, &out);
    *length = out.pos;
    return fault;
}

bool decoder_is_complete(const decoder *decoder) {
    return decoder->complete;
}
