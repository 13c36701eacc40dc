/* Room to rewrite one key: on the stack, unless the key is long. Like a region, it has margins. */
#ifndef SORT_FILES_SPACE_H
#define SORT_FILES_SPACE_H

#include "sort/files/region.h"
#include "sort/files/scan.h"
#include "sort/files/work.h"

#include <stdlib.h>

enum { LOCAL_SPACE = 1024 };

typedef struct {
    recasm_job *job;
    char *heap;
    char local[MARGIN + LOCAL_SPACE + MARGIN];
} key_space;

/* An initialiser would clear all of it, for each key. */
static inline void space_open(key_space *space, recasm_job *job) {
    space->job = job;
    space->heap = NULL;
}

static inline void space_close(key_space *space) {
    if (space->heap)
        free(space->heap);
}

/* What it gave before is gone. On NULL the job has failed. */
static inline char *space_take(key_space *space, size_t bytes) {
    if (bytes <= LOCAL_SPACE)
        return space->local + MARGIN;
    free(space->heap);
    space->heap = malloc(MARGIN + bytes + MARGIN);
    if (!space->heap)
        lacks_memory(space->job, "a long key");
    return space->heap ? space->heap + MARGIN : NULL;
}

/* What stands for a key once the job has failed. */
static inline slice space_nothing(key_space *space) {
    return (slice){memset(space->local + MARGIN, 0, MARGIN), 0};
}

#endif
