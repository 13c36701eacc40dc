#include "sort/files/sorter.h"

#include "base/machine.h"
#include "sort/files/merge.h"
#include "sort/files/npy.h"
#include "sort/files/work.h"

#include <fcntl.h>
#include <unistd.h>

enum {
    LEAST_BUDGET = 64 << 10,
    BUDGET_PER_THREAD = 32 << 20, /* pays for a worker's scratch */
    MAX_OPEN_INPUTS = 256,
    SPARE_FILES = 4, /* descriptors that are kept for runs, and for finishing the output */
    RUN_DECODER_BYTES = 1 << 20,
    FREE_DECODER_BYTES = 8 << 20 /* so much decompressing is not counted against the budget */
};

/* A record has 40 bits for the place of its line. */
#define MOST_BUDGET ((size_t)1 << 39)

static size_t budget_for(const recasm_job *job, const request *request, size_t neighbours) {
    size_t budget = request->memory;
    if (budget == RECASM_UNLIMITED)
        budget = machine_memory("") / 2 / neighbours;
    /* Under a small limit, the workers' scratch and the program itself take most of it. */
    const size_t limit = job->options[RECASM_MAX_BYTES];
    const size_t space = machine_address_space();
    budget = smaller(budget, limit < BUDGET_PER_THREAD ? limit / 8 : limit / 3 * 2);
    budget = smaller(budget, space / (space < 2 * (size_t)BUDGET_PER_THREAD ? 32 : 4));
    return clamped(budget, LEAST_BUDGET, MOST_BUDGET);
}

bool sorter_open(sorter *sorter, recasm_job *job, request *request, size_t neighbours) {
    *sorter = (struct sorter){.job = job,
                              .request = request,
                              .budget = budget_for(job, request, neighbours),
                              .batch = {.job = job,
                                        .order = &request->order,
                                        .algorithm = request->algorithm,
                                        .inspects = !request->raw}};
    const size_t affordable = 2 + sorter->budget / BUDGET_PER_THREAD;
    if (affordable < recasm_threads(job->runtime))
        recasm_job_set(job, RECASM_THREADS, affordable);
    request->order.job = job;
    input_open(&sorter->input, job, request, sorter->budget);
    spill_open(&sorter->spill, job, request);
    return !job_failed(job);
}

void sorter_close(sorter *sorter) {
    outfile_discard(&sorter->output);
    spill_close(&sorter->spill);
    batch_free(&sorter->batch);
    input_close(&sorter->input);
}

/* Writes the sorted batch as a run, in the place of `replaced` runs from `at` on. */
static bool spill_batch(sorter *sorter, size_t at, size_t replaced) {
    sorted_run run;
    return spill_begin(&sorter->spill, &run) && batch_write(&sorter->batch, run.file) &&
           spill_end(&sorter->spill, run, at, replaced);
}

/* Whether input that is still to come may change the order of the batch: by the line ends of a
 * later pipe, or by showing how a column of CSV is written. Other ranks' input is always still to
 * come. */
static bool order_is_open(sorter *sorter) {
    input *const input = &sorter->input;
    if (sorter->request->order.csv)
        return notation_settle(&input->survey, sorter->request) && (!input->ended || input->shared);
    /* The present input counts as one to come until its first line has ended. */
    const bool amid_first = !input->source.past_first_line && input->opened > 1;
    return !input->ended && input_may_turn_crlf(input, input->opened - 1 - amid_first) &&
           has_crlf((slice){sorter->batch.text.bytes, sorter->batch.used});
}

/* Spills the batch's lines as they were read. */
static bool defer_batch(sorter *sorter) {
    const char *const text = sorter->batch.text.bytes;
    const char *const end =
        line_start(text, text + sorter->batch.used, sorter->request->order.terminator);
    sorted_run run;
    const bool begun = spill_begin(&sorter->spill, &run);
    run.deferred = true;
    return begun && sink_write(run.file, slice_between(text, end)) &&
           spill_end(&sorter->spill, run, sorter->spill.runs.count, 0);
}

bool sorter_sort_batch(sorter *sorter) {
    return input_load(&sorter->input, &sorter->batch, sorter->budget) &&
           input_survey(&sorter->input, &sorter->batch) && batch_sort(&sorter->batch);
}

bool sorter_sort_input(sorter *sorter) {
    input *const input = &sorter->input;
    batch *const batch = &sorter->batch;
    while (!input->ended) {
        if (!sorter_sort_batch(sorter))
            return false;
        input_note_warning(input, batch);
        const size_t runs = sorter->spill.runs.count;
        if (batch->count && order_is_open(sorter)
                ? !defer_batch(sorter)
                : (runs || !input->ended) && !spill_batch(sorter, runs, 0))
            return false;
    }
    return true;
}

