/* Memory that is handed out in order and freed all at once. */
#ifndef CHECK_EXPLORE_DEPOT_H
#define CHECK_EXPLORE_DEPOT_H

#include "runtime/memory.h"

/* All but `ledger` starts as zero. */
typedef struct {
    ledger *ledger;
    struct depot_chunk *chunks;
    char *next;
    size_t room, bytes;
} depot;

bool depot_grow(depot *depot, size_t bytes);
/* Leaves it empty, and fit for use. */
void depot_free(depot *from);

/* Aligned to 8 bytes. NULL if memory is short. */
static inline void *depot_alloc(depot *depot, size_t bytes) {
    bytes = (bytes + 7) & ~(size_t)7;
    if (bytes > depot->room && !depot_grow(depot, bytes))
        return NULL;
    depot->next += bytes;
    depot->room -= bytes;
    return depot->next - bytes;
}

/* Takes back the latest allocation, whose size was a multiple of 8. */
static inline void depot_retract(depot *depot, size_t bytes) {
    depot->next -= bytes;
    depot->room += bytes;
}

#endif
