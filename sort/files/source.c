#include "sort/files/source.h"

#include "sort/files/npy.h"
#include "sort/files/work.h"

#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    READ_PART = 256 << 10,
    BLOCK = 32 << 10,
    PATIENCE_MILLISECONDS = 50 /* after which a reader of a pipe looks whether its job has ended */
};

/* Bytes */

size_t read_at(recasm_job *job, const char *name, int file, char *to, size_t length,
               uint64_t offset) {
    size_t done = 0;
    while (done < length) {
        const ssize_t got = pread(file, to + done, length - done, (off_t)(offset + done));
        if (got == 0 || (got < 0 && errno != EINTR && !cannot(job, "read", name)))
            break;
        done += got > 0 ? (size_t)got : 0;
    }
    return done;
}

static size_t receive(const source *source, char *to, size_t length) {
    bool polls = source->job->options[RECASM_MAX_NANOSECONDS] != RECASM_UNLIMITED;
    size_t done = 0;
    while (done < length && !job_failed(source->job)) {
        if (polls && poll(&(struct pollfd){source->file, POLLIN, 0}, 1, PATIENCE_MILLISECONDS) == 0)
            continue;
        const ssize_t got = read(source->file, to + done, length - done);
        if (got == 0)
            break;
        if (got > 0)
            done += (size_t)got;
        else if (errno == EAGAIN)
            polls = true;
        else if (errno != EINTR)
            cannot(source->job, "read", source->name);
    }
    return done;
}

/* A file is read in parts of READ_PART, and a pipe in one. */
typedef struct {
    const source *source;
    char *to;
    size_t part_bytes;
} reading;

static uint64_t read_part(task_part part, void *scratch) {
    (void)scratch;
    const reading *const reading = part.context;
    const source *const source = reading->source;
    const bool alone = part.count <= reading->part_bytes;
    part = task_share(part, reading->part_bytes);
    if (!source->seekable)
        return receive(source, reading->to, part.count);
    const size_t got = read_at(source->job, source->name, source->file, reading->to + part.first,
                               part.count, source->at + part.first);
    if (got < part.count && !alone)
        refuse(source->job, source->name, "it shrank while it was being read");
    return got;
}

static void read_spans(task_part part, recasm_move *move) {
    const reading *const reading = part.context;
    part = task_share(part, reading->part_bytes);
    recasm_writes(move, reading->to + part.first, part.count);
}

/* An agent reads by itself. Waiting for a pipe is always a move, so that a timeout ends it. */
static size_t fetch(const source *source, char *to, size_t length) {
    static const task reading_task = {TASK_RULE("read"), read_part, read_spans, 0};
    const bool by_itself =
        atomic_load(&source->job->busy) || !length || (source->seekable && length <= READ_PART);
    reading reading = {source, to, source->seekable && !by_itself ? READ_PART : length};
    const task_part whole = {&reading, 0, length, 0};
    if (by_itself)
        return read_part(whole, NULL);
    uint64_t got = 0;
    task_run(source->job, &reading_task, whole, parts_of(length, reading.part_bytes), &got);
    return job_failed(source->job) ? 0 : got;
}

static size_t read_stream(source *source, char *to, size_t length) {
    size_t got = smaller(source->held_count, length);
    memcpy(to, source->held, got);
    source->held_count -= got;
    memmove(source->held, source->held + got, source->held_count);
    if (!source->drained) {
        got += fetch(source, to + got, length - got);
        source->drained = got < length;
    }
    return got;
}

static size_t read_file(source *source, char *to, size_t length) {
    length = smaller(length, source->end - source->at);
    const size_t got = fetch(source, to, length);
    source->drained = got < length || source->at + got == source->end;
    return got;
}

static size_t read_bytes(source *source, char *to, size_t length) {
    const size_t got =
        source->seekable ? read_file(source, to, length) : read_stream(source, to, length);
    source->at += got;
    return got;
}

static void unread(source *source, const char *bytes, size_t length) {
    source->at -= length;
    if (source->seekable) {
        source->drained &= length == 0;
    } else {
        memmove(source->held + length, source->held, source->held_count);
        memcpy(source->held, bytes, length);
        source->held_count += length;
    }
}

/* Opening */

