#include "sort/mpi/splitters.h"

#include "sort/files/region.h"
#include "sort/files/work.h"

enum { PRECISION = 200 /* a boundary may be off by a share over this */ };

/* Offsets into a run, or their sums over all runs. */
typedef struct {
    uint64_t low, high;
} range;

typedef struct {
    uint64_t owner, length; /* 0 bytes long if the boundary is settled */
} sample;

typedef struct {
    ranks *ranks;
    recasm_job *job;
    const order *order;
    slice run;
    uint64_t total;
    size_t count; /* of ranks. Boundary b is where the part of rank b begins */
    /* The rest have an entry for each boundary. */
    range *mine, *summed;
    range *found, *found_summed; /* what a sample, and its equals if unique, take up */
    sample *samples;
    uint64_t *widths_before; /* of the ranges of lower ranks */
} search;

static uint64_t target_of(const search *search, size_t boundary) {
    return search->total / search->count * boundary +
           search->total % search->count * boundary / search->count;
}

static bool is_near(const search *search, uint64_t below, uint64_t above) {
    return above <= below + search->total / search->count / PRECISION;
}

static bool is_settled(const search *search, size_t boundary) {
    const uint64_t target = target_of(search, boundary);
    return is_near(search, search->summed[boundary].low, target) ||
           is_near(search, target, search->summed[boundary].high);
}

static slice part_of(const search *search, range range) {
    return (slice){search->run.bytes + range.low, range.high - range.low};
}

/* Returns the length of the longest sample. An owner leaves its sample's place in `found`. */
static size_t draw_samples(const search *search, uint64_t round) {
    const order *const order = search->order;
    for (size_t b = 0; b < search->count; b++)
        search->widths_before[b] = search->mine[b].high - search->mine[b].low;
    MPI_Scan(MPI_IN_PLACE, search->widths_before, (int)search->count, MPI_UINT64_T, MPI_SUM,
             MPI_COMM_WORLD);
    for (size_t b = 0; b < search->count; b++) {
        const slice items = part_of(search, search->mine[b]);
        search->widths_before[b] -= items.length;
        search->samples[b] = (sample){0};
        if (is_settled(search, b))
            continue;
        const uint64_t width = search->summed[b].high - search->summed[b].low;
        const uint64_t drawn = recasm_mix_(round * search->count + b) % width;
        if (drawn < search->widths_before[b] || drawn - search->widths_before[b] >= items.length)
            continue;
        const slice item = item_at(order, items, drawn - search->widths_before[b]);
        const uint64_t offset = (uint64_t)(item.bytes - search->run.bytes);
        search->samples[b] = (sample){(uint64_t)search->ranks->rank, item.length};
        search->found[b] = (range){offset, offset + item.length};
    }
    MPI_Allreduce(MPI_IN_PLACE, search->samples, 2 * (int)search->count, MPI_UINT64_T, MPI_SUM,
                  MPI_COMM_WORLD);
    size_t longest = 0;
    for (size_t b = 0; b < search->count; b++)
        longest = larger(longest, search->samples[b].length);
    return longest;
}

static range look_up(const search *search, size_t boundary, char *buffer) {
    const order *const order = search->order;
    const slice item = {buffer, search->samples[boundary].length};
    const int owner = (int)search->samples[boundary].owner;
    const int rank = search->ranks->rank;
    if (rank == owner)
        memcpy(buffer, search->run.bytes + search->found[boundary].low, item.length);
    for (size_t sent = 0; sent < item.length; sent += CHUNK_BYTES)
        MPI_Bcast(buffer + sent, (int)smaller(item.length - sent, CHUNK_BYTES), MPI_BYTE, owner,
                  MPI_COMM_WORLD);
    if (rank == owner)
        return search->found[boundary];
    /* Duplicates must meet at one rank. */
    const range within = search->mine[boundary];
    const slice items = part_of(search, within);
    const size_t low = items_before(order, items, item, rank < owner && !order->unique);
    const size_t high = order->unique ? items_before(order, items, item, true) : low;
    return (range){within.low + low, within.low + high};
}

static void narrow(const search *search, char *buffer) {
    for (size_t b = 0; b < search->count; b++)
        search->found[b] = search->samples[b].length ? look_up(search, b, buffer) : (range){0};
    MPI_Allreduce(search->found, search->found_summed, 2 * (int)search->count, MPI_UINT64_T,
                  MPI_SUM, MPI_COMM_WORLD);
    for (size_t b = 0; b < search->count; b++) {
        const range found = search->found_summed[b];
        if (!search->samples[b].length)
            continue;
        if (found.low + (found.high - found.low) / 2 < target_of(search, b)) {
            search->mine[b].low = search->found[b].high;
            search->summed[b].low = found.high;
        } else {
            search->mine[b].high = search->found[b].low;
            search->summed[b].high = found.low;
        }
    }
}

static bool settle(const search *search, uint64_t *cuts) {
    recasm_job *const job = search->job;
    for (size_t b = 0; b < search->count; b++) {
        search->mine[b] = (range){0, search->run.length};
        search->summed[b] = (range){0, search->total};
    }
    region buffer = {0};
    bool fine = true;
    size_t longest = 0;
    for (uint64_t round = 1; fine && (longest = draw_samples(search, round)); round++)
        if ((fine = ranks_agree(search->ranks, region_reserve(job, &buffer, longest))))
            narrow(search, buffer.bytes);
    region_free(job, &buffer);
    for (size_t b = 0; b < search->count; b++) {
        const bool low = is_near(search, search->summed[b].low, target_of(search, b));
        cuts[b] = larger(b ? cuts[b - 1] : 0, low ? search->mine[b].low : search->mine[b].high);
    }
    cuts[search->count] = search->run.length;
    return fine;
}

bool choose_cuts(ranks *ranks, recasm_job *job, const order *order, slice run, uint64_t *cuts) {
    enum { ENTRY_BYTES = 4 * sizeof(range) + sizeof(sample) + sizeof(uint64_t) };
    const size_t count = (size_t)ranks->count;
    range *const tables = job_alloc(job, count, ENTRY_BYTES, "the splitters");
    bool fine = ranks_agree(ranks, tables) && tables;
    if (fine) {
        search search = {.ranks = ranks,
                         .job = job,
                         .order = order,
                         .run = run,
                         .total = ranks_reduce(run.length, MPI_SUM),
                         .count = count,
                         .mine = tables,
                         .summed = tables + count,
                         .found = tables + 2 * count,
                         .found_summed = tables + 3 * count,
                         .samples = (sample *)(tables + 4 * count)};
        search.widths_before = (uint64_t *)(search.samples + count);
        fine = settle(&search, cuts);
    }
    job_free(job, tables, count, ENTRY_BYTES);
    return fine;
}
