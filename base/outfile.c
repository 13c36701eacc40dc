#include "base/outfile.h"

#include "base/attributes.h"
#include "base/clock.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <linux/magic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/vfs.h>
#include <unistd.h>

enum { MAX_LINKS = 40, PRIVATE = 0600, ORDINARY = 0666, DRAIN_BYTES = 1 << 18 };

void (*outfile_on_draft)(const char *name);
int outfile_standard_output = STDOUT_FILENO;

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

/* Follows symbolic links, to a file that need not exist. It stops in /proc, where a link such as
 * /dev/fd/3 leads to an open file and not to a name. */
static bool resolve(char target[PATH_MAX], const char *path, bool *in_proc) {
    if (!copy_path(target, path))
        return false;
    for (int links = 0; links < MAX_LINKS; links++) {
        char link[PATH_MAX] = "";
        char next[PATH_MAX];
        struct statfs system;
        *in_proc = beside(next, target, ".") && statfs(next, &system) == 0 &&
                   system.f_type == PROC_SUPER_MAGIC;
        if (*in_proc)
            return true;
        if (readlink(target, link, sizeof link - 1) < 0)
            return errno == EINVAL || errno == ENOENT;
        if (!beside(next, target, link))
            return false;
        memcpy(target, next, sizeof next);
    }
    errno = ELOOP;
    return false;
}

/* Whether the kernel gets to `target` from `path` too. It may refuse to follow a link, under
 * nosymfollow or fs.protected_symlinks. `old->st_mode` is 0 if there is no such file yet. */
static bool kernel_agrees(const char *path, const char *target, struct stat *old) {
    struct stat resolved;
    if (stat(path, old) != 0) {
        old->st_mode = 0;
        if (errno != ENOENT || !*path)
            return false;
    }
    if (stat(target, &resolved) != 0)
        return !old->st_mode && errno == ENOENT;
    errno = EAGAIN; /* a link has changed meanwhile */
    return old->st_mode && same_file(old, &resolved);
}

/* Opening */

static void announce(const char *draft) {
    if (outfile_on_draft)
        outfile_on_draft(draft);
}

static bool put_draft_at(outfile *out, const char *path, mode_t mode) {
    if (*out->draft)
        return rename(out->draft, path) == 0;
    if (out->file < 0)
        return (out->file = file_open(path, O_RDWR | O_CREAT | O_EXCL, mode)) >= 0;
    char handle[32];
    (void)snprintf(handle, sizeof handle, "/proc/self/fd/%d", out->file);
    return linkat(AT_FDCWD, handle, AT_FDCWD, path, AT_SYMLINK_FOLLOW) == 0;
}

/* Gives the draft a fresh name in its folder, and creates it if it is not open yet. */
static bool name_draft(outfile *out, const char *stem, mode_t mode) {
    const sigset_t signals = hold_signals();
    char path[PATH_MAX];
    bool named = false;
    do
        named = fits(snprintf(path, sizeof path, "%s/%s-%x-%" PRIx64, out->folder, stem,
                              (unsigned)getpid(), clock_now())) &&
                put_draft_at(out, path, mode);
    while (!named && errno == EEXIST);
    if (named) {
        memcpy(out->draft, path, sizeof path);
        announce(out->draft);
    }
    release_signals(signals);
    return named;
}

static bool create_draft(outfile *out, mode_t mode, bool shared) {
    if (!shared && access("/proc/self/fd", X_OK) == 0)
        out->file = file_open(out->folder, O_TMPFILE | O_RDWR, mode);
    return out->file >= 0 || name_draft(out, ".recasm", mode);
}

/* Whether the descriptor is open on `target`, with one of these flags. */
static bool is_open_on(int file, const struct stat *target, int flags) {
    struct stat status;
    const int has = fcntl(file, F_GETFL);
    return has >= 0 && has & flags && fstat(file, &status) == 0 && same_file(&status, target);
}

/* The descriptor of ours through which to add to what `target` has so far, or -1. That is one which
 * was opened with `>>`, or a standard stream that stands at its end. */
static int continued_descriptor(const char *path, const struct stat *target) {
    const char *const slash = strrchr(path, '/');
    char *end = NULL;
    const int named = (int)strtol(slash ? slash + 1 : path, &end, 10);
    if (!*end && is_open_on(named, target, O_APPEND))
        return named;
    const int streams[] = {outfile_standard_output, STDERR_FILENO};
    for (size_t i = 0; i < sizeof streams / sizeof *streams; i++)
        if (is_open_on(streams[i], target, O_WRONLY | O_RDWR) &&
            (!S_ISREG(target->st_mode) || lseek(streams[i], 0, SEEK_CUR) == target->st_size))
            return streams[i];
    return -1;
}