static bool check_size(const source *source, uint64_t end, uint64_t promised_end) {
    const uint64_t bytes = end - source->start;
    if (*source->format.descr && end != promised_end)
        job_fail(source->job, RECASM_INVALID,
                 "%s: the .npy header promises %" PRIu64 " bytes of data, but there are %" PRIu64,
                 source->name, promised_end - source->start, bytes);
    else if (bytes % source->format.stored_width)
        job_fail(source->job, RECASM_INVALID,
                 "%s: its size, %" PRIu64 " bytes, is no multiple of a key's %zu", source->name,
                 bytes, source->format.stored_width);
    return !job_failed(source->job);
}

/* After the magic come a version, the length of the dictionary, and that. */
static const char *read_npy_dictionary(source *source, uint64_t *count) {
    uint8_t version[2] = {0};
    uint32_t length = 0;
    char dictionary[MAX_NPY_DICTIONARY + 1];
    if (read_bytes(source, (char *)version, sizeof version) < sizeof version)
        return NPY_DAMAGED;
    if (version[0] < 1 || version[0] > 3 || version[1])
        return NPY_DAMAGED ", or its version is none of 1.0, 2.0 and 3.0";
    read_bytes(source, (char *)&length, version[0] == 1 ? 2 : 4);
    if (length > MAX_NPY_DICTIONARY)
        return NPY_DAMAGED ", or too long for an array of numbers";
    const size_t got = read_bytes(source, dictionary, length);
    dictionary[got] = '\0';
    return strlen(dictionary) < length ? NPY_DAMAGED
                                       : npy_parse(dictionary, &source->format, count);
}

static bool read_npy_header(source *source) {
    uint64_t count = 0;
    const char *const fault = read_npy_dictionary(source, &count);
    if (fault)
        return refuse(source->job, source->name, fault);
    source->start = source->at;
    const uint64_t promised_end = source->at + count * source->format.stored_width;
    if (source->seekable)
        return check_size(source, source->end, promised_end);
    source->end = promised_end;
    return true;
}

static bool recognise(source *source) {
    char first[NPY_MAGIC_BYTES];
    const size_t got = source->raw ? 0 : read_bytes(source, first, sizeof first);
    if (got == sizeof first && memcmp(first, NPY_MAGIC, got) == 0)
        return read_npy_header(source);
    const char *const suffix = strrchr(source->name, '.');
    if (!source->raw && suffix && strcmp(suffix, ".npy") == 0)
        return refuse(source->job, source->name,
                      "the .npy header is missing or damaged; --raw reads the file as it is");
    size_t mark = 0;
    /* The mark of UTF-32 begins with that of UTF-16, as which it would be garbled. */
    const bool utf32 = got >= 4 && memcmp(first, "\xff\xfe\0\0", 4) == 0;
    if (!source->format.width && got && !utf32)
        source->encoding = text_encoding_of(first, got, &mark);
    unread(source, first + mark, got - mark);
    source->start = source->at;
    source->past_first_line = source->raw || source->format.width || source->terminator != '\n';
    if (source->format.width && source->seekable)
        check_size(source, source->end, 0);
    return !job_failed(source->job);
}

bool source_open(source *source) {
    const bool named = strcmp(source->name, "-") != 0;
    source->last = source->terminator;
    source->file = named ? open(source->name, O_RDONLY | O_CLOEXEC) : STDIN_FILENO;
    source->owned = named && source->file >= 0;
    source->name = named ? source->name : "standard input";
    struct stat status;
    if (source->file < 0 || fstat(source->file, &status) != 0)
        return cannot(source->job, "read", source->name);
    /* Files under /proc have no size, and are read as pipes. */
    const off_t at = S_ISREG(status.st_mode) ? lseek(source->file, 0, SEEK_CUR) : -1;
    source->seekable = at >= 0 && at < status.st_size;
    if (source->seekable) {
        source->at = (uint64_t)at;
        source->end = (uint64_t)status.st_size;
        lseek(source->file, status.st_size, SEEK_SET); /* for whoever shares standard input */
    } else if (S_ISFIFO(status.st_mode)) {
        (void)fcntl(source->file, F_SETPIPE_SZ, PIPE_BYTES);
    }
    return recognise(source);
}

source source_of_range(recasm_job *job, const order *order, const char *name, int file,
                       uint64_t begin, uint64_t end) {
    return (source){.job = job,
                    .name = name,
                    .format = {.width = order->format.width, .stored_width = order->format.width},
                    .terminator = order->terminator,
                    .last = order->terminator,
                    .file = file,
                    .seekable = true,
                    .at = begin,
                    .end = end,
                    .past_first_line = true};
}

