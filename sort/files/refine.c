#include "sort/files/refine.h"

#include "sort/files/work.h"
#include "sort/rules/sorting.h"

#include <stdlib.h>

enum {
    PART = 8 << 10,         /* records for one agent, up to the end of a group */
    LARGE_GROUP = 96 << 10, /* records */
    SCRATCH = SORT_SCRATCH(LARGE_GROUP * sizeof(recasm_pair)),
    AHEAD = 24, /* records by which a line is fetched before it is needed */
    /* Lines that part only a few at a time are compared instead, which keeps to O(n log n). */
    MAX_DEPTH = 24
};

/* Records that tie so far, and the probe that gives them their next words. */
typedef struct {
    const batch *batch;
    recasm_pair *records;
    size_t count;
    probe probe;
} group;

/* What an agent sorts with. */
typedef struct {
    sorting pairs;
    void *scratch;
} workspace;

static group subgroup(const group *whole, size_t first, size_t end) {
    return (group){whole->batch, whole->records + first, end - first,
                   probe_after(&whole->probe, whole->records[first].key.u)};
}

static bool is_equal(const group *group) {
    const order *const order = group->batch->order;
    return group->probe.key == order->keys + order->key_count;
}

static void sample(group *group, char *room) {
    const size_t samples = smaller(group->count, PROBE_SAMPLES);
    const size_t step = group->count / samples;
    if (group->probe.offset == BY_PIVOT)
        group->probe.prefix = line_of(group->batch, group->records[group->count / 2]);
    for (size_t i = 0; group->probe.offset != BY_PIVOT && i < samples; i++)
        probe_sample(group->batch->order, &group->probe,
                     line_of(group->batch, group->records[i * step + step / 2]), room);
}

