#include "sort/files/batch.h"

#include "sort/files/work.h"

enum { STRIPE_BYTES = 128 << 10 };

void batch_clear(batch *batch) {
    batch->stripe_count = batch->count = batch->kept = batch->bytes = 0;
}

void batch_free(batch *batch) {
    region_free(batch->job, &batch->text);
    region_free(batch->job, &batch->stripes);
    region_free(batch->job, &batch->slots);
    batch_clear(batch);
    batch->used = 0;
}

bool batch_add(batch *batch, size_t floor, size_t begin, size_t end) {
    const size_t width = larger(batch->order->format.width, 1);
    const size_t size = parts_of(STRIPE_BYTES, width) * width;
    const size_t count = batch->stripe_count + parts_of(end - begin, size);
    if (!region_reserve(batch->job, &batch->stripes, count * sizeof(stripe)))
        return false;
    batch->bytes += end - begin;
    for (; begin < end; begin += size)
        *stripe_at(batch, batch->stripe_count++) = (stripe){
            .begin = begin, .end = smaller(begin + size, end), .floor = floor, .crlf = batch->crlf};
    return true;
}

slice batch_line(const batch *batch, size_t index) {
    const stripe *stripe = stripe_at(batch, 0);
    while (index >= stripe->first + stripe->count)
        stripe++;
    line_splitter lines;
    split_stripe(&lines, batch, stripe);
    for (size_t i = stripe->first; i < index; i++)
        next_line(&lines);
    return next_line(&lines);
}

void batch_register(const batch *batch) {
    const region *const regions[] = {&batch->text, &batch->stripes, &batch->slots};
    for (size_t i = 0; i < LENGTH(regions); i++)
        if (regions[i]->bytes)
            recasm_job_buffer(batch->job, regions[i]->bytes, regions[i]->capacity,
                              RECASM_BUFFER_SCRATCH);
}

bool batch_run(const batch *batch, const task *task, void *context, size_t count, size_t parts) {
    if (parts)
        batch_register(batch);
    return in_parallel(batch->job, task, context, count, parts);
}

void stripe_spans(recasm_move *move, const batch *batch, size_t index) {
    const stripe *const stripe = stripe_at(batch, index);
    const size_t size = item_size(batch);
    reads_text(move, batch);
    recasm_writes(move, (char *)batch->items + stripe->first * size, stripe->count * size);
}

/* The part's count says how many of the last stripes are new. */
static stripe *counted_stripe(task_part part) {
    const batch *const batch = part.context;
    return stripe_at(batch, batch->stripe_count - part.count + part.index);
}

static void count_spans(task_part part, recasm_move *move) {
    reads_text(move, part.context);
    recasm_writes(move, counted_stripe(part), sizeof(stripe));
}

static uint64_t count_lines(task_part part, void *scratch) {
    (void)scratch;
    const batch *const batch = part.context;
    stripe *const stripe = counted_stripe(part);
    stripe->count = count_byte(batch->text.bytes + stripe->begin, stripe->end - stripe->begin,
                               batch->order->terminator);
    return 0;
}

bool batch_count(batch *batch, size_t first_stripe) {
    static const task counting = {TASK_RULE("count"), count_lines, count_spans, 0};
    const size_t width = batch->order->format.width;
    const size_t fresh = batch->stripe_count - first_stripe;
    if (!width && !batch_run(batch, &counting, batch, fresh, fresh))
        return false;
    for (size_t i = first_stripe; i < batch->stripe_count; i++) {
        stripe *const stripe = stripe_at(batch, i);
        if (width)
            stripe->count = (stripe->end - stripe->begin) / width;
        stripe->first = batch->count;
        batch->count += stripe->count;
    }
    return true;
}

size_t batch_overhead(const batch *batch) {
    const size_t width = is_bare(&batch->order->format) ? batch->order->format.width : 0;
    const size_t element = width ? width : sizeof(recasm_pair);
    const size_t spare = batch->algorithm == RECASM_MERGESORT ? element : parts_of(element, 7);
    return (width ? 0 : element) + spare;
}
