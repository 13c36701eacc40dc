/* What the race detector shares with the hooks that are linked into a program (hooks/).
 *
 * Every load and store of an instrumented program calls a hook. The hook settles the common case
 * here, inline, and passes the rest to the library. detector.h explains the whole. */
#ifndef CHECK_PROGRAM_PROBE_H
#define CHECK_PROGRAM_PROBE_H

#include <recasm/rule.h>

/* Hooks and library must come from one release. Raise it with any change to this file. */
enum { PROBE_VERSION = 1 };

/* A site is an instruction's offset in the program, doubled, plus 1 if the access is atomic. */
enum { SITE_SPAN = 0, SITE_ELSEWHERE = 2, SITE_LIMIT = 1 << 30 };

typedef struct {
    uint32_t stamp; /* who made it: see call_log.h. 0 is nobody */
    uint32_t site;
} past_access;

/* The shadow of 1, 2, 4 or 8 bytes: their last writer, and one reader. */
typedef struct {
    past_access write, read;
} shadow_cell;

enum { PAGE_BITS = 12, REGION_BITS = 30, ADDRESS_BITS = 48, SHIFT_MASK = 3 };

typedef struct {
    uintptr_t first, bytes;
} address_range;

typedef struct {
    uint32_t first, count;
} stamp_range;

typedef struct {
    /* The running move's own memory is not tracked: the stack up to here, and these. They, and
     * `allowed`, are indexed by whether the access writes. */
    uintptr_t stack_top;
    address_range own[2][2];
    address_range allowed[2]; /* known to be within the move's rights */
    bool unbounded;           /* all is: it is a kernel, and has declared no span */

    uint32_t now;                 /* the running agent's stamp. Later ones are its descendants' */
    uint32_t first_parallel;      /* earlier stamps belong to its ancestors and to finished runs */
    stamp_range serial, parallel; /* the last answers of call_log_precedes */
    bool stamped;                 /* `now` has been stored in a cell */
    bool instrumented;            /* the running step has entered an instrumented function */

    uintptr_t image; /* where the program is loaded */
    /* For each region of memory, NULL or its pages. A page is NULL or the address of its cells,
     * plus the logarithm of the bytes that each stands for. */
    char **regions[1 << (ADDRESS_BITS - REGION_BITS)];
} probe;

enum { ACCESS_READ, ACCESS_WRITE, ACCESS_ATOMIC };

/* The library's side. `code` is the address to which the hook returns. */
typedef struct {
    void (*access)(uintptr_t address, size_t bytes, unsigned kind, uintptr_t code);
    void (*atomic)(uintptr_t object, bool acquires, bool releases);
    void (*lock)(uintptr_t lock, bool acquires, bool releases);
    /* These two are called on any thread, also outside moves. If the second returns true, the
     * detector has taken the block over and will free it. */
    void (*allocated)(uintptr_t block, size_t bytes, uintptr_t code, bool in_move);
    bool (*freed)(uintptr_t block, size_t bytes, uintptr_t code, bool in_move);
} detector_calls;

/* The hooks' side. */
typedef struct {
    unsigned version;
    probe **(*running)(void);   /* this thread's probe, which is NULL outside steps and kernels */
    const char *const *wrapped; /* the library functions that they see into; ends with NULL */
} instrumentation;

/* Called by the hooks before `main`. NULL unless `recasm stress` wants races looked for. */
RECASM_API const detector_calls *recasm_instrumented_(const instrumentation *hooks);

RECASM_INLINE bool memory_holds(address_range memory, uintptr_t address, size_t bytes) {
    return address - memory.first < memory.bytes &&
           bytes <= memory.bytes - (address - memory.first);
}

RECASM_INLINE bool probe_owns(const probe *probe, uintptr_t address, size_t bytes, bool writes) {
    const char here = 0;
    return address - (uintptr_t)&here < probe->stack_top - (uintptr_t)&here ||
           memory_holds(probe->own[writes][0], address, bytes) ||
           memory_holds(probe->own[writes][1], address, bytes);
}

RECASM_INLINE size_t region_index(uintptr_t address) {
    return address >> REGION_BITS & ((1 << (ADDRESS_BITS - REGION_BITS)) - 1);
}

RECASM_INLINE size_t page_index(uintptr_t address) {
    return address >> PAGE_BITS & ((1 << (REGION_BITS - PAGE_BITS)) - 1);
}

RECASM_INLINE unsigned page_shift(const char *page) {
    return (uintptr_t)page & SHIFT_MASK;
}

RECASM_INLINE shadow_cell *page_cell(char *page, uintptr_t address) {
    return (shadow_cell *)(void *)(page - page_shift(page)) +
           ((address & ((1 << PAGE_BITS) - 1)) >> page_shift(page));
}

RECASM_INLINE bool surely_serial(const probe *probe, uint32_t stamp) {
    return stamp >= probe->now || stamp < probe->first_parallel ||
           stamp - probe->serial.first < probe->serial.count;
}

RECASM_INLINE bool surely_parallel(const probe *probe, uint32_t stamp) {
    return stamp - probe->parallel.first < probe->parallel.count;
}

/* Whether an access is no race and adds nothing to its cell. What followed the agent's own access
 * was by its descendants. A parallel reader is kept, since whatever is parallel to a later reader
 * is parallel to that one too. */
RECASM_INLINE bool cell_covers(const probe *probe, const shadow_cell *cell, bool writes) {
    return cell->write.stamp == probe->now ||
           (!writes &&
            (cell->read.stamp == probe->now || (surely_parallel(probe, cell->read.stamp) &&
                                                surely_serial(probe, cell->write.stamp))));
}

/* Records an access to one cell, if it is plainly no race. */
RECASM_INLINE bool cell_try(probe *probe, shadow_cell *cell, bool writes, uint32_t site) {
    if (cell_covers(probe, cell, writes))
        return true;
    if (!surely_serial(probe, cell->write.stamp) || !surely_serial(probe, cell->read.stamp))
        return false;
    *(writes ? &cell->write : &cell->read) = (past_access){probe->now, site};
    return probe->stamped = true;
}

RECASM_INLINE char *probe_page(const probe *probe, uintptr_t address) {
    char *const *const region = probe->regions[region_index(address)];
    return region ? region[page_index(address)] : NULL;
}

/* The commonest case: a kernel that has declared no span uses a whole cell again. */
RECASM_INLINE bool probe_covers(const probe *probe, uintptr_t address, size_t bytes, bool writes) {
    const unsigned shift = (unsigned)__builtin_ctzll(bytes);
    char *const page = probe_page(probe, address);
    return page && page_shift(page) == shift && !(address & (bytes - 1)) && probe->unbounded &&
           cell_covers(probe, page_cell(page, address), writes);
}

/* Settles a plain access of 1, 2, 4, 8 or 16 bytes, or returns false. */
RECASM_INLINE bool probe_try(probe *probe, uintptr_t address, size_t bytes, bool writes,
                             uintptr_t code) {
    if (probe_owns(probe, address, bytes, writes))
        return true;
    char *const page = probe_page(probe, address);
    const size_t cells = bytes >> page_shift(page);
    code -= probe->image;
    if (!page || !cells || address & (bytes - 1) || code >= SITE_LIMIT ||
        !(probe->unbounded || memory_holds(probe->allowed[writes], address, bytes)))
        return false;
    shadow_cell *const cell = page_cell(page, address);
    for (size_t i = 0; i < cells; i++)
        if (!cell_try(probe, cell + i, writes, (uint32_t)code << 1))
            return false;
    return true;
}

#endif
