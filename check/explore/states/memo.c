#include "check/explore/states/memo.h"

#include <string.h>

/* A fork whose codes lie further apart than this allows is not worth its memory. */
enum { SPARSE_BRANCHES = 1024, BRANCHES_PER_USE = 8 };
/* Two edits may be of one word, so a wide move looks no further back for one to join. */
enum { EDITS_SEARCHED = 16 };

static const expansion *keep_expansion(memo *memo) {
    const expander *const from = &memo->expander;
    const size_t move_bytes = from->moves.count * sizeof(transition);
    const size_t patch_bytes = from->patches.count * sizeof(patch);
    expansion *const kept = arena_alloc(&memo->expansions, sizeof *kept + move_bytes + patch_bytes);
    if (!kept)
        return NULL;
    char *const tail = (char *)(kept + 1);
    *kept = from->expansion;
    if (move_bytes)
        kept->moves = memcpy(tail, from->moves.at, move_bytes);
    if (patch_bytes)
        kept->patches = memcpy(tail + move_bytes, from->patches.at, patch_bytes);
    return kept;
}

static bool flip_byte(memo *memo, size_t first_edit, size_t position, uint8_t bits) {
    const uint32_t word = (uint32_t)(position / 8);
    size_t i = memo->edits.count;
    if (i - first_edit > EDITS_SEARCHED)
        first_edit = i - EDITS_SEARCHED;
    while (i > first_edit && memo->edits.at[i - 1].word != word)
        i--;
    if (i == first_edit) {
        if (!LIST_ADD(memo->edits, (edit){.word = word}))
            return false;
        i = memo->edits.count;
    }
    ((uint8_t *)&memo->edits.at[i - 1].bits)[position % 8] ^= bits;
    return true;
}

/* A slot that is patched was looked at or is empty, so it is the same wherever the leaf is
 * found. */
static bool add_edits(memo *memo, const state *from, const patch *patches, size_t count) {
    const size_t first = memo->edits.count;
    for (const patch *at = patches; at < patches + count; at++) {
        uint32_t bits = at->slot->deep ? 0 : slot_read(at->slot, from) ^ at->code;
        for (unsigned i = 0; bits; i++, bits >>= 8)
            if ((uint8_t)bits && !flip_byte(memo, first, slot_byte(at->slot, i), (uint8_t)bits))
                return false;
    }
    if (memo->edits.count == first && !flip_byte(memo, first, 0, 0))
        return false;
    memo->edits.at[memo->edits.count - 1].ends_move = true;
    return true;
}

static memo_leaf *make_leaf(memo *memo, const state *from) {
    const expansion *const kept = keep_expansion(memo);
    if (!kept)
        return NULL;
    memo->edits.count = 0;
    for (size_t i = 0; !(kept->flags & AGENT_FAILS) && i < kept->count; i++)
        if (!kept->moves[i].repeats &&
            !add_edits(memo, from, kept->patches + kept->moves[i].first, kept->moves[i].written))
            return NULL;
    const size_t count = memo->edits.count;
    memo_leaf *const leaf = arena_alloc(&memo->trees, sizeof *leaf + count * sizeof(edit));
    if (!leaf)
        return NULL;
    *leaf = (memo_leaf){NULL, kept, kept->flags, (uint32_t)count};
    for (size_t i = 0; i < count; i++)
        leaf->edits[i] = memo->edits.at[i];
    return leaf;
}

/* Makes `*link` a fork with a branch for the look, and returns that. NULL if it cannot. */
static void **branch_for(memo *memo, void **link, patch look) {
    const memo_fork none = {.base = look.code};
    memo_fork *fork = *link;
    const memo_fork *const old = fork ? fork : &none;
    if (!fork || look.code - old->base >= old->size) {
        const size_t end = (size_t)old->base + old->size;
        const size_t needed = look.code < old->base ? end - look.code : look.code + 1 - old->base;
        if (needed > SPARSE_BRANCHES + (size_t)BRANCHES_PER_USE * old->used)
            return NULL;
        const size_t size = needed + old->size;
        const size_t base = look.code >= old->base ? old->base : end > size ? end - size : 0;
        fork = arena_alloc(&memo->trees, sizeof *fork + size * sizeof fork);
        if (!fork)
            return NULL;
        *fork = (memo_fork){look.slot, (uint32_t)base, (uint32_t)size, old->used};
        memset(fork->branches, 0, size * sizeof fork);
        memcpy(fork->branches + (old->base - base), old->branches, old->size * sizeof fork);
        *link = fork;
    }
    void **const branch = &fork->branches[look.code - fork->base];
    fork->used += !*branch;
    return branch;
}

const memo_leaf *memo_learn(memo *memo, const state *from, slot *agent) {
    expander *const expander = &memo->expander;
    if (!expander_expand(expander, from, agent))
        return NULL;
    memo_leaf *leaf = make_leaf(memo, from);
    while (leaf && memo->roots.count <= agent->number)
        leaf = LIST_ADD(memo->roots, NULL) ? leaf : NULL;
    if (!leaf)
        return NULL;
    void **link = expander->looked_at_all ? NULL : &memo->roots.at[agent->number];
    while (link && *link) {
        slot *const known = ((const memo_fork *)*link)->slot;
        expander->cached.at[known->number].looked = 0;
        link = branch_for(memo, link, (patch){known, slot_read(known, from)});
    }
    for (size_t i = 0; link && i < expander->looks.count; i++)
        if (expander->cached.at[expander->looks.at[i].slot->number].looked)
            link = branch_for(memo, link, expander->looks.at[i]);
    if (link)
        *link = leaf;
    return leaf;
}

static void forget(memo *memo) {
    arena_free(&memo->trees);
    arena_free(&memo->expansions);
    memo->roots.count = 0;
}

void memo_trim(memo *memo) {
    if (memo->trees.bytes + memo->expansions.bytes > memo->most_bytes)
        forget(memo);
}

void memo_destroy(memo *memo) {
    expander_destroy(&memo->expander);
    forget(memo);
    LIST_FREE(memo->edits);
    LIST_FREE(memo->roots);
}
