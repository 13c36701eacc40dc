/* Keys of 1 or 2 bytes. A row that is long beside the number of values is counted. Any other is
 * widened for the kernels of 32-bit keys, which leaves room for an index. Both ways are stable. */
#include "python/native/array.h"

#include "runtime/job.h"

enum {
    COUNTED_BYTES = 192,     /* the least row of bytes that is counted */
    COUNTED_WORDS = 1 << 15, /* and of 16-bit keys */
    BYTE_TABLES = 4,         /* so that a run of equal keys is no chain of stores and loads */
    UNCHECKED = 1 << 22,     /* keys between two looks at whether the job is cancelled */
    BURST = 16,              /* bytes */
    HALF_INFINITY = 0x7c00
};

/* rank = (key ^ (key's sign bit set ? negative : 0)) + offset, as in sort/kernels/kernels.h. A
 * `negative` of 0 and a `size` are constants in each copy of the code. */
typedef struct {
    size_t size;
    uint16_t negative, offset;
} narrow_order;

typedef struct {
    recasm_job *job;
    const array_sort *sort;
} narrowing;

RECASM_INLINE uint16_t flipped(narrow_order by, uint16_t key) {
    return key ^ (uint16_t)(-(key >> 15) & by.negative);
}

/* With `by_value` the two zeros tie, and so do all NaNs. */
RECASM_INLINE uint16_t rank_at(narrow_order by, bool by_value, const void *keys, size_t index) {
    if (by.size == 1)
        return (uint8_t)(((const uint8_t *)keys)[index] + by.offset);
    uint16_t key = ((const uint16_t *)keys)[index];
    if (by_value && by.negative)
        key = (key & INT16_MAX) > HALF_INFINITY ? HALF_INFINITY + 1 : key & INT16_MAX ? key : 0;
    return (uint16_t)(flipped(by, key) + by.offset);
}

RECASM_INLINE void put_key(narrow_order by, void *keys, size_t index, size_t rank) {
    if (by.size == 1)
        ((uint8_t *)keys)[index] = (uint8_t)(rank - by.offset);
    else
        ((uint16_t *)keys)[index] = flipped(by, (uint16_t)(rank - by.offset));
}

RECASM_INLINE void sort_widened(narrow_order by, bool indexed, const sorting *wide,
                                const void *from, void *to, uint32_t count, void *scratch) {
    uint32_t *const records = scratch;
    const unsigned shift = 32 - (unsigned)__builtin_clz(count);
    for (uint32_t i = 0; i < count; i++)
        records[i] = indexed ? (uint32_t)rank_at(by, true, from, i) << shift | i
                             : rank_at(by, false, from, i);
    wide->kernels->sort(&wide->order, records, records, count, records + COUNTED_WORDS);
    for (size_t i = 0; i < count; i++) {
        if (indexed)
            ((size_t *)to)[i] = records[i] & ((1U << shift) - 1);
        else
            put_key(by, to, i, records[i]);
    }
}

/* False if the job was cancelled. */
RECASM_INLINE bool count_ranks(const recasm_job *job, narrow_order by, bool indexed,
                               const void *keys, size_t count, size_t *restrict counts) {
    const size_t values = (size_t)1 << 8 * by.size;
    const size_t apart = by.size == 1 && count >= 8 * values ? values + 8 : 0;
    memset(counts, 0, (values + (BYTE_TABLES - 1) * apart) * sizeof *counts);
    size_t i = 0;
    for (; i + BYTE_TABLES <= count; i += BYTE_TABLES) {
        if (i % UNCHECKED == 0 && job_failed(job))
            return false;
        for (size_t table = 0; table < BYTE_TABLES; table++)
            counts[table * apart + rank_at(by, indexed, keys, i + table)]++;
    }
    for (; i < count; i++)
        counts[rank_at(by, indexed, keys, i)]++;
    for (size_t table = 1; apart && table < BYTE_TABLES; table++)
        for (size_t rank = 0; rank < values; rank++)
            counts[rank] += counts[table * apart + rank];
    return true;
}

