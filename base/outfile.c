#include "base/outfile.h"

#include "base/clock.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <linux/magic.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <sys/xattr.h>
#include <unistd.h>

enum { MAX_LINKS = 40, PRIVATE = 0600, ORDINARY = 0666, DRAIN_BYTES = 1 << 18 };

void (*outfile_on_draft)(const char *name);

/* The runtime's threads block all signals, so this thread's mask decides. */
static sigset_t hold_signals(void) {
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    return before;
}

static void release_signals(sigset_t before) {
    pthread_sigmask(SIG_SETMASK, &before, NULL);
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

/* Paths. In this file, a function that returns false has set errno. */

static bool fits(int length) {
    if (length >= PATH_MAX)
        errno = ENAMETOOLONG;
    return length < PATH_MAX;
}

static bool copy_path(char to[PATH_MAX], const char *path) {
    return fits(snprintf(to, PATH_MAX, "%s", path));
}

/* The path of `name` in the folder that holds `sibling`. */
static bool beside(char path[PATH_MAX], const char *sibling, const char *name) {
    const char *const slash = *name == '/' ? NULL : strrchr(sibling, '/');
    const int length = slash ? (int)(slash + 1 - sibling) : 0;
    return fits(snprintf(path, PATH_MAX, "%.*s%s", length, sibling, name));
}

/* Follows symbolic links, to a file that need not exist. One such as /dev/stdout leads to an open
 * file, not to a name, and is `direct`. */
static bool resolve(char target[PATH_MAX], const char *path, bool *direct) {
    if (!copy_path(target, path))
        return false;
    for (int links = 0; links < MAX_LINKS; links++) {
        char link[PATH_MAX] = "";
        char next[PATH_MAX];
        struct statfs system;
        *direct = beside(next, target, ".") && statfs(next, &system) == 0 &&
                  system.f_type == PROC_SUPER_MAGIC;
        if (*direct || readlink(target, link, sizeof link - 1) < 0)
            return true;
        if (!beside(next, target, link))
            return false;
        memcpy(target, next, sizeof next);
    }
    errno = ELOOP;
    return false;
}

const char *temporary_folder(void) {
    const char *const chosen = getenv("TMPDIR");
    return chosen && *chosen ? chosen : "/tmp";
}

int open_nameless(const char *folder) {
    int file = open(folder, O_TMPFILE | O_EXCL | O_RDWR | O_CLOEXEC, PRIVATE);
    char path[PATH_MAX];
    if (file >= 0 || !*folder || !fits(snprintf(path, sizeof path, "%s/recasm-XXXXXX", folder)))
        return file;
    const sigset_t signals = hold_signals();
    file = mkostemp(path, O_CLOEXEC);
    if (file >= 0)
        unlink(path);
    release_signals(signals);
    return file;
}

/* Opening */

static void announce(const char *draft) {
    if (outfile_on_draft)
        outfile_on_draft(draft);
}

/* Gives the draft a fresh name, and creates it if it is not open yet. */
static bool name_draft(outfile *out, mode_t mode) {
    char handle[32];
    (void)snprintf(handle, sizeof handle, "/proc/self/fd/%d", out->file);
    const sigset_t signals = hold_signals();
    bool named = false;
    do {
        char name[48];
        (void)snprintf(name, sizeof name, ".recasm-%x-%" PRIx64, (unsigned)getpid(), clock_now());
        if (!beside(out->draft, out->target, name))
            break;
        if (out->file >= 0) {
            named = linkat(AT_FDCWD, handle, AT_FDCWD, out->draft, AT_SYMLINK_FOLLOW) == 0;
        } else {
            out->file = open(out->draft, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, mode);
            named = out->file >= 0;
        }
    } while (!named && errno == EEXIST);
    if (named)
        announce(out->draft);
    else
        *out->draft = '\0';
    release_signals(signals);
    return named;
}

static bool create_draft(outfile *out, mode_t mode, bool shared) {
    if (!beside(out->folder, out->target, "."))
        return false;
    if (!shared && access("/proc/self/fd", X_OK) == 0)
        out->file = open(out->folder, O_TMPFILE | O_RDWR | O_CLOEXEC, mode);
    return out->file >= 0 || name_draft(out, mode);
}

/* Opened anew, it would have a position of its own, and the two would overwrite each other. */
static bool is_standard_output(const struct stat *file) {
    struct stat standard;
    return fstat(STDOUT_FILENO, &standard) == 0 && standard.st_dev == file->st_dev &&
           standard.st_ino == file->st_ino;
}

/* With no folder to fall back on, the draft is to be shared. */
static bool open_path(outfile *out, const char *path, const char *folder) {
    bool direct = false;
    struct stat old;
    if (!resolve(out->target, path, &direct))
        return false;
    const bool exists = stat(out->target, &old) == 0;
    if (!exists && (errno != ENOENT || !*path || direct))
        return false;
    if (exists && (direct || !S_ISREG(old.st_mode))) {
        errno = S_ISDIR(old.st_mode) ? EISDIR : ESPIPE;
        if (folder && is_standard_output(&old))
            out->file = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
        else if (folder)
            out->file = open(path, O_WRONLY | O_CLOEXEC | (S_ISREG(old.st_mode) ? O_APPEND : 0));
        return out->file >= 0;
    }
    if (exists && faccessat(AT_FDCWD, out->target, W_OK, AT_EACCESS) != 0)
        return false;
    out->way = OUTFILE_RENAMED;
    if (create_draft(out, exists ? PRIVATE : ORDINARY, !folder))
        return true;
    out->way = OUTFILE_COPIED;
    return exists && folder && (out->file = open_nameless(folder)) >= 0;
}

static int conclude_opening(outfile *out, bool opened) {
    const int error = opened ? 0 : errno;
    if (error)
        outfile_discard(out);
    return error;
}

int outfile_open_using(outfile *out, const char *path, const char *folder) {
    *out = (outfile){.way = OUTFILE_DIRECT, .file = -1};
    const bool opened = path ? open_path(out, path, folder)
                             : (out->file = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0)) >= 0;
    return conclude_opening(
        out, opened && (out->way == OUTFILE_RENAMED || copy_path(out->folder, folder)));
}

