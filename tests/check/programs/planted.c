/* Planted faults and correct programs, for program_test.py. The argument names one. A comment that
 * is a name marks each line that its report must show. */
#include <recasm/loop.h>
#include <recasm/sort.h>

#include <errno.h>
#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { LEAVES = 64, MANY = 4096 };
enum { OUT, FROM, TO, PHASE };

typedef struct {
    const char *name;
    void (*leaf)(long at);                    /* in a kernel */
    void (*step)(recasm_move *move, long at); /* in the step of that leaf */
    void (*join)(long from, long to);         /* in a kernel, after both halves */
    long leaves;
} scenario;

static const scenario *chosen;
static const recasm_rule halves;
static recasm_runtime *runtime;
static recasm_job *main_job, *spare_job;
static _Thread_local recasm_value *own_locations;

long total, cells[MANY + 1], other[MANY + 1];
char bytes[MANY], *text;
long *heap, *on_stack, *blocks[LEAVES];
struct {
    unsigned low : 4, high : 4;
} bits;
typedef struct {
    long words[5];
} record;
record records[LEAVES + 1];
recasm_value results[LEAVES];
atomic_long counter;
atomic_flag spin = ATOMIC_FLAG_INIT;
pthread_mutex_t locks[2] = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_MUTEX_INITIALIZER};
_Thread_local long per_thread;
static const long *volatile constants = (const long[]){1, 2, 3};

static recasm_job *new_job(void) {
    recasm_job *job = NULL;
    recasm_job_create(runtime, &job);
    return job;
}

static void loop(size_t end, recasm_body *body, void *context) {
    recasm_job *const job = new_job();
    recasm_for(job, 0, end, 1, body, context);
    recasm_job_destroy(job);
}

static int by_value(const void *a, const void *b) {
    return (*(const long *)a > *(const long *)b) - (*(const long *)a < *(const long *)b);
}

static void fill(void *array, size_t first, size_t end) {
    while (first < end--)
        ((long *)array)[end] = (long)end; /* nested_shared */
}

static recasm_value size_of(void *context, size_t first, size_t end) {
    (void)context;
    return recasm_int((int64_t)(end - first));
}

static recasm_value larger(recasm_value a, recasm_value b) {
    return a.i > b.i ? a : b;
}

static void locked_add(pthread_mutex_t *lock, long at) {
    pthread_mutex_lock(lock);
    total += at; /* two_locks half_locked */
    pthread_mutex_unlock(lock);
}

/* clang-format off */
#define LEAF(name) static void name(long at)
#define STEP(name) static void name(recasm_move *move, long at)

