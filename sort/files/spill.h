/* Sorted runs in temporary files. Here a run is a sorted sequence of items, not a run of a job.
 *
 * Each directory has one file, which has no name and holds runs one after another. The list of runs
 * is in the order of the input, which decides between equal lines. */
#ifndef SORT_FILES_SPILL_H
#define SORT_FILES_SPILL_H

#include "base/list.h"
#include "sort/files/request.h"
#include "sort/files/sink.h"
#include "sort/files/source.h"

typedef struct {
    sink *file;
    uint64_t begin, end;
    uint64_t bytes; /* of its items, which the file may hold compressed */
    size_t longest; /* the length of its longest line */
    bool deferred;  /* it is not sorted yet */
} sorted_run;

typedef struct spill {
    recasm_job *job;
    const request *request;
    bool in_memory; /* the files are memory, and need no directory */
    sink files[MAX_DIRECTORIES];
    char names[MAX_DIRECTORIES][256];
    size_t turn;
    LIST(sorted_run) runs;
} spill;

/* The first that the user named, or $TMPDIR, or /tmp. */
const char *spill_directory(const request *request);

/* Tries the directories that the user named. Close it even if this fails. */
bool spill_open(spill *spill, recasm_job *job, const request *request);
void spill_close(spill *spill);

/* A further file in the directory at `index`, which the caller closes. */
bool spill_create_file(spill *spill, size_t index, sink *created);

/* Starts a run, which is then written to `run->file`. */
bool spill_begin(spill *spill, sorted_run *run);
/* Puts it in the place of `replaced` runs from `at` on, whose room on the disk is given back. */
bool spill_end(spill *spill, sorted_run run, size_t at, size_t replaced);
/* Close the source even if this fails. */
bool spill_read(const spill *spill, sorted_run run, source *source);
/* Gives back the room of a run that is not in the list. */
void spill_release(sorted_run run);

#endif
