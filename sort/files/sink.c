#include "sort/files/sink.h"

#include <fcntl.h>
#include <unistd.h>

enum { CHUNK = 256 << 10 };

bool sink_check(sink *sink, int error) {
    sink->broken |= error == EPIPE;
    if (error)
        job_fail(sink->job, RECASM_SYSTEM, "cannot write %s: %s", sink->name,
                 sink->output ? outfile_reason(sink->output, error) : file_error_text(error));
    return !error;
}

slice sink_encode(const sink *sink, char *bytes, size_t length, char *packed) {
    if (sink->ends_records)
        for (size_t i = 0; i < length; i++)
            bytes[i] = (char)(bytes[i] ? bytes[i] : '\n');
    if (!sink->codec)
        return (slice){bytes, length};
    length = codec_compress(sink->codec, !sink->is_final, (slice){bytes, length}, packed);
    if (!length)
        lacks_memory(sink->job, "compression");
    return (slice){packed, length};
}

bool sink_put(sink *sink, slice encoded, size_t taken) {
    const off_t offset = sink->positioned ? (off_t)sink->written : -1;
    sink->written += encoded.length;
    sink->taken += taken;
    return !job_failed(sink->job) &&
           sink_check(sink, write_all_at(sink->file, encoded.bytes, encoded.length, offset));
}

bool sink_can_reserve(const sink *sink) {
    struct stat status;
    return !sink->codec && fstat(sink->file, &status) == 0 && S_ISREG(status.st_mode) &&
           !(fcntl(sink->file, F_GETFL) & O_APPEND) && lseek(sink->file, 0, SEEK_CUR) >= 0;
}

sink sink_reserve(sink *sink, uint64_t bytes) {
    const off_t end = lseek(sink->file, (off_t)bytes, SEEK_CUR);
    sink_check(sink, end >= 0 ? 0 : errno == EINVAL ? EFBIG : errno);
    sink->written += bytes;
    sink->taken += bytes;
    struct sink reserved = *sink;
    reserved.positioned = true;
    reserved.written = (uint64_t)end - bytes;
    return reserved;
}

bool sink_write(sink *sink, slice bytes) {
    if (!bytes.length || (!sink->codec && !sink->ends_records))
        return sink_put(sink, bytes, bytes.length);
    const size_t chunk = smaller(bytes.length, CHUNK);
    const size_t size = chunk + codec_bound(chunk);
    char *const copy = job_alloc(sink->job, 1, size, "the output");
    bool fine = copy;
    for (size_t at = 0; fine && at < bytes.length; at += chunk) {
        const size_t length = smaller(bytes.length - at, chunk);
        memcpy(copy, bytes.bytes + at, length);
        fine = sink_put(sink, sink_encode(sink, copy, length, copy + chunk), length);
    }
    job_free(sink->job, copy, 1, size);
    return fine;
}

bool sink_end(sink *sink) {
    char packed[1024];
    return !sink->codec || sink->written || sink_put(sink, sink_encode(sink, packed, 0, packed), 0);
}
