/* A file that appears whole or not at all.
 *
 * Its contents go to a draft beside it, which has no name while the system allows that, so that not
 * even SIGKILL leaves it behind. The draft is then renamed. Where that would cut hard links, change
 * the owner or be refused, room is reserved in the old file and the draft is copied into it. What
 * is no regular file, such as a pipe, is written directly.
 *
 * Errors are errno values. */
#ifndef BASE_OUTFILE_H
#define BASE_OUTFILE_H

#include "base/buffer.h"

#include <limits.h>

/* Closed when zeroed. It must stay where it was opened. */
typedef struct {
    enum { OUTFILE_CLOSED, OUTFILE_DIRECT, OUTFILE_RENAMED, OUTFILE_COPIED } way;
    int file;              /* write to this, */
    buffer pending;        /* or add text here */
    int error;             /* the first */
    char target[PATH_MAX]; /* with its symbolic links followed */
    char folder[PATH_MAX]; /* the draft's, or else one for temporary files */
    char draft[PATH_MAX];  /* empty while it has no name */
} outfile;

/* If set, it hears the name of a draft that has got one, and NULL when that has gone. The library
 * handles no signal, so removing such a draft on a fatal one is up to the program. */
extern void (*outfile_on_draft)(const char *name);

/* A NULL path is standard output. Unless it fails, finish it or discard it. */
int outfile_open(outfile *out, const char *path);
/* The same, but a draft that cannot be beside its target goes to `folder`. */
int outfile_open_using(outfile *out, const char *path, const char *folder);
/* The same with a draft that has a name, for other processes to join. ESPIPE if the path leads to
 * a pipe or a device. */
int outfile_open_shared(outfile *out, const char *path);
/* Opens the draft of another process at `offset`. Discarding it removes the draft. */
int outfile_join(outfile *out, const char *draft, uint64_t offset);

/* Writes what is pending, if that is much. */
void outfile_drain(outfile *out);
/* Writes what is pending, and returns the first error, also one that the system had put off. */
int outfile_flush(outfile *out);
/* Both close it. */
int outfile_finish(outfile *out);
void outfile_discard(outfile *out);

/* $TMPDIR, or /tmp. */
const char *temporary_folder(void);
/* A file with no name that only its user can open, or -1 and errno. */
int open_nameless(const char *folder);
int write_all(int file, const char *bytes, size_t length);

#endif
