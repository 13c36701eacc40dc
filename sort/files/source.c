#include "sort/files/source.h"

#include "sort/files/npy.h"
#include "sort/files/work.h"

#include <inttypes.h>

enum { BLOCK = 32 << 10, SAMPLED_LINES = 8 };

/* Opening */

static bool check_size(const source *source, uint64_t end) {
    const uint64_t promised_end = source->promised_end;
    const uint64_t bytes = end - source->start;
    if (source->format.npy && end != promised_end)
        job_fail(source->reader.job, RECASM_INVALID,
                 "%s: the .npy header promises %" PRIu64 " bytes of data, but there are %" PRIu64,
                 source->reader.name, promised_end - source->start, bytes);
    else if (bytes % source->format.stored_width)
        job_fail(source->reader.job, RECASM_INVALID,
                 "%s: its size, %" PRIu64 " bytes, is no multiple of a %s's %zu",
                 source->reader.name, bytes, source->format.records ? "record" : "key",
                 source->format.stored_width);
    return !job_failed(source->reader.job);
}

/* After the magic come a version, the length of the dictionary, and that. */
static const char *read_npy_dictionary(source *source, uint64_t *count) {
    uint8_t version[2] = {0};
    uint32_t length = 0;
    char dictionary[MAX_NPY_DICTIONARY];
    if (reader_read(&source->reader, (char *)version, sizeof version) < sizeof version)
        return NPY_DAMAGED;
    if (version[0] < 1 || version[0] > 3 || version[1])
        return NPY_DAMAGED ", or its version is none of 1.0, 2.0 and 3.0";
    reader_read(&source->reader, (char *)&length, version[0] == 1 ? 2 : 4);
    if (length > MAX_NPY_DICTIONARY)
        return NPY_DAMAGED ", or too long";
    const size_t got = reader_read(&source->reader, dictionary, length);
    /* Before version 3.0 it is Latin-1. */
    buffer text = {0};
    for (size_t i = 0; i < got; i++) {
        char character[4] = {dictionary[i]};
        buffer_add(
            &text, character,
            version[0] < 3 ? (size_t)(text_put(character, (uint8_t)dictionary[i]) - character) : 1);
    }
    const char *fault = got < length || memchr(dictionary, '\0', got)
                            ? NPY_DAMAGED
                            : npy_parse(buffer_text(&text), &source->format, &source->descr, count);
    if (text.failed || source->descr.failed)
        lacks_memory(source->reader.job, "a .npy header");
    buffer_free(&text);
    return fault;
}

static bool read_npy_header(source *source) {
    reader *const reader = &source->reader;
    uint64_t count = 0;
    const char *const fault = read_npy_dictionary(source, &count);
    if (fault)
        return refuse(reader->job, reader->name, fault);
    source->promised_end = reader->at + count * source->format.stored_width;
    return true;
}

/* Binary data can begin with any bytes. Unless its name agrees with them, it counts as compressed
 * only if it can be decoded. */
static bool recognise_compression(source *source) {
    reader *const reader = &source->reader;
    char first[CODEC_MAGIC_BYTES];
    const size_t got = reader_read(reader, first, sizeof first);
    reader_unread(reader, first, got);
    const codec codec = codec_of_bytes((slice){first, got});
    const bool tentative = source->format.width && codec != codec_of_name(reader->name);
    if (!codec || (tentative && codec == CODEC_ZIP))
        return true;
    if (codec <= CODEC_ZSTD)
        return reader_decompress(reader, codec, source->memory, tentative);
    job_fail(reader->job, RECASM_INVALID,
             "%s: it is compressed with %s, and only gzip and zstd are read; pipe it through %s, "
             "or use --raw to sort its bytes",
             reader->name, codec_name(codec),
             codec == CODEC_XZ    ? "xzcat"
             : codec == CODEC_ZIP ? "funzip"
                                  : "bzcat");
    return false;
}

static bool recognise(source *source) {
    reader *const reader = &source->reader;
    char first[NPY_MAGIC_BYTES];
    const size_t got = reader_read(reader, first, sizeof first);
    if (got == sizeof first && memcmp(first, NPY_MAGIC, got) == 0)
        return read_npy_header(source);
    const char *const suffix = strrchr(reader->name, '.');
    if (suffix && strcmp(suffix, ".npy") == 0)
        return refuse(reader->job, reader->name,
                      "the .npy header is missing or damaged; --raw reads the file as it is");
    size_t mark = 0;
    /* The mark of UTF-32 begins with that of UTF-16, as which it would be garbled. */
    const bool utf32 = got >= 4 && memcmp(first, "\xff\xfe\0\0", 4) == 0;
    if (!source->format.width && got && !utf32)
        source->encoding = text_encoding_of(first, got, &mark);
    reader_unread(reader, first + mark, got - mark);
    return true;
}

