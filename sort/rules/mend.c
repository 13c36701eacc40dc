/* Sorting input that is nearly in order, in place.
 *
 *   tidy    Each stripe is sorted. Most are already, or have a few strays.
 *   trim    One move drops the ends at which stripes overlap. What is left of a stripe is its core,
 *           and the cores ascend. If that drops too many, quicksort takes over.
 *   gather  The dropped elements, the strays, are copied to the spare memory, and sorted there.
 *   place   One move gives each core the strays from its first element up to the next core's, which
 *           fixes where they go together, and groups the stripes into parts.
 *   save    A core that lies where another part will write is copied to the spare memory.
 *   insert  Each part merges its cores with their strays.
 *
 * The range is a permutation of itself until `insert`, which the abandon hook completes. */
#include "sort/rules/partition.h"

enum { STRIPE_BYTES = 256 << 10, SAMPLES = 1024 };
enum { STRAYS = SORT_LOCATIONS, PARTS, MEND_LOCATIONS };
/* What the agent does next. */
enum { TIDY, TRIM, GATHER, SORT, PLACE, SAVE, INSERT, INSERTING };

#define NOWHERE SIZE_MAX

typedef struct {
    size_t first, end;
    size_t below;     /* the nearest earlier core that is not empty, while they are trimmed */
    size_t dropped;   /* by the stripes before it */
    size_t stray, to; /* the first stray that it takes, and where its output begins */
    size_t saved;     /* its place in the spare memory, or NOWHERE */
} core;

typedef struct {
    size_t part;  /* in stripes */
    core cores[]; /* and one past the last */
} mend_plan;

/* A range's geometry, and its tables in the spare memory. Places count from the range's start. */
typedef struct {
    const sorting *sorting;
    char *elements;
    size_t count, size, stripe, stripes;
    mend_plan *plan;
    bool *inserted; /* for each part */
    char *spare;    /* the strays, and after them what sorting them needs, or the saved cores */
    size_t room;    /* of that, in elements */
} mending;

static mending mending_of(task_part range) {
    const sorting *const sorting = range.context;
    const size_t size = sorting->order.size;
    const size_t stripes = parts_of(range.count, STRIPE_BYTES / size);
    mend_plan *const plan = partition_spare(range);
    const size_t tables =
        line_aligned(sizeof *plan + (stripes + 1) * (sizeof(core) + sizeof(bool)));
    return (mending){sorting,
                     element_at(sorting, range.first),
                     range.count,
                     size,
                     STRIPE_BYTES / size,
                     stripes,
                     plan,
                     (bool *)(plan->cores + stripes + 1),
                     (char *)plan + tables,
                     (partition_spare_room(range) - tables) / size};
}

sorting sorting_of_strays(const sorting *whole) {
    const mending m = mending_of((task_part){(void *)whole, 0, whole->count, 0});
    const size_t most = m.room / 4 * 3;
    return (sorting){whole->kernels, whole->order, RECASM_QUICKSORT,
                     m.spare,        most,         .spare = m.spare + line_aligned(most * m.size)};
}

static size_t length_of(const core *core) {
    return core->end - core->first;
}

static uint64_t rank_at(const mending *m, const char *array, size_t index) {
    return m->sorting->kernels->rank(&m->sorting->order, array + index * m->size);
}

static void reads_plan(recasm_move *move, const mending *m) {
    recasm_reads(move, m->plan, (size_t)((char *)m->inserted - (char *)m->plan));
}

/* Samples come in pairs, so that disorder within an eighth of a stripe is let through, and no more.
 */
bool is_nearly_sorted(task_part range) {
    const sorting *const sorting = range.context;
    const size_t pairs = smaller(range.count / 512, SAMPLES / 2);
    const size_t stride = range.count / pairs;
    const size_t gap = smaller(STRIPE_BYTES / 8 / sorting->order.size, stride / 2);
    uint64_t kept[SAMPLES];
    size_t count = 0;
    for (size_t i = 0; i < 2 * pairs; i++) {
        const size_t place = i / 2 * stride + i % 2 * gap;
        __builtin_prefetch(
            element_at(sorting, range.first + smaller(place + 8 * stride, range.count - 1)));
        const uint64_t rank =
            sorting->kernels->rank(&sorting->order, element_at(sorting, range.first + place));
        if (count == 0 || kept[count - 1] <= rank)
            kept[count++] = rank;
        else if (i + 1 - --count > pairs / 8)
            return false;
    }
    return true;
}

static uint64_t tidy(task_part part, void *scratch) {
    const sorting *const sorting = part.context;
    part = task_share(part, STRIPE_BYTES / sorting->order.size);
    sort_in_cache(sorting, element_at(sorting, part.first), element_at(sorting, part.first),
                  part.count, scratch);
    return 0;
}