void source_close(source *source) {
    if (source->owned)
        close(source->file);
    if (source->ahead.bytes)
        region_free(source->job, &source->ahead);
    source->owned = false;
}

/* Items */

static size_t read_keys(source *source, char *to, size_t room) {
    const key_format *const format = &source->format;
    const size_t got = read_bytes(source, to, room / format->width * format->stored_width);
    if (!source->seekable && source_ended(source))
        check_size(source, source->at, source->end);
    return keys_from_stored(format, to, got);
}

static size_t read_utf16(source *source, char *to, size_t room) {
    size_t length = 0;
    while (room - length >= LEAST_READ / 2 && !source_ended(source)) {
        char block[BLOCK];
        const size_t got = read_bytes(source, block, smaller(BLOCK, (room - length) / 3 * 2 - 2));
        size_t used = 0;
        length +=
            text_from_utf16(source->encoding, block, got, source_ended(source), to + length, &used);
        unread(source, block + used, got - used);
    }
    return length;
}

static bool is_utf16(const source *source) {
    return source->encoding == TEXT_UTF16_LITTLE || source->encoding == TEXT_UTF16_BIG;
}

static size_t read_text(source *source, char *to, size_t room) {
    room -= sizeof "\r\n" - 1;
    size_t length = is_utf16(source) ? read_utf16(source, to, room) : read_bytes(source, to, room);
    const char *const newline = source->past_first_line ? NULL : memchr(to, '\n', length);
    if (newline) {
        source->past_first_line = true;
        source->crlf = (newline > to ? newline[-1] : source->last) == '\r';
    }
    if (length)
        source->last = to[length - 1];
    if (source->drained && !source->held_count && source->last != source->terminator) {
        if (source->crlf && source->last != '\r')
            to[length++] = '\r';
        to[length++] = source->last = source->terminator;
    }
    return length;
}

size_t source_read(source *source, char *to, size_t room) {
    if (source->format.width)
        return read_keys(source, to, room);
    const size_t length = smaller(source->pending.length, room);
    if (!length)
        return read_text(source, to, room);
    memcpy(to, source->pending.bytes, length);
    source_skip(source, length);
    return length;
}

slice source_peek(source *source, uint64_t *lines) {
    size_t length = 0;
    uint64_t found = 0;
    source->pending = (slice){"", 0};
    while (found < *lines && !source_ended(source)) {
        if (!region_reserve(source->job, &source->ahead, length + BLOCK))
            break;
        const size_t got = read_text(source, source->ahead.bytes + length, BLOCK);
        found += count_byte(source->ahead.bytes + length, got, source->terminator);
        length += got;
    }
    if (length)
        source->pending = (slice){source->ahead.bytes, length};
    *lines = smaller(*lines, found);
    slice peeked = {source->pending.bytes, 0};
    for (uint64_t i = 0; i < *lines; i++)
        peeked.length += line_from(peeked.bytes + peeked.length, source->terminator).length;
    return peeked;
}

void source_skip(source *source, size_t length) {
    source->pending.bytes += length;
    source->pending.length -= length;
}

/* Parts of a file */

static void seek(source *source, uint64_t at) {
    source->at = at;
    source->drained = at == source->end;
    source->last = source->terminator;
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
        const size_t got = read_at(source->job, source->name, source->file, block, BLOCK, at);
        if (got < unit)
            return source->end;
        for (size_t i = 0; lines && i + unit <= got; i += unit, at += unit)
            lines -= block[i] == wanted[0] && block[i + unit - 1] == wanted[unit - 1];
    }
    return smaller(at, source->end);
}

static uint64_t item_boundary(const source *source, uint64_t offset, uint64_t together) {
    const size_t width = source->format.stored_width;
    if (offset == 0 || offset >= source->end - source->start)
        return offset ? source->end : source->start;
    if (width)
        return source->start + parts_of(offset, width) * width;
    const uint64_t before = is_utf16(source) ? (offset - 1) / 2 * 2 : offset - 1;
    return larger(after_lines(source, source->start, together),
                  after_lines(source, source->start + before, 1));
}

void source_narrow(source *source, uint64_t from, uint64_t to, uint64_t together) {
    source_learn_ends(source);
    const uint64_t begin = item_boundary(source, from, together);
    source->end = item_boundary(source, to, together);
    seek(source, begin);
}
