#include "sort/files/input.h"

#include "sort/files/header.h"
#include "sort/files/names.h"
#include "sort/files/work.h"

#include <inttypes.h>
#include <sys/stat.h>

/* A step of reading is counted while it is still in cache. */
enum { STEP_PER_THREAD = 16 << 20, CSV_SAMPLE_BYTES = 32 << 10 };

/* Returns what is wrong, or NULL. */
static const char *check_format(const input *input, const source *source) {
    const request *const request = input->request;
    const key_format *const settled = &request->order.format;
    const key_format *const found = &source->format;
    if (found->width && request->needs_lines)
        return "it holds binary keys, and -k, -t, -z, --csv, --header and the orders of text are "
               "for lines";
    if (input->has_format)
        return strcmp(buffer_text(&source->descr), buffer_text(&input->descr)) != 0
                   ? "a .npy array can be sorted only with others of its type and byte order"
                   : NULL;
    if (found->npy && settled->width &&
        (found->records || settled->records || found->stored.offset ||
         found->type != settled->type || found->stored_width != settled->width))
        return "the .npy array is not of the given --type, and takes no --record-size";
    if (request->needs_names && !request->order.csv && !(found->npy && found->records))
        return "--by names a column of a table; use --csv, or give a structured .npy array";
    return NULL;
}

/* The first input that is opened settles the format. */
static bool agree_on_format(input *input, source *source) {
    const char *const fault = check_format(input, source);
    if (fault || input->has_format)
        return !fault || refuse(input->job, source->reader.name, fault);
    input->has_format = true;
    input->request->order.format = source->format;
    input->descr = source->descr;
    source->descr = (buffer){0};
    return !source->format.npy || !source->format.records ||
           names_resolve_fields(input->request, source->reader.name, buffer_text(&input->descr));
}

static bool open_source(input *input, size_t index, source *source) {
    const request *const request = input->request;
    const order *const order = &request->order;
    *source = (struct source){.terminator = (char)(order->csv ? '\n' : order->terminator),
                              .raw = request->raw,
                              .memory = input->budget / 2};
    if (!order->format.npy)
        source->format = order->format;
    if (!source_open(source, input->job, request->inputs[index]) || !agree_on_format(input, source))
        return false;
    input->marked |= index == 0 && source->encoding != TEXT_UNMARKED;
    input->decoder_memory = larger(input->decoder_memory, reader_memory(&source->reader));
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
    const bool only =
        count == 1 && reader_ended(&source->reader) && source->pending.length == lines.length;
    const warning_cause cause =
        input->request->raw ? WARN_NONE : inspect_first_line(order, last, only);
    if (cause && !input->warning.cause)
        input->warning = warning_about(line_content(order, last), cause, index, count);
}

static slice last_line(const order *order, slice lines) {
    return line_content(order, item_at(order, lines, lines.length - 1));
}

/* The first input with any lines gives the header, which is `*count` lines. In later ones, only a
 * repeat of it is left out. A header that was found by its shape need only name the same columns.
 */
static bool skip_header(input *input, size_t index, source *source, uint64_t *count) {
    order *const order = &input->request->order;
    const slice lines = source_peek(source, count);
    order->crlf |= source->crlf;
    if (!lines.length || job_failed(input->job))
        return !job_failed(input->job);
    if (!input->header_length) {
        if (!region_reserve(input->job, &input->header, lines.length))
            return false;
        memcpy(input->header.bytes, lines.bytes, lines.length);
        input->header_length = lines.length;
        inspect_header(input, index, source, lines, *count);
    }
    const slice header = {input->header.bytes, input->header_length};
    const bool by_shape = input->request->header_lines == HEADER_AS_FOUND;
    if (by_shape &&
        !names_agree(last_line(order, lines), last_line(order, header), (char)order->separator))
        return refuse(
            input->job, source->reader.name,
            "its columns are not those of the first file; if it has no header, give --header=1");
    if (by_shape || same_lines(order, lines, header)) {
        source_skip(source, lines.length);
        input->files[index].skipped =
            *count + (order->csv ? count_byte(lines.bytes, lines.length, '\n') : 0);
    }
    return true;
}

