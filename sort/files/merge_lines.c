/* The merge of -m. One agent takes lines from a heap until a window runs dry. */
#include "sort/files/merge.h"

#include "sort/files/work.h"

enum { BUFFER_BYTES = 256 << 10 };

/* The first line of a window. */
typedef struct {
    uint64_t word;
    slice line;
    window *window;
} head;

typedef struct {
    const merge *merge;
    input *input;
    sink *sink;
    head *heap;
    size_t count;
    slice previous; /* the line that was written last */
} heap_merge;

static bool precedes(const order *order, const head *a, const head *b) {
    if (a->word != b->word)
        return a->word < b->word;
    const int difference = order_compare(order, a->line, b->line);
    return difference ? difference < 0 : a->window < b->window;
}

static void sift_down(const heap_merge *state, size_t at) {
    const order *const order = state->merge->batch->order;
    head *const heap = state->heap;
    const head moving = heap[at];
    for (size_t child = 2 * at + 1; child < state->count; at = child, child = 2 * at + 1) {
        child += child + 1 < state->count && precedes(order, &heap[child + 1], &heap[child]);
        if (!precedes(order, &heap[child], &moving))
            break;
        heap[at] = heap[child];
    }
    heap[at] = moving;
}

static head head_of(const heap_merge *state, window *window, bool in_full) {
    batch *const batch = state->merge->batch;
    const order *const order = batch->order;
    const slice line = line_from(batch->text.bytes + window->begin, order->terminator);
    warning_cause cause = WARN_NONE;
    const bool crlf = window->source.crlf;
    /* Nothing here would check a forecast of strcoll's order. */
    const uint64_t word =
        order->keys->collated ? 0 : probe_word(order, &(probe){.key = order->keys}, line, &cause);
    if (batch->inspects && (cause || in_full) && window->input != SIZE_MAX &&
        (cause = inspect_line(order, line, crlf))) {
        state->input->warning =
            warning_about(line_content(order, line), cause, window->input, window->lines + 1);
        batch->inspects = false;
    }
    return (head){word, line, window};
}

static bool put_line(const heap_merge *state, slice line, char *buffer, size_t *buffered) {
    state->sink->longest = larger(state->sink->longest, line.length);
    if (*buffered + line.length > BUFFER_BYTES) {
        if (!sink_write(state->sink, (slice){buffer, *buffered}))
            return false;
        *buffered = 0;
    }
    if (line.length > BUFFER_BYTES)
        return sink_write(state->sink, line);
    memcpy(buffer + *buffered, line.bytes, line.length);
    *buffered += line.length;
    return true;
}

/* Returns whether the windows' lines need a full inspection. */
static bool build_heap(heap_merge *state) {
    const merge *const merge = state->merge;
    const batch *const batch = merge->batch;
    bool in_full = false;
    state->count = 0;
    for (window *window = merge->windows; window < merge->windows + merge->count; window++) {
        const slice lines = {batch->text.bytes + window->begin, window->whole - window->begin};
        in_full = in_full || (batch->inspects &&
                              needs_full_inspection(batch->order, lines, window->source.crlf));
        if (lines.length)
            state->heap[state->count++] = head_of(state, window, in_full);
    }
    for (size_t i = state->count / 2; i-- > 0;)
        sift_down(state, i);
    return in_full;
}

static uint64_t take_lines(task_part part, void *buffer) {
    heap_merge *const state = part.context;
    const order *const order = state->merge->batch->order;
    const bool in_full = build_heap(state);
    size_t buffered = 0;
    for (; state->count; sift_down(state, 0)) {
        const slice line = state->heap->line;
        window *const window = state->heap->window;
        if (!order->unique || !state->previous.length ||
            order_compare(order, state->previous, line) != 0) {
            if (!put_line(state, line, buffer, &buffered))
                return 0;
            state->previous = line;
        }
        window->begin += line.length;
        window->lines++;
        if (window->begin < window->whole)
            *state->heap = head_of(state, window, in_full);
        else if (source_ended(&window->source))
            *state->heap = state->heap[--state->count];
        else
            break;
    }
    sink_write(state->sink, (slice){buffer, buffered});
    return 0;
}

static void take_spans(task_part part, recasm_move *move) {
    const heap_merge *const state = part.context;
    const merge *const merge = state->merge;
    reads_text(move, merge->batch);
    recasm_writes(move, merge->windows, merge->count * sizeof(window));
    recasm_writes(move, state->heap, merge->count * sizeof(head));
}

/* Every window holds its first line by now. What was merged before cannot be merged again. */
static bool learn_ends(const merge *merge, input *input) {
    order *const order = &input->request->order;
    const window *const end = merge->windows + merge->count;
    for (const window *window = merge->windows; window < end; window++) {
        if (window->source.crlf && input->merged_returns)
            return refuse(input->job, window->source.reader.name,
                          "its CRLF line ends change the order of lines that are merged already; "
                          "save it to a file first, or use --raw");
        order->crlf |= window->source.crlf;
    }
    if (!input_may_turn_crlf(input, end[-1].input))
        return true;
    for (const window *window = merge->windows; window < end; window++)
        input->merged_returns |= has_crlf(
            (slice){merge->batch->text.bytes + window->begin, window->whole - window->begin});
    return true;
}

bool merge_lines(merge *merge, input *input, sink *sink) {
    static const task merging = {TASK_RULE("merge"), take_lines, take_spans, BUFFER_BYTES};
    recasm_job *const job = input->job;
    head *const heap = job_alloc(job, merge->count, sizeof *heap, "a merge");
    heap_merge state = {merge, input, sink, heap, merge->count, {0}};
    region kept = {0};
    merge->batch->inspects &= !input->warning.cause;
    while (heap && state.count && merge_refill(merge) && learn_ends(merge, input) &&
           batch_run(merge->batch, &merging, &state, 0, 1)) {
        /* A refill would overwrite it. */
        if (merge->batch->order->unique && state.previous.length &&
            region_reserve(job, &kept, state.previous.length))
            state.previous.bytes = memmove(kept.bytes, state.previous.bytes, state.previous.length);
    }
    for (const window *window = merge->windows; window < merge->windows + merge->count; window++)
        input_note_end(input, window->input, &window->source);
    region_free(job, &kept);
    job_free(job, heap, merge->count, sizeof *heap);
    return !job_failed(job);
}
