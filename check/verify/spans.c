/* Spans are taken in the left-first order of their moves. An earlier one is then unordered with the
 * present one iff it comes later from the right, so it is enough to know, for any range of memory,
 * the latest from the right that has used it. */
#include "check/verify/spans.h"

#include "base/basics.h"
#include "base/hash.h"

#include <stdlib.h>

/* A node of a segment tree over the pieces into which all spans cut the memory. Each mark is a
 * place from the right in its high half, and a span's index in its low half. */
typedef struct {
    uint64_t whole; /* the greatest mark that covers all of its pieces */
    uint64_t part;  /* or any of them */
} tree_node;

typedef struct {
    LIST(uint64_t) cuts;
    LIST(tree_node) branches; /* the tree of all uses, then that of the writes */
} memory_map;

/* Returns the greatest mark on the leaves from `first` to `end`, and then marks them. */
static uint64_t mark_range(tree_node *tree, size_t first, size_t end, uint64_t mark) {
    uint64_t found = 0;
    for (size_t low = first, high = end - 1; high; low /= 2, high /= 2)
        found = larger(found, larger(tree[low].whole, tree[high].whole));
    for (size_t low = first, high = end; low < high; low = (low + 1) / 2, high /= 2) {
        tree_node *const ends[] = {low & 1 ? &tree[low] : NULL, high & 1 ? &tree[high - 1] : NULL};
        for (int i = 0; i < 2; i++) {
            if (!ends[i])
                continue;
            found = larger(found, ends[i]->part);
            *ends[i] = (tree_node){larger(ends[i]->whole, mark), larger(ends[i]->part, mark)};
        }
    }
    for (size_t low = first, high = end - 1; high; low /= 2, high /= 2) {
        tree[low].part = larger(tree[low].part, mark);
        tree[high].part = larger(tree[high].part, mark);
    }
    return found;
}

static int compare_spans(const void *first, const void *second, void *left) {
    const used_span *const spans[] = {first, second};
    const uint64_t a = (uint64_t)((const uint32_t *)left)[spans[0]->node] << 32 | spans[0]->index;
    const uint64_t b = (uint64_t)((const uint32_t *)left)[spans[1]->node] << 32 | spans[1]->index;
    return compare_words(a, b);
}

static size_t piece_at(const memory_map *map, uint64_t address) {
    const uint64_t *const cut =
        bsearch(&address, map->cuts.at, map->cuts.count, sizeof address, compare_words_at);
    return (size_t)(cut - map->cuts.at);
}

static bool map_memory(memory_map *map, const span_list *spans) {
    if (spans->count > UINT32_MAX || !LIST_RESERVE(map->cuts, 2 * spans->count) || !map->cuts.at)
        return false;
    uint64_t *const cuts = map->cuts.at;
    for (size_t i = 0; i < spans->count; i++) {
        cuts[2 * i] = spans->at[i].first;
        cuts[2 * i + 1] = spans->at[i].end;
    }
    qsort(cuts, 2 * spans->count, sizeof *cuts, compare_words_at);
    for (size_t i = 0; i < 2 * spans->count; i++)
        if (i == 0 || cuts[i] != cuts[map->cuts.count - 1])
            cuts[map->cuts.count++] = cuts[i];
    size_t leaves = 1;
    while (leaves < map->cuts.count)
        leaves *= 2;
    if (!LIST_RESERVE(map->branches, 4 * leaves))
        return false;
    map->branches.count = 4 * leaves;
    memset(map->branches.at, 0, map->branches.count * sizeof(tree_node));
    return true;
}

void spans_separate(used_span *span, uintptr_t address, unsigned round) {
    const uint64_t shift = hash_mix(hash_mix(address - span->address) + round) >> 8;
    span->first += shift;
    span->end += shift;
}

bool spans_report(const order *order, const used_span pair[2]) {
    const used_span a = pair[0];
    const used_span b = pair[1];
    const uint64_t bytes = smaller(a.end, b.end) - larger(a.first, b.first);
    return trace_fail(order->trace, RECASM_FAILED,
                      "spans overlap: %s %s %zu bytes that %s %s, but neither precedes the other",
                      trace_name(order->trace, order->nodes.at[a.node].line).text,
                      a.writes ? "writes" : "reads", (size_t)bytes,
                      trace_name(order->trace, order->nodes.at[b.node].line).text,
                      b.writes ? "writes" : "reads");
}

bool spans_find_overlap(const order *order, span_list *spans, const uint32_t *left,
                        const uint32_t *right, used_span pair[2]) {
    if (spans->count == 0)
        return false;
    memory_map map = {0};
    const bool mapped = map_memory(&map, spans);
    bool found = false;
    if (!mapped)
        trace_fail_memory(order->trace);
    qsort_r(spans->at, spans->count, sizeof *spans->at, compare_spans, (void *)left);
    const size_t leaves = map.branches.count / 4;
    for (size_t i = 0; mapped && !found && i < spans->count; i++) {
        const used_span span = spans->at[i];
        const size_t first = leaves + piece_at(&map, span.first);
        const size_t end = leaves + piece_at(&map, span.end);
        const uint64_t mark = (uint64_t)right[span.node] << 32 | i;
        const uint64_t used = mark_range(map.branches.at, first, end, mark);
        const uint64_t written =
            mark_range(map.branches.at + 2 * leaves, first, end, span.writes ? mark : 0);
        const uint64_t rival = span.writes ? used : written;
        found = rival >> 32 > right[span.node];
        pair[0] = span;
        pair[1] = spans->at[(uint32_t)rival];
    }
    LIST_FREE(map.cuts);
    LIST_FREE(map.branches);
    return found;
}