/* The first input with any text gives the separator and the columns. */
static bool skip_csv_header(input *input, size_t index, source *source) {
    request *const request = input->request;
    const char *const name = source->reader.name;
    const slice sample = source_sample(source, CSV_SAMPLE_BYTES);
    csv_layout layout;
    if (!sample.length || job_failed(input->job) || !header_find(request, name, sample, &layout))
        return !job_failed(input->job);
    if (count_byte(sample.bytes, sample.length, '\n') == 1 &&
        count_byte(sample.bytes, sample.length - 1, '\r') > source->crlf)
        return refuse(input->job, name, warning_text(&(warning){.cause = WARN_RETURNS}));
    request->order.separator = (uint8_t)layout.separator;
    source_mark_records(source, layout.separator);
    if (!skip_header(input, index, source, &layout.records) || input->has_columns)
        return !job_failed(input->job);
    input->has_columns = true;
    const slice header = {input->header.bytes, input->header_length};
    const slice names =
        request->header_lines && header.length ? last_line(&request->order, header) : (slice){0};
    const size_t columns = names.bytes ? csv_count_cells(names, layout.separator) : layout.columns;
    return names_resolve_columns(request, name, larger(input->files[index].skipped, 1), names,
                                 columns);
}

static bool check_shareable(const input *input, size_t index, const source *source) {
    const reader *const reader = &source->reader;
    if (reader->unpacker)
        return refuse(input->job, reader->name,
                      "ranks cannot share a compressed file; decompress it first");
    if (!reader->seekable && read_at(input->job, reader->name, reader->file, &(char){0}, 1, 0))
        return refuse(input->job, reader->name, "ranks can share only files whose size is known");
    return (reader->seekable ? reader->end - source->start : 0) == input->files[index].size ||
           refuse(input->job, reader->name, "it shrank or grew while it was being read");
}

bool input_source(input *input, size_t index, source *source) {
    input_file *const file = &input->files[index];
    const request *const request = input->request;
    if (!open_source(input, index, source) ||
        (input->shared && !check_shareable(input, index, source)))
        return false;
    const bool narrows = input->shared && source->reader.seekable;
    if (request->order.csv) {
        if (skip_csv_header(input, index, source) && narrows)
            source_narrow_records(source, file->from, file->to);
        file->skipped = narrows && (file->from || !file->to) ? 0 : file->skipped;
        return !job_failed(input->job);
    }
    if (narrows)
        source_narrow(source, file->from, file->to, request->header_lines);
    return file->from > 0 ? !job_failed(input->job)
                          : skip_header(input, index, source, &(uint64_t){request->header_lines});
}

bool input_is_stream(const char *name) {
    struct stat status;
    return strcmp(name, "-") == 0 ||
           (stat(name, &status) == 0 && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode));
}

