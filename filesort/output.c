#include "filesort/output.h"

#include "filesort/work.h"
#include "runtime/clock.h"

#include <fcntl.h>
#include <inttypes.h>
#include <linux/magic.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <sys/xattr.h>
#include <unistd.h>

enum { MAX_LINKS = 40, PRIVATE = 0600, ORDINARY = 0666, PIPE_BYTES = 1 << 20 };

bool sink_write(sink *sink, slice bytes) {
    while (bytes.length) {
        const ssize_t put = write(sink->file, bytes.bytes, bytes.length);
        if (put < 0 && errno == EINTR)
            continue;
        if (put < 0) {
            sink->broken = errno == EPIPE;
            return cannot(sink->job, "write", sink->name);
        }
        bytes = (slice){bytes.bytes + put, bytes.length - (size_t)put};
        sink->written += (size_t)put;
    }
    return true;
}

/* Signals. The runtime's threads block them all, so this thread's mask decides. */

static _Atomic(const char *) named_draft;

static void remove_draft_and_die(int signal) {
    const char *const draft = atomic_load(&named_draft);
    if (draft)
        unlink(draft);
    (void)raise(signal);
}

static void guard_draft(const char *draft) {
    static const int fatal[] = {SIGHUP,  SIGINT,  SIGQUIT, SIGPIPE,   SIGALRM, SIGTERM,
                                SIGUSR1, SIGUSR2, SIGXCPU, SIGVTALRM, SIGPROF};
    const struct sigaction action = {.sa_handler = remove_draft_and_die,
                                     .sa_flags = (int)SA_RESETHAND};
    atomic_store(&named_draft, draft);
    for (size_t i = 0; i < sizeof fatal / sizeof *fatal; i++) {
        struct sigaction before;
        if (sigaction(fatal[i], NULL, &before) == 0 && before.sa_handler == SIG_DFL)
            sigaction(fatal[i], &action, NULL);
    }
}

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

/* Paths */

static bool fits(int length) {
    if (length >= PATH_MAX)
        errno = ENAMETOOLONG;
    return length < PATH_MAX;
}

/* The path of `name` in the directory that holds `sibling`. */
static bool beside(char path[PATH_MAX], const char *sibling, const char *name) {
    const char *const slash = *name == '/' ? NULL : strrchr(sibling, '/');
    const int length = slash ? (int)(slash + 1 - sibling) : 0;
    return fits(snprintf(path, PATH_MAX, "%.*s%s", length, sibling, name));
}

/* Follows symbolic links, to a file that need not exist. One such as /dev/stdout leads to an open
 * file, not to a name, and is `direct`. */
