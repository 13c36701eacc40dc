#include "sort/files/index.h"

#include "sort/files/warning.h"
#include "sort/files/work.h"

/* Lays out the table of long lines, and then the items. */
static bool reserve_items(batch *batch, size_t size) {
    const size_t table = parts_of(batch->used + MARGIN, MARGIN) * MARGIN;
    const size_t entries = batch->used / LONG_LINE + 1;
    const size_t items = table + parts_of(entries * sizeof(size_t), MARGIN) * MARGIN;
    if (!region_reserve(batch->job, &batch->text, items + batch->count * size))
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

static void item_spans(task_part part, recasm_move *move) {
    stripe_spans(move, part.context, part.index);
}

/* What an agent needs to make the records of one stripe's lines. */
typedef struct {
    batch *batch;
    probe probe;
    stripe stripe;
    line_splitter lines;
    bool inspects, in_full;
} indexing;

RECASM_INLINE void begin_stripe(indexing *self, batch *batch, size_t index) {
    self->batch = batch;
    self->probe = batch->first_probe.probe;
    self->stripe = *stripe_at(batch, index);
    split_stripe(&self->lines, batch, &self->stripe);
    self->inspects = batch->inspects && self->stripe.first < atomic_load(&batch->first_misread);
    const slice all = slice_between(self->lines.start, batch->text.bytes + self->stripe.end);
    self->in_full = self->inspects && needs_full_inspection(batch->order, all, self->stripe.crlf);
}

/* Of the batch's line number `index`. */
RECASM_INLINE recasm_pair record_of(indexing *self, slice line, size_t index) {
    batch *const batch = self->batch;
    const size_t offset = (size_t)(line.bytes - batch->text.bytes);
    warning_cause cause = WARN_NONE;
    const uint64_t word = probe_word(batch->order, &self->probe, line, &cause);
    if (line.length >= LONG_LINE)
        batch->long_lengths[offset / LONG_LINE] = line.length;
    if (self->inspects && (cause || self->in_full) &&
        inspect_line(batch->order, line, self->stripe.crlf)) {
        lower_to(&batch->first_misread, index);
        self->inspects = false;
    }
    return (recasm_pair){{.u = word},
                         {.u = offset << LENGTH_WIDTH | smaller(line.length, LONG_LINE)}};
}

static uint64_t index_lines(task_part part, void *scratch) {
    (void)scratch;
    indexing self;
    begin_stripe(&self, part.context, part.index);
    recasm_pair *const records = self.batch->items;
    for (size_t i = self.stripe.first; i < self.stripe.first + self.stripe.count; i++)
        records[i] = record_of(&self, next_line(&self.lines), i);
    return 0;
}

static uint64_t index_records(task_part part, void *scratch) {
    (void)scratch;
    const batch *const batch = part.context;
    const probe probe = batch->first_probe.probe;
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

/* Only the first line of a stripe can be long. */
static void index_spans(task_part part, recasm_move *move) {
    const batch *const batch = part.context;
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
                         batch->first_probe.room);
    }
    return probe;
}

/* Bare keys are sorted where they were read, unless there are gaps between them. */
static bool text_is_keys(const batch *batch) {
    return batch->form == KEYS &&
           (!batch->count || stripe_at(batch, batch->stripe_count - 1)->end == batch->bytes);
}

bool index_prepare(batch *batch) {
    atomic_store(&batch->first_misread, SIZE_MAX);
    batch->form = is_bare(&batch->order->format) ? KEYS : PAIRS;
    batch->kept = batch->count;
    batch->items = batch->text.bytes;
    if (!text_is_keys(batch) && !reserve_items(batch, item_size(batch)))
        return false;
    if (batch->form == PAIRS)
        batch->first_probe.probe = first_probe(batch);
    return true;
}

const task *index_task(const batch *batch) {
    static const task keys = {TASK_RULE("collect"), collect_keys, item_spans, 0};
    static const task records = {TASK_RULE("index"), index_records, item_spans, 0};
    static const task lines = {TASK_RULE("index"), index_lines, index_spans, 0};
    return text_is_keys(batch)          ? NULL
           : batch->form == KEYS        ? &keys
           : batch->order->format.width ? &records
                                        : &lines;
}

bool batch_index(batch *batch) {
    return index_prepare(batch) && (!index_task(batch) || batch_run(batch, index_task(batch), batch,
                                                                    0, batch->stripe_count));
}

/* Leaving out repeats. The lines that a part has met are in a cache of their records' payloads, two
 * to a hash. Forgetting one costs only time, since the sort drops what is left of the duplicates.
 */

enum {
    CACHE_BITS = 19,
    TAG_BITS = 12, /* of a line's hash, in place of the top of its length */
    LONGEST_CACHED = (1 << (LENGTH_WIDTH - TAG_BITS)) - 1,
    PART_LINES = 512 << 10,
    MOST_PARTS = 64,
    AT_ONCE = 32, /* lines, so that their cache misses overlap */
    TRIED_LINES = 8192,
    LEAST_REPEATS = 64 /* among those, which there are unless half a million lines are distinct */
};

