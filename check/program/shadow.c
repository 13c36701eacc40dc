#include "check/program/shadow.h"

#include <stdlib.h>

enum { PAGE_BYTES = 1 << PAGE_BITS };

/* How much of a range lies in its first page. */
static size_t part_in_page(address_range range) {
    const size_t room = PAGE_BYTES - range.first % PAGE_BYTES;
    return range.bytes < room ? range.bytes : room;
}

static char **find_page(const probe *probe, uintptr_t address) {
    char **const region = probe->regions[region_index(address)];
    return region && region[page_index(address)] ? &region[page_index(address)] : NULL;
}

static void replace_page(char **page, char *next) {
    char *const old = *page;
    *page = next;
    if (old)
        free(page_cell(old, 0));
}

/* The page of `address`, with cells of at most 1 << shift bytes. NULL if memory is short. */
static char *page_for(probe *probe, uintptr_t address, unsigned shift) {
    char ***const region = &probe->regions[region_index(address)];
    if (!*region && !(*region = calloc(1 << (REGION_BITS - PAGE_BITS), sizeof **region)))
        return NULL;
    char **const page = &(*region)[page_index(address)];
    if (*page && page_shift(*page) <= shift)
        return *page;
    shadow_cell *const cells = calloc(PAGE_BYTES >> shift, sizeof *cells);
    if (!cells)
        return NULL;
    for (size_t i = 0; *page && i < (size_t)PAGE_BYTES >> shift; i++)
        cells[i] = *page_cell(*page, i << shift);
    replace_page(page, (char *)cells + shift);
    return *page;
}

static bool both_atomic(past_access earlier, uint32_t site) {
    return earlier.site & site & 1;
}

bool shadow_access(probe *probe, const call_log *calls, address_range range, bool writes,
                   uint32_t site, race_visitor *race, void *context) {
    for (size_t bytes = 0; range.bytes; range.first += bytes, range.bytes -= bytes) {
        bytes = part_in_page(range);
        char *const page = page_for(
            probe, range.first, (unsigned)__builtin_ctzll(range.first | bytes | 1 << SHIFT_MASK));
        if (!page)
            return false;
        shadow_cell *cell = page_cell(page, range.first);
        for (size_t at = 0; at < bytes; at += (size_t)1 << page_shift(page), cell++) {
            if (cell_try(probe, cell, writes, site))
                continue;
            const bool after_read = call_log_precedes(calls, probe, cell->read.stamp);
            if (!call_log_precedes(calls, probe, cell->write.stamp) &&
                !both_atomic(cell->write, site))
                race(context, range.first + at, cell->write, true);
            else if (writes && !after_read && !both_atomic(cell->read, site))
                race(context, range.first + at, cell->read, false);
            past_access *const last = writes ? &cell->write : &cell->read;
            if ((writes || after_read) && last->stamp != probe->now) {
                *last = (past_access){probe->now, site};
                probe->stamped = true;
            }
        }
    }
    return true;
}

uint32_t shadow_writer(const probe *probe, uintptr_t address) {
    char *const *const page = find_page(probe, address);
    return page ? page_cell(*page, address)->write.stamp : 0;
}

void shadow_forget(probe *probe, address_range range) {
    for (size_t bytes = 0; range.bytes; range.first += bytes, range.bytes -= bytes) {
        bytes = part_in_page(range);
        char **const page = find_page(probe, range.first);
        if (page && bytes == PAGE_BYTES) {
            replace_page(page, NULL);
        } else if (page) {
            shadow_cell *const first = page_cell(*page, range.first);
            const shadow_cell *const last = page_cell(*page, range.first + bytes - 1);
            memset(first, 0, (size_t)(last + 1 - first) * sizeof *first);
        }
    }
}