static bool resolve(char target[PATH_MAX], const char *path, bool *direct) {
    if (!beside(target, "", path))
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

int open_temporary(const char *directory) {
    int file = open(directory, O_TMPFILE | O_EXCL | O_RDWR | O_CLOEXEC, PRIVATE);
    char path[PATH_MAX];
    if (file >= 0 || !*directory ||
        !fits(snprintf(path, sizeof path, "%s/recasm-XXXXXX", directory)))
        return file;
    const sigset_t signals = hold_signals();
    file = mkostemp(path, O_CLOEXEC);
    if (file >= 0)
        unlink(path);
    release_signals(signals);
    return file;
}

/* Drafts */

/* Gives the draft a fresh name, and creates it if it is not open yet. */
static bool name_draft(output *output, mode_t mode) {
    char handle[32];
    (void)snprintf(handle, sizeof handle, "/proc/self/fd/%d", output->sink.file);
    const sigset_t signals = hold_signals();
    bool named = false;
    do {
        char name[48];
        (void)snprintf(name, sizeof name, ".recasm-%x-%" PRIx64, (unsigned)getpid(), clock_now());
        if (!beside(output->draft, output->target, name))
            break;
        if (output->sink.file >= 0) {
            named = linkat(AT_FDCWD, handle, AT_FDCWD, output->draft, AT_SYMLINK_FOLLOW) == 0;
        } else {
            output->sink.file = open(output->draft, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, mode);
            named = output->sink.file >= 0;
        }
    } while (!named && errno == EEXIST);
    if (named)
        guard_draft(output->draft);
    else
        *output->draft = '\0';
    release_signals(signals);
    return named;
}

static bool create_draft(output *output, mode_t mode, bool shared) {
    char directory[PATH_MAX];
    if (!shared && access("/proc/self/fd", X_OK) == 0 && beside(directory, output->target, "."))
        output->sink.file = open(directory, O_TMPFILE | O_RDWR | O_CLOEXEC, mode);
    return output->sink.file >= 0 || name_draft(output, mode);
}

static bool open_direct(output *output, const char *path) {
    output->sink.file = path ? open(path, O_WRONLY | O_CLOEXEC) : dup(STDOUT_FILENO);
    if (output->sink.file < 0)
        return false;
    (void)fcntl(output->sink.file, F_SETPIPE_SZ, PIPE_BYTES);
    /* A regular file behind /dev/stdout is written as standard output would be. */
    if (path)
        (void)fcntl(output->sink.file, F_SETFL, O_APPEND);
    return true;
}

static bool open_path(output *output, const char *path, const char *directory, bool shared) {
    bool direct = false;
    struct stat old;
    if (!resolve(output->target, path, &direct))
        return false;
    const bool exists = stat(output->target, &old) == 0;
    if (!exists && (errno != ENOENT || !*path))
        return false;
    if (direct || (exists && !S_ISREG(old.st_mode))) {
        errno = exists && S_ISDIR(old.st_mode) ? EISDIR : ESPIPE;
        return !shared && open_direct(output, path);
    }
    if (exists && faccessat(AT_FDCWD, output->target, W_OK, AT_EACCESS) != 0)
        return false;
    output->arrives = BY_RENAMING;
    if (create_draft(output, exists ? PRIVATE : ORDINARY, shared))
        return true;
    if (!exists || shared)
        return false;
    output->arrives = BY_COPYING;
    output->sink.file = open_temporary(directory);
    return output->sink.file >= 0;
}

bool output_open(output *output, recasm_job *job, const char *path, const char *directory,
                 bool shared) {
    *output = (struct output){.sink = {job, path ? path : "standard output", -1, .is_final = true}};
    return (path ? open_path(output, path, directory, shared) : open_direct(output, NULL)) ||
           cannot(job, "write", output->sink.name);
}

bool output_join(output *output, recasm_job *job, const char *path, uint64_t offset) {
    guard_draft(output->draft);
    output->sink = (sink){job, path, open(output->draft, O_WRONLY | O_CLOEXEC), .is_final = true};
    return (output->sink.file >= 0 && lseek(output->sink.file, (off_t)offset, SEEK_SET) >= 0) ||
           cannot(job, "write", path);
}

bool output_flush(output *output) {
    const int copy = dup(output->sink.file);
    return copy < 0 || close(copy) == 0 || cannot(output->sink.job, "write", output->sink.name);
}

/* Whether the draft could be made to stand in for the target in all but its contents. */
static bool inherit(const output *output) {
    static const char acl_name[] = "system.posix_acl_access";
    const int file = output->sink.file;
    struct stat old;
    if (stat(output->target, &old) != 0)
        return true;
    if (old.st_nlink > 1 || fchown(file, old.st_uid, old.st_gid) != 0)
        return false;
    char acl[XATTR_SIZE_MAX];
    const ssize_t length = getxattr(output->target, acl_name, acl, sizeof acl);
    if (length < 0)
        fremovexattr(file, acl_name); /* the directory's default */
    return (length < 0 || fsetxattr(file, acl_name, acl, (size_t)length, 0) == 0) &&
           fchmod(file, old.st_mode & ALLPERMS) == 0;
}

static bool rename_draft(output *output) {
    if (!inherit(output) || (!*output->draft && !name_draft(output, 0)) ||
        rename(output->draft, output->target) != 0)
        return false;
    atomic_store(&named_draft, NULL);
    *output->draft = '\0';
    return true;
}

static bool copy_draft(const output *output) {
    const off_t size = lseek(output->sink.file, 0, SEEK_END);
    const int target = size < 0 ? -1 : open(output->target, O_WRONLY | O_CLOEXEC);
    if (target < 0)
        return false;
    bool fine =
        !size || fallocate(target, FALLOC_FL_KEEP_SIZE, 0, size) == 0 || errno == EOPNOTSUPP;
    for (off_t done = 0; fine && done < size;)
        fine = sendfile(target, output->sink.file, &done, (size_t)(size - done)) > 0;
    fine = fine && ftruncate(target, size) == 0;
    return close(target) == 0 && fine;
}

bool output_commit(output *output) {
    if (!output_flush(output))
        return false;
    const sigset_t signals = hold_signals();
    const bool arrived = output->arrives == DIRECT ||
                         (output->arrives == BY_RENAMING && rename_draft(output)) ||
                         copy_draft(output);
    release_signals(signals);
    return arrived || cannot(output->sink.job, "write", output->sink.name);
}

void output_close(output *output) {
    if (*output->draft)
        unlink(output->draft);
    atomic_store(&named_draft, NULL);
    *output->draft = '\0';
    if (output->sink.job && output->sink.file >= 0)
        close(output->sink.file);
    output->sink.file = -1;
}
