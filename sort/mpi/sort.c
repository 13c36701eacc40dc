#include "sort/mpi/sort.h"

#include "sort/files/work.h"
#include "sort/mpi/splitters.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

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
    MPI_Bcast(request->order.seed, sizeof request->order.seed, MPI_BYTE, 0, MPI_COMM_WORLD);
    /* A share is held twice, as what is sent and as what has come, beside the work on it. */
    sorter->spill.in_memory = sort->bytes_read < sorter->budget / 4;
    return ranks_agree(ranks, size == ranks_reduce(size, MPI_MAX) ||
                                  refuse(job, *request->inputs, "the ranks see different inputs"));
}

/* Returns whether this rank is the first with such a warning. If so, it counts the lines of the
 * ranks before it into the warning's. */
static bool place_warning(rank_sort *sort, warning *warning) {
    const bool mine = ranks_first(sort->ranks, warning->cause) == sort->ranks->rank;
    const input_file *const file =
        &sort->sorter.input.files[ranks_reduce(mine ? warning->input : 0, MPI_MAX)];
    warning->line += ranks_sum_before(file->skipped + file->items + file->inner);
    return mine;
}

/* What one rank has seen of how a column of CSV is written holds for all. */
static bool share_notations(rank_sort *sort) {
    input *const input = &sort->sorter.input;
    MPI_Allreduce(MPI_IN_PLACE, input->survey.traits, MAX_KEYS, MPI_UNSIGNED, MPI_BOR,
                  MPI_COMM_WORLD);
    notation_settle(&input->survey, input->request);
    warning *const ambiguity = input_ambiguity(input);
    return !ambiguity || !place_warning(sort, ambiguity) || input_refuse(input, ambiguity);
}

/* The run is mapped, for only a few of its items are looked at. Its file has no name, so nobody can
 * shrink it. */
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
                                 .longest = run.longest};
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
 * zeros over the end of a neighbour's part. */
static bool lock_part(const sink *sink, uint64_t offset, uint64_t size) {
    const struct flock part = {
        .l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = (off_t)offset, .l_len = (off_t)size};
    return !size || fcntl(sink->file, F_SETLK, &part) == 0;
}

/* One rank's part of the output. */
typedef struct {
    uint64_t all_keys; /* of all ranks, if they are binary */
    uint64_t offset, size;
    sink packed; /* has a job if the output is compressed, and then holds the part */
} output_part;

/* The place of a compressed part depends on the sizes of those before it, so each is made in a
 * temporary file first. */
static bool compress_part(sorter *sorter, bool leads, output_part *part) {
    const sink output = sorter_output_sink(sorter);
    if (!spill_create_file(&sorter->spill, 0, &part->packed))
        return false;
    sorter->sink = (sink){sorter->job,
                          part->packed.name,
                          part->packed.file,
                          .is_final = true,
                          .ends_records = output.ends_records,
                          .codec = output.codec};
    const bool written = (!leads || sorter_write_header(sorter, part->all_keys)) &&
                         sorter_write_items(sorter) && (!leads || sink_end(&sorter->sink));
    part->size = sorter->sink.written;
    return written;
}

static bool copy_part(sorter *sorter, const output_part *part) {
    char *const buffer = job_alloc(sorter->job, 1, CHUNK_BYTES, "the output");
    bool fine = buffer;
    for (uint64_t at = 0; fine && at < part->size; at += CHUNK_BYTES) {
        const size_t length = smaller(part->size - at, CHUNK_BYTES);
        fine = read_at(sorter->job, part->packed.name, part->packed.file, buffer, length, at) ==
                   length &&
               sink_put(&sorter->sink, (slice){buffer, length}, length);
    }
    job_free(sorter->job, buffer, 1, CHUNK_BYTES);
    return fine;
}

static bool write_part(sorter *sorter, const output_part *part) {
    return (part->packed.job ? copy_part(sorter, part) : sorter_write_items(sorter)) &&
           sink_check(&sorter->sink, outfile_flush(&sorter->output));
}

/* Where a lock is refused, the ranks take turns. Each flushes its part before the next opens the
 * draft, which NFS keeps consistent with no lock. */
static bool write_in_turn(rank_sort *sort, const char *draft, const output_part *part) {
    sorter *const sorter = &sort->sorter;
    bool fine = true;
    for (int turn = 0; fine && turn < sort->ranks->count; turn++) {
        if (turn && turn == sort->ranks->rank) {
            close(sorter->output.file);
            fine = sorter_attach_output(sorter, outfile_join(&sorter->output, draft, part->offset));
        }
        fine = ranks_agree(sort->ranks,
                           fine && (turn != sort->ranks->rank || write_part(sorter, part)));
    }
    return fine;
}

static bool measure_part(rank_sort *sort, output_part *part) {
    sorter *const sorter = &sort->sorter;
    const order *const order = &sorter->request->order;
    if (order->unique && !ranks_agree(sort->ranks, sorter_merge_to_one_run(sorter)))
        return false;
    const uint64_t size = order->unique ? sorter->spill.runs.at->end - sorter->spill.runs.at->begin
                                        : sort->bytes_merged;
    const uint64_t keys = order->format.width ? size / order->format.width : 0;
    part->all_keys = ranks_reduce(keys, MPI_SUM);
    part->size = keys ? keys * order->format.stored_width : size;
    return ranks_agree(sort->ranks, !sorter_output_sink(sorter).codec ||
                                        compress_part(sorter, sort->ranks->rank == 0, part));
}

/* Rank 0 makes the draft, and commits it only when every rank has written its part. */
static bool write_parts(rank_sort *sort, output_part *part) {
    ranks *const ranks = sort->ranks;
    sorter *const sorter = &sort->sorter;
    outfile *const output = &sorter->output;
    const bool leads = ranks->rank == 0;
    if (!ranks_agree(ranks,
                     !leads || (open_draft(sorter) &&
                                (part->packed.job || sorter_write_header(sorter, part->all_keys)))))
        return false;
    char draft[sizeof output->draft];
    memcpy(draft, output->draft, sizeof draft);
    MPI_Bcast(draft, sizeof draft, MPI_CHAR, 0, MPI_COMM_WORLD);
    const uint64_t size = part->size + (leads ? sorter->sink.written : 0);
    part->offset = ranks_sum_before(size);
    if (!ranks_agree(ranks, leads || sorter_attach_output(
                                         sorter, outfile_join(output, draft, part->offset))))
        return false;
    const bool written = ranks_agree(ranks, lock_part(&sorter->sink, part->offset, size))
                             ? ranks_agree(ranks, write_part(sorter, part))
                             : write_in_turn(sort, draft, part);
    return written &&
           ranks_agree(ranks, !leads || sink_check(&sorter->sink, outfile_finish(output)));
}

bool rank_sort_run(rank_sort *sort, recasm_job *job, request *request) {
    ranks *const ranks = sort->ranks;
    sorter *const sorter = &sort->sorter;
    if (!prepare(sort, job, request) || !ranks_agree(ranks, sorter_sort_input(sorter)) ||
        !ranks_agree(ranks, share_notations(sort) && sorter_sort_deferred(sorter) &&
                                sorter_merge_to_one_run(sorter)))
        return false;
    batch_free(&sorter->batch);
    if (!place_warning(sort, &sorter->input.warning))
        sorter->input.warning.cause = WARN_NONE;
    output_part part = {0};
    const bool fine = exchange(sort) && measure_part(sort, &part) && write_parts(sort, &part);
    if (part.packed.job)
        close(part.packed.file);
    return fine;
}