static void take_words(const group *group, size_t first, size_t end) {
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

/* Keeps only the first of equal lines, or readies them to be sorted by place. Returns whether they
 * need that. */
static bool settle_equals(const group *group) {
    const order *const order = group->batch->order;
    recasm_pair *const records = group->records;
    if (order->unique) {
        for (size_t i = 1; i < group->count; i++) {
            records[0].payload.u = smaller(records[0].payload.u, records[i].payload.u);
            records[i].payload.u = DROPPED;
        }
        return false;
    }
    const bool distinct = order->stable || order->crlf;
    for (size_t i = 0; distinct && i < group->count; i++)
        records[i].key = records[i].payload;
    return distinct;
}

/* Those that have been dropped come last. */
static int compare_records(const void *first, const void *second, void *context) {
    const batch *const batch = context;
    const uint64_t a = ((const recasm_pair *)first)->payload.u;
    const uint64_t b = ((const recasm_pair *)second)->payload.u;
    if (a == DROPPED || b == DROPPED)
        return (a == DROPPED) - (b == DROPPED);
    const int difference = order_compare(batch->order, line_of(batch, *(const recasm_pair *)first),
                                         line_of(batch, *(const recasm_pair *)second));
    return difference ? difference : (a > b) - (a < b);
}

/* After a sort by comparison. */
static void drop_duplicates(const group *group) {
    const batch *const batch = group->batch;
    for (size_t i = group->count - 1; batch->order->unique && i > 0; i--)
        if (group->records[i].payload.u != DROPPED &&
            order_compare(batch->order, line_of(batch, group->records[i - 1]),
                          line_of(batch, group->records[i])) == 0)
            group->records[i].payload.u = DROPPED;
}

/* Whether the group's order will rest on a forecast of strcoll's, and so must be checked. */
static bool begins_collation(const group *group) {
    return group->probe.key->collated && group->probe.depth == 0;
}

/* Whether each record from `first` to `end` belongs after the one before it. */
static bool is_in_order(const group *group, size_t first, size_t end) {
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

/* Small groups, within one move. */

static void refine_ties(const group *sorted, size_t first, size_t end, const workspace *space);

static void sort_words(const group *group, const workspace *space) {
    space->pairs.kernels->sort(&space->pairs.order, group->records, group->records, group->count,
                               space->scratch);
}

static void sort_small(group group, const workspace *space) {
    if (is_equal(&group)) {
        if (settle_equals(&group))
            sort_words(&group, space);
        return;
    }
    if (group.probe.depth < MAX_DEPTH) {
        char room[PREFIX_ROOM];
        /* Most small groups part at their next word, and then a sample would be wasted. */
        if (group.probe.depth > 1 || group.count > (size_t)8 * PROBE_SAMPLES ||
            group.probe.offset == BY_PIVOT)
            sample(&group, room);
        take_words(&group, 0, group.count);
        sort_words(&group, space);
        refine_ties(&group, 0, group.count, space);
        if (!begins_collation(&group) || is_in_order(&group, 0, group.count))
            return;
    }
    qsort_r(group.records, group.count, sizeof(recasm_pair), compare_records, (void *)group.batch);
    drop_duplicates(&group);
}

static void refine_ties(const group *sorted, size_t first, size_t end, const workspace *space) {
    const recasm_pair *const records = sorted->records;
    size_t fetched = first;
    for (size_t next = first + 1; next < end; first = next++) {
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
        sort_small(subgroup(sorted, first, next), space);
    }
}

/* Large groups, each by runs of the job. */

/* An agent refines the groups from `first` to `large`. From there to `end` is one large group, or
 * nothing. */
typedef struct {
    size_t first, large, end;
} portion;

typedef struct {
    const group *sorted;
    portion *portions;
} refining;

/* The first record from `low` on whose word is above `word`, or also equal to it. */
static size_t search(const group *sorted, size_t low, uint64_t word, bool or_equal) {
    for (size_t high = sorted->count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        const uint64_t found = sorted->records[middle].key.u;
        if (found > word || (or_equal && found == word))
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

static portion portion_from(const group *sorted, size_t first) {
    const size_t last = smaller(first + PART, sorted->count) - 1;
    const uint64_t word = sorted->records[last].key.u;
    const size_t start = search(sorted, first, word, true);
    const size_t end = search(sorted, last, word, false);
    return (portion){first, end - start > LARGE_GROUP ? start : end, end};
}

static uint64_t refine_portion(task_part part, void *scratch) {
    const refining *const refining = part.context;
    const portion portion = refining->portions[part.index];
    const workspace space = {sorting_of(RECASM_U64, true), scratch};
    refine_ties(refining->sorted, portion.first, portion.large, &space);
    return 0;
}

static void rewrites_records(recasm_move *move, const group *group, size_t first, size_t count) {
    reads_text(move, group->batch);
    recasm_writes(move, group->records + first, count * sizeof(recasm_pair));
}

static void refine_spans(task_part part, recasm_move *move) {
    const refining *const refining = part.context;
    const portion portion = refining->portions[part.index];
    rewrites_records(move, refining->sorted, portion.first, portion.large - portion.first);
}

static void probe_spans(task_part part, recasm_move *move) {
    part = task_share(part, PART);
    rewrites_records(move, part.context, part.first, part.count);
}

static uint64_t probe_part(task_part part, void *scratch) {
    (void)scratch;
    part = task_share(part, PART);
    take_words(part.context, part.first, part.first + part.count);
    return 0;
}

static bool sort_all_words(const group *group) {
    return recasm_sort_pairs(group->batch->job, group->batch->algorithm, RECASM_U64, group->records,
                             group->count) == RECASM_OK;
}

static bool sort_by_comparison(const group *group) {
    if (recasm_sort_by(group->batch->job, group->records, group->count, sizeof(recasm_pair),
                       compare_records, (void *)group->batch) != RECASM_OK)
        return false;
    drop_duplicates(group);
    return true;
}

typedef struct {
    const group *sorted;
    atomic_bool wrong;
} confirming;

static uint64_t confirm_part(task_part part, void *scratch) {
    (void)scratch;
    confirming *const confirming = part.context;
    part = task_share(part, PART);
    if (!atomic_load(&confirming->wrong) &&
        !is_in_order(confirming->sorted, part.first, part.first + part.count))
        atomic_store(&confirming->wrong, true);
    return 0;
}

static void confirm_spans(task_part part, recasm_move *move) {
    reads_items(move, ((const confirming *)part.context)->sorted->batch);
}

static bool confirm_collation(const group *sorted) {
    static const task confirming_task = {TASK_RULE("confirm"), confirm_part, confirm_spans, 0};
    confirming confirming = {sorted, false};
    return batch_run(sorted->batch, &confirming_task, &confirming, sorted->count,
                     parts_of(sorted->count, PART)) &&
           (!atomic_load(&confirming.wrong) || sort_by_comparison(sorted));
}

static bool sort_and_refine(const group *probed);

static bool sort_large(group group) {
    static const task probing = {TASK_RULE("probe"), probe_part, probe_spans, 0};
    if (is_equal(&group))
        return !settle_equals(&group) || sort_all_words(&group);
    if (group.probe.depth == MAX_DEPTH)
        return sort_by_comparison(&group);
    char room[PREFIX_ROOM];
    sample(&group, room);
    return batch_run(group.batch, &probing, &group, group.count, parts_of(group.count, PART)) &&
           sort_and_refine(&group);
}

static bool sort_and_refine(const group *probed) {
    static const task refining_task = {TASK_RULE("refine"), refine_portion, refine_spans, SCRATCH};
    recasm_job *const job = probed->batch->job;
    const size_t most = parts_of(probed->count, PART);
    portion *const portions = job_alloc(job, most, sizeof *portions, "the groups of ties");
    bool fine = portions && sort_all_words(probed);
    size_t count = 0;
    for (size_t first = 0; fine && first < probed->count; first = portions[count++].end)
        portions[count] = portion_from(probed, first);
    fine =
        fine && batch_run(probed->batch, &refining_task, &(refining){probed, portions}, 0, count);
    for (size_t i = 0; fine && i < count; i++)
        if (portions[i].large < portions[i].end)
            fine = sort_large(subgroup(probed, portions[i].large, portions[i].end));
    job_free(job, portions, most, sizeof *portions);
    return fine && (!begins_collation(probed) || confirm_collation(probed));
}

bool refine_all(const batch *batch, const probe *first) {
    return sort_and_refine(&(group){batch, batch->items, batch->count, *first});
}