static void tidy_spans(task_part part, recasm_move *move) {
    const sorting *const sorting = part.context;
    part = task_share(part, STRIPE_BYTES / sorting->order.size);
    recasm_writes(move, element_at(sorting, part.first), part.count * sorting->order.size);
}

/* So many of the greatest of `a` are above as many of the least of `b`, pair by pair. */
static size_t overlap(const mending *m, const core *a, const core *b) {
    if (rank_at(m, m->elements, a->end - 1) <= rank_at(m, m->elements, b->first))
        return 0;
    const size_t most = smaller(length_of(a), length_of(b));
    return most - m->sorting->kernels->split(&m->sorting->order,
                                             m->elements + (a->end - most) * m->size, most,
                                             m->elements + b->first * m->size, most, most);
}

static void trim(recasm_value *locations, void *scratch) {
    (void)scratch;
    const mending m = mending_of(range_of_agent(locations));
    core *const cores = m.plan->cores;
    for (size_t i = 0, top = NOWHERE; i < m.stripes; i++) {
        cores[i] = (core){i * m.stripe, smaller((i + 1) * m.stripe, m.count), .saved = NOWHERE};
        while (top != NOWHERE && length_of(&cores[i])) {
            const size_t dropped = overlap(&m, &cores[top], &cores[i]);
            cores[top].end -= dropped;
            cores[i].first += dropped;
            if (length_of(&cores[top]))
                break;
            top = cores[top].below;
        }
        cores[i].below = top;
        top = length_of(&cores[i]) ? i : top;
    }
    size_t strays = 0;
    for (size_t i = 0; i < m.stripes; i++) {
        cores[i].dropped = strays;
        strays += smaller(m.stripe, m.count - i * m.stripe) - length_of(&cores[i]);
    }
    cores[m.stripes] = (core){m.count, m.count, .stray = strays, .to = m.count};
    locations[STRAYS].u = strays;
}

static void gather_stripe(task_part part, recasm_move *move) {
    const mending m = mending_of(part);
    const core *const core = &m.plan->cores[part.index];
    const size_t first = part.index * m.stripe;
    const size_t end = smaller(first + m.stripe, m.count);
    char *const to = m.spare + core->dropped * m.size;
    if (move) {
        reads_plan(move, &m);
        recasm_reads(move, m.elements + first * m.size, (end - first) * m.size);
    }
    copy_or_declare(move, to, m.elements + first * m.size, (core->first - first) * m.size);
    copy_or_declare(move, to + (core->first - first) * m.size, m.elements + core->end * m.size,
                    (end - core->end) * m.size);
}

static uint64_t gather(task_part part, void *scratch) {
    (void)scratch;
    gather_stripe(part, NULL);
    return 0;
}

static size_t strays_below(const mending *m, uint64_t rank, size_t high) {
    for (size_t low = 0; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (rank_at(m, m->spare, middle) < rank)
            low = middle + 1;
        else
            high = middle;
    }
    return high;
}

static interval part_stripes(const mending *m, size_t index) {
    return (interval){index * m->plan->part, smaller((index + 1) * m->plan->part, m->stripes)};
}

/* Returns where the saved cores end in the spare memory. */
static size_t choose_saved(const mending *m) {
    core *const cores = m->plan->cores;
    size_t end = cores[m->stripes].stray;
    for (size_t i = 0; i < m->stripes; i++) {
        const interval part = part_stripes(m, i / m->plan->part);
        const bool exposed =
            cores[i].first < cores[part.first].to || cores[i].end > cores[part.end].to;
        cores[i].saved = exposed ? end : NOWHERE;
        end += exposed ? length_of(&cores[i]) : 0;
    }
    return end;
}

static void place(recasm_value *locations, void *scratch) {
    (void)scratch;
    const mending m = mending_of(range_of_agent(locations));
    core *const cores = m.plan->cores;
    for (size_t i = m.stripes; i-- > 0;) {
        const core *const next = &cores[i + 1];
        cores[i].stray =
            i == 0 ? 0
            : length_of(&cores[i])
                ? strays_below(&m, rank_at(&m, m.elements, cores[i].first), next->stray)
                : next->stray;
        cores[i].to = next->to - length_of(&cores[i]) - (next->stray - cores[i].stray);
    }
    /* The most parts for which saving costs little. A single part saves nothing. */
    const size_t most = smaller(m.room, cores[m.stripes].stray + m.count / 16);
    for (m.plan->part = 1; choose_saved(&m) > most;)
        m.plan->part *= 2;
    locations[PARTS].u = parts_of(m.stripes, m.plan->part);
    memset(m.inserted, 0, locations[PARTS].u * sizeof(bool));
}

