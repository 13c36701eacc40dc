/* Writing a sorted batch, as one run.
 *
 * The items are first measured, a block at a time. That tells where in the output each block goes,
 * so a regular file is then written by many agents at once. Any other output, and one that is
 * compressed, goes out in waves of pieces: while one agent writes those of a wave, others fill
 * those of the next. */
#include "sort/files/batch.h"

#include "sort/files/integers.h"
#include "sort/files/work.h"

enum {
    BLOCK = 256,          /* items */
    MEASURED_BLOCKS = 64, /* by one agent */
    LEAST_WAVE = 16,
    MOST_WAVE = 64,
    LEAST_SLOT = 4 << 10,
    LEAST_COMPRESSED_SLOT = 64 << 10,
    MOST_SLOT = 256 << 10,
    LEAST_PLACED = 1 << 20, /* bytes: less is not worth writing in parallel */
    AHEAD = 32
};

typedef struct {
    uint64_t bytes; /* and once they are added up, those of the blocks before it */
    size_t longest;
} block;

typedef struct {
    size_t first, end; /* of the items, in the order of output */
    char *slot;
    slice filled;
    size_t taken; /* the bytes for which `filled` stands, or 0 if it is a line as it was read */
} piece;

typedef struct {
    piece pieces[MOST_WAVE];
    size_t count;
} wave;

typedef struct {
    const batch *batch;
    sink *sink;
    block *blocks; /* and one past the last */
    size_t block_count, slot_bytes;

    bool places;    /* pieces are written where they belong, in any order */
    size_t portion; /* the blocks that one agent then writes */
    sink reserved;  /* on the part of the file that they go to */

    size_t wave_size;
    size_t stride; /* of the slots: filling one may scribble on its margin */
    wave waves[2];
} emitter;

/* At most `limit`. Only a line that is a piece by itself may be longer than a slot. */
static size_t piece_end(const emitter *emitter, size_t first, size_t limit) {
    const batch *const batch = emitter->batch;
    if (batch->form != PAIRS) {
        const size_t size = batch->form == KEYS ? batch->order->format.width : INTEGER_BYTES;
        return smaller(first + emitter->slot_bytes / size, limit);
    }
    const uint64_t reach = emitter->blocks[first / BLOCK].bytes + emitter->slot_bytes;
    size_t end = first;
    while (end < limit && emitter->blocks[end / BLOCK + 1].bytes <= reach)
        end = smaller((end / BLOCK + 1) * BLOCK, limit);
    if (end > first)
        return end;
    const recasm_pair *const records = batch->items;
    for (size_t bytes = 0;
         end < limit && (bytes += records[end].payload.u & LONG_LINE) <= emitter->slot_bytes;)
        end++;
    return larger(end, first + 1);
}

static char *gather_lines(const batch *batch, const piece *piece, char *to) {
    const recasm_pair *const records = batch->items;
    const char *const text = batch->text.bytes;
    const size_t end = piece->end;
    for (size_t i = piece->first; i < end; i++) {
        prefetch_line(batch, records[smaller(i + AHEAD, end - 1)]);
        const char *const from = text + (records[i].payload.u >> LENGTH_WIDTH);
        const size_t length = records[i].payload.u & LONG_LINE;
        if (length <= 64) {
            /* Overlapping copies need no branch on the length, and stay in the line's cache
             * lines. */
            const size_t last = larger(length, 16) - 16;
            for (size_t at = 0; at < 64; at += 16)
                memcpy(to + smaller(at, last), from + smaller(at, last), 16);
        } else {
            memcpy(to, from, length);
        }
        to += length;
    }
    return to;
}