RECASM_INLINE void write_keys(narrow_order by, const size_t *restrict counts, void *restrict to,
                              size_t count) {
    const size_t burst = BURST / by.size;
    for (size_t rank = 0, first = 0; first < count; first += counts[rank++]) {
        /* Writing too many costs less than a branch on how many. */
        if (counts[rank] <= burst && first + burst <= count)
            for (size_t i = 0; i < burst; i++)
                put_key(by, to, first + i, rank);
        else
            for (size_t i = first; i < first + counts[rank]; i++)
                put_key(by, to, i, rank);
    }
}

RECASM_INLINE void write_indices(const recasm_job *job, narrow_order by, size_t *restrict counts,
                                 const void *keys, size_t *restrict to, size_t count) {
    for (size_t rank = 0, first = 0; first < count; rank++) {
        const size_t ties = counts[rank];
        counts[rank] = first;
        first += ties;
    }
    /* The bound matters only if another thread has changed the keys since they were counted. */
    for (size_t first = 0; first < count && !job_failed(job); first += UNCHECKED)
#pragma GCC unroll 4
        for (size_t i = first; i < smaller(first + UNCHECKED, count); i++)
            to[smaller(counts[rank_at(by, true, keys, i)]++, count - 1)] = i;
}

RECASM_INLINE void sort_rows(task_part part, narrow_order by, bool indexed, void *scratch) {
    const narrowing *const work = part.context;
    const size_t count = work->sort->length;
    const sorting wide = sorting_of(RECASM_U32, false);
    for (size_t row = part.first; row < part.first + part.count; row++) {
        const void *const from = (const char *)work->sort->source + row * count * by.size;
        void *const to =
            (char *)work->sort->target + row * count * (indexed ? sizeof(size_t) : by.size);
        if (count < (by.size == 1 ? COUNTED_BYTES : COUNTED_WORDS))
            sort_widened(by, indexed, &wide, from, to, (uint32_t)count, scratch);
        else if (!count_ranks(work->job, by, indexed, from, count, scratch))
            return;
        else if (indexed)
            write_indices(work->job, by, scratch, from, to, count);
        else
            write_keys(by, scratch, to, count);
    }
}

RECASM_INLINE void sort_by_type(task_part part, const array_sort *sort, bool indexed,
                                void *scratch) {
    const bool is_signed = sort->kind == 'i';
    if (sort->size == 1)
        sort_rows(part, (narrow_order){1, 0, is_signed ? 0x80 : 0}, indexed, scratch);
    else if (sort->kind != 'f')
        sort_rows(part, (narrow_order){2, 0, is_signed ? 0x8000 : 0}, indexed, scratch);
    else /* the offset wraps the negative NaNs round to the top */
        sort_rows(part, (narrow_order){2, INT16_MAX, HALF_INFINITY + 1}, indexed, scratch);
}

static uint64_t sort_group(task_part part, void *scratch) {
    const array_sort *const sort = ((const narrowing *)part.context)->sort;
    part = task_share(part, rows_in_group(sort->length));
    if (sort->result == SORTED_KEYS)
        sort_by_type(part, sort, false, scratch);
    else
        sort_by_type(part, sort, true, scratch);
    return 0;
}

enum {
    SCRATCH_BYTES =
        sizeof(uint32_t) * COUNTED_WORDS + SORT_SCRATCH(sizeof(uint32_t) * COUNTED_WORDS)
};
_Static_assert(sizeof(size_t) << 16 <= SCRATCH_BYTES, "a count for each value");

static const task narrow_task = {TASK_RULE("narrow"), sort_group, no_spans, SCRATCH_BYTES};

recasm_status narrow_run(recasm_job *job, const array_sort *sort) {
    narrowing work = {job, sort};
    return task_run(job, &narrow_task, (task_part){&work, 0, sort->outer, 0},
                    parts_of(sort->outer, rows_in_group(sort->length)), NULL);
}
