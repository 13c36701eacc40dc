/* Reading a whole text file: see text.h. */
#include "base/buffer.h"
#include "base/file.h"
#include "base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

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