/* Keys and integers are sorted upwards, and read backwards for a reverse order. */
RECASM_INLINE char *gather_keys(const batch *batch, const piece *piece, size_t width, bool reverse,
                                char *to) {
    const bool unique = batch->order->unique;
    const size_t count = batch->kept;
    const char *const keys = batch->items;
    for (size_t i = piece->first, end = piece->end; i < end; i++) {
        const char *const key = keys + (reverse ? count - 1 - i : i) * width;
        memcpy(to, key, width);
        to +=
            unique && i && memcmp(key, reverse ? key + width : key - width, width) == 0 ? 0 : width;
    }
    return to;
}

/* Of KEYS or INTEGERS. */
static char *gather_bare(const batch *batch, const piece *piece, char *to) {
    const bool reverse = batch->form == KEYS ? batch->order->reverse : batch->order->keys->reverse;
    return item_size(batch) == 4 ? gather_keys(batch, piece, 4, reverse, to)
                                 : gather_keys(batch, piece, 8, reverse, to);
}

static char *fill_keys(const emitter *emitter, const piece *piece, char *to) {
    char *const end = gather_bare(emitter->batch, piece, to);
    return emitter->sink->is_final
               ? to + keys_to_stored(&emitter->batch->order->format, to, (size_t)(end - to))
               : end;
}

static char *fill_integers(const batch *batch, const piece *piece, int64_t *values, char *to) {
    const char *const end = gather_bare(batch, piece, (char *)values);
    return integers_format(batch->order, values, (size_t)((const int64_t *)end - values), to);
}

/* What is to be compressed into the slot is first gathered in the scratch, after any integers. */
static void fill(const emitter *emitter, piece *piece, char *scratch) {
    const batch *const batch = emitter->batch;
    if (batch->form == PAIRS && piece->end - piece->first == 1) {
        piece->filled = line_of(batch, ((const recasm_pair *)batch->items)[piece->first]);
        return;
    }
    char *const start = emitter->sink->codec ? scratch + MOST_SLOT / 2 : piece->slot;
    const char *const end = batch->form == PAIRS ? gather_lines(batch, piece, start)
                            : batch->form == KEYS
                                ? fill_keys(emitter, piece, start)
                                : fill_integers(batch, piece, (int64_t *)scratch, start);
    piece->taken = (size_t)(end - start);
    if (piece->taken)
        piece->filled = sink_encode(emitter->sink, start, piece->taken, piece->slot);
}

static bool put(sink *sink, const piece *piece) {
    return piece->taken ? sink_put(sink, piece->filled, piece->taken)
                        : sink_write(sink, piece->filled);
}

static void reads_blocks(recasm_move *move, const emitter *emitter) {
    reads_items(move, emitter->batch);
    recasm_reads(move, emitter->blocks, (emitter->block_count + 1) * sizeof(block));
}

/* Measuring */

static block measure_block(const emitter *emitter, piece items) {
    const batch *const batch = emitter->batch;
    const order *const order = batch->order;
    block found = {0};
    for (size_t i = items.first; batch->form == PAIRS && i < items.end; i++) {
        const size_t length = line_of(batch, ((const recasm_pair *)batch->items)[i]).length;
        found = (block){found.bytes + length, larger(found.longest, length)};
    }
    if (batch->form == PAIRS)
        return found;
    /* Unless some are left out, keys need not be gathered to be measured. */
    int64_t gathered[BLOCK];
    const size_t count =
        order->unique ? (size_t)(gather_bare(batch, &items, (char *)gathered) - (char *)gathered) /
                            item_size(batch)
                      : items.end - items.first;
    if (batch->form == KEYS)
        return (block){
            count * (emitter->sink->is_final ? order->format.stored_width : order->format.width),
            0};
    const int64_t *const values = (const int64_t *)batch->items +
                                  (order->keys->reverse ? batch->kept - items.end : items.first);
    return (block){integers_length(order, order->unique ? gathered : values, count), 0};
}

static uint64_t measure(task_part part, void *scratch) {
    (void)scratch;
    const emitter *const emitter = part.context;
    part = task_share(part, MEASURED_BLOCKS);
    for (size_t i = part.first; i < part.first + part.count; i++)
        emitter->blocks[i] = measure_block(
            emitter, (piece){i * BLOCK, .end = smaller((i + 1) * BLOCK, emitter->batch->kept)});
    return 0;
}

