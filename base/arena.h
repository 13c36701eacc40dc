/* Memory that is handed out in order and freed all at once. */
#ifndef BASE_ARENA_H
#define BASE_ARENA_H

#include "base/memory.h"

/* All zero is an empty arena. Set `quota` to have its memory charged there. */
typedef struct {
    quota *quota;
    struct arena_chunk *chunks;
    char *next;
    size_t room, bytes;
} arena;

bool arena_grow(arena *arena, size_t bytes);
/* Leaves it empty, and fit for use. */
void arena_free(arena *from);

/* Aligned to 8 bytes. NULL if memory is short. */
static inline void *arena_alloc(arena *arena, size_t bytes) {
    bytes = (bytes + 7) & ~(size_t)7;
    if (bytes > arena->room && !arena_grow(arena, bytes))
        return NULL;
    arena->next += bytes;
    arena->room -= bytes;
    return arena->next - bytes;
}

/* Takes back the latest allocation, whose size was a multiple of 8. */
static inline void arena_retract(arena *arena, size_t bytes) {
    arena->next -= bytes;
    arena->room += bytes;
}

#endif
