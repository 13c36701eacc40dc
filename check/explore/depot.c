#include "check/explore/depot.h"

enum { FIRST_CHUNK = 4 << 10, HUGE_CHUNK = 2 << 20 };

typedef struct depot_chunk {
    struct depot_chunk *next;
    size_t bytes;
} depot_chunk;

bool depot_grow(depot *depot, size_t bytes) {
    const size_t usual = depot->bytes < HUGE_CHUNK ? depot->bytes + FIRST_CHUNK : HUGE_CHUNK;
    const size_t needed = sizeof(depot_chunk) + bytes;
    const size_t size = needed > usual ? needed : usual;
    depot_chunk *const chunk = ledger_alloc(depot->ledger, size);
    if (!chunk)
        return false;
    *chunk = (depot_chunk){depot->chunks, size};
    depot->chunks = chunk;
    depot->next = (char *)(chunk + 1);
    depot->room = size - sizeof *chunk;
    depot->bytes += size;
    return true;
}

void depot_free(depot *from) {
    while (from->chunks) {
        depot_chunk *const chunk = from->chunks;
        from->chunks = chunk->next;
        ledger_free(from->ledger, chunk, chunk->bytes);
    }
    *from = (depot){.ledger = from->ledger};
}
