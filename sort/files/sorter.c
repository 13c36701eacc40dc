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
    OTHER_FILES = 8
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
    input_open(&sorter->input, job, request);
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

/* If the order of a batch depends on the line ends of a later pipe, it is spilled as it was read,
 * and sorted once all input has been seen. */
static bool spill_or_defer(sorter *sorter) {
    const input *const input = &sorter->input;
    const char *const text = sorter->batch.text.bytes;
    /* The present input counts as one to come until its first line has ended. */
    const bool amid_first = !input->source.past_first_line && input->opened > 1;
    const bool unsettled =
        !input->ended && input_may_turn_crlf(input, input->opened - 1 - amid_first);
    if (!unsettled || !has_crlf((slice){text, sorter->batch.used}))
        return spill_batch(sorter, sorter->spill.runs.count, 0);
    const slice lines = {text, (size_t)(line_start(text, text + sorter->batch.used, '\n') - text)};
    sorted_run run;
    const bool begun = spill_begin(&sorter->spill, &run);
    run.deferred = true;
    return begun && sink_write(run.file, lines) &&
           spill_end(&sorter->spill, run, sorter->spill.runs.count, 0);
}

static bool sort_deferred(sorter *sorter, size_t index) {
    const sorted_run run = sorter->spill.runs.at[index];
    batch *const batch = &sorter->batch;
    batch_clear(batch);
    batch->inspects = false;
    batch->used = run.end - run.begin;
    return region_reserve(sorter->job, &batch->text, batch->used) &&
           read_at(sorter->job, run.file->name, run.file->file, batch->text.bytes, batch->used,
                   run.begin) == batch->used &&
           batch_add(batch, 0, 0, batch->used) && batch_count(batch, 0) && batch_sort(batch) &&
           spill_batch(sorter, index, 1);
}

bool sorter_sort_input(sorter *sorter) {
    while (!sorter->input.ended) {
        if (!input_load(&sorter->input, &sorter->batch, sorter->budget) ||
            !batch_sort(&sorter->batch))
            return false;
        input_note_warning(&sorter->input, &sorter->batch);
        if ((sorter->spill.runs.count || !sorter->input.ended) && !spill_or_defer(sorter))
            return false;
    }
    for (size_t i = 0; i < sorter->spill.runs.count; i++)
        if (sorter->spill.runs.at[i].deferred && !sort_deferred(sorter, i))
            return false;
    return true;
}

/* Binary keys are simply sorted under -m. */
static bool only_merges(const sorter *sorter) {
    return sorter->request->merges && !sorter->request->order.format.width;
}

static bool merge_runs(sorter *sorter, size_t first, size_t count, sink *sink) {
    merge merge;
    bool fine = merge_open(&merge, &sorter->batch, sorter->budget, count);
    for (size_t i = 0; fine && i < count; i++) {
        const sorted_run run = sorter->spill.runs.at[first + i];
        merge.windows[i].source =
            source_of_range(sorter->job, &sorter->request->order, run.file->name, run.file->file,
                            run.begin, run.end);
    }
    fine = fine && (only_merges(sorter) ? merge_lines(&merge, &sorter->input, sink)
                                        : merge_sorted(&merge, sink));
    merge_close(&merge);
    return fine;
}

/* How many runs from `first` on one merge can take. */
static size_t fan_in(const sorter *sorter, size_t first) {
    size_t end = first;
    for (size_t demand = 0; end < sorter->spill.runs.count; end++) {
        demand += merge_demand(sorter->budget, sorter->spill.runs.at[end].longest);
        if (demand > sorter->budget)
            break;
    }
    return end - first;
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

bool sorter_attach_output(sorter *sorter, int error) {
    const char *const path = sorter->request->output;
    sorter->sink =
        (sink){sorter->job, path ? path : "standard output", sorter->output.file, .is_final = true};
    if (!error)
        (void)fcntl(sorter->output.file, F_SETPIPE_SZ, PIPE_BYTES);
    return sink_check(&sorter->sink, error);
}

bool sorter_write_header(sorter *sorter, uint64_t count) {
    const key_format *const format = &sorter->request->order.format;
    const input *const input = &sorter->input;
    sink *const sink = &sorter->sink;
    if (*format->descr) {
        char header[NPY_HEADER_BYTES];
        npy_header(format, count, header);
        return sink_write(sink, (slice){header, sizeof header});
    }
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
    if (*order->format.descr && order->unique) {
        /* The header comes first, and must say how many keys are left. */
        sorter->spill.in_memory =
            !sorter->spill.runs.count && sorter->batch.used < sorter->budget / 2;
        if (!sorter_merge_to_one_run(sorter))
            return false;
        const sorted_run run = *sorter->spill.runs.at;
        count = (run.end - run.begin) / order->format.width;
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

static bool merge_all_inputs(sorter *sorter) {
    const size_t total = sorter->request->input_count;
    const size_t taken = OTHER_FILES + sorter->request->directory_count;
    const size_t openable =
        clamped((size_t)sysconf(_SC_OPEN_MAX), taken + 2, MAX_OPEN_INPUTS) - taken;
    const size_t most = smaller(sorter->budget / merge_demand(sorter->budget, 0), openable);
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
           sink_check(&sorter->sink, outfile_finish(output));
}
