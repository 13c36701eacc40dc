/* An output file. Whatever fails and whenever, its old contents or its complete new ones exist.
 *
 * The contents go to a draft beside the target. The draft has no name while the system allows that,
 * so that not even SIGKILL leaves it behind. When it is complete, it is renamed over the target.
 *
 * Where a rename would cut hard links, lose the owner or an attribute, or be refused, the draft is
 * copied into the target instead. An overwrite can fail halfway, for no call reserves room on every
 * file system. So the draft first gets a name and reaches the disk, and is removed only when the
 * copy has reached it too. The part by which the file grows is written first: if that fails, it is
 * cut off again, and the old contents stand. After any later failure the draft is kept.
 *
 * What is no regular file, such as a pipe, is written directly. Errors are errno values. */
#ifndef BASE_OUTFILE_H
#define BASE_OUTFILE_H

#include "base/buffer.h"
#include "base/file.h"

#include <limits.h>

/* Closed when zeroed. It must stay where it was opened. */
typedef struct {
    enum { OUTFILE_CLOSED, OUTFILE_DIRECT, OUTFILE_RENAMED, OUTFILE_COPIED } way;
    int file;                    /* write to this descriptor, */
    buffer pending;              /* or add text here */
    int error;                   /* the first */
    bool spares_inputs;          /* see outfile_know_inputs */
    char target[PATH_MAX];       /* with its symbolic links followed */
    char folder[PATH_MAX];       /* the draft's, or else one for temporary files */
    char draft[PATH_MAX];        /* empty while it has no name */
    char reason[PATH_MAX + 256]; /* see outfile_reason */
} outfile;

/* If set, it hears the name of a draft that has got one, and NULL when that has gone. The library
 * handles no signal, so removing such a draft on a fatal one is up to the program. */
extern void (*outfile_on_draft)(const char *name);
/* The descriptor of standard output, for a program that has moved it. */
extern int outfile_standard_output;

/* A NULL path is standard output. Unless it fails, finish it or discard it. */
int outfile_open(outfile *out, const char *path);
/* The same, but a draft that cannot be beside its target goes to `folder`. */
int outfile_open_using(outfile *out, const char *path, const char *folder);
/* The same with a draft that has a name, for other processes to join. ESPIPE if the path leads to
 * a pipe, a device or an open descriptor. */
int outfile_open_shared(outfile *out, const char *path);
/* Opens the draft of another process at `offset`. Discarding it removes the draft. */
int outfile_join(outfile *out, const char *draft, uint64_t offset);

/* A draft reaches the disk before it replaces a file, which may hold the only copy of its data at a
 * power cut. That wait is saved if the target is none of these inputs; "-" is standard input. */
void outfile_know_inputs(outfile *out, const char *const *paths, size_t count);

/* Writes what is pending, if that is much. */
void outfile_drain(outfile *out);
/* Writes what is pending, and returns the first error, also one that the system had put off. */
int outfile_flush(outfile *out);
/* Both close it. */
int outfile_finish(outfile *out);
void outfile_discard(outfile *out);

/* The text of any error of `out`, also once it is closed. It names a draft that was kept. */
const char *outfile_reason(const outfile *out, int error);

#endif
