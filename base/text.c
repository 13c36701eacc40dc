#include "base/text.h"

#include "base/buffer.h"
#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

size_t text_character(const char *bytes, size_t left, uint32_t *code) {
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned lead = *code = (unsigned char)*bytes;
    if (lead < 0x80)
        return 1;
    const size_t length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    if (lead < 0xc0 || lead > 0xf4 || length > left)
        return 0;
    *code &= 0x7fU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        *code = *code << 6 | (bytes[i] & 0x3f);
    }
    const bool surrogate = *code >= 0xd800 && *code <= 0xdfff;
    return *code < least[length] || *code > 0x10ffff || surrogate ? 0 : length;
}

text_encoding text_encoding_of(const char *bytes, size_t length, size_t *mark) {
    static const char *const marks[] = {"", "\xef\xbb\xbf", "\xff\xfe", "\xfe\xff"};
    text_encoding encoding = TEXT_UTF16_BIG;
    while ((*mark = strlen(marks[encoding])) > length || memcmp(bytes, marks[encoding], *mark) != 0)
        encoding--;
    return encoding;
}

static uint32_t unit_at(text_encoding encoding, const char *bytes) {
    const bool big = encoding == TEXT_UTF16_BIG;
    return (uint32_t)(uint8_t)bytes[!big] << 8 | (uint8_t)bytes[big];
}

char *text_put(char *to, uint32_t code) {
    static const uint8_t leads[] = {0, 0xc0, 0xe0, 0xf0};
    int more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    *to++ = (char)(leads[more] | code >> 6 * more);
    while (more--)
        *to++ = (char)(0x80 | (code >> 6 * more & 0x3f));
    return to;
}

size_t text_from_utf16(text_encoding encoding, const char *bytes, size_t length, bool last,
                       char *to, size_t *used) {
    char *end = to;
    size_t at = 0;
    for (; length - at >= 2; at += 2) {
        uint32_t code = unit_at(encoding, bytes + at);
        const bool leads = code >> 10 == 0xd800 >> 10;
        if (leads && length - at < 4 && !last)
            break;
        if (leads && length - at >= 4 && unit_at(encoding, bytes + at + 2) >> 10 == 0xdc00 >> 10) {
            at += 2;
            code = 0x10000 + ((code & 0x3ff) << 10 | (unit_at(encoding, bytes + at) & 0x3ff));
        } else if (code >> 11 == 0xd800 >> 11) {
            code = TEXT_REPLACEMENT;
        }
        end = text_put(end, code);
    }
    if (last && at < length) {
        end = text_put(end, TEXT_REPLACEMENT);
        at = length;
    }
    *used = at;
    return (size_t)(end - to);
}

/* Leaves room for one more byte. Some files, as in /sys, hold less than their size says, so a
 * short read is an error only if the file has changed. */
static int read_all(int file, size_t limit, buffer *to) {
    struct stat before;
    struct stat after;
    if (fstat(file, &before) != 0)
        return errno;
    const size_t size = S_ISREG(before.st_mode) ? (size_t)before.st_size : 0;
    for (ssize_t got = -1; got != 0;) {
        if (size > limit || to->length > limit)
            return EFBIG;
        if (!buffer_reserve(to, to->length < size ? size - to->length + 1 : 1))
            return ENOMEM;
        got = read(file, to->text + to->length, to->capacity - to->length - 1);
        if (got < 0 && errno == EAGAIN)
            poll(&(struct pollfd){file, POLLIN, 0}, 1, -1);
        else if (got < 0 && errno != EINTR)
            return errno;
        to->length += got > 0 ? (size_t)got : 0;
    }
    if (fstat(file, &after) != 0)
        return errno;
    const bool cut = to->length < size && (after.st_size != before.st_size ||
                                           after.st_mtim.tv_nsec != before.st_mtim.tv_nsec);
    return cut ? FILE_SHRANK : 0;
}

static int decode(char **text, size_t *length) {
    size_t mark = 0;
    const text_encoding encoding = text_encoding_of(*text, *length, &mark);
    *length -= mark;
    if (encoding == TEXT_UNMARKED || encoding == TEXT_UTF8) {
        memmove(*text, *text + mark, *length);
    } else {
        char *const decoded = malloc(*length / 2 * 3 + 4);
        if (!decoded)
            return ENOMEM;
        size_t used = 0;
        *length = text_from_utf16(encoding, *text + mark, *length, true, decoded, &used);
        free(*text);
        *text = decoded;
    }
    (*text)[*length] = '\0';
    return 0;
}

int text_load(const char *path, size_t limit, char **text, size_t *length) {
    *text = NULL;
    *length = 0;
    const int file = file_open(path, O_RDONLY, 0);
    if (file < 0)
        return errno;
    buffer bytes = {0};
    int error = read_all(file, limit, &bytes);
    close(file);
    *text = bytes.text;
    *length = bytes.length;
    if (!error && *text)
        error = decode(text, length);
    if (error) {
        free(*text);
        *text = NULL;
    }
    return error;
}
