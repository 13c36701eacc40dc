/* The store of deep agents. It maps a slot to its code, and keeps the agents that wait apart, so
 * that a state's moves are found without looking at them. */
#include "check/explore/states/layout.h"

enum { READY, WAITING };

static recasm_value copy_word(recasm_value word) {
    return word;
}

static void release_word(recasm_value word) {
    (void)word;
}

static bool equal_words(recasm_value a, recasm_value b) {
    return a.u == b.u;
}

static uint64_t hash_word(recasm_value word) {
    return recasm_mix_(word.u);
}

static int compare_slots(recasm_value a, recasm_value b) {
    return slot_compare(a.p, b.p);
}

static const object_type words = {
    {.copy = copy_word, .release = release_word, .equal = equal_words, .hash = hash_word},
    .compare = compare_slots};

static recasm_value copy_store(recasm_value agents) {
    return recasm_pointer(store_copy(agents.p));
}

static void release_store(recasm_value agents) {
    store_release(&words, agents.p);
}

static bool equal_stores(recasm_value a, recasm_value b) {
    return store_equal(&words, a.p, b.p);
}

static uint64_t hash_store(recasm_value agents) {
    return store_hash(agents.p);
}

static const recasm_hooks stores = {
    .copy = copy_store, .release = release_store, .equal = equal_stores, .hash = hash_store};

static store *store_in(const tuple *all) {
    return all->count > 1 ? all->cells[1].value.p : NULL;
}

static place place_of(const slot *agent, uint32_t group) {
    return (place){group, recasm_pointer((void *)agent)};
}

uint32_t deep_read(const tuple *all, const slot *agent) {
    const recasm_value *code = store_find(&words, store_in(all), place_of(agent, READY));
    if (!code)
        code = store_find(&words, store_in(all), place_of(agent, WAITING));
    return code ? (uint32_t)code->u : 0;
}

bool deep_each_ready(const tuple *all, store_visitor *visit, void *context) {
    return store_each(store_in(all), READY, visit, context);
}

static bool put(store **agents, patch change) {
    const recasm_value code = {.u = change.code};
    const bool waits = change.code && running_callees(slot_content(change.slot, change.code));
    return store_put(&words, agents, place_of(change.slot, waits ? READY : WAITING), NULL) &&
           store_put(&words, agents, place_of(change.slot, waits ? WAITING : READY),
                     change.code ? &code : NULL);
}

bool deep_patch(layout *layout, const tuple *all, const patch *patches, size_t count,
                uint32_t *code) {
    store *agents = store_copy(store_in(all));
    bool patched = true;
    for (size_t i = 0; patched && i < count; i++)
        patched = !patches[i].slot->deep || put(&agents, patches[i]);
    cell cells[] = {word_cell(0), {recasm_pointer(agents), &stores}};
    patched = patched && layout_code(layout, layout->deep, cells, agents ? 2 : 1, code);
    store_release(&words, agents);
    return patched;
}
