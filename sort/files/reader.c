#include "sort/files/reader.h"

#include "base/file.h"
#include "sort/files/work.h"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

enum {
    READ_PART = 256 << 10,
    PACKED_BYTES = 64 << 10,
    PATIENCE_MILLISECONDS = 50 /* after which a reader of a pipe looks whether its job has ended */
};

typedef struct unpacker {
    reader file;
    codec codec;
    decoder *decoder; /* NULL if the bytes were not compressed after all */
    slice packed;     /* what is left in `buffer` */
    char buffer[PACKED_BYTES];
} unpacker;

bool reader_open(reader *reader, recasm_job *job, const char *path) {
    const bool named = strcmp(path, "-") != 0;
    *reader = (struct reader){.job = job, .name = named ? path : "standard input"};
    reader->file = named ? file_open(path, O_RDONLY, 0) : STDIN_FILENO;
    reader->owned = named && reader->file >= 0;
    struct stat status;
    if (reader->file < 0 || fstat(reader->file, &status) != 0)
        return cannot(job, "read", reader->name);
    /* Files under /proc have no size, and are read as pipes. */
    const off_t at = S_ISREG(status.st_mode) ? lseek(reader->file, 0, SEEK_CUR) : -1;
    reader->seekable = at >= 0 && at < status.st_size;
    if (reader->seekable) {
        reader->at = (uint64_t)at;
        reader->end = (uint64_t)status.st_size;
        reader->modified = status.st_mtim;
        lseek(reader->file, status.st_size, SEEK_SET); /* for whoever shares standard input */
    } else if (S_ISFIFO(status.st_mode)) {
        (void)fcntl(reader->file, F_SETPIPE_SZ, PIPE_BYTES);
    }
    return true;
}

reader reader_of_range(recasm_job *job, const char *name, int file, uint64_t begin, uint64_t end) {
    return (reader){
        .job = job, .name = name, .file = file, .seekable = true, .at = begin, .end = end};
}

void reader_close(reader *reader) {
    if (reader->unpacker) {
        reader_close(&reader->unpacker->file);
        decoder_destroy(reader->unpacker->decoder);
        job_free(reader->job, reader->unpacker, 1, sizeof(unpacker));
    }
    if (reader->owned)
        close(reader->file);
    reader->owned = false;
    reader->unpacker = NULL;
}

/* Compressed files */

static void refill(unpacker *unpacker) {
    if (!unpacker->packed.length)
        unpacker->packed =
            (slice){unpacker->buffer, reader_read(&unpacker->file, unpacker->buffer, PACKED_BYTES)};
}

/* Whether the first bytes decode to a whole stream, or to a good start of one. */
static bool decodes(const unpacker *unpacker, size_t memory) {
    char sample[4096];
    size_t length = sizeof sample;
    slice packed = unpacker->packed;
    decoder *const trial = decoder_create(unpacker->codec, memory);
    const bool fine =
        !trial ||
        (!decoder_run(trial, &packed, sample, &length) &&
         (length == sizeof sample || decoder_is_complete(trial) || !reader_ended(&unpacker->file)));
    decoder_destroy(trial);
    return fine;
}

bool reader_decompress(reader *reader, codec codec, size_t memory, bool tentative) {
    unpacker *const unpacker = job_alloc(reader->job, 1, sizeof *unpacker, "decompression");
    if (!unpacker)
        return false;
    *unpacker = (struct unpacker){.file = *reader, .codec = codec};
    *reader = (struct reader){.job = reader->job, .name = reader->name, .unpacker = unpacker};
    refill(unpacker);
    if (!tentative || decodes(unpacker, memory))
        return (unpacker->decoder = decoder_create(codec, memory)) ||
               lacks_memory(reader->job, "decompression");
    if (unpacker->file.seekable) {
        *reader = unpacker->file;
        reader_unread(reader, unpacker->buffer, unpacker->packed.length);
        job_free(reader->job, unpacker, 1, sizeof *unpacker);
    }
    return true;
}

size_t reader_memory(const reader *reader) {
    const unpacker *const unpacker = reader->unpacker;
    return unpacker && unpacker->decoder ? sizeof *unpacker + decoder_memory(unpacker->decoder) : 0;
}