/* Races */
LEAF(global) { total += at; } /* global */
LEAF(same_value) { total = at >= 0; } /* same_value */
LEAF(read_next) { cells[at] = cells[at + 1] & 1; } /* read_next */
LEAF(read_previous) { cells[at + 1] = cells[at] & 1; } /* read_previous */
LEAF(far_apart) {
    if (at == 0) total = 1; /* far_apart */
    if (at == MANY - 1) cells[at] = total; /* far_apart */
}
LEAF(many_readers) {
    cells[at] = total; /* many_readers */
    if (at == LEAVES - 1) total = 0; /* many_readers */
}
LEAF(one_byte) { ((char *)cells)[at ? 8 * at + 8 : 3] = 1; if (at == 9) cells[0] = 0; } /* one_byte */
LEAF(bit_field) { if (at == 0) bits.low = 1; if (at == 1) bits.high = 1; } /* bit_field */
LEAF(set_overlap) { memset(text + 10 * at, 'x', 11); } /* set_overlap */
LEAF(copy_overlap) { memcpy(bytes + 8 * at, bytes + 8 * at + 8, 8); } /* copy_overlap */
LEAF(string_end) { strcpy(text + 4 * at, "four"); } /* string_end */ /* NOLINT */
LEAF(struct_copy) { records[at] = records[at + 1]; } /* struct_copy */
LEAF(sort_overlap) { qsort(cells + 4 * at, 5, sizeof *cells, by_value); } /* sort_overlap */
LEAF(static_local) { static volatile long calls; calls = calls + at; } /* static_local */
LEAF(callers_stack) { on_stack[at / 2] = at; } /* callers_stack */
LEAF(freed) {
    if (at == 0) cells[0] = heap[3]; /* freed */
    if (at == 1) free(heap); /* freed */
}
LEAF(freed_first) {
    if (at == 0) free(heap); /* freed_first */
    if (at == 1) free(calloc(8, sizeof *heap));
    if (at == 2) ((volatile long *)heap)[3]; /* freed_first */
}
LEAF(grown_first) {
    if (at == 0) text = realloc(heap, 72); /* grown_first */
    if (at == 1) ((volatile long *)heap)[3]; /* grown_first */
}
LEAF(shared_job) { (void)at; recasm_for(spare_job, 0, 0, 1, fill, NULL); }
LEAF(shared_output) {
    recasm_job *const job = new_job();
    recasm_reduce(job, 0, 2, 1, size_of, larger, NULL, &results[at / 2]); /* shared_output */
    recasm_job_destroy(job);
}
LEAF(two_locks) { locked_add(&locks[at % 2], at); }
LEAF(half_locked) { if (at % 2) locked_add(locks, at); else cells[at] = total; } /* half_locked */
LEAF(beside_atomic) { counter++; total += at; } /* beside_atomic */
LEAF(atomic_and_plain) { if (at) counter++; else memset((void *)&counter, 0, 8); } /* atomic_and_plain */
LEAF(relaxed_flag) {
    if (at == 0) total = 1, atomic_store_explicit(&counter, 1, memory_order_relaxed); /* relaxed_flag */
    else if (atomic_load_explicit(&counter, memory_order_relaxed)) cells[at] = total; /* relaxed_flag */
}
LEAF(nested_shared) { (void)at; loop(4, fill, cells); }
LEAF(library_sort) { recasm_sort_i64(runtime, cells + 32 * at, 33); }
LEAF(own_cell) { cells[at] = at; }
static void wrong_join(long from, long to) { other[from] = cells[to]; } /* wrong_join */

/* Moves that break a rule */
STEP(step_writes) { (void)move; cells[at] = 1; } /* step_writes */
STEP(step_sets) { ((recasm_value *)recasm_locations(move))[OUT].i = at; } /* step_sets */
LEAF(input_written) { own_locations[FROM].i = at + 1; } /* input_written */
STEP(declares) { recasm_writes(move, cells + 2 * at, 8); recasm_reads(move, other + at, 8); }
LEAF(write_outside) { cells[2 * at + 1] = 1; } /* write_outside */
LEAF(read_outside) { cells[2 * at] = other[at + 1]; } /* read_outside */
LEAF(write_to_read) { other[at] = 1; } /* write_to_read */

/* Correct programs */
LEAF(neighbours) { bytes[at] = 1; bytes[LEAVES + at] = bytes[at]; }
LEAF(all_read) { cells[at] = total + constants[at % 3]; }
LEAF(reused_heap) {
    char *volatile block = calloc(1, 24);
    block[at % 24] = 1;
    char *volatile copy = strdup(block);
    char *const grown = realloc(block, 5000);
    memset(grown, *copy, 5000);
    free(grown);
    free(copy);
}
LEAF(reused_stack) { long local[8]; fill(local, 0, 8); qsort(local, 8, 8, by_value); cells[at] = local[at % 8]; }
LEAF(nested_local) { long local[4]; loop(4, fill, local); cells[at] = local[3]; }
LEAF(nested_sort) { fill(cells + 32 * at, 0, 32); recasm_sort_i64(runtime, cells + 32 * at, 32); }
LEAF(maths) { errno = 0; cells[at] = lround(exp((double)at / 8)) + errno; }
LEAF(within_spans) { long *volatile spare = malloc(8); *spare = other[at]; cells[2 * at] = *spare + constants[0]; free(spare); }
static void right_join(long from, long to) { cells[from] += cells[(from + to) / 2]; }
STEP(many_spans) { for (long i = 0; i < at; i++) recasm_reads(move, other + i, 8); }
STEP(step_allocates) { (void)move; long *volatile own = malloc(8); *own = at; free(own); }
STEP(step_runs) { (void)move, (void)at; long *const own = malloc(32); loop(4, fill, own); free(own); }
LEAF(handed_on) { blocks[at] = malloc(1 << 19); blocks[at][at] = at; }
static void frees_half(long from, long to) { blocks[from][from] += blocks[(from + to) / 2][(from + to) / 2]; free(blocks[(from + to) / 2]); }

