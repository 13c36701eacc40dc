#include "sort/files/batch.h"

#include "sort/files/integers.h"
#include "sort/files/refine.h"
#include "sort/files/warning.h"
#include "sort/files/work.h"

enum { STRIPE_BYTES = 128 << 10 };

void batch_clear(batch *batch) {
    batch->stripe_count = batch->count = batch->bytes = 0;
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

bool batch_run(const batch *batch, const task *task, void *context, size_t count, size_t parts) {
    const region *const regions[] = {&batch->text, &batch->stripes, &batch->slots};
    for (size_t i = 0; parts && i < sizeof regions / sizeof *regions; i++)
        if (regions[i]->bytes)
            recasm_job_buffer(batch->job, regions[i]->bytes, regions[i]->capacity,
                              RECASM_BUFFER_SCRATCH);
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

/* Lays out the table of long lines, and then the items. */
static bool reserve_items(batch *batch) {
    const size_t table = parts_of(batch->used + MARGIN, MARGIN) * MARGIN;
    const size_t entries = batch->used / LONG_LINE + 1;
    const size_t items = table + parts_of(entries * sizeof(size_t), MARGIN) * MARGIN;
    if (!region_reserve(batch->job, &batch->text, items + batch->count * item_size(batch)))
        return false;
    batch->long_lengths = (size_t *)(batch->text.bytes + table);
    batch->items = batch->text.bytes + items;
    return true;
}

static uint64_t collect_keys(task_part part, void *scratch) {
    (void)scratch;
    const batch *const batch = part.context;
    const stripe *const stripe = stripe_at(batch, part.index);
    memcpy((char *)batch->items + stripe->first * batch->order->format.width,
           batch->text.bytes + stripe->begin, stripe->end - stripe->begin);
    return 0;
}

static void collect_spans(task_part part, recasm_move *move) {
    stripe_spans(move, part.context, part.index);
}

static bool index_keys(batch *batch) {
    static const task collecting = {TASK_RULE("collect"), collect_keys, collect_spans, 0};
    batch->form = KEYS;
    batch->items = batch->text.bytes;
    if (!batch->count || stripe_at(batch, batch->stripe_count - 1)->end == batch->bytes)
        return true;
    return reserve_items(batch) && batch_run(batch, &collecting, batch, 0, batch->stripe_count);
}

typedef struct {
    batch *batch;
    const probe *probe;
} indexing;

static uint64_t index_lines(task_part part, void *scratch) {
    (void)scratch;
    batch *const batch = ((const indexing *)part.context)->batch;
    const probe probe = *((const indexing *)part.context)->probe;
    const order *const order = batch->order;
    const stripe stripe = *stripe_at(batch, part.index);
    const char *const text = batch->text.bytes;
    recasm_pair *const records = batch->items;
    line_splitter lines;
    split_stripe(&lines, batch, &stripe);
    bool inspects = batch->inspects && stripe.first < atomic_load(&batch->first_misread);
    const slice all = {lines.start, (size_t)(text + stripe.end - lines.start)};
    const bool in_full = inspects && needs_full_inspection(order, all, stripe.crlf);
    for (size_t i = stripe.first; i < stripe.first + stripe.count; i++) {
        const slice line = next_line(&lines);
        const size_t offset = (size_t)(line.bytes - text);
        warning_cause cause = WARN_NONE;
        records[i].key.u = probe_word(order, &probe, line, &cause);
        records[i].payload.u = offset << LENGTH_WIDTH | smaller(line.length, LONG_LINE);
        if (line.length >= LONG_LINE)
            batch->long_lengths[offset / LONG_LINE] = line.length;
        if (inspects && (cause || in_full) && inspect_line(order, line, stripe.crlf)) {
            lower_to(&batch->first_misread, i);
            inspects = false;
        }
    }
    return 0;
}

static uint64_t index_records(task_part part, void *scratch) {
    (void)scratch;
    const batch *const batch = ((const indexing *)part.context)->batch;
    const probe probe = *((const indexing *)part.context)->probe;
    const stripe stripe = *stripe_at(batch, part.index);
    const size_t width = batch->order->format.width;
    recasm_pair *record = (recasm_pair *)batch->items + stripe.first;
    for (size_t offset = stripe.begin; offset < stripe.end; offset += width, record++) {
        const slice bytes = {batch->text.bytes + offset, width};
        record->key.u = probe_word(batch->order, &probe, bytes, &(warning_cause){WARN_NONE});
        record->payload.u = offset << LENGTH_WIDTH | width;
    }
    return 0;
}

static void record_spans(task_part part, recasm_move *move) {
    stripe_spans(move, ((const indexing *)part.context)->batch, part.index);
}

/* Only the first line of a stripe can be long. */
static void index_spans(task_part part, recasm_move *move) {
    const batch *const batch = ((const indexing *)part.context)->batch;
    const stripe *const stripe = stripe_at(batch, part.index);
    stripe_spans(move, batch, part.index);
    line_splitter lines;
    split_stripe(&lines, batch, stripe);
    const size_t offset = (size_t)(lines.start - batch->text.bytes);
    if (stripe->count && next_line(&lines).length >= LONG_LINE)
        recasm_writes(move, &batch->long_lengths[offset / LONG_LINE], sizeof(size_t));
}

/* The first line of a file is often a header, so the samples come from further in. */
static probe first_probe(batch *batch) {
    const size_t width = batch->order->format.width;
    probe probe = {.key = batch->order->keys};
    for (size_t i = 0; batch->stripe_count > PROBE_SAMPLES && i < PROBE_SAMPLES; i++) {
        const stripe *const stripe =
            stripe_at(batch, 1 + (batch->stripe_count - 1) * i / PROBE_SAMPLES);
        if (stripe->count)
            probe_sample(batch->order, &probe,
                         width ? (slice){batch->text.bytes + stripe->begin, width}
                               : batch_line(batch, stripe->first),
                         batch->prefix);
    }
    return probe;
}

bool batch_index(batch *batch, probe *probe) {
    static const task indexing_task = {TASK_RULE("index"), index_lines, index_spans, 0};
    static const task records_task = {TASK_RULE("index"), index_records, record_spans, 0};
    atomic_store(&batch->first_misread, SIZE_MAX);
    if (is_bare(&batch->order->format))
        return index_keys(batch);
    batch->form = PAIRS;
    if (!reserve_items(batch))
        return false;
    *probe = first_probe(batch);
    return batch_run(batch, batch->order->format.width ? &records_task : &indexing_task,
                     &(indexing){batch, probe}, 0, batch->stripe_count);
}

static bool sort_bare(batch *batch, recasm_type type) {
    return recasm_sort(batch->job, batch->algorithm, type, batch->items, batch->count) == RECASM_OK;
}

bool batch_sort(batch *batch) {
    if (integers_may_do(batch->order)) {
        batch->form = INTEGERS;
        if (reserve_items(batch) && integers_parse(batch))
            return sort_bare(batch, RECASM_I64);
    }
    probe probe = {0};
    if (!batch_index(batch, &probe))
        return false;
    return batch->form == KEYS ? sort_bare(batch, batch->order->format.type)
                               : refine_all(batch, &probe);
}
