/* The main rule of a batch's sort, and its run. refine.h has the tree of calls. */
#include "sort/files/index.h"
#include "sort/files/integers.h"
#include "sort/files/refine.h"
#include "sort/rules/partition.h"

enum { OUTPUT, RUN, PHASE, OTHER_LINES, REPEATS, KEPT, LOCATIONS };
/* What the agent does next. */
enum { PARSE, CHOOSE, INDEX, SORT };

enum { LEAST_WITH_REPEATS = 64 << 10 /* lines: in fewer, leaving them out would not pay */ };

static batch *batch_of(const recasm_value *now) {
    return ((const refining *)now[RUN].p)->batch;
}

static bool may_leave_out(const batch *batch) {
    return batch->order->unique && !batch->order->format.width &&
           batch->count >= LEAST_WITH_REPEATS;
}

static void choose_pairs(recasm_value *now, void *scratch) {
    batch *const batch = batch_of(now);
    batch->form = PAIRS;
    now[REPEATS].u = may_leave_out(batch) && index_sees_repeats(batch, scratch);
}

static void close_gaps(recasm_value *now, void *scratch) {
    (void)scratch;
    index_close_gaps(batch_of(now));
}

static void batch_step(recasm_move *move) {
    const recasm_value *const now = recasm_locations(move);
    refining *const run = now[RUN].p;
    batch *const batch = run->batch;
    const task_part stripes = {.context = batch};
    const int64_t phase = now[PHASE].i;
    recasm_set(move, PHASE, recasm_int(phase + 1));
    if (phase == PARSE) {
        const task *const first = batch->form == INTEGERS ? &parse_task : index_task(batch);
        task_call(move, OTHER_LINES, first, stripes,
                  first && batch->form != PAIRS ? batch->stripe_count : 0);
    } else if (phase == CHOOSE && batch->form != PAIRS && !now[OTHER_LINES].u) {
        call_on_range(move, &sort_rule, (task_part){&run->bare, 0, batch->count, 0}, 0);
        recasm_stop(move);
    } else if (phase == CHOOSE) {
        reads_text(move, batch);
        recasm_apply(move, choose_pairs, may_leave_out(batch) ? distinct_task.scratch_bytes : 0);
    } else if (phase == INDEX && now[REPEATS].u) {
        task_call(move, KEPT, &distinct_task, stripes, distinct_parts(batch));
    } else if (phase == INDEX) {
        task_call(move, RECASM_DROP, index_task(batch), stripes, batch->stripe_count);
    } else {
        if (now[REPEATS].u) {
            recasm_writes(move, batch->items, batch->count * sizeof(recasm_pair));
            recasm_apply(move, close_gaps, 0);
        }
        call_first_group(move, run, now[REPEATS].u ? now[KEPT].u : batch->count);
        recasm_stop(move);
    }
}

static const recasm_rule batch_rule = {"batch", batch_step,
                                       (const recasm_location[]){{"sorted", RECASM_INTEGER},
                                                                 {"batch", RECASM_POINTER},
                                                                 {"phase", RECASM_INTEGER},
                                                                 {"other_lines", RECASM_INTEGER},
                                                                 {"repeats", RECASM_INTEGER},
                                                                 {"kept", RECASM_INTEGER}},
                                       .count = LOCATIONS, .inputs = RUN};

/* Returns the spare bytes that it needs. */
static size_t prepare(sorting *items, const batch *batch, recasm_type type, bool pairs) {
    *items = sorting_of(type, pairs);
    items->algorithm = batch->algorithm;
    items->elements = batch->items;
    items->count = batch->count;
    return sorting_prepare(items);
}

bool batch_sort(batch *batch) {
    recasm_job *const job = batch->job;
    if (!index_prepare(batch))
        return false;
    if (batch->count > PARTITION_MAX_BYTES / item_size(batch))
        return refuse(job, "a batch", "it has too many items; give a smaller -S");
    refining run = {.batch = batch};
    const size_t for_pairs =
        batch->form == PAIRS ? prepare(&run.pairs, batch, RECASM_U64, true) : 0;
    batch->form = integers_may_do(batch->order) ? INTEGERS : batch->form;
    const size_t for_bare =
        batch->form == PAIRS
            ? 0
            : prepare(&run.bare, batch,
                      batch->form == KEYS ? batch->order->format.type : RECASM_I64, false);
    const size_t spare_bytes = line_aligned(larger(for_pairs, for_bare));
    const size_t bytes = spare_bytes + (batch->count / LARGE_GROUP + 1) * sizeof *run.probes;
    char *const spare = job_alloc(job, bytes, 1, "the sort's spare keys");
    if (!spare)
        return false;
    sorting strays[2];
    if (for_pairs)
        sorting_give_spare(&run.pairs, spare, &strays[0]);
    if (for_bare)
        sorting_give_spare(&run.bare, spare, &strays[1]);
    run.probes = (kept_probe *)(spare + spare_bytes);

    observer *const outer = job->observer;
    job->observer = batch->observer ? batch->observer : outer;
    batch_register(batch);
    recasm_job_buffer(job, spare, bytes, RECASM_BUFFER_SCRATCH);
    const recasm_status status =
        recasm_run(job, &batch_rule, (recasm_value[]){recasm_pointer(&run)}, NULL);
    batch->observed = batch->observer ? status : batch->observed;
    job->observer = outer;
    batch->observer = NULL;
    job_free(job, spare, bytes, 1);
    return !job_failed(job);
}