/* No race, and no proof */
LEAF(mapped) { char *const pages = mmap(NULL, 9, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0); pages[9 + at % 2] = 1; munmap(pages, 9); }
LEAF(exits) { if (at == 1) _exit(0); }
LEAF(cancels) { if (at == 1) recasm_job_cancel(main_job); }
static recasm_value same(recasm_value object) { return object; }
static void ignore(recasm_value object) { (void)object; }
static bool equal(recasm_value a, recasm_value b) { return a.u == b.u; }
static void idle(recasm_move *move) { recasm_stop(move); }
static const recasm_rule holder = {"holder", idle, (const recasm_location[]){{"held", RECASM_OBJECT}}, 1, .hooks = &(const recasm_hooks){same, ignore, .equal = equal}};
STEP(callee_has_hooks) { (void)at; recasm_call(move, RECASM_DROP, &holder, NULL); }
LEAF(atomic) { counter += at; }
LEAF(mutex) { locked_add(locks, at); }
LEAF(spin_lock) { while (atomic_flag_test_and_set(&spin)) continue; total += at; atomic_flag_clear(&spin); }
LEAF(published) {
    if (at == 0) total = 1, atomic_thread_fence(memory_order_release), atomic_store_explicit(&counter, 1, memory_order_relaxed);
    else if (atomic_load_explicit(&counter, memory_order_relaxed)) atomic_thread_fence(memory_order_acquire), other[at] = total;
}
LEAF(thread_local_scratch) { *(volatile long *)&per_thread = at; }
LEAF(unseen_call) { (void)snprintf(bytes + 8 * at, 8, "%ld", at); }

/* Other faults */
STEP(one_pick_fails) { if (at == 0 && recasm_choose(move, 4) == 3) recasm_fail(move, "a bad pick"); }
LEAF(order_shows) { printf("%ld\n", at); }
LEAF(crashes) { if (at == 5) abort(); }
LEAF(may_sleep) { (void)at; if (getenv("SLEEP")) usleep(100000); }
LEAF(waits) { if (at) counter = 1; else while (!counter) continue; }