static void measure_spans(task_part part, recasm_move *move) {
    const emitter *const emitter = part.context;
    part = task_share(part, MEASURED_BLOCKS);
    reads_items(move, emitter->batch);
    recasm_writes(move, emitter->blocks + part.first, part.count * sizeof(block));
}

/* Writing in place */

static uint64_t write_portion(task_part part, void *scratch) {
    const emitter *const emitter = part.context;
    part = task_share(part, emitter->portion);
    sink own = emitter->reserved;
    own.written += emitter->blocks[part.first].bytes;
    const size_t limit = smaller((part.first + part.count) * BLOCK, emitter->batch->kept);
    for (size_t first = part.first * BLOCK; first < limit && !job_failed(own.job);) {
        piece piece = {first, piece_end(emitter, first, limit),
                       .slot = (char *)scratch + MOST_SLOT / 2};
        fill(emitter, &piece, scratch);
        put(&own, &piece);
        first = piece.end;
    }
    return 0;
}

static void portion_spans(task_part part, recasm_move *move) {
    reads_blocks(move, part.context);
}

/* Writing in waves. A part's `first` says which of the two is being filled. */

static uint64_t emit(task_part part, void *scratch) {
    emitter *const emitter = part.context;
    wave *const filling = &emitter->waves[part.first];
    const wave *const writing = &emitter->waves[!part.first];
    if (part.index > 0 && part.index <= filling->count)
        fill(emitter, &filling->pieces[part.index - 1], scratch);
    for (size_t i = 0;
         part.index == 0 && i < writing->count && put(emitter->sink, &writing->pieces[i]);)
        i++;
    return 0;
}

static void emit_spans(task_part part, recasm_move *move) {
    emitter *const emitter = part.context;
    wave *const filling = &emitter->waves[part.first];
    const wave *const writing = &emitter->waves[!part.first];
    if (part.index > 0 && part.index <= filling->count) {
        piece *const piece = &filling->pieces[part.index - 1];
        reads_items(move, emitter->batch);
        recasm_writes(move, piece, sizeof *piece);
        recasm_writes(move, piece->slot, emitter->stride);
    }
    for (size_t i = 0; part.index == 0 && i < writing->count; i++)
        recasm_reads(move, writing->pieces[i].filled.bytes, writing->pieces[i].filled.length);
}

/* The rule */

enum { OUTPUT, EMITTER, PHASE, NEXT, LOCATIONS };
/* What the agent does next. Each later phase is a wave. */
enum { MEASURE, PLAN };

static void plan(recasm_value *now, void *scratch) {
    (void)scratch;
    emitter *const emitter = now[EMITTER].p;
    uint64_t total = 0;
    for (block *at = emitter->blocks; at < emitter->blocks + emitter->block_count; at++) {
        emitter->sink->longest = larger(emitter->sink->longest, at->longest);
        total += at->bytes;
        at->bytes = total - at->bytes;
    }
    emitter->blocks[emitter->block_count].bytes = total;
    if (emitter->places)
        emitter->reserved = sink_reserve(emitter->sink, total);
}

static void cut_wave(recasm_value *now, void *scratch) {
    (void)scratch;
    emitter *const emitter = now[EMITTER].p;
    const size_t turn = now[PHASE].u % 2;
    wave *const wave = &emitter->waves[turn];
    for (wave->count = 0; wave->count < emitter->wave_size && now[NEXT].u < emitter->batch->kept;
         wave->count++) {
        char *const slot = emitter->batch->slots.bytes +
                           (turn * emitter->wave_size + wave->count) * emitter->stride;
        wave->pieces[wave->count] = (piece){
            now[NEXT].u, piece_end(emitter, now[NEXT].u, emitter->batch->kept), .slot = slot};
        now[NEXT].u = wave->pieces[wave->count].end;
    }
}

