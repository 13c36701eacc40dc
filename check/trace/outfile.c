#include "check/trace/outfile.h"

#include "runtime/clock.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

enum { DRAIN_BYTES = 1 << 18 };

static void name_temporary(const char *folder, char name[static PATH_MAX]) {
    (void)snprintf(name, PATH_MAX, "%s/.recasm-%ld-%" PRIx64, folder, (long)getpid(), clock_now());
}

int open_nameless(const char *folder) {
    const char *const usual = getenv("TMPDIR");
    folder = folder ? folder : usual && *usual ? usual : "/tmp";
    int file = open(folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0666);
    if (file >= 0)
        return file;
    char name[PATH_MAX];
    name_temporary(folder, name);
    file = open(name, O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, 0600);
    if (file >= 0)
        unlink(name);
    return file;
}

int write_all(int file, const char *bytes, size_t length) {
    for (size_t done = 0; done < length;) {
        const ssize_t written = write(file, bytes + done, length - done);
        if (written < 0 && errno != EINTR)
            return errno;
        done += written > 0 ? (size_t)written : 0;
    }
    return 0;
}

int outfile_open(outfile *out, const char *path) {
    *out = (outfile){.file = -1};
    struct stat old;
    const bool exists = stat(path, &old) == 0;
    if (!*path || (exists ? access(path, W_OK) != 0 : errno != ENOENT))
        return errno;
    if (exists && !S_ISREG(old.st_mode)) {
        out->file = open(path, O_WRONLY | O_CLOEXEC);
    } else if ((out->path = exists ? realpath(path, NULL) : strdup(path))) {
        char copy[PATH_MAX];
        (void)snprintf(copy, sizeof copy, "%s", out->path);
        if ((out->folder = strdup(dirname(copy))))
            out->file = open_nameless(out->folder);
    }
    if (out->file >= 0)
        return 0;
    const int error = errno;
    outfile_discard(out);
    return error;
}

static void flush(outfile *out) {
    if (!out->error)
        out->error = out->pending.failed
                         ? ENOMEM
                         : write_all(out->file, out->pending.text, out->pending.length);
    buffer_clear(&out->pending);
}

void outfile_drain(outfile *out) {
    if (out->pending.length >= DRAIN_BYTES)
        flush(out);
}

/* For file systems on which a nameless file cannot be given a name. */
static int copy_to(int file, const char *name) {
    const int copy = open(name, O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0666);
    if (copy < 0)
        return errno;
    off_t offset = 0;
    ssize_t sent = 0;
    do
        sent = sendfile(copy, file, &offset, INT_MAX);
    while (sent > 0 || (sent < 0 && errno == EINTR));
    const int error = sent < 0 ? errno : 0;
    return close(copy) != 0 && !error ? errno : error;
}

static int publish(const outfile *out) {
    char self[32];
    char name[PATH_MAX];
    (void)snprintf(self, sizeof self, "/proc/self/fd/%d", out->file);
    name_temporary(out->folder, name);
    int error = linkat(AT_FDCWD, self, AT_FDCWD, name, AT_SYMLINK_FOLLOW) == 0
                    ? 0
                    : copy_to(out->file, name);
    struct stat old;
    if (!error && stat(out->path, &old) == 0)
        (void)chmod(name, old.st_mode & 0777);
    if (!error && rename(name, out->path) != 0)
        error = errno;
    if (error)
        unlink(name);
    return error;
}

int outfile_finish(outfile *out) {
    flush(out);
    const int error = out->error || !out->path ? out->error : publish(out);
    outfile_discard(out);
    return error;
}

void outfile_discard(outfile *out) {
    if (out->file >= 0)
        close(out->file);
    free(out->path);
    free(out->folder);
    buffer_free(&out->pending);
    *out = (outfile){.file = -1};
}