int outfile_open(outfile *out, const char *path) {
    return outfile_open_using(out, path, temporary_folder());
}

int outfile_open_shared(outfile *out, const char *path) {
    *out = (outfile){.way = OUTFILE_RENAMED, .file = -1};
    return conclude_opening(out, open_path(out, path, NULL));
}

int outfile_join(outfile *out, const char *draft, uint64_t offset) {
    *out = (outfile){.way = OUTFILE_DIRECT, .file = open(draft, O_WRONLY | O_CLOEXEC)};
    const bool opened = out->file >= 0 && lseek(out->file, (off_t)offset, SEEK_SET) >= 0 &&
                        copy_path(out->draft, draft);
    if (opened)
        announce(out->draft);
    return conclude_opening(out, opened);
}

/* Writing */

static void write_pending(outfile *out) {
    if (!out->error)
        out->error = out->pending.failed
                         ? ENOMEM
                         : write_all(out->file, out->pending.text, out->pending.length);
    buffer_clear(&out->pending);
}

void outfile_drain(outfile *out) {
    if (out->pending.length >= DRAIN_BYTES)
        write_pending(out);
}

/* A network file system tells of a full disk when a descriptor is closed. */
int outfile_flush(outfile *out) {
    write_pending(out);
    const int copy = fcntl(out->file, F_DUPFD_CLOEXEC, 0);
    if (copy >= 0 && close(copy) != 0 && !out->error)
        out->error = errno;
    return out->error;
}

/* Finishing */

static bool has_user_attributes(const char *path) {
    char names[XATTR_LIST_MAX];
    const ssize_t length = listxattr(path, names, sizeof names);
    for (ssize_t at = 0; at < length; at += (ssize_t)strlen(names + at) + 1)
        if (strncmp(names + at, "user.", strlen("user.")) == 0)
            return true;
    return false;
}

/* Whether the draft could be made to stand in for the target in all but its contents. */
static bool inherit(const outfile *out, const struct stat *old) {
    static const char acl_name[] = "system.posix_acl_access";
    if (old->st_nlink > 1 || has_user_attributes(out->target) ||
        fchown(out->file, old->st_uid, old->st_gid) != 0)
        return false;
    char acl[XATTR_SIZE_MAX];
    const ssize_t length = getxattr(out->target, acl_name, acl, sizeof acl);
    if (length < 0)
        fremovexattr(out->file, acl_name); /* the folder's default */
    return (length < 0 || fsetxattr(out->file, acl_name, acl, (size_t)length, 0) == 0) &&
           fchmod(out->file, old->st_mode & ALLPERMS) == 0;
}

static void forget_draft(outfile *out) {
    announce(NULL);
    *out->draft = '\0';
}

static bool rename_draft(outfile *out) {
    if ((!*out->draft && !name_draft(out, 0)) || rename(out->draft, out->target) != 0)
        return false;
    forget_draft(out);
    return true;
}

static bool copy_draft(const outfile *out) {
    const off_t size = lseek(out->file, 0, SEEK_END);
    const int target = size < 0 ? -1 : open(out->target, O_WRONLY | O_CLOEXEC);
    if (target < 0)
        return false;
    bool fine =
        !size || fallocate(target, FALLOC_FL_KEEP_SIZE, 0, size) == 0 || errno == EOPNOTSUPP;
    for (off_t done = 0; fine && done < size;)
        fine = sendfile(target, out->file, &done, (size_t)(size - done)) > 0;
    fine = fine && ftruncate(target, size) == 0;
    return close(target) == 0 && fine;
}

static bool publish(outfile *out) {
    struct stat old;
    if (out->way == OUTFILE_COPIED)
        return copy_draft(out);
    if (stat(out->target, &old) != 0)
        return rename_draft(out);
    return (inherit(out, &old) && rename_draft(out)) || copy_draft(out);
}

int outfile_finish(outfile *out) {
    int error = outfile_flush(out);
    const sigset_t signals = hold_signals();
    if (!error && out->way != OUTFILE_DIRECT && !publish(out))
        error = errno;
    outfile_discard(out);
    release_signals(signals);
    return error;
}

void outfile_discard(outfile *out) {
    if (out->way != OUTFILE_CLOSED && out->file >= 0)
        close(out->file);
    if (*out->draft) {
        unlink(out->draft);
        forget_draft(out);
    }
    buffer_free(&out->pending);
    out->way = OUTFILE_CLOSED;
}
