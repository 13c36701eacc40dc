#include "sort/mpi/sort.h"

#include "sort/files/work.h"
#include "sort/mpi/splitters.h"

#include <fcntl.h>
#include <sys/mman.h>

static bool open_draft(sorter *sorter) {
    const char *const path = sorter->request->output;
    const int error = outfile_open_shared(&sorter->output, path);
    return error == ESPIPE ? refuse(sorter->job, path, "ranks can write only a regular file")
                           : sorter_attach_output(sorter, error);
}

static bool prepare(rank_sort *sort, recasm_job *job, request *request) {
    ranks *const ranks = sort->ranks;
    sorter *const sorter = &sort->sorter;
    const bool opened = sorter_open(sorter, job, request, (size_t)ranks->neighbours) &&
                        input_share(&sorter->input, (size_t)ranks->rank, (size_t)ranks->count) &&
                        (ranks->rank != 0 || open_draft(sorter));
    /* The draft was opened only to fail early. It is made again when the ranks write, so that a
     * crash before then leaves nothing behind. */
    outfile_discard(&sorter->output);
    if (!ranks_agree(ranks, opened))
        return false;
    uint64_t size = 0;
    for (size_t i = 0; i < request->input_count; i++) {
        size += sorter->input.files[i].size;
        sort->bytes_read += sorter->input.files[i].to - sorter->input.files[i].from;
    }
    /* A share is held twice, as what is sent and as what has come, beside the work on it. */
    sorter->spill.in_memory = sort->bytes_read < sorter->budget / 4;
    return ranks_agree(ranks, size == ranks_reduce(size, MPI_MAX) ||
                                  refuse(job, *request->inputs, "the ranks see different inputs"));
}

/* A rank has counted only its own lines. */
static void place_warning(rank_sort *sort) {
    ranks *const ranks = sort->ranks;
    input *const input = &sort->sorter.input;
    const bool mine = ranks_first(ranks, input->warning.cause) == ranks->rank;
    const input_file *const file =
        &input->files[ranks_reduce(mine ? input->warning.input : 0, MPI_MAX)];
    input->warning.line += ranks_sum_before(file->skipped + file->items);
    if (!mine)
        input->warning.cause = WARN_NONE;
}

/* The run is mapped, for only a few of its items are looked at. */
static bool cut_run(rank_sort *sort, sorted_run run, uint64_t *cuts) {
    ranks *const ranks = sort->ranks;
    static const char margin[MARGIN];
    const size_t size = run.end + MARGIN;
    char *file = MAP_FAILED;
    if (cuts && sink_write(run.file, (slice){margin, MARGIN}) &&
        (file = mmap(NULL, size, PROT_READ, MAP_SHARED, run.file->file, 0)) == MAP_FAILED)
        cannot(sort->sorter.job, "map", run.file->name);
    const bool fine = ranks_agree(ranks, file != MAP_FAILED) &&
                      choose_cuts(ranks, sort->sorter.job, &sort->sorter.request->order,
                                  (slice){file + run.begin, run.end - run.begin}, cuts);
    if (file != MAP_FAILED)
        munmap(file, size);
    return fine;
}

