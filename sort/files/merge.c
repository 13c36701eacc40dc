#include "sort/files/merge.h"

#include "sort/files/work.h"

enum {
    LEAST_WINDOW = 2 << 10,
    FAIR_WINDOW = 32 << 10, /* below this, a second pass is cheaper than so many small reads */
    ROUND_PER_THREAD = 4 << 20
};

size_t merge_demand(size_t budget, size_t longest) {
    const size_t window = larger(clamped(budget / 64, LEAST_WINDOW, FAIR_WINDOW), 2 * longest);
    return smaller(2 * window, budget / 2); /* as much again is for sorting what it holds */
}

bool merge_open(merge *merge, batch *batch, size_t budget, size_t count) {
    *merge =
        (struct merge){batch, budget, job_alloc(batch->job, count, sizeof(window), "a merge"), 0};
    if (!merge->windows)
        return false;
    const size_t in_cache = (size_t)recasm_threads(batch->job->runtime) * ROUND_PER_THREAD;
    const size_t total = smaller(budget / 2, larger(in_cache, count * 2 * FAIR_WINDOW));
    const size_t capacity = larger(total / larger(count, 1), LEAST_WINDOW) / MARGIN * MARGIN;
    for (; merge->count < count; merge->count++) {
        const size_t base = merge->count * capacity;
        merge->windows[merge->count] = (window){.base = base,
                                                .capacity = capacity,
                                                .begin = base,
                                                .whole = base,
                                                .end = base,
                                                .input = SIZE_MAX};
    }
    batch->used = count * capacity;
    return region_reserve(batch->job, &batch->text, batch->used);
}

void merge_close(merge *merge) {
    for (size_t i = 0; i < merge->count; i++)
        source_close(&merge->windows[i].source);
    job_free(merge->batch->job, merge->windows, merge->count, sizeof(window));
}

static bool is_starved(const window *window) {
    return window->begin == window->whole && !source_ended(&window->source);
}

static uint64_t refill(task_part part, void *scratch) {
    (void)scratch;
    const merge *const merge = part.context;
    const order *const order = merge->batch->order;
    window *const window = &merge->windows[part.index];
    char *const text = merge->batch->text.bytes;
    const size_t left = window->end - window->begin;
    if (source_ended(&window->source) || (left > window->capacity / 2 && !is_starved(window)))
        return 0;
    memmove(text + window->base, text + window->begin, left);
    window->begin = window->base;
    window->end = window->base + left;
    window->end += source_read(&window->source, text + window->end, window->capacity - left);
    window->whole = window->end;
    if (!order->format.width)
        window->whole =
            (size_t)(line_start(text + window->begin, text + window->end, order->terminator) -
                     text);
    return 0;
}

static void refill_spans(task_part part, recasm_move *move) {
    const merge *const merge = part.context;
    window *const window = &merge->windows[part.index];
    recasm_writes(move, window, sizeof *window);
    recasm_writes(move, merge->batch->text.bytes + window->base, window->capacity);
}

/* For a line that does not fit. The later windows move up. */
static bool widen(merge *merge, window *narrow) {
    batch *const batch = merge->batch;
    const size_t more = narrow->capacity / 2 / MARGIN * MARGIN;
    if (!region_reserve(batch->job, &batch->text, batch->used + more))
        return false;
    for (window *later = merge->windows + merge->count - 1; later > narrow; later--) {
        char *const held = batch->text.bytes + later->begin;
        memmove(held + more, held, later->end - later->begin);
        later->base += more;
        later->begin += more;
        later->whole += more;
        later->end += more;
    }
    narrow->capacity += more;
    batch->used += more;
    return true;
}

bool merge_refill(merge *merge) {
    static const task refilling = {TASK_RULE("refill"), refill, refill_spans, 0};
    for (bool starved = true; starved;) {
        for (window *window = merge->windows; window < merge->windows + merge->count; window++)
            if (is_starved(window) &&
                window->end - window->begin + least_read(&merge->batch->order->format) >
                    window->capacity &&
                !widen(merge, window))
                return false;
        if (!batch_run(merge->batch, &refilling, merge, 0, merge->count))
            return false;
        starved = false;
        for (size_t i = 0; i < merge->count; i++)
            starved |= is_starved(&merge->windows[i]);
    }
    return true;
}

static slice held_by(const merge *merge, const window *window, size_t end) {
    return (slice){merge->batch->text.bytes + window->begin, end - window->begin};
}

/* Cuts each window after about `reach` bytes. Returns the one that has more to come and whose last
 * item, the splitter, is the least; or NULL if none has more. */
static const window *choose_splitter(const merge *merge, size_t reach, slice *splitter) {
    const order *const order = merge->batch->order;
    const window *least = NULL;
    for (window *window = merge->windows; window < merge->windows + merge->count; window++) {
        const slice items = held_by(merge, window, window->whole);
        window->cut = window->whole;
        if (!items.length || (items.length <= reach && source_ended(&window->source)))
            continue;
        const slice last = item_at(order, items, smaller(reach, items.length - 1));
        window->cut = (size_t)(last.bytes + last.length - merge->batch->text.bytes);
        if (!least || order_compare(order, last, *splitter) < 0) {
            least = window;
            *splitter = last;
        }
    }
    return least;
}

/* Equals of the splitter in later windows must wait for those that its own source has yet to give,
 * unless they are duplicates, which have to meet in one batch. */
static bool fill_batch(const merge *merge, size_t reach) {
    batch *const batch = merge->batch;
    slice splitter = {0};
    const window *const least = choose_splitter(merge, reach, &splitter);
    batch_clear(batch);
    for (window *window = merge->windows; window < merge->windows + merge->count; window++) {
        if (least && window != least)
            window->cut =
                window->begin + items_before(batch->order, held_by(merge, window, window->cut),
                                             splitter, window < least || batch->order->unique);
        if (!batch_add(batch, window->begin, window->begin, window->cut))
            return false;
    }
    return batch_count(batch, 0);
}

bool merge_sorted(merge *merge, sink *sink) {
    batch *const batch = merge->batch;
    batch->inspects = false;
    size_t reach = merge->budget;
    while (merge_refill(merge) && fill_batch(merge, reach) && batch->count) {
        /* Where lines are very short, their records would outgrow the budget. */
        const size_t records = batch->count * batch_overhead(batch);
        if (records > merge->budget / 2 && reach > least_read(&batch->order->format)) {
            reach = smaller(reach, batch->bytes) / 2;
            continue;
        }
        if (records < merge->budget / 4)
            reach = smaller(2 * reach, merge->budget);
        if (!batch_sort(batch) || !batch_write(batch, sink))
            return false;
        for (size_t i = 0; i < merge->count; i++)
            merge->windows[i].begin = merge->windows[i].cut;
    }
    return !job_failed(batch->job);
}