/* With no folder to fall back on, the draft is to be shared. */
static bool open_path(outfile *out, const char *path, const char *folder) {
    bool in_proc = false;
    struct stat old;
    if (!resolve(out->target, path, &in_proc) || !kernel_agrees(path, out->target, &old))
        return false;
    const bool exists = old.st_mode != 0;
    if (in_proc || (exists && !S_ISREG(old.st_mode))) {
        errno = !exists ? ENOENT : S_ISDIR(old.st_mode) ? EISDIR : ESPIPE;
        if (!exists || !folder)
            return false;
        const int continued = continued_descriptor(out->target, &old);
        if (continued >= 0)
            return (out->file = file_duplicate(continued)) >= 0;
        if (!S_ISREG(old.st_mode))
            return (out->file = file_open(path, O_WRONLY, 0)) >= 0;
    }
    if (exists && faccessat(AT_FDCWD, out->target, W_OK, AT_EACCESS) != 0)
        return false;
    out->way = OUTFILE_RENAMED;
    if (!in_proc && beside(out->folder, out->target, ".")) {
        /* Without its last "/.", so that a message shows a plain path. */
        if (strlen(out->folder) > strlen("/."))
            *strrchr(out->folder, '/') = '\0';
        if (create_draft(out, exists ? PRIVATE : ORDINARY, !folder))
            return true;
    }
    out->way = OUTFILE_COPIED;
    return exists && folder && copy_path(out->folder, folder) && create_draft(out, PRIVATE, false);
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
                             : (out->file = file_duplicate(outfile_standard_output)) >= 0;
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
    *out = (outfile){.way = OUTFILE_DIRECT, .file = file_open(draft, O_WRONLY, 0)};
    const bool opened = out->file >= 0 && lseek(out->file, (off_t)offset, SEEK_SET) >= 0 &&
                        copy_path(out->draft, draft);
    if (opened)
        announce(out->draft);
    return conclude_opening(out, opened);
}

void outfile_know_inputs(outfile *out, const char *const *paths, size_t count) {
    struct stat target;
    out->spares_inputs = stat(out->target, &target) == 0;
    for (size_t i = 0; out->spares_inputs && i < count; i++) {
        struct stat input;
        const int failed =
            strcmp(paths[i], "-") == 0 ? fstat(STDIN_FILENO, &input) : stat(paths[i], &input);
        /* A pipe may be fed from the target. */
        out->spares_inputs = !failed && S_ISREG(input.st_mode) && !same_file(&input, &target);
    }
}

/* Writing */

/* EINVAL is from a file that has no disk behind it. */
static bool reach_disk(int file) {
    return fsync(file) == 0 || errno == EINVAL;
}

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
    const int copy = file_duplicate(out->file);
    if (!(copy >= 0 ? close(copy) == 0 : reach_disk(out->file)) && !out->error)
        out->error = errno;
    return out->error;
}

/* Finishing */

static void forget_draft(outfile *out) {
    announce(NULL);
    *out->draft = '\0';
}

static bool rename_draft(outfile *out) {
    if ((!*out->draft && !name_draft(out, ".recasm", 0)) || rename(out->draft, out->target) != 0)
        return false;
    forget_draft(out);
    return true;
}

/* Makes the draft a file that outlives a crash. Its name is new, so that no process which has
 * joined it removes it. */
static bool save_draft(outfile *out) {
    if (!name_draft(out, "recasm-output", 0) || !reach_disk(out->file))
        return false;
    /* A folder may be writable and not readable. */
    const int folder = file_open(out->folder, O_RDONLY | O_DIRECTORY, 0);
    const bool saved = folder < 0 || reach_disk(folder);
    if (folder >= 0)
        close(folder);
    return saved;
}

/* Copies a range of the draft, and leaves the target on the disk with `size` bytes. */
static int copy_range(int target, int draft, off_t begin, off_t end, off_t size) {
    const int error = file_copy(target, draft, begin, end);
    return error ? error : ftruncate(target, size) == 0 && reach_disk(target) ? 0 : errno;
}

/* `*damaged` says that the target has lost its old contents. */
static int overwrite(int target, int draft, bool *damaged) {
    const off_t size = lseek(draft, 0, SEEK_END);
    const off_t old_size = size < 0 ? -1 : lseek(target, 0, SEEK_END);
    if (old_size < 0)
        return errno;
    const int error = size > old_size ? copy_range(target, draft, old_size, size, size) : 0;
    *damaged = !error || ftruncate(target, old_size) != 0;
    return error ? error : copy_range(target, draft, 0, size < old_size ? size : old_size, size);
}

static int copy_draft(outfile *out) {
    const int target = save_draft(out) ? file_open(out->target, O_WRONLY, 0) : -1;
    if (target < 0)
        return errno;
    bool damaged = false;
    int error = overwrite(target, out->file, &damaged);
    if (close(target) != 0 && !error)
        error = errno;
    if (error && damaged) {
        (void)snprintf(out->reason, sizeof out->reason,
                       "%.128s; it is partly overwritten, and the complete output is kept in %s",
                       file_error_text(error), out->draft);
        forget_draft(out);
    }
    return error;
}

static int publish(outfile *out) {
    struct stat old;
    if (out->way == OUTFILE_COPIED)
        return copy_draft(out);
    if (stat(out->target, &old) != 0)
        return errno == ENOENT && rename_draft(out) ? 0 : errno;
    if (old.st_nlink > 1 || !attributes_inherit(out->file, out->target, &old))
        return copy_draft(out);
    if (!out->spares_inputs && !reach_disk(out->file))
        return errno;
    return rename_draft(out) ? 0 : copy_draft(out);
}

int outfile_finish(outfile *out) {
    int error = outfile_flush(out);
    const sigset_t signals = hold_signals();
    if (!error && out->way != OUTFILE_DIRECT)
        error = publish(out);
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

const char *outfile_reason(const outfile *out, int error) {
    return *out->reason ? out->reason : file_error_text(error);
}
