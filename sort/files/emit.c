/* Writing a sorted batch.
 *
 * The output is cut into pieces, and goes out in waves: while one agent writes the pieces of a
 * wave, others fill those of the next. So any file will do, a pipe too, and writers never queue for
 * the lock that the system holds on a file. */
#include "sort/files/batch.h"

#include "sort/files/integers.h"
#include "sort/files/work.h"

enum {
    WAVE = 16,
    LEAST_SLOT = 4 << 10,
    LEAST_COMPRESSED_SLOT = 64 << 10,
    MOST_SLOT = 256 << 10,
    AHEAD = 32
};

typedef struct {
    size_t first, end; /* of the items, in the order of output */
    char *slot;
    slice filled;
    size_t taken; /* the bytes for which `filled` stands, or 0 if it is a line as it was read */
} piece;

typedef struct {
    piece pieces[WAVE];
    size_t count;
} wave;

typedef struct {
    const batch *batch;
    sink *sink;
    wave *filling, *writing;
    size_t stride; /* of the slots: filling one may scribble on its margin */
} emitter;

/* Only a line that is a piece by itself may be longer than a slot. */
static size_t piece_end(const batch *batch, sink *sink, size_t slot_bytes, size_t first) {
    if (batch->form != PAIRS) {
        const size_t size = batch->form == KEYS ? batch->order->format.width : INTEGER_BYTES;
        return smaller(first + slot_bytes / size, batch->count);
    }
    const recasm_pair *const records = batch->items;
    size_t end = first;
    size_t longest = line_of(batch, records[first]).length;
    for (size_t bytes = 0; end < batch->count; end++) {
        const size_t length = records[end].payload.u & LONG_LINE;
        bytes += length;
        if (bytes > slot_bytes)
            break;
        longest = larger(longest, length);
    }
    sink->longest = larger(sink->longest, longest);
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
    const size_t count = batch->count;
    const char *const keys = batch->items;
    for (size_t i = piece->first, end = piece->end; i < end; i++) {
        const char *const key = keys + (reverse ? count - 1 - i : i) * width;
        memcpy(to, key, width);
        to +=
            unique && i && memcmp(key, reverse ? key + width : key - width, width) == 0 ? 0 : width;
    }
    return to;
}

static char *fill_keys(const emitter *emitter, const piece *piece, char *to) {
    const batch *const batch = emitter->batch;
    const order *const order = batch->order;
    char *const end = order->format.width == 4 ? gather_keys(batch, piece, 4, order->reverse, to)
                                               : gather_keys(batch, piece, 8, order->reverse, to);
    return emitter->sink->is_final ? to + keys_to_stored(&order->format, to, (size_t)(end - to))
                                   : end;
}

static char *fill_integers(const batch *batch, const piece *piece, int64_t *values, char *to) {
    const char *const end =
        gather_keys(batch, piece, sizeof *values, batch->order->keys->reverse, (char *)values);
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

static uint64_t emit(task_part part, void *scratch) {
    const emitter *const emitter = part.context;
    if (part.index > 0) {
        fill(emitter, &emitter->filling->pieces[part.index - 1], scratch);
        return 0;
    }
    for (size_t i = 0; i < emitter->writing->count; i++) {
        const piece *const piece = &emitter->writing->pieces[i];
        if (!(piece->taken ? sink_put(emitter->sink, piece->filled, piece->taken)
                           : sink_write(emitter->sink, piece->filled)))
            break;
    }
    return 0;
}

static void emit_spans(task_part part, recasm_move *move) {
    const emitter *const emitter = part.context;
    if (part.index > 0) {
        piece *const piece = &emitter->filling->pieces[part.index - 1];
        reads_items(move, emitter->batch);
        recasm_writes(move, piece, sizeof *piece);
        recasm_writes(move, piece->slot, emitter->stride);
        return;
    }
    for (size_t i = 0; i < emitter->writing->count; i++) {
        const slice filled = emitter->writing->pieces[i].filled;
        recasm_reads(move, filled.bytes, filled.length);
    }
}

bool batch_write(batch *batch, sink *sink) {
    static const task emitting = {TASK_RULE("write"), emit, emit_spans, MOST_SLOT};
    static const task compressing = {TASK_RULE("compress"), emit, emit_spans,
                                     (size_t)2 * MOST_SLOT};
    const size_t least = sink->codec ? LEAST_COMPRESSED_SLOT : LEAST_SLOT;
    const size_t slot_bytes = clamped(batch->bytes / WAVE / 8, least, MOST_SLOT) / 64 * 64;
    const size_t stride = (sink->codec ? codec_bound(slot_bytes) / 64 * 64 : slot_bytes) + MARGIN;
    if (!region_reserve(batch->job, &batch->slots, 2 * WAVE * stride))
        return false;
    wave waves[2] = {0};
    size_t next = 0;
    for (size_t turn = 0; next < batch->count || waves[!turn].count; turn = !turn) {
        emitter emitter = {batch, sink, &waves[turn], &waves[!turn], stride};
        wave *const wave = emitter.filling;
        for (wave->count = 0; wave->count < WAVE && next < batch->count; wave->count++) {
            char *const slot = batch->slots.bytes + (turn * WAVE + wave->count) * stride;
            wave->pieces[wave->count] =
                (piece){next, piece_end(batch, sink, slot_bytes, next), slot, {0}, 0};
            next = wave->pieces[wave->count].end;
        }
        if (!batch_run(batch, sink->codec ? &compressing : &emitting, &emitter, 0, 1 + wave->count))
            return false;
    }
    return true;
}