typedef struct {
    slice line;
    uint64_t *slots; /* two */
    uint64_t mark;   /* the line's tag and length */
} lookup;

RECASM_INLINE lookup look_up(uint64_t *cache, unsigned bits, slice line) {
    uint64_t hash = line.length;
    size_t at = 0;
    for (; at + sizeof hash < line.length; at += sizeof hash)
        hash =
            ((hash << 23 | hash >> 41) ^ load_word(line.bytes + at)) * UINT64_C(0x9e3779b97f4a7c15);
    hash = recasm_mix_(hash ^ load_word(line.bytes + at) << (-line.length * 8 & 63));
    return (lookup){line, cache + (hash >> (65 - bits)) * 2,
                    (hash << (LENGTH_WIDTH - TAG_BITS) | line.length) & LONG_LINE};
}

/* The earlier line that this may repeat, or else itself. */
RECASM_INLINE const char *candidate(const char *text, lookup of) {
    const uint64_t found = of.slots[(of.slots[0] & LONG_LINE) != of.mark];
    return (found & LONG_LINE) == of.mark && of.line.length <= LONGEST_CACHED
               ? text + (found >> LENGTH_WIDTH)
               : of.line.bytes;
}

/* Remembers it if it is no repeat. */
RECASM_INLINE bool is_repeat(const char *text, lookup of) {
    const char *const earlier = candidate(text, of);
    if (earlier != of.line.bytes && memcmp(earlier, of.line.bytes, of.line.length) == 0)
        return true;
    if (of.line.length <= LONGEST_CACHED) {
        of.slots[1] = of.slots[0];
        of.slots[0] = (uint64_t)(of.line.bytes - text) << LENGTH_WIDTH | of.mark;
    }
    return false;
}

bool index_sees_repeats(const batch *batch, void *scratch) {
    const unsigned bits = 15;
    memset(scratch, 0, sizeof(uint64_t) << bits);
    size_t repeats = 0;
    for (const stripe *stripe = stripe_at(batch, 0);
         stripe < stripe_at(batch, batch->stripe_count) && stripe->first < TRIED_LINES; stripe++) {
        line_splitter lines;
        split_stripe(&lines, batch, stripe);
        for (size_t i = stripe->first; i < smaller(stripe->first + stripe->count, TRIED_LINES); i++)
            repeats += is_repeat(batch->text.bytes, look_up(scratch, bits, next_line(&lines)));
    }
    return repeats >= LEAST_REPEATS;
}

size_t distinct_parts(const batch *batch) {
    return smaller(clamped(batch->count / PART_LINES, 2, MOST_PARTS), batch->stripe_count);
}

static size_t first_stripe_of(const batch *batch, size_t part) {
    return batch->stripe_count * part / distinct_parts(batch);
}

/* The part's first stripe notes how many records it has kept. */
static uint64_t index_distinct(task_part part, void *scratch) {
    batch *const batch = part.context;
    const char *const text = batch->text.bytes;
    const size_t first = first_stripe_of(batch, part.index);
    recasm_pair *const records = (recasm_pair *)batch->items + stripe_at(batch, first)->first;
    size_t kept = 0;
    memset(scratch, 0, sizeof(uint64_t) << CACHE_BITS);
    for (size_t index = first; index < first_stripe_of(batch, part.index + 1); index++) {
        indexing self;
        begin_stripe(&self, batch, index);
        for (size_t done = 0; done < self.stripe.count; done += AT_ONCE) {
            const size_t count = smaller(self.stripe.count - done, AT_ONCE);
            lookup lookups[AT_ONCE];
            for (size_t i = 0; i < count; i++) {
                lookups[i] = look_up(scratch, CACHE_BITS, next_line(&self.lines));
                __builtin_prefetch(lookups[i].slots);
            }
            for (size_t i = 0; i < count; i++) {
                __builtin_prefetch(candidate(text, lookups[i]));
                __builtin_prefetch(candidate(text, lookups[i]) + lookups[i].line.length - 1);
            }
            for (size_t i = 0; i < count; i++)
                if (!is_repeat(text, lookups[i]))
                    records[kept++] =
                        record_of(&self, lookups[i].line, self.stripe.first + done + i);
        }
    }
    return stripe_at(batch, first)->kept = kept;
}

static void distinct_spans(task_part part, recasm_move *move) {
    const batch *const batch = part.context;
    const size_t first = first_stripe_of(batch, part.index);
    const size_t end = first_stripe_of(batch, part.index + 1);
    recasm_writes(move, &stripe_at(batch, first)->kept, sizeof(size_t));
    for (part.index = first; part.index < end; part.index++)
        index_spans(part, move);
}

const task distinct_task = {TASK_RULE("index"), index_distinct, distinct_spans,
                            sizeof(uint64_t) << CACHE_BITS};

void index_close_gaps(batch *batch) {
    recasm_pair *const records = batch->items;
    batch->kept = 0;
    for (size_t part = 0; part < distinct_parts(batch); part++) {
        const stripe *const first = stripe_at(batch, first_stripe_of(batch, part));
        memmove(records + batch->kept, records + first->first, first->kept * sizeof *records);
        batch->kept += first->kept;
    }
}
