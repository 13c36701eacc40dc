/* A group: records that tie so far. It is sorted by its lines' next words, and then each group of
 * ties in it by theirs, and so on. This is what one move does of that; refine.h has the rules. */
#ifndef SORT_FILES_GROUP_H
#define SORT_FILES_GROUP_H

#include "sort/files/batch.h"

/* Lines that part only a few at a time are compared instead, which keeps to O(n log n). */
enum { MAX_DEPTH = 24 };

typedef struct {
    const batch *batch;
    recasm_pair *records;
    size_t count;
    probe probe; /* which gives them their next words */
} group;

/* Whether its lines are equal in all keys. */
static inline bool is_equal(const group *group) {
    const order *const order = group->batch->order;
    return group->probe.key == order->keys + order->key_count;
}

/* Whether equal lines must still be sorted, by their places. */
static inline bool orders_equals(const order *order) {
    return !order->unique && (order->stable || order->crlf);
}

/* Whether its order will rest on a forecast of strcoll's, and so must be checked. */
static inline bool begins_collation(const group *group) {
    return group->probe.key->collated && group->probe.depth == 0;
}

/* Finds the probe's prefix, and may keep it in `room`, which has PREFIX_ROOM bytes. */
void group_sample(group *group, char *room);
void group_take_words(const group *group, size_t first, size_t end);
/* Once it is sorted by its words: sorts each group of ties in it. The scratch is that of a sort. */
void group_break_ties(const group *sorted, void *scratch);
/* Keeps only the first of equal lines, or makes their places their words. */
void group_settle_equals(const group *group);

/* Whether each record from `first` to `end` belongs after the one before it. */
bool group_is_in_order(const group *group, size_t first, size_t end);
/* A comparator, whose context is the batch. Records that have been dropped come last. */
int compare_records(const void *first, const void *second, void *context);
/* After a sort by that. */
void group_drop_duplicates(const group *group);

#endif