#define CASE(name, ...) {#name, name, __VA_ARGS__}
#define PLAIN(name) {#name, .leaf = (name)}
static const scenario scenarios[] = {
    PLAIN(global), PLAIN(same_value), PLAIN(read_next),
    PLAIN(read_previous), CASE(far_apart, .leaves = MANY), PLAIN(many_readers),
    PLAIN(one_byte), PLAIN(bit_field), PLAIN(set_overlap),
    PLAIN(copy_overlap), PLAIN(string_end), PLAIN(struct_copy),
    PLAIN(sort_overlap), PLAIN(static_local), PLAIN(callers_stack),
    PLAIN(freed), PLAIN(two_locks), PLAIN(half_locked),
    PLAIN(beside_atomic), PLAIN(atomic_and_plain), PLAIN(relaxed_flag),
    PLAIN(nested_shared), PLAIN(library_sort), {"wrong_join", own_cell, .join = wrong_join},
    {"step_writes", .step = step_writes}, {"step_sets", .step = step_sets}, PLAIN(input_written),
    CASE(write_outside, .step = declares), CASE(read_outside, .step = declares), CASE(write_to_read, .step = declares),
    PLAIN(neighbours), PLAIN(all_read), PLAIN(reused_heap),
    PLAIN(reused_stack), PLAIN(nested_local), PLAIN(nested_sort),
    PLAIN(maths), CASE(within_spans, .step = declares), {"right_join", own_cell, .join = right_join},
    {"many_spans", .step = many_spans}, {"step_allocates", .step = step_allocates},
    PLAIN(atomic), PLAIN(mutex),
    PLAIN(spin_lock), PLAIN(published), PLAIN(thread_local_scratch),
    PLAIN(unseen_call), {"one_pick_fails", .step = one_pick_fails}, PLAIN(order_shows),
    PLAIN(freed_first), PLAIN(grown_first), PLAIN(shared_job),
    PLAIN(shared_output), {"step_runs", .step = step_runs}, CASE(handed_on, .join = frees_half),
    PLAIN(mapped), PLAIN(exits), PLAIN(cancels), {"callee_has_hooks", .step = callee_has_hooks},
    CASE(may_sleep, .leaves = MANY), PLAIN(crashes), CASE(waits, .leaves = 2)};
/* clang-format on */

static void leaf_kernel(recasm_value *locations, void *scratch) {
    memset(scratch, 0, 16);
    if (chosen->leaf == input_written)
        own_locations = locations;
    chosen->leaf(locations[FROM].i);
    locations[OUT].i = 1;
}

static void join_kernel(recasm_value *locations, void *scratch) {
    (void)scratch;
    chosen->join(locations[FROM].i, locations[TO].i);
}

static void step(recasm_move *move) {
    const int64_t from = recasm_get(move, FROM).i, to = recasm_get(move, TO).i;
    if (to - from == 1) {
        if (chosen->step)
            chosen->step(move, from);
        if (chosen->leaf)
            recasm_apply(move, leaf_kernel, 16);
    } else if (!recasm_get(move, PHASE).i) {
        recasm_collect(move, OUT, &halves, (recasm_value[]){{from}, {(from + to) / 2}});
        recasm_collect(move, OUT, &halves, (recasm_value[]){{(from + to) / 2}, {to}});
        recasm_set(move, PHASE, recasm_int(1));
        return;
    } else if (chosen->join) {
        recasm_apply(move, join_kernel, 0);
    }
    recasm_stop(move);
}

RECASM_DRIVER(drive, halves, step)
static const recasm_location locations[] = {{"out", RECASM_INTEGER},
                                            {"from", RECASM_INTEGER},
                                            {"to", RECASM_INTEGER},
                                            {"phase", RECASM_INTEGER}};
static const recasm_rule halves = {"halves", step, locations, .count = 4, .inputs = 2, drive};

int main(int argc, char **argv) {
    for (size_t i = 0; argc == 2 && i < sizeof scenarios / sizeof *scenarios; i++)
        chosen = strcmp(argv[1], scenarios[i].name) == 0 ? &scenarios[i] : chosen;
    if (!chosen || recasm_create(0, &runtime) != RECASM_OK)
        return 7;
    long local[LEAVES];
    on_stack = local;
    text = calloc(1, MANY); /* set_overlap string_end */
    heap = calloc(8, sizeof *heap);
    recasm_job *const job = main_job = new_job();
    spare_job = new_job();
    const recasm_value inputs[] = {{0}, {chosen->leaves ? chosen->leaves : LEAVES}};
    const recasm_status status = recasm_run(job, &halves, inputs, NULL);
    on_stack = NULL;
    recasm_job_destroy(job);
    recasm_job_destroy(spare_job);
    recasm_destroy(runtime);
    return status != RECASM_OK;
}
