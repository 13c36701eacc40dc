/* The start of every model's C, after the headers that this one includes. It is no part of the
 * library. */
#ifndef LANG_NATIVE_PRELUDE_H
#define LANG_NATIVE_PRELUDE_H

#include "lang/native/host.h"

static const native_host *host;

#define WORD(bits) ((value){.u = (uint64_t)(bits)})
#define RARELY RECASM_RARELY_
/* A loop leaves every so manyth turn to the interpreter, or asks whether the run has failed. */
enum { QUICK_TURNS = 1024 };
/* The most turns that the fast copy of a loop makes, which asks nothing. */
enum { FAST_TURNS = 1 << 26 };

/* How a callee ended. The span counts from its start, and is RECASM_PAUSED_ if it has not. */
typedef struct {
    value output;
    uint64_t span;
} ending;

/* The library does the counting, so that a sanitizer sees all of it. */
RECASM_INLINE void retain(value of) {
    if (RARELY(of.u & TAG_COUNTED))
        host->retain(of);
}

RECASM_INLINE void release(value of) {
    if (RARELY(of.u & TAG_COUNTED))
        host->release(of);
}

/* Whether the batch may not make so many more moves. See recasm_drive_. */
RECASM_INLINE bool lacks_fuel(struct recasm_batch *batch, int64_t moves) {
    return RARELY(batch->fuel - moves < __atomic_load_n(&batch->floor, __ATOMIC_RELAXED));
}

/* Where the frame of an agent with no live frame below it would be. It is kept among the batch's
 * updates, which only a step in the library uses. */
#define ORIGIN(batch) ((batch)->next[0].u)
#define FRAME_OF(live) ((char *)(uintptr_t)(ORIGIN(batch) + (live)*FRAME_GAP))

RECASM_INLINE bool batch_is_full(struct recasm_batch *batch, size_t live, size_t calls) {
    return RARELY(live > batch->mark) && !host->deepen(batch, live, calls);
}

RECASM_INLINE struct recasm_frame *frame_at(char *position) {
    return (struct recasm_frame *)(void *)position;
}

#endif