bool input_open(input *input, recasm_job *job, request *request, size_t budget) {
    *input = (struct input){.job = job, .request = request, .budget = budget};
    input->files = job_alloc(job, request->input_count, sizeof(input_file), "the list of inputs");
    for (size_t i = 0; input->files && i < request->input_count && !job_failed(job); i++) {
        input->files[i] = (input_file){0};
        source source = {0};
        if (!input_is_stream(request->inputs[i]) && open_source(input, i, &source) &&
            source.reader.seekable) {
            source_learn_ends(&source);
            request->order.crlf |= source.crlf;
            input->files[i].size = source.reader.end - source.start;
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
        if (input_is_stream(request->inputs[i]))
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
    buffer_free(&input->descr);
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
    const reader *const reader = &input->source.reader;
    if (reader->seekable) /* no item is decoded to more than 4 times its size */
        step = smaller(step,
                       4 * (reader->end - reader->at) + input->source.pending.length + (32 << 10));
    return clamped(step, least_read(&batch->order->format),
                   (size_t)recasm_threads(input->job->runtime) * STEP_PER_THREAD);
}

static bool read_step(input *input, batch *batch, size_t step) {
    if (!region_reserve(input->job, &batch->text, batch->used + step))
        return false;
    const size_t begin = batch->used;
    const size_t first_stripe = batch->stripe_count;
    const size_t before = batch->count;
    batch->used += source_read(&input->source, batch->text.bytes + begin, step);
    input_file *const file = &input->files[input->opened - 1];
    input->request->order.crlf |= file->crlf = batch->crlf = input->source.crlf;
    file->text_end = batch->used;
    if (batch->order->csv)
        file->inner += count_byte(batch->text.bytes + begin, batch->used - begin, '\n');
    if (job_failed(input->job) || !batch_add(batch, 0, begin, batch->used) ||
        !batch_count(batch, first_stripe))
        return false;
    file->items += batch->count - before;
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
        const size_t held = batch->used + batch->count * batch_overhead(batch) +
                            smaller(reader_memory(&input->source.reader), budget / 2);
        if (input->opened && !source_ended(&input->source)) {
            if (held >= budget && batch->count)
                return true;
            if (!read_step(input, batch, step_size(input, batch, budget, held)))
                return false;
            continue;
        }
        if (input->opened)
            input_note_end(input, input->opened - 1, &input->source);
        source_close(&input->source);
        input->ended = input->opened == input->request->input_count;
        if (input->ended)
            return true;
        if (!input_source(input, input->opened++, &input->source))
            return false;
    }
}

uint64_t input_locate(const input *input, const batch *batch, size_t item, size_t *index) {
    uint64_t number = input->items + item;
    for (*index = 0; number >= input->files[*index].items; ++*index)
        number -= input->files[*index].items;
    const input_file *const file = &input->files[*index];
    if (file->inner) {
        const slice rest =
            slice_between(batch_line(batch, item).bytes, batch->text.bytes + file->text_end);
        number += file->inner - count_byte(rest.bytes, rest.length, '\n');
    }
    return file->skipped + number + 1;
}

void input_note_warning(input *input, batch *batch) {
    const order *const order = batch->order;
    batch->inspects &= !input->warning.cause;
    if (!batch->inspects || batch->form != PAIRS || order->format.width || !batch->count)
        return;
    const bool only = input->ended && batch->count == 1 && !input->shared;
    warning_cause cause =
        input->items ? WARN_NONE : inspect_first_line(order, batch_line(batch, 0), only);
    const size_t item = cause ? 0 : atomic_load(&batch->first_misread);
    if (item == SIZE_MAX)
        return;
    size_t index = 0;
    const uint64_t number = input_locate(input, batch, item, &index);
    const slice line = batch_line(batch, item);
    cause = cause ? cause : inspect_line(order, line, input->files[index].crlf);
    input->warning = warning_about(line_content(order, line), cause, index, number);
    batch->inspects = false;
}

void input_note_end(input *input, size_t index, const source *source) {
    if (source->plain_line && !input->warning.cause)
        input->warning = (warning){WARN_NOT_UTF16, index, source->plain_line, ""};
}

bool input_survey(input *input, const batch *batch) {
    const order *const order = batch->order;
    size_t first[MAX_KEYS];
    if (!order->csv || !notation_survey_batch(&input->survey, input->request, batch, first))
        return !job_failed(input->job);
    for (size_t i = 0; i < MAX_KEYS; i++) {
        if (first[i] == SIZE_MAX || input->ambiguous[i].cause)
            continue;
        size_t index = 0;
        const uint64_t number = input_locate(input, batch, first[i], &index);
        const slice cell =
            cell_of(order, &order->keys[i], batch_line(batch, first[i]), &(bool){false});
        input->ambiguous[i] =
            warning_about(cell, order->keys[i].kind == KEY_DATE ? AMBIGUOUS_DATE : AMBIGUOUS_NUMBER,
                          index, number);
    }
    notation_settle(&input->survey, input->request);
    return true;
}

warning *input_ambiguity(input *input) {
    for (size_t i = 0; i < MAX_KEYS; i++)
        if (notation_is_ambiguous(&input->survey, input->request, i))
            return &input->ambiguous[i];
    return NULL;
}

bool input_refuse(const input *input, const warning *fault) {
    job_fail(input->job, RECASM_INVALID, "%s:%" PRIu64 ": '%s': %s",
             input->request->inputs[fault->input], fault->line, fault->excerpt,
             warning_text(fault));
    return false;
}