bool source_open(source *source, recasm_job *job, const char *path) {
    reader *const reader = &source->reader;
    source->last = source->terminator;
    if (!reader_open(reader, job, path) ||
        (!source->raw && (!recognise_compression(source) || !recognise(source))))
        return false;
    source->start = reader->at;
    source->past_first_line = source->raw || source->format.width || source->terminator != '\n';
    return source->format.width && reader->seekable ? check_size(source, reader->end)
                                                    : !job_failed(job);
}

bool source_open_run(source *source, const order *order, reader bytes, codec codec) {
    *source = (struct source){
        .format = {.width = order->format.width, .stored_width = order->format.width},
        .terminator = order->terminator,
        .reader = bytes,
        .last = order->terminator,
        .past_first_line = true};
    return !codec || bytes.at == bytes.end || reader_decompress(&source->reader, codec, 0, false);
}

void source_close(source *source) {
    reader_close(&source->reader);
    buffer_free(&source->descr);
    if (source->ahead.bytes)
        region_free(source->reader.job, &source->ahead);
}

/* Items */

static size_t read_keys(source *source, char *to, size_t room) {
    const key_format *const format = &source->format;
    const size_t got =
        reader_read(&source->reader, to, room / format->width * format->stored_width);
    if (!source->reader.seekable && source_ended(source))
        check_size(source, source->reader.at);
    return keys_from_stored(format, to, got);
}

/* Text that was appended to UTF-16 leaves an odd byte, or ends the file in a newline after bytes of
 * which none is NUL. Its own newlines are not seen, so it is all in the last line. */
static void watch_for_plain_text(source *source, slice bytes, bool last) {
    enum { LEAST_PLAIN = 4 };
    size_t plain = 0;
    for (const char *at = bytes.bytes + bytes.length;
         at-- > bytes.bytes && ((uint8_t)*at >= ' ' || is_blank(*at) || *at == '\r');)
        plain++;
    source->plain_bytes = plain + (plain == bytes.length ? source->plain_bytes : 0);
    if (last && bytes.length &&
        (bytes.length % 2 ||
         (source->plain_bytes >= LEAST_PLAIN && bytes.bytes[bytes.length - 1] == '\n')))
        source->plain_line = source->utf16_lines + 1;
}

static size_t read_utf16(source *source, char *to, size_t room) {
    reader *const reader = &source->reader;
    size_t length = 0;
    while (room - length >= least_read(&source->format) / 2 && !reader_ended(reader)) {
        char block[BLOCK];
        const size_t got = reader_read(reader, block, smaller(BLOCK, (room - length) / 3 * 2 - 2));
        /* A stream shows its end only when it is asked for more. */
        if (!reader_ended(reader) && reader_read(reader, to + length, 1))
            reader_unread(reader, to + length, 1);
        const bool last = reader_ended(reader);
        size_t used = 0;
        const size_t decoded =
            text_from_utf16(source->encoding, block, got, last, to + length, &used);
        reader_unread(reader, block + used, got - used);
        source->utf16_lines += count_byte(to + length, decoded, source->terminator);
        watch_for_plain_text(source, (slice){block, used}, last);
        length += decoded;
    }
    return length;
}

static bool is_utf16(const source *source) {
    return source->encoding == TEXT_UTF16_LITTLE || source->encoding == TEXT_UTF16_BIG;
}

static size_t decode_text(source *source, char *to, size_t room) {
    room -= sizeof "\r\n" - 1;
    size_t length =
        is_utf16(source) ? read_utf16(source, to, room) : reader_read(&source->reader, to, room);
    const char *const newline = source->past_first_line ? NULL : memchr(to, '\n', length);
    if (newline) {
        source->past_first_line = true;
        source->crlf = (newline > to ? newline[-1] : source->last) == '\r';
    }
    if (length)
        source->last = to[length - 1];
    if (reader_ended(&source->reader) && source->last != source->terminator) {
        if (source->crlf && source->last != '\r')
            to[length++] = '\r';
        to[length++] = source->last = source->terminator;
    }
    return length;
}

static void mark_records(source *source, char *text, size_t length) {
    const reader *const reader = &source->reader;
    csv_mark(&source->csv, reader->job, text, length);
    const char *const fault = csv_fault(&source->csv, reader_ended(reader));
    if (fault)
        job_fail(reader->job, RECASM_INVALID, "%s:%" PRIu64 ": %s", reader->name,
                 source->csv.record_line + 1, fault);
}

static size_t read_text(source *source, char *to, size_t room) {
    const size_t length = decode_text(source, to, room);
    if (source->csv.separator)
        mark_records(source, to, length);
    return length;
}

/* Where the first record starts at or after `offset`, which is above 0; or SIZE_MAX if that is not
 * in this text, nor at its end. */
static size_t record_start(const char *text, size_t length, uint64_t offset) {
    const char *const end =
        offset <= length ? memchr(text + offset - 1, '\0', length - offset + 1) : NULL;
    return end ? (size_t)(end + 1 - text) : SIZE_MAX;
}

