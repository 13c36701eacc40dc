/* The rule that users know as quicksort. It is a sample-based distribution sort: it compares no key
 * with a pivot, but computes each key's bucket, of up to 1,024, from a map that is fitted to a
 * sample. It then calls itself on each bucket, down to leaves that a counting pass sorts in cache.
 *
 * Each phase is one move; partition.h says what they do. */
#include "sort/rules/classifier.h"

/* A range that sampling has failed to shrink so often is cut by its extremes, which bounds the
 * depth by the width of a key. */
enum { SAMPLED_LEVELS = 3 };

/* What the agent does next. */
enum { PREPARE, CHOOSE, PLAN, SHIFT, FILL, RECURSE, DONE };

static void choose_classifier(recasm_value *locations, void *scratch) {
    const partition p = partition_of(range_of_agent(locations));
    if (locations[SORT_LEVEL].u < SAMPLED_LEVELS)
        classifier_from_sample(&p, scratch);
    else
        classifier_from_extremes(&p);
}

static void plan(recasm_value *locations, void *scratch) {
    (void)scratch;
    const partition p = partition_of(range_of_agent(locations));
    partition_plan(&p);
}

static void sort_buckets(recasm_move *move, const partition *p, task_part range, uint64_t level) {
    declare_bounds(p, move);
    for (size_t i = 0; i < p->buckets; i++) {
        const task_part bucket = {range.context, range.first + p->bounds[i],
                                  p->bounds[i + 1] - p->bounds[i], 0};
        /* A bucket that is still large is likely to be all one key, which `sort` notices. */
        if (bucket.count > 1)
            call_on_range(move, is_leaf(p->sorting, bucket.count) ? &quicksort_rule : &sort_rule,
                          bucket, level + 1);
    }
}

static void step(recasm_move *move) {
    const recasm_value *const now = recasm_locations(move);
    const task_part range = range_of_agent(now);
    if (is_leaf(range.context, range.count)) {
        move_leaf(move, false);
        return;
    }
    const partition p = partition_of(range);
    const uint64_t level = now[SORT_LEVEL].u;
    const int64_t phase =
        now[SORT_PHASE].i + (now[SORT_PHASE].i == PREPARE && level > 0 && level < SAMPLED_LEVELS);
    recasm_set(move, SORT_PHASE, recasm_int(phase + 1));
    switch (phase) {
    case PREPARE:
        if (level == 0)
            task_call(move, RECASM_DROP, &touch_task, range, partition_pages(&p));
        else
            task_call(move, RECASM_DROP, &extremes_task, range, p.stripes);
        break;
    case CHOOSE:
        recasm_reads(move, p.elements, p.count * p.size);
        recasm_reads(move, p.counts, p.stripes * p.buckets * sizeof *p.counts);
        recasm_writes(move, p.classifier, sizeof *p.classifier);
        recasm_apply(move, choose_classifier, SAMPLE_SCRATCH);
        task_call(move, RECASM_DROP, &classify_task, range, p.stripes);
        break;
    case PLAN:
        partition_plan_spans(&p, move);
        recasm_apply(move, plan, 0);
        task_call(move, RECASM_DROP, &label_task, range, p.stripes);
        break;
    case SHIFT:
        task_call(move, RECASM_DROP, &shift_task, range, SHIFTERS * p.stripes);
        break;
    case FILL:
        task_call(move, RECASM_DROP, &rotate_task, range, p.stripes);
        task_call(move, RECASM_DROP, &fill_task, range, p.stripes);
        break;
    default:
        sort_buckets(move, &p, range, level);
        recasm_stop(move);
    }
}

static void abandon(const recasm_value *now) {
    if (now[SORT_PHASE].i == FILL || now[SORT_PHASE].i == RECURSE)
        partition_repair(range_of_agent(now));
}

const recasm_rule quicksort_rule = {.name = "quicksort",
                                    .step = step,
                                    .locations = sort_locations,
                                    .count = SORT_LOCATIONS,
                                    .inputs = SORT_INPUTS,
                                    .abandon = abandon};
