#include "sort/files/refine.h"

#include "sort/files/group.h"

enum { PART = 8 << 10 /* records for one move, unless a group has more */ };

/* All three rules have these locations. Those from KEY to PREFIX are a probe, with only the length
 * of its prefix. A group that has not been PROBED finds that length itself, as SAMPLED. */
enum {
    OUTPUT,
    RUN,
    FIRST,
    COUNT,
    KEY,
    OFFSET,
    DEPTH,
    PREFIX,
    PROBED,
    PHASE,
    SAMPLED,
    WRONG,
    SORTING,
    LOCATIONS
};
/* What a group's agent does next. */
enum { PROBE, SORT, BREAK_TIES, CONFIRM, CORRECT };

static const recasm_rule group_rule, ties_rule, compare_rule;

static group group_at(const recasm_value *now) {
    const batch *const batch = ((const refining *)now[RUN].p)->batch;
    return (group){
        batch,
        (recasm_pair *)batch->items + now[FIRST].u,
        now[COUNT].u,
        {batch->order->keys + now[KEY].u, now[OFFSET].u, now[DEPTH].u, {NULL, now[PREFIX].u}}};
}

static void call_on(recasm_move *move, const recasm_rule *rule, task_part range, probe probe,
                    bool probed) {
    const order *const order = ((const refining *)range.context)->batch->order;
    const recasm_value inputs[PROBED] = {
        recasm_pointer(range.context),       size_value(range.first),  size_value(range.count),
        recasm_int(probe.key - order->keys), size_value(probe.offset), size_value(probe.depth),
        size_value(probe.prefix.length),     recasm_int(probed)};
    recasm_call(move, RECASM_DROP, rule, inputs);
}

void call_first_group(recasm_move *move, const refining *run, size_t count) {
    call_on(move, &group_rule, (task_part){(void *)run, 0, count, 0}, run->batch->first_probe.probe,
            true);
}

static void rewrites(recasm_move *move, const group *group) {
    reads_text(move, group->batch);
    recasm_writes(move, group->records, group->count * sizeof *group->records);
}

/* group */

static kept_probe *probe_of(task_part range) {
    return &((const refining *)range.context)->probes[range.first / LARGE_GROUP];
}

static group group_of_task(task_part range) {
    const batch *const batch = ((const refining *)range.context)->batch;
    return (group){batch, (recasm_pair *)batch->items + range.first, .count = range.count};
}

static void sample(recasm_value *now, void *scratch) {
    (void)scratch;
    group group = group_at(now);
    kept_probe *const kept = probe_of(range_of_agent(now));
    group_sample(&group, kept->room);
    kept->probe = group.probe;
    now[SAMPLED].u = group.probe.prefix.length;
}

static uint64_t probe_part(task_part part, void *scratch) {
    (void)scratch;
    group own = group_of_task(task_share(part, PART));
    own.probe = probe_of(part)->probe;
    group_take_words(&own, 0, own.count);
    return 0;
}

static void probe_spans(task_part part, recasm_move *move) {
    const group own = group_of_task(task_share(part, PART));
    recasm_reads(move, probe_of(part), sizeof(kept_probe));
    rewrites(move, &own);
}

static uint64_t confirm_part(task_part part, void *scratch) {
    (void)scratch;
    const group whole = group_of_task(part);
    return !group_is_in_order(&whole, part.index * PART,
                              smaller((part.index + 1) * PART, whole.count));
}

static void confirm_spans(task_part part, recasm_move *move) {
    const group whole = group_of_task(part);
    reads_text(move, whole.batch);
    recasm_reads(move, whole.records, whole.count * sizeof *whole.records);
}

static void settle_equals(recasm_value *now, void *scratch) {
    (void)scratch;
    const group group = group_at(now);
    group_settle_equals(&group);
}

static void group_step(recasm_move *move) {
    static const task probing = {TASK_RULE("probe"), probe_part, probe_spans, 0};
    static const task confirming = {TASK_RULE("confirm"), confirm_part, confirm_spans, 0};
    const recasm_value *const now = recasm_locations(move);
    const task_part range = range_of_agent(now);
    const task_part words = {&((refining *)range.context)->pairs, range.first, range.count, 0};
    group group = group_at(now);
    group.probe.prefix.length += now[SAMPLED].u;
    const int64_t phase = now[PHASE].i + now[PROBED].i;
    recasm_set(move, PHASE, recasm_int(now[PHASE].i + 1));
    if (is_equal(&group)) {
        rewrites(move, &group);
        recasm_apply(move, settle_equals, 0);
        if (orders_equals(group.batch->order))
            call_on_range(move, &sort_rule, words, 0);
        recasm_stop(move);
    } else if (group.probe.depth == MAX_DEPTH || phase == CORRECT) {
        if (phase != CORRECT || now[WRONG].u)
            call_on(move, &compare_rule, range, group.probe, false);
        recasm_stop(move);
    } else if (phase == PROBE) {
        rewrites(move, &group);
        recasm_writes(move, probe_of(range), sizeof(kept_probe));
        recasm_apply(move, sample, 0);
        task_call(move, RECASM_DROP, &probing, range, parts_of(range.count, PART));
    } else if (phase == SORT) {
        call_on_range(move, &sort_rule, words, 0);
    } else if (phase == BREAK_TIES) {
        call_on(move, &ties_rule, range, group.probe, false);
        if (!begins_collation(&group))
            recasm_stop(move);
    } else {
        task_call(move, WRONG, &confirming, range, parts_of(range.count, PART));
    }
}