static bool sort_deferred(sorter *sorter, size_t index) {
    const sorted_run run = sorter->spill.runs.at[index];
    const size_t room = run.bytes + least_read(&sorter->request->order.format);
    batch *const batch = &sorter->batch;
    batch_clear(batch);
    batch->inspects = false;
    source source;
    if (spill_read(&sorter->spill, run, &source) && region_reserve(sorter->job, &batch->text, room))
        batch->used = source_read(&source, batch->text.bytes, room);
    source_close(&source);
    return !job_failed(sorter->job) && batch_add(batch, 0, 0, batch->used) &&
           batch_count(batch, 0) && batch_sort(batch) && spill_batch(sorter, index, 1);
}

bool sorter_sort_deferred(sorter *sorter) {
    for (size_t i = 0; i < sorter->spill.runs.count; i++)
        if (sorter->spill.runs.at[i].deferred && !sort_deferred(sorter, i))
            return false;
    return true;
}

/* Binary data and CSV are simply sorted under -m. */
static bool only_merges(const sorter *sorter) {
    return sorter->request->merges && !sorter->request->order.format.width &&
           !sorter->request->order.csv;
}

static bool merge_runs(sorter *sorter, size_t first, size_t count, sink *sink) {
    merge merge;
    bool fine = merge_open(&merge, &sorter->batch, sorter->budget, count);
    for (size_t i = 0; fine && i < count; i++) {
        const sorted_run run = sorter->spill.runs.at[first + i];
        fine = spill_read(&sorter->spill, run, &merge.windows[i].source);
    }
    fine = fine && (only_merges(sorter) ? merge_lines(&merge, &sorter->input, sink)
                                        : merge_sorted(&merge, sink));
    merge_close(&merge);
    return fine;
}

/* The most sources for one merge, if each needs so much to be decompressed. */
static size_t most_sources(const sorter *sorter, size_t decoder_bytes) {
    const size_t affordable = (sorter->budget / 4 + FREE_DECODER_BYTES) / larger(decoder_bytes, 1);
    return clamped(affordable, 2, sorter->request->fan_in ? sorter->request->fan_in : SIZE_MAX);
}

/* How many runs from `first` on one merge can take. */
static size_t fan_in(const sorter *sorter, size_t first) {
    size_t end = first;
    for (size_t demand = 0; end < sorter->spill.runs.count; end++) {
        demand += merge_demand(sorter->budget, sorter->spill.runs.at[end].longest);
        if (demand > sorter->budget)
            break;
    }
    return smaller(end - first,
                   most_sources(sorter, sorter->request->compresses_runs ? RUN_DECODER_BYTES : 0));
}

/* Merges neighbouring runs until there is only `one`, or else until one merge can take all. */
static bool reduce_runs(sorter *sorter, bool one) {
    spill *const spill = &sorter->spill;
    for (size_t first = 0, most = 0; spill->runs.count > (most = one ? 1 : fan_in(sorter, 0));
         first++) {
        if (first + 1 >= spill->runs.count)
            first = 0;
        const size_t count = smaller(fan_in(sorter, first), spill->runs.count - most + 1);
        sorted_run run;
        if (!spill_begin(spill, &run) || !merge_runs(sorter, first, count, run.file) ||
            !spill_end(spill, run, first, count))
            return false;
    }
    return true;
}

bool sorter_merge_to_one_run(sorter *sorter) {
    return sorter->spill.runs.count ? reduce_runs(sorter, true) : spill_batch(sorter, 0, 0);
}

sink sorter_output_sink(const sorter *sorter) {
    const request *const request = sorter->request;
    const char *const path = request->output;
    return (sink){sorter->job,
                  path ? path : "standard output",
                  sorter->output.file,
                  &sorter->output,
                  .is_final = true,
                  .ends_records = request->order.csv,
                  .codec = path && !request->raw ? codec_of_name(path) : CODEC_NONE};
}

bool sorter_attach_output(sorter *sorter, int error) {
    const request *const request = sorter->request;
    sorter->sink = sorter_output_sink(sorter);
    const codec codec = sorter->sink.codec;
    if (codec > CODEC_ZSTD)
        job_fail(sorter->job, RECASM_INVALID,
                 "%s: %s is not written; end the name in .gz or .zst, or use --raw to leave it "
                 "uncompressed",
                 request->output, codec_name(codec));
    if (!error) {
        (void)fcntl(sorter->output.file, F_SETPIPE_SZ, PIPE_BYTES);
        outfile_know_inputs(&sorter->output, request->inputs, request->input_count);
    }
    return codec <= CODEC_ZSTD && sink_check(&sorter->sink, error);
}

