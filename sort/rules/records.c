/* Sorting records by a key inside them.
 *
 * Each record is stood for by one word: as many leading bits of its key as leave room for its
 * index. The words are sorted as bare keys, which is stable. Those that tie get the next bits, and
 * are sorted again. Then each record is moved once. */
#include "runtime/job.h"
#include "sort/rules/sorting.h"

#include <endian.h>

enum {
    STRIPE = 1 << 14, /* records; a group of more ties than that gets parallel runs of its own */
    AHEAD = 16,       /* records by which one is fetched before it is needed */
    MAX_LEVEL = 8     /* keys that still tie then are compared, which bounds the recursion */
};

typedef struct {
    char *records;
    size_t count, size;
    size_t key_offset, key_size;
    const ordering *typed; /* NULL if the key is bytes */
    uint64_t least;        /* of the ranks of a typed key, which count from there */
    size_t key_bits;
    unsigned index_bits;
    uint64_t *words;
    char *copy;
} record_sort;

/* Words that tie in all levels before this one. */
typedef struct {
    const record_sort *sort;
    size_t level;
} record_group;

static size_t index_in(const record_sort *sort, uint64_t word) {
    return word & ((UINT64_C(1) << sort->index_bits) - 1);
}

static const char *key_at(const record_sort *sort, size_t index) {
    return sort->records + index * sort->size + sort->key_offset;
}

RECASM_INLINE uint64_t rank_at(const record_sort *sort, size_t index) {
    const ordering *const order = sort->typed;
    int32_t narrow = 0;
    int64_t key = 0;
    if (sort->key_size == sizeof narrow)
        key = *(int32_t *)memcpy(&narrow, key_at(sort, index), sizeof narrow);
    else
        memcpy(&key, key_at(sort, index), sizeof key);
    const uint64_t rank =
        ((uint64_t)key ^ ((uint64_t)(key >> 63) & order->negative)) + order->offset;
    return sort->key_size == sizeof narrow ? (uint32_t)rank : rank;
}

/* So many bits of a key fit a word. For bytes it is a whole number of them. */
static unsigned level_bits(const record_sort *sort) {
    return (64 - sort->index_bits) & (sort->typed ? ~0U : ~7U);
}

RECASM_INLINE uint64_t word_of(const record_sort *sort, size_t index, size_t level) {
    const size_t done = level * level_bits(sort);
    uint64_t bits = 0;
    if (sort->typed) {
        bits = (rank_at(sort, index) - sort->least) << (64 - sort->key_bits + done);
    } else {
        const size_t left = sort->key_size - done / 8;
        if (left >= sizeof bits)
            memcpy(&bits, key_at(sort, index) + done / 8, sizeof bits);
        else
            memcpy(&bits, key_at(sort, index) + done / 8, left);
        bits = be64toh(bits);
    }
    return (bits & UINT64_MAX << (64 - level_bits(sort))) | index;
}

/* Each stripe leaves its least and greatest rank in its first two words. */
static uint64_t find_extremes(task_part part, void *scratch) {
    (void)scratch;
    const record_sort sort = *(const record_sort *)part.context;
    part = task_share(part, STRIPE);
    uint64_t least = UINT64_MAX;
    uint64_t greatest = 0;
    for (size_t i = part.first; i < part.first + part.count; i++) {
        least = smaller(least, rank_at(&sort, i));
        greatest = larger(greatest, rank_at(&sort, i));
    }
    sort.words[part.first] = least;
    sort.words[part.first + 1] = greatest;
    return 0;
}

static void rewrites_words(recasm_move *move, const record_sort *sort, size_t first, size_t count) {
    recasm_reads(move, sort->records, sort->count * sort->size);
    recasm_writes(move, sort->words + first, count * sizeof *sort->words);
}

static void extremes_spans(task_part part, recasm_move *move) {
    rewrites_words(move, part.context, task_share(part, STRIPE).first, 2);
}

static void take_words(record_group group, size_t first, size_t end) {
    const record_sort sort = *group.sort;
    for (size_t i = first; group.level == 0 && i < end; i++)
        sort.words[i] = word_of(&sort, i, 0);
    for (size_t i = first; group.level && i < end; i++) {
        __builtin_prefetch(key_at(&sort, index_in(&sort, sort.words[smaller(i + AHEAD, end - 1)])));
        sort.words[i] = word_of(&sort, index_in(&sort, sort.words[i]), group.level);
    }
}

static uint64_t take_stripe(task_part part, void *scratch) {
    (void)scratch;
    part = task_share(part, STRIPE);
    take_words(*(const record_group *)part.context, part.first, part.first + part.count);
    return 0;
}