/* Sends `part` to one rank while another sends what becomes a run here. */
static void swap_parts(rank_sort *sort, sorted_run part, int to, int from, char *buffers) {
    ranks *const ranks = sort->ranks;
    recasm_job *const job = sort->sorter.job;
    spill *const spill = &sort->sorter.spill;
    uint64_t going = part.end - part.begin;
    uint64_t about[] = {going, part.longest};
    MPI_Sendrecv_replace(about, 2, MPI_UINT64_T, to, 0, from, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    uint64_t coming = about[0];
    sort->bytes_merged += coming;
    sorted_run run = {0};
    bool fine = !job_failed(job) && spill_begin(spill, &run);
    while (going || coming) {
        const size_t out = smaller(going, CHUNK_BYTES);
        const size_t in = smaller(coming, CHUNK_BYTES);
        fine = fine && read_at(job, part.file->name, part.file->file, buffers, out,
                               part.end - going) == out;
        MPI_Sendrecv(buffers, (int)out, MPI_BYTE, out ? to : MPI_PROC_NULL, 0,
                     buffers + CHUNK_BYTES, (int)in, MPI_BYTE, in ? from : MPI_PROC_NULL, 0,
                     MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        fine = fine && sink_write(run.file, (slice){buffers + CHUNK_BYTES, in});
        going -= out;
        coming -= in;
    }
    spill_release(part);
    if (fine) {
        /* Runs are listed by rank, which is the order of the input. */
        run.file->longest = about[1];
        spill_end(spill, run, from < ranks->rank ? (size_t)from : spill->runs.count, 0);
    }
}

static bool exchange(rank_sort *sort) {
    ranks *const ranks = sort->ranks;
    sorter *const sorter = &sort->sorter;
    recasm_job *const job = sorter->job;
    const sorted_run run = *sorter->spill.runs.at;
    const size_t count = (size_t)ranks->count;
    char *const buffers = job_alloc(job, 2, CHUNK_BYTES, "the exchange");
    uint64_t *const cuts = buffers ? job_alloc(job, count + 1, sizeof *cuts, "the cuts") : NULL;
    const bool cut = cut_run(sort, run, cuts) && cuts;
    for (int step = 0; cut && step < ranks->count; step++) {
        const int to = (ranks->rank + ranks->count - step) % ranks->count;
        const sorted_run part = {run.file, run.begin + cuts[to], run.begin + cuts[to + 1],
                                 run.longest, false};
        if (step) {
            swap_parts(sort, part, to, (ranks->rank + step) % ranks->count, buffers);
        } else {
            *sorter->spill.runs.at = part;
            sort->bytes_merged = part.end - part.begin;
        }
    }
    job_free(job, cuts, count + 1, sizeof *cuts);
    job_free(job, buffers, 2, CHUNK_BYTES);
    return cut && ranks_agree(ranks, !job_failed(job));
}

/* Unless it holds a lock on a range, Linux's NFS client may write back whole pages, and with them
 * zeros over the end of a neighbour's part. File systems that have no locks do not do that. */
static void lock_part(const sink *sink, uint64_t offset, uint64_t size) {
    const struct flock part = {
        .l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = (off_t)offset, .l_len = (off_t)size};
    if (size)
        (void)fcntl(sink->file, F_SETLK, &part);
}

/* Rank 0 makes the draft, and commits it only when every rank has written its part. */
static bool write_parts(rank_sort *sort) {
    ranks *const ranks = sort->ranks;
    sorter *const sorter = &sort->sorter;
    outfile *const output = &sorter->output;
    sink *const sink = &sorter->sink;
    const order *const order = &sorter->request->order;
    uint64_t size = sort->bytes_merged;
    if (order->unique) {
        if (!ranks_agree(ranks, sorter_merge_to_one_run(sorter)))
            return false;
        size = sorter->spill.runs.at->end - sorter->spill.runs.at->begin;
    }
    const uint64_t keys = order->format.width ? size / order->format.width : 0;
    const uint64_t all_keys = ranks_reduce(keys, MPI_SUM);
    const bool leads = ranks->rank == 0;
    if (!ranks_agree(ranks,
                     !leads || (open_draft(sorter) && sorter_write_header(sorter, all_keys))))
        return false;
    char draft[sizeof output->draft];
    memcpy(draft, output->draft, sizeof draft);
    MPI_Bcast(draft, sizeof draft, MPI_CHAR, 0, MPI_COMM_WORLD);
    size = sink->written + (keys ? keys * order->format.stored_width : size);
    const uint64_t offset = ranks_sum_before(size);
    const bool joined = leads || sorter_attach_output(sorter, outfile_join(output, draft, offset));
    if (joined)
        lock_part(sink, offset, size);
    return ranks_agree(ranks, joined && sorter_write_items(sorter) &&
                                  sink_check(sink, outfile_flush(output))) &&
           ranks_agree(ranks, !leads || sink_check(sink, outfile_finish(output)));
}

bool rank_sort_run(rank_sort *sort, recasm_job *job, request *request) {
    ranks *const ranks = sort->ranks;
    sorter *const sorter = &sort->sorter;
    if (!prepare(sort, job, request) ||
        !ranks_agree(ranks, sorter_sort_input(sorter) && sorter_merge_to_one_run(sorter)))
        return false;
    batch_free(&sorter->batch);
    place_warning(sort);
    return exchange(sort) && write_parts(sort);
}