static size_t unpack(const reader *reader, char *to, size_t length) {
    unpacker *const unpacker = reader->unpacker;
    decoder *const decoder = unpacker->decoder;
    size_t done = 0;
    while (done < length && !job_failed(reader->job)) {
        refill(unpacker);
        const bool last = !unpacker->packed.length;
        size_t got = length - done;
        const char *fault = NULL;
        if (decoder) {
            fault = decoder_run(decoder, &unpacker->packed, to + done, &got);
        } else {
            got = smaller(got, unpacker->packed.length);
            memcpy(to + done, unpacker->packed.bytes, got);
            unpacker->packed = slice_from(unpacker->packed, got);
        }
        done += got;
        if (fault)
            refuse(reader->job, reader->name, fault);
        if (last && !got) {
            if (decoder && !decoder_is_complete(decoder))
                job_fail(reader->job, RECASM_INVALID, "%s: its %s data is cut short", reader->name,
                         codec_name(unpacker->codec));
            break;
        }
    }
    return done;
}

/* Reading */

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

static size_t receive(const reader *reader, char *to, size_t length) {
    bool polls = reader->job->options[RECASM_MAX_NANOSECONDS] != RECASM_UNLIMITED;
    size_t done = 0;
    while (done < length && !job_failed(reader->job)) {
        if (polls && poll(&(struct pollfd){reader->file, POLLIN, 0}, 1, PATIENCE_MILLISECONDS) == 0)
            continue;
        const ssize_t got = read(reader->file, to + done, length - done);
        if (got == 0)
            break;
        if (got > 0)
            done += (size_t)got;
        else if (errno == EAGAIN)
            polls = true;
        else if (errno != EINTR)
            cannot(reader->job, "read", reader->name);
    }
    return done;
}

/* A file is read in parts of READ_PART, and a stream in one. */
typedef struct {
    const reader *reader;
    char *to;
    size_t part_bytes;
} reading;

static uint64_t read_part(task_part part, void *scratch) {
    (void)scratch;
    const reading *const reading = part.context;
    const reader *const reader = reading->reader;
    part = task_share(part, reading->part_bytes);
    if (reader->seekable)
        return read_at(reader->job, reader->name, reader->file, reading->to + part.first,
                       part.count, reader->at + part.first);
    return reader->unpacker ? unpack(reader, reading->to, part.count)
                            : receive(reader, reading->to, part.count);
}

static void read_spans(task_part part, recasm_move *move) {
    const reading *const reading = part.context;
    part = task_share(part, reading->part_bytes);
    recasm_writes(move, reading->to + part.first, part.count);
}

/* An agent reads by itself. Waiting for a pipe is always a move, so that a timeout ends it. */
static size_t fetch(const reader *reader, char *to, size_t length) {
    static const task reading_task = {TASK_RULE("read"), read_part, read_spans, 0};
    const bool by_itself =
        atomic_load(&reader->job->busy) || !length || (reader->seekable && length <= READ_PART);
    reading reading = {reader, to, reader->seekable && !by_itself ? READ_PART : length};
    const task_part whole = {&reading, 0, length, 0};
    if (by_itself)
        return read_part(whole, NULL);
    uint64_t got = 0;
    task_run(reader->job, &reading_task, whole, parts_of(length, reading.part_bytes), &got);
    return job_failed(reader->job) ? 0 : got;
}

static size_t read_stream(reader *reader, char *to, size_t length) {
    size_t got = smaller(reader->held_count, length);
    memcpy(to, reader->held, got);
    reader->held_count -= got;
    memmove(reader->held, reader->held + got, reader->held_count);
    if (!reader->drained) {
        got += fetch(reader, to + got, length - got);
        reader->drained = got < length;
    }
    return got;
}

/* A file under /sys holds less than its size says, but has no blocks and does not change. */
static bool has_shrunk(const reader *reader) {
    struct stat now;
    return fstat(reader->file, &now) != 0 || now.st_blocks || (uint64_t)now.st_size < reader->end ||
           now.st_mtim.tv_sec != reader->modified.tv_sec ||
           now.st_mtim.tv_nsec != reader->modified.tv_nsec;
}

static size_t read_file(reader *reader, char *to, size_t length) {
    length = smaller(length, reader->end - reader->at);
    const size_t got = fetch(reader, to, length);
    if (got < length && has_shrunk(reader))
        refuse(reader->job, reader->name, file_error_text(FILE_SHRANK));
    reader->drained = got < length || reader->at + got == reader->end;
    return got;
}

size_t reader_read(reader *reader, char *to, size_t length) {
    const size_t got =
        reader->seekable ? read_file(reader, to, length) : read_stream(reader, to, length);
    reader->at += got;
    return got;
}

void reader_unread(reader *reader, const char *bytes, size_t length) {
    reader->at -= length;
    if (reader->seekable) {
        reader->drained &= length == 0;
    } else {
        memmove(reader->held + length, reader->held, reader->held_count);
        memcpy(reader->held, bytes, length);
        reader->held_count += length;
    }
}
