/* -c and -C: whether the input is sorted already. Agents compare neighbours, a batch at a time. */
#include "sort/files/sorter.h"

#include "sort/files/work.h"

enum { BATCH_BYTES = 16 << 20, PART = 8 << 10 };

typedef struct {
    const batch *batch;
    slice previous; /* the last item of the batch before */
    _Atomic size_t first_wrong;
} checking;

static slice item_of(const batch *batch, size_t index) {
    const size_t width = batch->order->format.width;
    return width ? (slice){(const char *)batch->items + index * width, width}
                 : line_of(batch, ((const recasm_pair *)batch->items)[index]);
}

static bool follows(const checking *checking, size_t index) {
    const batch *const batch = checking->batch;
    const recasm_pair *const records = batch->items;
    if (index && batch->form == RECORDS && records[index - 1].key.u < records[index].key.u)
        return true;
    const slice before = index ? item_of(batch, index - 1) : checking->previous;
    return !before.length ||
           order_compare(batch->order, before, item_of(batch, index)) < !batch->order->unique;
}

static uint64_t check_part(task_part part, void *scratch) {
    (void)scratch;
    checking *const checking = part.context;
    part = task_share(part, PART);
    for (size_t i = part.first; i < part.first + part.count; i++) {
        if (!follows(checking, i)) {
            lower_to(&checking->first_wrong, i);
            break;
        }
    }
    return 0;
}

static void check_spans(task_part part, recasm_move *move) {
    reads_items(move, ((const checking *)part.context)->batch);
}

bool sorter_check(sorter *sorter, disorder *found) {
    static const task checking_task = {TASK_RULE("check"), check_part, check_spans, 0};
    batch *const batch = &sorter->batch;
    checking checking = {batch, {0}, SIZE_MAX};
    region kept = {0};
    probe probe = {0};
    *found = (disorder){0};
    while (
        input_load(&sorter->input, batch, smaller(sorter->budget, BATCH_BYTES)) && batch->count &&
        batch_index(batch, &probe) &&
        batch_run(batch, &checking_task, &checking, batch->count, parts_of(batch->count, PART))) {
        input_note_warning(&sorter->input, batch);
        const size_t wrong = atomic_load(&checking.first_wrong);
        if (wrong != SIZE_MAX) {
            size_t index = 0;
            found->number = input_locate(&sorter->input, wrong, &index);
            if (batch->form == RECORDS)
                found->line = line_content(batch->order, item_of(batch, wrong));
            break;
        }
        const slice last = item_of(batch, batch->count - 1);
        if (!region_reserve(sorter->job, &kept, last.length))
            break;
        checking.previous = (slice){memcpy(kept.bytes, last.bytes, last.length), last.length};
    }
    region_free(sorter->job, &kept);
    return !job_failed(sorter->job);
}