static void take_spans(task_part part, recasm_move *move) {
    part = task_share(part, STRIPE);
    rewrites_words(move, ((const record_group *)part.context)->sort, part.first, part.count);
}

static int compare_keys(const void *first, const void *second, void *context) {
    const record_sort *const sort = context;
    return memcmp(key_at(sort, index_in(sort, *(const uint64_t *)first)),
                  key_at(sort, index_in(sort, *(const uint64_t *)second)), sort->key_size);
}

static bool is_last_level(record_group group) {
    return (group.level + 1) * level_bits(group.sort) >= group.sort->key_bits;
}

static bool tie(const record_sort *sort, size_t a, size_t b) {
    return (sort->words[a] ^ sort->words[b]) >> sort->index_bits == 0;
}

/* Of sorted words, the first up to `end` that does not tie with the one at `first`. */
static size_t end_of_ties(const record_sort *sort, size_t first, size_t end) {
    size_t step = 1;
    for (; first + step < end && tie(sort, first, first + step); step *= 2)
        first += step;
    while (step /= 2)
        first += first + step < end && tie(sort, first, first + step) ? step : 0;
    return first + 1;
}

/* Within one move. The words of `sorted` are in order. */
static void break_small_ties(record_group sorted, size_t first, size_t end, void *scratch) {
    const record_sort *const sort = sorted.sort;
    const record_group next = {sort, sorted.level + 1};
    const sorting bare = sorting_of(RECASM_U64, false);
    const ordering compared = {
        .size = sizeof(uint64_t), .compare = compare_keys, .context = (void *)sort};
    for (size_t last; !is_last_level(sorted) && first + 1 < end; first = last) {
        last = tie(sort, first, first + 1) ? end_of_ties(sort, first, end) : first + 1;
        uint64_t *const words = sort->words + first;
        if (last - first > 1 && next.level == MAX_LEVEL) {
            comparator_kernels.sort(&compared, words, words, last - first, scratch);
        } else if (last - first > 1) {
            take_words(next, first, last);
            sort_in_cache(&bare, (char *)words, (char *)words, last - first, scratch);
            break_small_ties(next, first, last, scratch);
        }
    }
}

/* An agent's groups of ties, which end at `large`. From there to `end` is a large one, or nothing.
 */
typedef struct {
    size_t first, large, end;
} portion;

typedef struct {
    record_group sorted;
    const portion *portions;
} tie_breaking;

static uint64_t break_portion(task_part part, void *scratch) {
    const tie_breaking *const all = part.context;
    break_small_ties(all->sorted, all->portions[part.index].first, all->portions[part.index].large,
                     scratch);
    return 0;
}

static void break_spans(task_part part, recasm_move *move) {
    const tie_breaking *const all = part.context;
    const portion own = all->portions[part.index];
    rewrites_words(move, all->sorted.sort, own.first, own.large - own.first);
}

static portion portion_from(const record_sort *sort, size_t first, size_t end) {
    const size_t last = smaller(first + STRIPE, end) - 1;
    const size_t after = end_of_ties(sort, last, end);
    size_t start = last;
    while (after - last > STRIPE && start > first && tie(sort, start - 1, last))
        start--;
    return (portion){first, after - last > STRIPE ? start : after, after};
}

static void run_on_words(recasm_job *job, const record_sort *sort, const task *task,
                         task_part whole, size_t parts) {
    recasm_job_buffer(job, sort->words, (sort->count + 1) * sizeof *sort->words,
                      RECASM_BUFFER_RESULT);
    task_run(job, task, whole, parts, NULL);
}

static void sort_group(recasm_job *job, record_group group, size_t first, size_t end) {
    static const task taking = {TASK_RULE("pack"), take_stripe, take_spans, 0};
    static const task breaking = {TASK_RULE("refine"), break_portion, break_spans,
                                  SORT_SCRATCH(2 * STRIPE * sizeof(uint64_t))};
    const record_sort *const sort = group.sort;
    const size_t most = parts_of(end - first, STRIPE);
    if (group.level == MAX_LEVEL) {
        recasm_sort_by(job, sort->words + first, end - first, sizeof(uint64_t), compare_keys,
                       (void *)sort);
        return;
    }
    run_on_words(job, sort, &taking, (task_part){&group, first, end - first, 0}, most);
    recasm_sort(job, RECASM_QUICKSORT, RECASM_U64, sort->words + first, end - first);
    if (is_last_level(group) || job_failed(job))
        return;
    portion *const portions = job_alloc(job, most, sizeof *portions, "the groups of ties");
    size_t count = 0;
    for (; portions && first < end; first = portions[count++].end)
        portions[count] = portion_from(sort, first, end);
    run_on_words(job, sort, &breaking, (task_part){.context = &(tie_breaking){group, portions}},
                 count);
    for (size_t i = 0; i < count && !job_failed(job); i++)
        if (portions[i].large < portions[i].end)
            sort_group(job, (record_group){sort, group.level + 1}, portions[i].large,
                       portions[i].end);
    job_free(job, portions, most, sizeof *portions);
}

