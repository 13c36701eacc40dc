#include "check/explore/states/layout.h"

#include "base/basics.h"

#include <string.h>

/* Gives the next code to a content, whose first cell is its slot. */
static bool prepare_content(void *context, tuple *content) {
    layout *const layout = context;
    slot *const slot = content->cells[0].value.p;
    const uint32_t code = slot->codes;
    const tuple **contents = slot->contents;
    if ((code & (code - 1)) == 0) {
        const size_t size = code ? 2 * (size_t)code : 1;
        const tuple **const longer = arena_alloc(&layout->catalog.memory, size * sizeof *longer);
        if (!longer || size > UINT32_MAX)
            return false;
        if (code)
            memcpy(longer, contents, code * sizeof *longer);
        atomic_store_explicit(&slot->contents, contents = longer, memory_order_release);
    }
    if (code == 1 && !slot->deep && slot->low == UINT32_MAX)
        slot->low = atomic_fetch_add(&layout->bytes, 1);
    if (code == 256 && !slot->deep && slot->high == UINT32_MAX)
        slot->high = atomic_fetch_add(&layout->bytes, 3);
    contents[code] = content;
    content->note.u = slot->codes++;
    return true;
}

bool layout_code(layout *layout, slot *slot, cell *cells, size_t count, uint32_t *code) {
    if (count == 1 && (layout->begun || slot->deep) && slot_content(slot, 0)->count == 1) {
        *code = 0;
        return true;
    }
    cells[0] = pointer_cell(slot);
    const tuple *const content =
        catalog_intern(&layout->catalog, cells, count, prepare_content, layout);
    if (content)
        *code = (uint32_t)content->note.u;
    return content;
}

bool layout_knows(const layout *layout, const slot *slot, cell *cells, size_t count,
                  uint32_t *code) {
    cells[0] = pointer_cell(slot);
    const tuple *const content = catalog_find(&layout->catalog, cells, count);
    if (content)
        *code = (uint32_t)content->note.u;
    return content;
}

/* A slot's name is its kind, its parent and a cell more. No content begins with so small a word. */
static bool prepare_slot(void *context, tuple *name) {
    static const tuple nothing = {.count = 1};
    static const tuple *only_nothing[] = {&nothing};
    layout *const layout = context;
    slot *const made = arena_alloc(&layout->catalog.memory, sizeof *made);
    if (!made)
        return false;
    slot *const parent = name->cells[1].value.p;
    *made = (slot){UINT32_MAX,
                   UINT32_MAX,
                   layout->slots++,
                   (slot_kind)name->cells[0].value.u,
                   .parent = parent,
                   .contents = only_nothing,
                   .depth = parent ? parent->depth + 1 : 0};
    if (made->kind < SLOT_INVARIANT) {
        made->path =
            recasm_mix_((parent ? parent->path : 1) + 4 * name->cells[2].value.u + made->kind);
        made->deep = made->depth > SHALLOW_LEVELS ||
                     (layout->reduces && layout->shallow_agents == SHALLOW_AGENTS);
        layout->shallow_agents += !made->deep;
    }
    made->codes = layout->begun || made->deep;
    made->place = (place){parent ? (uint32_t)parent->place.argument.u : 0, name->cells[2].value};
    if (made->kind <= SLOT_PLACE && !made->deep) {
        _Atomic(slot *) *const list = made->kind == SLOT_PLACE ? &layout->places : &layout->agents;
        made->next = *list;
        *list = made;
    }
    name->note.p = made;
    return true;
}

static slot *slot_named(layout *layout, slot_kind kind, slot *parent, cell detail) {
    const cell cells[] = {word_cell(kind), pointer_cell(parent), detail};
    const tuple *const name = catalog_intern(&layout->catalog, cells, 3, prepare_slot, layout);
    return name ? name->note.p : NULL;
}

slot *layout_slot(layout *layout, slot_kind kind, slot *parent, uint64_t index) {
    return slot_named(layout, kind, parent, word_cell(index));
}

slot *layout_place(layout *layout, place place) {
    slot *const function = layout_slot(layout, SLOT_FUNCTION, NULL, place.function);
    const cell argument = object_cell(layout->program, place.argument);
    return function ? slot_named(layout, SLOT_PLACE, function, argument) : NULL;
}

/* In a reduced search it gets the first bytes, so that those of agents long gone are trailing
 * zeros. */
bool layout_begin(layout *layout) {
    layout->begun = true;
    layout->deep = layout_slot(layout, SLOT_DEEP, NULL, 0);
    if (layout->deep && layout->reduces && layout->deep->low == UINT32_MAX) {
        layout->deep->low = atomic_fetch_add(&layout->bytes, 1);
        layout->deep->high = atomic_fetch_add(&layout->bytes, 3);
    }
    return layout->deep;
}

int slot_compare(const slot *a, const slot *b) {
    if (a->depth != b->depth)
        return compare_words(b->depth, a->depth);
    if (a->parent != b->parent)
        return a->parent->path != b->parent->path
                   ? compare_words(a->parent->path, b->parent->path)
                   : compare_words(a->parent->number, b->parent->number);
    return a->kind != b->kind ? compare_words(a->kind, b->kind)
                              : compare_words(a->place.argument.u, b->place.argument.u);
}
