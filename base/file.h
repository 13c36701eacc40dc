/* Descriptors and temporary files. An error is an errno value, or FILE_SHRANK.
 *
 * No descriptor from here is 0, 1 or 2, so a program that was started with one of those closed
 * cannot print into a file of ours. */
#ifndef BASE_FILE_H
#define BASE_FILE_H

#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/stat.h>

enum { FILE_SHRANK = -1 };

/* strerror, for FILE_SHRANK too. */
const char *file_error_text(int error);

/* These give a descriptor that closes on exec, or -1 and errno. */
int file_open(const char *path, int flags, mode_t mode);
int file_duplicate(int file);
/* A file with no name, that only its user can open. */
int open_nameless(const char *folder);

/* $TMPDIR, or /tmp. */
const char *temporary_folder(void);

/* It waits for a descriptor that does not block. */
int write_all(int file, const char *bytes, size_t length);
/* The same at `offset`, unless that is negative. */
int write_all_at(int file, const char *bytes, size_t length, off_t offset);
/* Copies the bytes from `begin` up to `end` to the same offsets. */
int file_copy(int to, int from, off_t begin, off_t end);

/* Maps a private copy of a regular file, made in the temporary folder. A mapping of the file itself
 * would change under its reader, and raise SIGBUS if the file shrank. The caller unmaps it. */
int file_map_copy(const char *path, char **bytes, size_t *size);

static inline bool same_file(const struct stat *a, const struct stat *b) {
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

/* Puts off every signal, and returns the mask to restore. The runtime's own threads block signals
 * too, so none takes it instead. */
sigset_t hold_signals(void);
void release_signals(sigset_t before);

#endif