RECASM_INLINE void gather_sized(const record_sort *sort, size_t size, size_t first, size_t end) {
    for (size_t i = first; i < end; i++) {
        const char *const next =
            sort->records + index_in(sort, sort->words[smaller(i + 2 * AHEAD, end - 1)]) * size;
        __builtin_prefetch(next);
        __builtin_prefetch(next + size - 1);
        memcpy(sort->copy + i * size, sort->records + index_in(sort, sort->words[i]) * size, size);
    }
}

static uint64_t gather(task_part part, void *scratch) {
    (void)scratch;
    const record_sort sort = *(const record_sort *)part.context;
    part = task_share(part, STRIPE);
    if (sort.size == 16)
        gather_sized(&sort, 16, part.first, part.first + part.count);
    else
        gather_sized(&sort, sort.size, part.first, part.first + part.count);
    return 0;
}

static void gather_spans(task_part part, recasm_move *move) {
    const record_sort *const sort = part.context;
    part = task_share(part, STRIPE);
    recasm_reads(move, sort->records, sort->count * sort->size);
    recasm_reads(move, sort->words + part.first, part.count * sizeof *sort->words);
    recasm_writes(move, sort->copy + part.first * sort->size, part.count * sort->size);
}

static unsigned width_of(uint64_t number) {
    return 64 - (unsigned)__builtin_clzll(number | 1);
}

static void sort_into_copy(recasm_job *job, record_sort *sort) {
    static const task measuring = {TASK_RULE("extremes"), find_extremes, extremes_spans, 0};
    static const task gathering = {TASK_RULE("gather"), gather, gather_spans, 0};
    const task_part all = {sort, 0, sort->count, 0};
    const size_t stripes = parts_of(sort->count, STRIPE);
    sort->index_bits = width_of(sort->count - 1);
    sort->key_bits = 8 * sort->key_size;
    if (sort->typed && sort->key_bits > level_bits(sort)) {
        run_on_words(job, sort, &measuring, all, stripes);
        uint64_t greatest = 0;
        sort->least = UINT64_MAX;
        for (size_t first = 0; first < sort->count && !job_failed(job); first += STRIPE) {
            sort->least = smaller(sort->least, sort->words[first]);
            greatest = larger(greatest, sort->words[first + 1]);
        }
        sort->key_bits = width_of(greatest - sort->least);
    }
    sort_group(job, (record_group){sort, 0}, 0, sort->count);
    recasm_job_buffer(job, sort->copy, sort->count * sort->size, RECASM_BUFFER_RESULT);
    task_run(job, &gathering, all, stripes, NULL);
}

static recasm_status sort_records(recasm_job *job, record_sort sort) {
    if ((sort.count && !sort.records) || !sort.key_size || sort.key_size > sort.size ||
        sort.key_offset > sort.size - sort.key_size)
        return job_fail(job, RECASM_INVALID,
                        "the array is null, or the key is empty or not inside the record");
    if (sort.count &&
        (sort.copy = job_alloc(job, sort.count, sort.size, "a copy of the records")) &&
        (sort.words =
             job_alloc(job, sort.count + 1, sizeof *sort.words, "keys with their indices")))
        sort_into_copy(job, &sort);
    const recasm_status status = atomic_load(&job->status);
    /* This is no move, so that cancelling cannot leave it half done. */
    if (sort.copy && status == RECASM_OK)
        memcpy(sort.records, sort.copy, sort.count * sort.size);
    job_free(job, sort.words, sort.count + 1, sizeof *sort.words);
    job_free(job, sort.copy, sort.count, sort.size);
    return status;
}

recasm_status recasm_sort_records(recasm_job *job, void *records, size_t count, size_t size,
                                  size_t key_offset, recasm_type type) {
    if (!job)
        return RECASM_INVALID;
    if ((unsigned)type > RECASM_F64)
        return job_fail(job, RECASM_INVALID, "the type of key is unknown");
    const ordering typed = sorting_of(type, false).order;
    return sort_records(
        job, (record_sort){records, count, size, key_offset, typed.size, .typed = &typed});
}

recasm_status recasm_sort_records_bytes(recasm_job *job, void *records, size_t count, size_t size,
                                        size_t key_offset, size_t key_size) {
    return job ? sort_records(
                     job, (record_sort){records, count, size, key_offset, key_size, .typed = NULL})
               : RECASM_INVALID;
}
