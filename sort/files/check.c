/* -c and -C: whether the input is sorted already. Agents compare neighbours, a batch at a time. */
#include "sort/files/sorter.h"

#include "sort/files/work.h"

enum { BATCH_BYTES = 16 << 20, PART = 8 << 10 };

typedef struct {
    const batch *batch;
    const order *order;
    slice previous; /* the last item of the batch before */
    _Atomic size_t first_wrong;
} checking;

static slice item_of(const batch *batch, size_t index) {
    const size_t width = batch->order->format.width;
    return batch->form == KEYS ? (slice){(const char *)batch->items + index * width, width}
                               : line_of(batch, ((const recasm_pair *)batch->items)[index]);
}

/* The words spare most comparisons, if they are for this order and are more than a forecast. */
static bool follows(const checking *checking, size_t index) {
    const batch *const batch = checking->batch;
    const recasm_pair *const records = batch->items;
    if (index && batch->form == PAIRS && !checking->order->keys->collated &&
        checking->order == batch->order && records[index - 1].key.u < records[index].key.u)
        return true;
    const slice before = index ? item_of(batch, index - 1) : checking->previous;
    return !before.length ||
           order_compare(checking->order, before, item_of(batch, index)) < !checking->order->unique;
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

/* The index of the first item that is out of `order`, or SIZE_MAX. */
static size_t first_wrong(const batch *batch, const order *order, slice previous) {
    static const task checking_task = {TASK_RULE("check"), check_part, check_spans, 0};
    checking checking = {batch, order, previous, SIZE_MAX};
    batch_run(batch, &checking_task, &checking, batch->count, parts_of(batch->count, PART));
    return atomic_load(&checking.first_wrong);
}

static bool is_in_order_of(const sorter *sorter, const sort_locale *locale, slice previous) {
    order other = sorter->request->order;
    order_set_locale(&other, locale);
    return first_wrong(&sorter->batch, &other, previous) == SIZE_MAX;
}

static bool load_batch(sorter *sorter) {
    input *const input = &sorter->input;
    batch *const batch = &sorter->batch;
    if (!input_load(input, batch, smaller(sorter->budget, BATCH_BYTES)) || !batch->count ||
        !input_survey(input, batch))
        return false;
    /* A batch is checked at once, so it cannot wait for a later cell to settle its column. */
    const warning *const ambiguity = input_ambiguity(input);
    return ambiguity ? input_refuse(input, ambiguity) : batch_index(batch);
}

bool sorter_check(sorter *sorter, const sort_locale *other, disorder *found) {
    batch *const batch = &sorter->batch;
    region kept = {0};
    slice previous = {0};
    *found = (disorder){0};
    while (load_batch(sorter)) {
        input_note_warning(&sorter->input, batch);
        const size_t wrong = first_wrong(batch, batch->order, previous);
        if (wrong != SIZE_MAX) {
            found->number = input_locate(&sorter->input, batch, wrong, &(size_t){0});
            if (!batch->order->format.width) {
                found->line = line_content(batch->order, item_of(batch, wrong));
                found->suits_other = other && is_in_order_of(sorter, other, previous);
            }
            break;
        }
        const slice last = item_of(batch, batch->count - 1);
        if (!region_reserve(sorter->job, &kept, last.length))
            break;
        previous = (slice){memcpy(kept.bytes, last.bytes, last.length), last.length};
    }
    region_free(sorter->job, &kept);
    return !job_failed(sorter->job);
}
