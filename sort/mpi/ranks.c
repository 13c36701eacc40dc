#include "sort/mpi/ranks.h"

#include "sort/files/work.h"

#include <fcntl.h>
#include <mpi.h>
#include <sys/mman.h>

static uint64_t over_all(uint64_t value, MPI_Op operation) {
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_UINT64_T, operation, MPI_COMM_WORLD);
    return value;
}

static uint64_t sum_before(uint64_t value) {
    uint64_t sum = 0;
    MPI_Scan(&value, &sum, 1, MPI_UINT64_T, MPI_SUM, MPI_COMM_WORLD);
    return sum - value;
}

/* The lowest rank for which `holds`, or their count. */
static int first_rank(const ranks *ranks, bool holds) {
    return (int)over_all((uint64_t)(holds ? ranks->rank : ranks->count), MPI_MIN);
}

void ranks_meet(ranks *ranks) {
    MPI_Comm machine = MPI_COMM_NULL;
    MPI_Comm_rank(MPI_COMM_WORLD, &ranks->rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks->count);
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    MPI_Comm_size(machine, &ranks->neighbours);
    MPI_Comm_free(&machine);
    ranks->culprit = ranks->count;
}

bool ranks_agree(ranks *ranks, bool fine) {
    ranks->culprit = first_rank(ranks, !fine);
    return ranks->culprit == ranks->count;
}

static bool open_draft(sorter *sorter) {
    const char *const path = sorter->request->output;
    const int error = outfile_open_shared(&sorter->output, path);
    return error == ESPIPE ? refuse(sorter->job, path, "ranks can write only a regular file")
                           : sorter_aim(sorter, error);
}

static bool prepare(ranks *ranks, recasm_job *job, request *request) {
    sorter *const sorter = &ranks->sorter;
    const bool opened = sorter_open(sorter, job, request, (size_t)ranks->neighbours) &&
                        input_share(&sorter->input, (size_t)ranks->rank, (size_t)ranks->count) &&
                        (ranks->rank != 0 || open_draft(sorter));
    /* That was a trial. While there is no draft, not even a machine's crash can leave one. */
    outfile_discard(&sorter->output);
    if (!ranks_agree(ranks, opened))
        return false;
    uint64_t size = 0;
    for (size_t i = 0; i < request->input_count; i++) {
        size += sorter->input.files[i].size;
        ranks->bytes_read += sorter->input.files[i].to - sorter->input.files[i].from;
    }
    /* A share is held twice, as what is sent and as what has come, beside the work on it. */
    sorter->spill.in_memory = ranks->bytes_read < sorter->budget / 4;
    return ranks_agree(ranks, size == over_all(size, MPI_MAX) ||
                                  refuse(job, *request->inputs, "the ranks see different inputs"));
}

/* A rank has counted only its own lines. */
static void place_warning(ranks *ranks) {
    input *const input = &ranks->sorter.input;
    const bool mine = first_rank(ranks, input->warning.doubt) == ranks->rank;
    const input_file *const file =
        &input->files[over_all(mine ? input->warning.input : 0, MPI_MAX)];
    input->warning.line += sum_before(file->skipped + file->items);
    if (!mine)
        input->warning.doubt = DOUBT_NONE;
}

/* The run is mapped, for only a few of its items are looked at. */
static bool cut_run(ranks *ranks, sorted_run run, uint64_t *cuts) {
    static const char margin[MARGIN];
    const size_t size = run.end + MARGIN;
    char *file = MAP_FAILED;
    if (cuts && sink_write(run.file, (slice){margin, MARGIN}) &&
        (file = mmap(NULL, size, PROT_READ, MAP_SHARED, run.file->file, 0)) == MAP_FAILED)
        cannot(ranks->sorter.job, "map", run.file->name);
    const bool fine = ranks_agree(ranks, file != MAP_FAILED) &&
                      choose_cuts(ranks, (slice){file + run.begin, run.end - run.begin}, cuts);
    if (file != MAP_FAILED)
        munmap(file, size);
    return fine;
}

/* Sends `part` to one rank while another sends what becomes a run here. */
static void trade(ranks *ranks, sorted_run part, int to, int from, char *buffers) {
    recasm_job *const job = ranks->sorter.job;
    spill *const spill = &ranks->sorter.spill;
    uint64_t going = part.end - part.begin;
    uint64_t about[] = {going, part.longest};
    MPI_Sendrecv_replace(about, 2, MPI_UINT64_T, to, 0, from, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    uint64_t coming = about[0];
    ranks->bytes_merged += coming;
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
        spill_end(spill, run, from < ranks->rank ? (size_t)from : spill->count, 0);
    }
}

static bool exchange(ranks *ranks) {
    sorter *const sorter = &ranks->sorter;
    recasm_job *const job = sorter->job;
    const sorted_run run = *spill_runs(&sorter->spill);
    const size_t count = (size_t)ranks->count;
    char *const buffers = job_alloc(job, 2, CHUNK_BYTES, "the exchange");
    uint64_t *const cuts = buffers ? job_alloc(job, count + 1, sizeof *cuts, "the cuts") : NULL;
    const bool cut = cut_run(ranks, run, cuts) && cuts;
    for (int step = 0; cut && step < ranks->count; step++) {
        const int to = (ranks->rank + ranks->count - step) % ranks->count;
        const sorted_run part = {run.file, run.begin + cuts[to], run.begin + cuts[to + 1],
                                 run.longest, false};
        if (step) {
            trade(ranks, part, to, (ranks->rank + step) % ranks->count, buffers);
        } else {
            *spill_runs(&sorter->spill) = part;
            ranks->bytes_merged = part.end - part.begin;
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
static bool write_parts(ranks *ranks) {
    sorter *const sorter = &ranks->sorter;
    outfile *const output = &sorter->output;
    sink *const sink = &sorter->sink;
    const order *const order = &sorter->request->order;
    uint64_t size = ranks->bytes_merged;
    if (order->unique) {
        if (!ranks_agree(ranks, sorter_unite(sorter)))
            return false;
        size = spill_runs(&sorter->spill)->end - spill_runs(&sorter->spill)->begin;
    }
    const uint64_t keys = order->format.width ? size / order->format.width : 0;
    const uint64_t all_keys = over_all(keys, MPI_SUM);
    const bool leads = ranks->rank == 0;
    if (!ranks_agree(ranks, !leads || (open_draft(sorter) && sorter_introduce(sorter, all_keys))))
        return false;
    char draft[sizeof output->draft];
    memcpy(draft, output->draft, sizeof draft);
    MPI_Bcast(draft, sizeof draft, MPI_CHAR, 0, MPI_COMM_WORLD);
    size = sink->written + (keys ? keys * order->format.stored_width : size);
    const uint64_t offset = sum_before(size);
    const bool joined = leads || sorter_aim(sorter, outfile_join(output, draft, offset));
    if (joined)
        lock_part(sink, offset, size);
    return ranks_agree(ranks,
                       joined && sorter_give(sorter) && sink_check(sink, outfile_flush(output))) &&
           ranks_agree(ranks, !leads || sink_check(sink, outfile_finish(output)));
}

bool ranks_sort(ranks *ranks, recasm_job *job, request *request) {
    sorter *const sorter = &ranks->sorter;
    if (!prepare(ranks, job, request) ||
        !ranks_agree(ranks, sorter_take(sorter) && sorter_unite(sorter)))
        return false;
    batch_free(&sorter->batch);
    place_warning(ranks);
    return exchange(ranks) && write_parts(ranks);
}
