/* Where sorted items go.
 *
 * A regular file that is named as the output changes only when all of its new contents exist. They
 * are written to a draft beside it, which has no name while the system allows that, so that not
 * even SIGKILL leaves it behind. The draft is then renamed. Where that would cut hard links, change
 * the owner or be refused, room is reserved in the old file and the draft is copied into it. */
#ifndef FILESORT_OUTPUT_H
#define FILESORT_OUTPUT_H

#include "filesort/scan.h"

#include <limits.h>

typedef struct {
    recasm_job *job;
    const char *name; /* for messages */
    int file;
    bool is_final; /* keys leave in the form in which they came */
    bool broken;   /* it is a pipe, and its reader has left */
    uint64_t written;
    size_t longest; /* line, as far as the writers tell */
} sink;

bool sink_write(sink *sink, slice bytes);

/* A file with no name that only its user can open, or -1 and errno. */
int open_temporary(const char *directory);

typedef struct output {
    sink sink;
    enum { DIRECT, BY_RENAMING, BY_COPYING } arrives;
    char target[PATH_MAX]; /* with its symbolic links followed */
    char draft[PATH_MAX];  /* empty while it has no name */
} output;

/* NULL is standard output. A draft that cannot be beside its target goes to `directory`, unless it
 * is to be `shared` with other processes, for which it also gets a name. Close it even if this
 * fails. One output at a time may have a named draft, which fatal signals remove. */
bool output_open(output *output, recasm_job *job, const char *path, const char *directory,
                 bool shared);
/* Opens the draft that another process shares, whose name is in `output->draft`, at `offset`. */
bool output_join(output *output, recasm_job *job, const char *path, uint64_t offset);
/* Reports errors that the system has put off. */
bool output_flush(output *output);
bool output_commit(output *output);
/* Removes a draft that was not committed. */
void output_close(output *output);

#endif
