#include "sort/files/input.h"

#include "sort/files/work.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

/* A step of reading is counted while it is still in cache. */
enum { STEP_PER_THREAD = 4 << 20 };

/* The first input that is opened settles the format. */
static bool agree_on_format(input *input, const source *source) {
    key_format *const settled = &input->request->order.format;
    const key_format *const found = &source->format;
    if (found->width && input->request->needs_lines)
        return refuse(
            input->job, source->name,
            "it holds binary keys, and -k, -t, -b, -f, -h, -z and --header are for lines");
    if (input->has_format && strcmp(found->descr, settled->descr) != 0)
        return refuse(input->job, source->name,
                      "a .npy array can be sorted only with others of its type and byte order");
    if (!input->has_format && settled->width &&
        (found->type != settled->type || found->stored_width != settled->width))
        return refuse(input->job, source->name, "the .npy array is not of the given --type");
    input->has_format = true;
    *settled = *found;
    return true;
}

static bool open_source(input *input, size_t index, source *source) {
    const request *const request = input->request;
    *source = (struct source){.job = input->job,
                              .name = request->inputs[index],
                              .terminator = request->order.terminator,
                              .raw = request->raw};
    if (!*request->order.format.descr)
        source->format = request->order.format;
    if (!source_open(source) || !agree_on_format(input, source))
        return false;
    input->marked |= index == 0 && source->encoding != TEXT_UNMARKED;
    return true;
}

static slice take_line(const order *order, slice *lines) {
    slice line = line_from(lines->bytes, order->terminator);
    lines->bytes += line.length;
    lines->length -= line.length;
    return line_content(order, line);
}

static bool same_lines(const order *order, slice a, slice b) {
    while (a.length && b.length)
        if (compare_text(take_line(order, &a), take_line(order, &b), false) != 0)
            return false;
    return a.length == b.length;
}

/* Its last line names the columns, and so should have the separator too. */
static void inspect_header(input *input, size_t index, const source *source, slice lines,
                           uint64_t count) {
    const order *const order = &input->request->order;
    const slice last = item_at(order, lines, lines.length - 1);
    const bool only = count == 1 && source->drained && source->pending.length == lines.length;
    const warning_cause cause =
        input->request->raw ? WARN_NONE : inspect_first_line(order, last, only);
    if (cause && !input->warning.cause)
        input->warning = warning_about(order, last, cause, index, count);
}

/* The first input with any lines gives the header. In later ones, only a repeat of it is left
 * out. */
static bool skip_header(input *input, size_t index, source *source) {
    order *const order = &input->request->order;
    uint64_t count = input->request->header_lines;
    const slice lines = source_peek(source, &count);
    order->crlf |= source->crlf;
    if (!input->header_length && lines.length) {
        if (!region_reserve(input->job, &input->header, lines.length))
            return false;
        memcpy(input->header.bytes, lines.bytes, lines.length);
        input->header_length = lines.length;
        inspect_header(input, index, source, lines, count);
    }
    if (same_lines(order, lines, (slice){input->header.bytes, input->header_length})) {
        source_skip(source, lines.length);
        input->files[index].skipped = count;
    }
    return !job_failed(input->job);
}

bool input_source(input *input, size_t index, source *source) {
    const input_file *const file = &input->files[index];
    if (!open_source(input, index, source))
        return false;
    if (input->shared && source->seekable)
        source_narrow(source, file->from, file->to, input->request->header_lines);
    else if (input->shared && read_at(input->job, source->name, source->file, &(char){0}, 1, 0))
        return refuse(input->job, source->name, "ranks can share only files whose size is known");
    return file->from > 0 ? !job_failed(input->job) : skip_header(input, index, source);
}

/* Opening a named pipe twice would lose its writer. */
static bool is_stream(const char *name) {
    struct stat status;
    return strcmp(name, "-") == 0 ||
           (stat(name, &status) == 0 && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode));
}

bool input_open(input *input, recasm_job *job, request *request) {
    *input = (struct input){.job = job, .request = request};
    input->files = job_alloc(job, request->input_count, sizeof(input_file), "the list of inputs");
    for (size_t i = 0; input->files && i < request->input_count && !job_failed(job); i++) {
        input->files[i] = (input_file){0};
        /* Or else the next file that we open would pass for it. */
        if (strcmp(request->inputs[i], "-") == 0 && fcntl(STDIN_FILENO, F_GETFD) < 0)
            return cannot(job, "read", "standard input");
        source source = {0};
        if (!is_stream(request->inputs[i]) && open_source(input, i, &source) && source.seekable) {
            source_learn_ends(&source);
            request->order.crlf |= source.crlf;
            input->files[i].size = source.end - source.start;
        } else {
            input->last_pipe = i;
        }
        source_close(&source);
    }
    return !job_failed(job);
}

