#include "check/explore/memo.h"

#include "check/explore/quest.h"

#include <string.h>

/* A fork whose codes lie further apart than this allows is not worth its memory. */
enum { SPARSE_BRANCHES = 1024, BRANCHES_PER_USE = 8 };

static memo_node *make_leaf(memo *memo) {
    const expander *const from = &memo->expander;
    const size_t move_bytes = from->moves.count * sizeof(transition);
    const size_t patch_bytes = from->patches.count * sizeof(patch);
    memo_node *const leaf =
        depot_alloc(&memo->memory, sizeof *leaf + sizeof(prospect) + move_bytes + patch_bytes);
    if (!leaf)
        return NULL;
    *leaf = (memo_node){0};
    prospect *const kept = (prospect *)(void *)leaf->branches;
    char *const tail = (char *)(kept + 1);
    *kept = from->prospect;
    if (move_bytes)
        kept->moves = memcpy(tail, from->moves.at, move_bytes);
    if (patch_bytes)
        kept->patches = memcpy(tail + move_bytes, from->patches.at, patch_bytes);
    return leaf;
}

/* Makes `*link` a fork with a branch for the look, and returns that. NULL if it cannot. */
static memo_node **branch_for(memo *memo, memo_node **link, patch look) {
    const memo_node none = {.base = look.code};
    const memo_node *const old = *link ? *link : &none;
    if (look.code - old->base >= old->size) {
        const size_t end = (size_t)old->base + old->size;
        const size_t needed = look.code < old->base ? end - look.code : look.code + 1 - old->base;
        if (needed > SPARSE_BRANCHES + (size_t)BRANCHES_PER_USE * old->used)
            return NULL;
        const size_t size = needed + old->size;
        const size_t base = look.code >= old->base ? old->base : end > size ? end - size : 0;
        memo_node *const fork = depot_alloc(&memo->memory, sizeof *fork + size * sizeof fork);
        if (!fork)
            return NULL;
        *fork = (memo_node){look.slot, (uint32_t)base, (uint32_t)size, old->used};
        memset(fork->branches, 0, size * sizeof fork);
        memcpy(fork->branches + (old->base - base), old->branches, old->size * sizeof fork);
        *link = fork;
    }
    memo_node **const branch = &(*link)->branches[look.code - (*link)->base];
    (*link)->used += !*branch;
    return branch;
}

const prospect *memo_learn(memo *memo, const state *from, slot *agent) {
    expander *const expander = &memo->expander;
    if (!expander_expand(expander, from, agent))
        return NULL;
    memo_node *leaf = make_leaf(memo);
    while (leaf && memo->roots.count <= agent->number)
        leaf = LIST_ADD(memo->roots, NULL) ? leaf : NULL;
    if (!kept_going(expander->worker->job, leaf))
        return NULL;
    memo_node **link = expander->looked_at_all ? NULL : &memo->roots.at[agent->number];
    for (size_t i = 0; link && i < expander->looks.count; i++)
        link = branch_for(memo, link, expander->looks.at[i]);
    if (link)
        *link = leaf;
    return (const prospect *)(const void *)leaf->branches;
}

void memo_forget(memo *memo) {
    depot_free(&memo->memory);
    memo->roots.count = 0;
}

void memo_destroy(memo *memo) {
    expander_destroy(&memo->expander);
    depot_free(&memo->memory);
    LIST_FREE(memo->roots);
}
