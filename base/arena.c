#include "base/arena.h"

enum { FIRST_CHUNK = 4 << 10, HUGE_CHUNK = 2 << 20 };

typedef struct arena_chunk {
    struct arena_chunk *next;
    size_t bytes;
} arena_chunk;

bool arena_grow(arena *arena, size_t bytes) {
    const size_t usual = arena->bytes < HUGE_CHUNK ? arena->bytes + FIRST_CHUNK : HUGE_CHUNK;
    const size_t needed = sizeof(arena_chunk) + bytes;
    const size_t size = needed > usual ? needed : usual;
    arena_chunk *const chunk = quota_alloc(arena->quota, size);
    if (!chunk)
        return false;
    *chunk = (arena_chunk){arena->chunks, size};
    arena->chunks = chunk;
    arena->next = (char *)(chunk + 1);
    arena->room = size - sizeof *chunk;
    arena->bytes += size;
    return true;
}

void arena_free(arena *from) {
    while (from->chunks) {
        arena_chunk *const chunk = from->chunks;
        from->chunks = chunk->next;
        quota_free(from->quota, chunk, chunk->bytes);
    }
    *from = (arena){.quota = from->quota};
}