static void output_step(recasm_move *move) {
    static const task measuring = {TASK_RULE("measure"), measure, measure_spans, 0};
    static const task placing = {TASK_RULE("write"), write_portion, portion_spans,
                                 (size_t)2 * MOST_SLOT};
    static const task emitting = {TASK_RULE("write"), emit, emit_spans, MOST_SLOT};
    static const task compressing = {TASK_RULE("compress"), emit, emit_spans,
                                     (size_t)2 * MOST_SLOT};
    const recasm_value *const now = recasm_locations(move);
    emitter *const emitter = now[EMITTER].p;
    const task_part blocks = {emitter, 0, emitter->block_count, 0};
    const uint64_t next = now[PHASE].u + 1;
    recasm_set(move, PHASE, size_value(next));
    if (now[PHASE].u == MEASURE) {
        task_call(move, RECASM_DROP, &measuring, blocks, parts_of(blocks.count, MEASURED_BLOCKS));
    } else if (now[PHASE].u == PLAN) {
        recasm_writes(move, emitter->blocks, (blocks.count + 1) * sizeof(block));
        recasm_apply(move, plan, 0);
        if (emitter->places) {
            task_call(move, RECASM_DROP, &placing, blocks,
                      parts_of(blocks.count, emitter->portion));
            recasm_stop(move);
        }
    } else {
        const bool last = now[NEXT].u == emitter->batch->kept;
        reads_blocks(move, emitter);
        recasm_writes(move, &emitter->waves[next % 2], sizeof(wave));
        recasm_apply(move, cut_wave, 0);
        task_call(move, RECASM_DROP, emitter->sink->codec ? &compressing : &emitting,
                  (task_part){emitter, next % 2, 0, 0}, last ? 1 : 1 + emitter->wave_size);
        if (last)
            recasm_stop(move);
    }
}

static const recasm_rule output_rule = {"output", output_step,
                                        (const recasm_location[]){{"written", RECASM_INTEGER},
                                                                  {"batch", RECASM_POINTER},
                                                                  {"phase", RECASM_INTEGER},
                                                                  {"next", RECASM_INTEGER}},
                                        .count = LOCATIONS, .inputs = EMITTER};

/* The slots take a quarter as much as the text, within their bounds. */
bool batch_write(batch *batch, sink *sink) {
    emitter emitter = {batch, sink, .block_count = parts_of(batch->kept, BLOCK)};
    const size_t least = sink->codec ? LEAST_COMPRESSED_SLOT : LEAST_SLOT;
    const size_t most = sink->codec ? MOST_SLOT : MOST_SLOT / 2;
    emitter.places = batch->bytes >= LEAST_PLACED && sink_can_reserve(sink);
    emitter.slot_bytes =
        emitter.places ? MOST_SLOT : clamped(batch->bytes / LEAST_WAVE / 8, least, most) / 64 * 64;
    emitter.portion = larger(batch->count / BLOCK * MOST_SLOT / 8 * 7 / (batch->bytes + 1), 1);
    emitter.wave_size =
        emitter.places ? 0 : clamped(batch->bytes / emitter.slot_bytes / 8, LEAST_WAVE, MOST_WAVE);
    emitter.stride =
        (sink->codec ? codec_bound(emitter.slot_bytes) / 64 * 64 : emitter.slot_bytes) + MARGIN;
    const size_t slots = 2 * emitter.wave_size * emitter.stride;
    if (!region_reserve(batch->job, &batch->slots,
                        slots + (emitter.block_count + 1) * sizeof(block)))
        return false;
    emitter.blocks = (block *)(batch->slots.bytes + slots);
    batch_register(batch);
    recasm_run(batch->job, &output_rule, (recasm_value[]){recasm_pointer(&emitter)}, NULL);
    return !job_failed(batch->job);
}