static bool write_npy_header(sorter *sorter, uint64_t count) {
    buffer header = {0};
    npy_write_header(buffer_text(&sorter->input.descr), count, &header);
    const bool written = header.failed
                             ? lacks_memory(sorter->job, "a .npy header")
                             : sink_write(&sorter->sink, (slice){header.text, header.length});
    buffer_free(&header);
    return written;
}

bool sorter_write_header(sorter *sorter, uint64_t count) {
    const input *const input = &sorter->input;
    sink *const sink = &sorter->sink;
    if (sorter->request->order.format.npy)
        return write_npy_header(sorter, count);
    /* A spreadsheet needs the mark to read the file as UTF-8; a pipeline would trip over it. */
    const bool marks = input->marked && sorter->output.way != OUTFILE_DIRECT;
    return sink_write(sink, (slice){"\xef\xbb\xbf", marks ? 3 : 0}) &&
           sink_write(sink, (slice){input->header.bytes, input->header_length});
}

bool sorter_write_items(sorter *sorter) {
    sink *const sink = &sorter->sink;
    if (!sorter->spill.runs.count)
        return batch_write(&sorter->batch, sink);
    return reduce_runs(sorter, false) && merge_runs(sorter, 0, sorter->spill.runs.count, sink);
}

static bool sort_inputs(sorter *sorter) {
    const order *const order = &sorter->request->order;
    if (!sorter_sort_input(sorter))
        return false;
    uint64_t count = sorter->input.items + sorter->batch.count;
    const warning *const ambiguity = input_ambiguity(&sorter->input);
    if (ambiguity ? !input_refuse(&sorter->input, ambiguity) : !sorter_sort_deferred(sorter))
        return false;
    if (order->format.npy && order->unique) {
        /* The header comes first, and must say how many keys are left. */
        sorter->spill.in_memory =
            !sorter->spill.runs.count && sorter->batch.used < sorter->budget / 2;
        if (!sorter_merge_to_one_run(sorter))
            return false;
        const sorted_run run = *sorter->spill.runs.at;
        count = run.bytes / order->format.width;
    }
    return sorter_write_header(sorter, count) && sorter_write_items(sorter);
}

/* Opens the inputs from `first` on, and merges them into the output if they are all there are. */
static bool merge_inputs(sorter *sorter, size_t first, size_t count) {
    input *const input = &sorter->input;
    merge merge;
    bool fine = merge_open(&merge, &sorter->batch, sorter->budget, count);
    for (size_t i = 0; fine && i < count; i++) {
        window *const window = &merge.windows[i];
        fine = input_source(input, first + i, &window->source);
        window->input = first + i;
        window->lines = input->files[first + i].skipped;
    }
    sorted_run run;
    if (fine && !only_merges(sorter))
        fine = refuse(sorter->job, "-m", "it cannot read a .npy array from a pipe; leave it out");
    else if (fine && count == sorter->request->input_count)
        fine = sorter_write_header(sorter, 0) && merge_lines(&merge, input, &sorter->sink);
    else if (fine)
        fine = spill_begin(&sorter->spill, &run) && merge_lines(&merge, input, run.file) &&
               spill_end(&sorter->spill, run, sorter->spill.runs.count, 0);
    merge_close(&merge);
    return fine;
}

/* How many more files can be opened, up to `wanted`. Some descriptors may have been inherited. */
static size_t free_descriptors(size_t wanted) {
    const long limit = sysconf(_SC_OPEN_MAX);
    size_t found = 0;
    for (int file = STDERR_FILENO + 1; file < limit && found < wanted; file++)
        found += fcntl(file, F_GETFD) < 0;
    return found;
}

static bool merge_all_inputs(sorter *sorter) {
    const size_t total = sorter->request->input_count;
    const size_t spare = SPARE_FILES + sorter->request->directory_count;
    const size_t openable = larger(free_descriptors(MAX_OPEN_INPUTS + spare), spare + 2) - spare;
    const size_t most = smaller(smaller(sorter->budget / merge_demand(sorter->budget, 0), openable),
                                most_sources(sorter, sorter->input.decoder_memory));
    for (size_t first = 0; first < total; first += most)
        if (!merge_inputs(sorter, first, smaller(most, total - first)))
            return false;
    return total <= most || (sorter_write_header(sorter, 0) && sorter_write_items(sorter));
}

bool sorter_sort(sorter *sorter) {
    const request *const request = sorter->request;
    outfile *const output = &sorter->output;
    return sorter_attach_output(
               sorter, outfile_open_using(output, request->output, spill_directory(request))) &&
           (only_merges(sorter) ? merge_all_inputs(sorter) : sort_inputs(sorter)) &&
           sink_end(&sorter->sink) && sink_check(&sorter->sink, outfile_finish(output));
}
