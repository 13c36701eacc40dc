#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { COPY_BYTES = 32 << 10 };

const char *file_error_text(int error) {
    return error == FILE_SHRANK ? "it shrank while it was being read" : strerror(error);
}

sigset_t hold_signals(void) {
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    return before;
}

void release_signals(sigset_t before) {
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

int file_duplicate(int file) {
    return fcntl(file, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
}

static int above_standard(int file) {
    if (file < 0 || file > STDERR_FILENO)
        return file;
    const int moved = file_duplicate(file);
    close(file);
    return moved;
}

int file_open(const char *path, int flags, mode_t mode) {
    return above_standard(open(path, flags | O_CLOEXEC | O_NOCTTY, mode));
}

const char *temporary_folder(void) {
    const char *const chosen = getenv("TMPDIR");
    return chosen && *chosen ? chosen : "/tmp";
}

int open_nameless(const char *folder) {
    int file = file_open(folder, O_TMPFILE | O_EXCL | O_RDWR, S_IRUSR | S_IWUSR);
    char path[PATH_MAX];
    if (file >= 0 || !*folder ||
        snprintf(path, sizeof path, "%s/recasm-XXXXXX", folder) >= PATH_MAX)
        return file;
    const sigset_t signals = hold_signals();
    file = mkostemp(path, O_CLOEXEC);
    if (file >= 0)
        unlink(path);
    release_signals(signals);
    return above_standard(file);
}

int write_all(int file, const char *bytes, size_t length) {
    return write_all_at(file, bytes, length, -1);
}

int write_all_at(int file, const char *bytes, size_t length, off_t offset) {
    for (size_t done = 0; done < length;) {
        const ssize_t written =
            offset < 0 ? write(file, bytes + done, length - done)
                       : pwrite(file, bytes + done, length - done, offset + (off_t)done);
        if (written >= 0)
            done += (size_t)written;
        else if (errno == EAGAIN)
            poll(&(struct pollfd){file, POLLOUT, 0}, 1, -1);
        else if (errno != EINTR)
            return errno;
    }
    return 0;
}

int file_copy(int to, int from, off_t begin, off_t end) {
    int error = lseek(to, begin, SEEK_SET) < 0 ? errno : 0;
    while (!error && begin < end) {
        char block[COPY_BYTES];
        const ssize_t got = pread(
            from, block, end - begin < COPY_BYTES ? (size_t)(end - begin) : COPY_BYTES, begin);
        if (got > 0) {
            error = write_all(to, block, (size_t)got);
            begin += got;
        } else if (got == 0 || errno != EINTR) {
            error = got ? errno : FILE_SHRANK;
        }
    }
    return error;
}

static int map_copy(int file, char **bytes, size_t *size) {
    struct stat status;
    const int copy = fstat(file, &status) == 0 ? open_nameless(temporary_folder()) : -1;
    if (copy < 0)
        return errno;
    *size = (size_t)status.st_size;
    int error = file_copy(copy, file, 0, status.st_size);
    void *const mapped = error ? NULL : mmap(NULL, *size, PROT_READ, MAP_PRIVATE, copy, 0);
    if (mapped == MAP_FAILED)
        error = errno;
    else
        *bytes = mapped;
    close(copy);
    return error;
}

int file_map_copy(const char *path, char **bytes, size_t *size) {
    *bytes = NULL;
    const int file = file_open(path, O_RDONLY, 0);
    if (file < 0)
        return errno;
    const int error = map_copy(file, bytes, size);
    close(file);
    return error;
}