static size_t keep_window(source *source, char *text, size_t length) {
    const size_t begin = source->in_window ? 0 : record_start(text, length, source->from);
    const size_t end = record_start(text, length, source->to);
    source->in_window = begin != SIZE_MAX;
    source->from = larger(source->from, length + 1) - length;
    source->to = larger(source->to, length + 1) - length;
    if (end != SIZE_MAX) {
        source->reader.drained = true;
        source->reader.held_count = source->pending.length = 0;
    }
    if (begin && source->in_window)
        memmove(text, text + begin, smaller(end, length) - begin);
    return source->in_window ? smaller(end, length) - begin : 0;
}

size_t source_read(source *source, char *to, size_t room) {
    if (source->format.width)
        return read_keys(source, to, room);
    size_t length = smaller(source->pending.length, room);
    if (length) {
        memcpy(to, source->pending.bytes, length);
        source_skip(source, length);
    } else {
        length = read_text(source, to, room);
    }
    return source->windowed ? keep_window(source, to, length) : length;
}

/* Reads ahead until so many bytes and lines are pending. Returns how many lines are. */
static uint64_t read_ahead(source *source, size_t bytes, uint64_t lines, char terminator) {
    recasm_job *const job = source->reader.job;
    size_t length = source->pending.length;
    uint64_t found = count_byte(source->pending.bytes, length, terminator);
    while ((length < bytes || found < lines) && !reader_ended(&source->reader) &&
           !job_failed(job) && region_reserve(job, &source->ahead, length + BLOCK)) {
        const size_t got = read_text(source, source->ahead.bytes + length, BLOCK);
        found += count_byte(source->ahead.bytes + length, got, terminator);
        length += got;
    }
    source->pending = (slice){length ? source->ahead.bytes : "", length};
    return found;
}

slice source_sample(source *source, size_t bytes) {
    read_ahead(source, bytes, SAMPLED_LINES, source->terminator);
    return source->pending;
}

void source_mark_records(source *source, char separator) {
    source->csv.separator = separator;
    mark_records(source, source->ahead.bytes, source->pending.length);
}

slice source_peek(source *source, uint64_t *lines) {
    const char terminator = (char)(source->csv.separator ? '\0' : source->terminator);
    *lines = smaller(*lines, read_ahead(source, 0, *lines, terminator));
    slice peeked = {source->pending.bytes, 0};
    for (uint64_t i = 0; i < *lines; i++)
        peeked.length += line_from(peeked.bytes + peeked.length, terminator).length;
    return peeked;
}

void source_skip(source *source, size_t length) {
    source->pending = slice_from(source->pending, length);
}

/* Parts of a file */

static void seek(source *source, uint64_t at) {
    source->reader.at = at;
    source->reader.drained = at == source->reader.end;
    source->last = source->terminator;
    source->utf16_lines = source->plain_line = 0;
}

void source_learn_ends(source *source) {
    char block[BLOCK];
    while (!source->past_first_line && !source_ended(source))
        read_text(source, block, sizeof block);
    seek(source, source->start);
}

/* The offset after `lines` more terminators. */
static uint64_t after_lines(const source *source, uint64_t at, uint64_t lines) {
    const size_t unit = is_utf16(source) ? 2 : 1;
    char wanted[2] = {0};
    wanted[source->encoding == TEXT_UTF16_BIG] = source->terminator;
    while (lines) {
        char block[BLOCK];
        const size_t got =
            read_at(source->reader.job, source->reader.name, source->reader.file, block, BLOCK, at);
        if (got < unit)
            return source->reader.end;
        for (size_t i = 0; lines && i + unit <= got; i += unit, at += unit)
            lines -= block[i] == wanted[0] && block[i + unit - 1] == wanted[unit - 1];
    }
    return smaller(at, source->reader.end);
}

static uint64_t item_boundary(const source *source, uint64_t offset, uint64_t together) {
    const size_t width = source->format.stored_width;
    if (offset == 0 || offset >= source->reader.end - source->start)
        return offset ? source->reader.end : source->start;
    if (width)
        return source->start + parts_of(offset, width) * width;
    const uint64_t before = is_utf16(source) ? (offset - 1) / 2 * 2 : offset - 1;
    return larger(after_lines(source, source->start, together),
                  after_lines(source, source->start + before, 1));
}

void source_narrow(source *source, uint64_t from, uint64_t to, uint64_t together) {
    source_learn_ends(source);
    const uint64_t begin = item_boundary(source, from, together);
    source->reader.end = item_boundary(source, to, together);
    seek(source, begin);
}

void source_narrow_records(source *source, uint64_t from, uint64_t to) {
    const uint64_t size = source->reader.end - source->start;
    const unsigned shift = is_utf16(source); /* most characters of UTF-16 halve in size */
    source->windowed = true;
    source->from = from >> shift;
    source->to = to < size ? to >> shift : UINT64_MAX;
    source->in_window = !source->from;
    if (from == to || source->from == source->to) {
        source->reader.drained = true;
        source->pending.length = 0;
    }
}
