#include "sort/files/group.h"

#include "sort/rules/sorting.h"

#include <stdlib.h>

enum { AHEAD = 24 /* records by which a line is fetched before it is needed */ };

static group subgroup(const group *whole, size_t first, size_t end) {
    return (group){whole->batch, whole->records + first, end - first,
                   probe_after(&whole->probe, whole->records[first].key.u)};
}

void group_sample(group *group, char *room) {
    const size_t samples = smaller(group->count, PROBE_SAMPLES);
    const size_t step = group->count / samples;
    if (group->probe.offset == BY_PIVOT)
        group->probe.prefix = line_of(group->batch, group->records[group->count / 2]);
    for (size_t i = 0; group->probe.offset != BY_PIVOT && i < samples; i++)
        probe_sample(group->batch->order, &group->probe,
                     line_of(group->batch, group->records[i * step + step / 2]), room);
}

void group_take_words(const group *group, size_t first, size_t end) {
    const batch *const batch = group->batch;
    const probe probe = group->probe;
    recasm_pair *const records = group->records;
    warning_cause unused = WARN_NONE;
    for (size_t i = first; i < smaller(first + AHEAD, end); i++)
        prefetch_line(batch, records[i]);
    for (size_t i = first; i < end; i++) {
        if (i + AHEAD < end)
            prefetch_line(batch, records[i + AHEAD]);
        records[i].key.u = probe_word(batch->order, &probe, line_of(batch, records[i]), &unused);
    }
}

void group_settle_equals(const group *group) {
    const order *const order = group->batch->order;
    recasm_pair *const records = group->records;
    for (size_t i = 1; order->unique && i < group->count; i++) {
        records[0].payload.u = smaller(records[0].payload.u, records[i].payload.u);
        records[i].payload.u = DROPPED;
    }
    for (size_t i = 0; orders_equals(order) && i < group->count; i++)
        records[i].key = records[i].payload;
}

int compare_records(const void *first, const void *second, void *context) {
    const batch *const batch = context;
    const uint64_t a = ((const recasm_pair *)first)->payload.u;
    const uint64_t b = ((const recasm_pair *)second)->payload.u;
    if (a == DROPPED || b == DROPPED)
        return (a == DROPPED) - (b == DROPPED);
    const int difference = order_compare(batch->order, line_of(batch, *(const recasm_pair *)first),
                                         line_of(batch, *(const recasm_pair *)second));
    return difference ? difference : (a > b) - (a < b);
}

void group_drop_duplicates(const group *group) {
    const batch *const batch = group->batch;
    for (size_t i = group->count - 1; batch->order->unique && i > 0; i--)
        if (group->records[i].payload.u != DROPPED &&
            order_compare(batch->order, line_of(batch, group->records[i - 1]),
                          line_of(batch, group->records[i])) == 0)
            group->records[i].payload.u = DROPPED;
}

bool group_is_in_order(const group *group, size_t first, size_t end) {
    const batch *const batch = group->batch;
    const recasm_pair *const records = group->records;
    for (size_t i = larger(first, 1); i < end; i++) {
        prefetch_line(batch, records[smaller(i + AHEAD, end - 1)]);
        if (records[i].payload.u == DROPPED)
            continue;
        const recasm_pair *before = &records[i - 1];
        while (before->payload.u == DROPPED) /* the first of a group never is */
            before--;
        const int difference =
            order_compare(batch->order, line_of(batch, *before), line_of(batch, records[i]));
        if (difference > 0 ||
            (difference == 0 && (batch->order->unique || before->payload.u > records[i].payload.u)))
            return false;
    }
    return true;
}

static void sort_words(const group *group, void *scratch) {
    const sorting pairs = sorting_of(RECASM_U64, true);
    pairs.kernels->sort(&pairs.order, group->records, group->records, group->count, scratch);
}

static void sort_small(group group, void *scratch) {
    if (is_equal(&group)) {
        group_settle_equals(&group);
        if (orders_equals(group.batch->order))
            sort_words(&group, scratch);
        return;
    }
    if (group.probe.depth < MAX_DEPTH) {
        char room[PREFIX_ROOM];
        /* Most small groups part at their next word, and then a sample would be wasted. */
        if (group.probe.depth > 1 || group.count > (size_t)8 * PROBE_SAMPLES ||
            group.probe.offset == BY_PIVOT)
            group_sample(&group, room);
        group_take_words(&group, 0, group.count);
        sort_words(&group, scratch);
        group_break_ties(&group, scratch);
        if (!begins_collation(&group) || group_is_in_order(&group, 0, group.count))
            return;
    }
    qsort_r(group.records, group.count, sizeof(recasm_pair), compare_records, (void *)group.batch);
    group_drop_duplicates(&group);
}

void group_break_ties(const group *sorted, void *scratch) {
    const size_t end = sorted->count;
    const recasm_pair *const records = sorted->records;
    size_t fetched = 0;
    for (size_t first = 0, next = 1; next < end; first = next++) {
        if (records[next].key.u != records[first].key.u)
            continue;
        while (next < end && records[next].key.u == records[first].key.u)
            next++;
        /* The lines of the groups to come are fetched while this one is sorted. */
        for (fetched = larger(fetched, next + 1); fetched < smaller(next + AHEAD, end); fetched++) {
            if (records[fetched].key.u == records[fetched - 1].key.u) {
                prefetch_line(sorted->batch, records[fetched - 1]);
                prefetch_line(sorted->batch, records[fetched]);
            }
        }
        sort_small(subgroup(sorted, first, next), scratch);
    }
}