bool input_may_turn_crlf(const input *input, size_t index) {
    const request *const request = input->request;
    const order *const order = &request->order;
    return index < input->last_pipe && !order->crlf && !request->raw && !order->format.width &&
           order->terminator == '\n';
}

bool input_share(input *input, size_t part, size_t parts) {
    const request *const request = input->request;
    uint64_t total = 0;
    for (size_t i = 0; i < request->input_count; i++) {
        if (is_stream(request->inputs[i]))
            return refuse(input->job, request->inputs[i], "ranks can share only regular files");
        total += input->files[i].size;
        source source = {0};
        if (request->header_lines && !input->header_length)
            input_source(input, i, &source);
        source_close(&source);
    }
    const uint64_t from = parts_of(total, parts) * part;
    const uint64_t to = from + parts_of(total, parts);
    uint64_t before = 0;
    for (input_file *file = input->files; file < input->files + request->input_count; file++) {
        file->from = clamped(from, before, before + file->size) - before;
        file->to = clamped(to, before, before + file->size) - before;
        file->skipped = 0;
        before += file->size;
    }
    input->shared = true;
    return !job_failed(input->job);
}

void input_close(input *input) {
    source_close(&input->source);
    region_free(input->job, &input->header);
    job_free(input->job, input->files, input->request->input_count, sizeof(input_file));
}

/* How much to read next: even if all its lines are empty, the budget is passed by only an eighth.
 */
static size_t step_size(const input *input, const batch *batch, size_t budget, size_t held) {
    const size_t least_item = larger(batch->order->format.width, 1);
    const size_t room = budget + budget / 8 - smaller(held, budget);
    size_t step = room / (least_item + batch_overhead(batch)) * least_item;
    if (!batch->count)
        step = larger(step, batch->used / 64); /* within a very long line */
    if (input->source.seekable) /* no item is decoded to more than 4 times its size */
        step = smaller(step, 4 * (input->source.end - input->source.at) + (32 << 10));
    return clamped(step, LEAST_READ, (size_t)recasm_threads(input->job->runtime) * STEP_PER_THREAD);
}

static bool read_step(input *input, batch *batch, size_t step) {
    if (!region_reserve(input->job, &batch->text, batch->used + step))
        return false;
    const size_t begin = batch->used;
    const size_t first_stripe = batch->stripe_count;
    const size_t before = batch->count;
    batch->used += source_read(&input->source, batch->text.bytes + begin, step);
    input->request->order.crlf |= input->source.crlf;
    if (!batch_add(batch, 0, begin, batch->used) || !batch_count(batch, first_stripe))
        return false;
    input->files[input->opened - 1].items += batch->count - before;
    return !job_failed(input->job);
}

/* The line that the last batch held only the beginning of. */
static void keep_unfinished(batch *batch) {
    char *const text = batch->text.bytes;
    size_t kept = 0;
    if (batch->used && !batch->order->format.width) {
        const char *const start = line_start(text, text + batch->used, batch->order->terminator);
        kept = (size_t)(text + batch->used - start);
        memmove(text, start, kept);
    }
    batch->used = kept;
    batch_clear(batch);
}

bool input_load(input *input, batch *batch, size_t budget) {
    input->items += batch->count;
    keep_unfinished(batch);
    for (;;) {
        const size_t held = batch->used + batch->count * batch_overhead(batch);
        if (input->opened && !source_ended(&input->source)) {
            if (held >= budget && batch->count)
                return true;
            if (!read_step(input, batch, step_size(input, batch, budget, held)))
                return false;
            continue;
        }
        source_close(&input->source);
        input->ended = input->opened == input->request->input_count;
        if (input->ended)
            return true;
        if (!input_source(input, input->opened++, &input->source))
            return false;
    }
}

uint64_t input_locate(const input *input, size_t item, size_t *index) {
    uint64_t number = input->items + item;
    for (*index = 0; number >= input->files[*index].items; ++*index)
        number -= input->files[*index].items;
    return input->files[*index].skipped + number + 1;
}

void input_note_warning(input *input, batch *batch) {
    const order *const order = batch->order;
    batch->inspects &= !input->warning.cause;
    if (!batch->inspects || batch->form != RECORDS || !batch->count)
        return;
    size_t item = 0;
    slice line = line_from(batch->text.bytes, order->terminator);
    const bool only = input->ended && batch->count == 1 && !input->shared;
    warning_cause cause = input->items ? WARN_NONE : inspect_first_line(order, line, only);
    if (!cause && (item = atomic_load(&batch->first_misread)) != SIZE_MAX) {
        line = batch->misread_line;
        cause = inspect_line(order, line);
    }
    if (!cause)
        return;
    size_t index = 0;
    const uint64_t number = input_locate(input, item, &index);
    input->warning = warning_about(order, line, cause, index, number);
    batch->inspects = false;
}