/* ties */

/* The first record whose word is above `word`, or also equal to it. */
static size_t search(const group *sorted, uint64_t word, bool or_equal) {
    size_t low = 0;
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

/* The place nearest the middle at which the word changes, or 0. */
static size_t middle_cut(const group *sorted) {
    const uint64_t word = sorted->records[sorted->count / 2].key.u;
    const size_t before = search(sorted, word, true);
    const size_t after = search(sorted, word, false);
    return before >= sorted->count - after ? before : after;
}

static void break_ties(recasm_value *now, void *scratch) {
    const group sorted = group_at(now);
    group_break_ties(&sorted, scratch);
}

static void ties_step(recasm_move *move) {
    const task_part range = range_of_agent(recasm_locations(move));
    const group sorted = group_at(recasm_locations(move));
    const size_t cut = range.count > PART ? middle_cut(&sorted) : 0;
    recasm_reads(move, sorted.records, sorted.count * sizeof *sorted.records);
    if (cut) {
        call_on(move, &ties_rule, (task_part){range.context, range.first, cut, 0}, sorted.probe,
                false);
        call_on(move, &ties_rule,
                (task_part){range.context, range.first + cut, range.count - cut, 0}, sorted.probe,
                false);
    } else if (range.count > LARGE_GROUP) {
        call_on(move, &group_rule, range, probe_after(&sorted.probe, sorted.records->key.u), false);
    } else {
        rewrites(move, &sorted);
        recasm_apply(move, break_ties, leaf_scratch_bytes(range.count, sizeof(recasm_pair)));
    }
    recasm_stop(move);
}

/* compare: for the few groups that words cannot sort. It allocates its own spare memory. */

static size_t comparison_bytes(const recasm_value *now) {
    return line_aligned(sizeof(sorting)) + now[COUNT].u * sizeof(recasm_pair);
}

static void begin_comparison(recasm_value *now, void *scratch) {
    (void)scratch;
    const group group = group_at(now);
    sorting *const by = now[SORTING].p =
        job_alloc(group.batch->job, comparison_bytes(now), 1, "the sort's spare keys");
    if (by)
        *by = (sorting){&comparator_kernels,
                        {.size = sizeof(recasm_pair),
                         .compare = compare_records,
                         .context = (void *)group.batch},
                        RECASM_MERGESORT,
                        (char *)group.records,
                        group.count,
                        .spare = (char *)by + line_aligned(sizeof *by)};
}

static void free_comparison(const recasm_value *now) {
    job_free(group_at(now).batch->job, now[SORTING].p, comparison_bytes(now), 1);
}

static void end_comparison(recasm_value *now, void *scratch) {
    (void)scratch;
    const group group = group_at(now);
    group_drop_duplicates(&group);
    free_comparison(now);
    now[SORTING].p = NULL;
}

static void compare_step(recasm_move *move) {
    const recasm_value *const now = recasm_locations(move);
    const group group = group_at(now);
    recasm_set(move, PHASE, recasm_int(now[PHASE].i + 1));
    if (now[PHASE].i == 0) {
        recasm_apply(move, begin_comparison, 0);
    } else if (now[PHASE].i == 1 && now[SORTING].p) {
        call_on_range(move, &sort_rule, (task_part){now[SORTING].p, 0, group.count, 0}, 0);
    } else {
        rewrites(move, &group);
        recasm_apply(move, end_comparison, 0);
        recasm_stop(move);
    }
}

static const recasm_location locations[LOCATIONS] = {
    {"sorted", RECASM_INTEGER}, {"batch", RECASM_POINTER},   {"first", RECASM_INTEGER},
    {"count", RECASM_INTEGER},  {"key", RECASM_INTEGER},     {"offset", RECASM_INTEGER},
    {"depth", RECASM_INTEGER},  {"prefix", RECASM_INTEGER},  {"probed", RECASM_INTEGER},
    {"phase", RECASM_INTEGER},  {"sampled", RECASM_INTEGER}, {"wrong", RECASM_INTEGER},
    {"sorting", RECASM_POINTER}};

static const recasm_rule group_rule = {"group", group_step, locations, .count = WRONG + 1,
                                       .inputs = PROBED};
static const recasm_rule ties_rule = {"ties", ties_step, locations, .count = PREFIX + 1,
                                      .inputs = PREFIX};
static const recasm_rule compare_rule = {"compare",       compare_step,
                                         locations,       .count = LOCATIONS,
                                         .inputs = COUNT, .abandon = free_comparison};