static void save_stripe(task_part part, recasm_move *move) {
    const mending m = mending_of(part);
    const core *const core = &m.plan->cores[part.index];
    if (move) {
        reads_plan(move, &m);
        recasm_reads(move, m.elements + core->first * m.size, length_of(core) * m.size);
    }
    if (core->saved != NOWHERE)
        copy_or_declare(move, m.spare + core->saved * m.size, m.elements + core->first * m.size,
                        length_of(core) * m.size);
}

static uint64_t save(task_part part, void *scratch) {
    (void)scratch;
    save_stripe(part, NULL);
    return 0;
}

static void insert_into(const mending *m, const core *core) {
    const char *const from = core->saved == NOWHERE ? m->elements + core->first * m->size
                                                    : m->spare + core->saved * m->size;
    m->sorting->kernels->insert_strays(
        &m->sorting->order, from, length_of(core), m->spare + core->stray * m->size,
        core[1].stray - core->stray, m->elements + core->to * m->size);
}

/* A core that would be overwritten by the output of the one before goes first. */
static uint64_t insert(task_part part, void *scratch) {
    (void)scratch;
    const mending m = mending_of(part);
    const core *const cores = m.plan->cores;
    const interval stripes = part_stripes(&m, part.index);
    for (size_t first = stripes.first, end = first; first < stripes.end; first = end) {
        while (++end < stripes.end && cores[end].to > cores[end].first)
            continue;
        for (size_t i = end; i-- > first;)
            insert_into(&m, &cores[i]);
    }
    m.inserted[part.index] = true;
    return 0;
}

static void insert_spans(task_part part, recasm_move *move) {
    const mending m = mending_of(part);
    const interval stripes = part_stripes(&m, part.index);
    const size_t to = m.plan->cores[stripes.first].to;
    reads_plan(move, &m);
    recasm_reads(move, m.spare, m.room * m.size);
    recasm_writes(move, m.elements + to * m.size, (m.plan->cores[stripes.end].to - to) * m.size);
    recasm_writes(move, &m.inserted[part.index], sizeof(bool));
}

static const task tidy_task = {TASK_RULE("tidy"), tidy, tidy_spans, SORT_SCRATCH(STRIPE_BYTES)};
static const task gather_task = {TASK_RULE("gather"), gather, gather_stripe, 0};
static const task save_task = {TASK_RULE("save"), save, save_stripe, 0};
static const task insert_task = {TASK_RULE("insert"), insert, insert_spans, 0};

static void step(recasm_move *move) {
    const recasm_value *const now = recasm_locations(move);
    const task_part range = range_of_agent(now);
    const mending m = mending_of(range);
    const int64_t phase = now[SORT_PHASE].i;
    if (phase == GATHER && now[STRAYS].u == 0)
        return;
    recasm_set(move, SORT_PHASE, recasm_int(phase + 1));
    if (phase == TIDY) {
        task_call(move, RECASM_DROP, &tidy_task, range, m.stripes);
    } else if (phase == TRIM || phase == PLACE) {
        recasm_reads(move, m.elements, m.count * m.size);
        recasm_reads(move, m.spare, m.room * m.size);
        recasm_writes(move, m.plan, (size_t)(m.spare - (char *)m.plan));
        recasm_apply(move, phase == TRIM ? trim : place, 0);
    } else if (phase == GATHER && now[STRAYS].u > m.sorting->strays->count) {
        call_on_range(move, &quicksort_rule, range, 0);
        recasm_stop(move);
    } else if (phase == GATHER || phase == SAVE) {
        task_call(move, RECASM_DROP, phase == GATHER ? &gather_task : &save_task, range, m.stripes);
    } else if (phase == SORT) {
        call_on_range(move, &sort_rule, (task_part){m.sorting->strays, 0, now[STRAYS].u, 0}, 0);
    } else {
        task_call(move, RECASM_DROP, &insert_task, range, now[PARTS].u);
        recasm_stop(move);
    }
}

static void abandon(const recasm_value *now) {
    task_part range = range_of_agent(now);
    for (; now[SORT_PHASE].i == INSERTING && range.index < now[PARTS].u; range.index++)
        if (!mending_of(range).inserted[range.index])
            insert(range, NULL);
}

const recasm_rule mend_rule = {.name = "mend",
                               .step = step,
                               .locations = (const recasm_location[]){SORT_LOCATION_NAMES,
                                                                      {"strays", RECASM_INTEGER},
                                                                      {"parts", RECASM_INTEGER}},
                               .count = MEND_LOCATIONS,
                               .inputs = SORT_INPUTS,
                               .abandon = abandon};
