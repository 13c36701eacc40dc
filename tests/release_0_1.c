/* A user's program of release 0.1, which uses every public name. Later releases must build and pass
 * it as it is. `the_binary_interface` alone may change, and then so must the soname. */
#include <recasm/check.h>
#include <recasm/model.h>
#include <recasm/sort.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EXPECT(condition) expect(condition, #condition)
#define OK(call) expect((call) == RECASM_OK, #call)
#define COUNTS_UP(type, ...)                                                                       \
    EXPECT(sizeof(type) == sizeof(int) && counts_up((const int[]){__VA_ARGS__, -1}))

static recasm_runtime *runtime;

static void expect(bool holds, const char *what) {
    if (!holds) {
        fprintf(stderr, "failed: %s\n", what);
        exit(EXIT_FAILURE);
    }
}

static bool counts_up(const int *names) {
    int next = 0;
    while (names[next] == next)
        next++;
    return names[next] == -1;
}

static void the_binary_interface(void) {
    COUNTS_UP(recasm_status, RECASM_OK, RECASM_INVALID, RECASM_NO_MEMORY, RECASM_SYSTEM,
              RECASM_FAILED, RECASM_INCONSISTENT, RECASM_CANCELLED, RECASM_MOVE_LIMIT,
              RECASM_MEMORY_LIMIT, RECASM_TIME_LIMIT);
    COUNTS_UP(recasm_schedule, RECASM_ASYNC, RECASM_SYNC, RECASM_INTERLEAVE, RECASM_RANDOM);
    COUNTS_UP(recasm_commit, RECASM_COMMIT_BATCH, RECASM_COMMIT_STEP);
    COUNTS_UP(recasm_order, RECASM_ORDER_DEPTH, RECASM_ORDER_BREADTH, RECASM_ORDER_RANDOM);
    COUNTS_UP(recasm_option, RECASM_SCHEDULE, RECASM_COMMIT, RECASM_ORDER, RECASM_THREADS,
              RECASM_SEED, RECASM_TIMED, RECASM_STALE_READS, RECASM_MAX_MOVES, RECASM_MAX_BYTES,
              RECASM_MAX_NANOSECONDS);
    COUNTS_UP(recasm_count, RECASM_AGENTS, RECASM_MOVES, RECASM_SPAN, RECASM_STEPS, RECASM_COMMITS,
              RECASM_STEALS, RECASM_PEAK_AGENTS, RECASM_PEAK_BYTES, RECASM_NANOSECONDS,
              RECASM_WORK_NANOSECONDS, RECASM_SPAN_NANOSECONDS, RECASM_COMMIT_NANOSECONDS,
              RECASM_WAIT_NANOSECONDS);
    COUNTS_UP(recasm_buffer_use, RECASM_BUFFER_RESULT, RECASM_BUFFER_SCRATCH);
    COUNTS_UP(recasm_state, RECASM_READY, RECASM_WAITING, RECASM_TERMINATED);
    COUNTS_UP(recasm_kind, RECASM_INTEGER, RECASM_REAL, RECASM_POINTER, RECASM_OBJECT);
    COUNTS_UP(recasm_type, RECASM_I32, RECASM_U32, RECASM_F32, RECASM_I64, RECASM_U64, RECASM_F64);
    COUNTS_UP(recasm_algorithm, RECASM_QUICKSORT, RECASM_MERGESORT);
    COUNTS_UP(recasm_format, RECASM_TEXT, RECASM_JSON);
    COUNTS_UP(recasm_part, RECASM_OUTPUT, RECASM_RESULT, RECASM_SHARED);
    EXPECT(RECASM_DROP == 64 && RECASM_MAX_LOCATIONS == 64 && RECASM_UNLIMITED == UINT64_MAX);
    EXPECT(sizeof(recasm_value) == 8 && sizeof(recasm_pair) == 16);
    if (sizeof(void *) != 8)
        return;
    EXPECT(sizeof(recasm_rule) == 64 && offsetof(recasm_rule, abandon) == 48);
    EXPECT(sizeof(recasm_location) == 16 && sizeof(recasm_hooks) == 48);
    EXPECT(offsetof(recasm_agent, state) == 16 && offsetof(recasm_agent, into) == 32);
    /* These are compiled into every rule. */
    EXPECT(sizeof(recasm_move) == 96 && offsetof(recasm_move, unusual) == 84);
    EXPECT(sizeof(struct recasm_frame) == 16 && sizeof(struct recasm_pause) == 64);
    EXPECT(offsetof(struct recasm_batch, next) == 56);
}

static recasm_job *new_job(void) {
    recasm_job *job = NULL;
    OK(recasm_job_create(runtime, &job));
    return job;
}

static int by_length(const void *a, const void *b, void *context) {
    const int direction = *(const int *)context;
    return direction * ((int)strlen(a) - (int)strlen(b));
}

static void sorts(void) {
    int32_t i32[] = {1, -1};
    uint32_t u32[] = {UINT32_MAX, 1};
    float f32[] = {1, -1};
    int64_t i64[] = {1, -1};
    uint64_t u64[] = {UINT64_MAX, 1};
    double f64[] = {1, -1};
    OK(recasm_sort_i32(runtime, i32, 2) || recasm_sort_u32(runtime, u32, 2) ||
       recasm_sort_f32(runtime, f32, 2) || recasm_sort_i64(runtime, i64, 2) ||
       recasm_sort_u64(runtime, u64, 2) || recasm_sort_f64(runtime, f64, 2));
    EXPECT(*i32 == -1 && *u32 == 1 && *f32 < 0 && *i64 == -1 && *u64 == 1 && *f64 < 0);
    EXPECT(strstr("avx512 avx2 scalar", recasm_sort_isa()));

    recasm_job *const job = new_job();
    size_t order[3];
    int64_t keys[] = {5, 3, 4};
    OK(recasm_argsort(job, RECASM_MERGESORT, RECASM_I64, keys, 3, order));
    OK(recasm_sort(job, RECASM_QUICKSORT, RECASM_I64, keys, 3));
    EXPECT(order[0] == 1 && order[2] == 0 && keys[0] == 3 && keys[2] == 5);
    recasm_pair pairs[] = {{.key = recasm_real(2), .payload = recasm_int(7)},
                           {recasm_real(1), {8}}};
    OK(recasm_sort_pairs(job, RECASM_MERGESORT, RECASM_F64, pairs, 2));
    EXPECT(pairs[0].payload.i == 8);
    char words[][5] = {"fig", "pear", "nut"};
    recasm_comparator *const compare = by_length;
    OK(recasm_sort_by(job, words, 3, sizeof *words, compare, &(int){-1}));
    EXPECT(strcmp(words[0], "pear") == 0 && strcmp(words[1], "fig") == 0);
    recasm_job_destroy(job);
}

/* sum <- number(cells, first, count) writes each cell's index into it, and adds them up. */
enum { SUM, CELLS, FIRST, COUNT };
static const recasm_rule number;
static int64_t cells[8];

static void write_index(recasm_value *now, void *scratch) {
    (void)scratch;
    ((int64_t *)now[CELLS].p)[now[FIRST].i] = now[FIRST].i;
}

static void number_step(recasm_move *move) {
    const recasm_value *const now = recasm_locations(move);
    recasm_kernel *const kernel = write_index;
    if (now[COUNT].i < 1) {
        recasm_fail(move, "no cells");
    } else if (now[COUNT].i == 1) {
        if (recasm_inspected(move))
            recasm_reads(move, (int64_t *)now[CELLS].p + now[FIRST].i, sizeof(int64_t));
        recasm_writes(move, (int64_t *)now[CELLS].p + now[FIRST].i, sizeof(int64_t));
        recasm_apply(move, kernel, 0);
        recasm_set(move, SUM, recasm_get(move, FIRST));
    } else {
        const int64_t cut = 1 + (int64_t)recasm_choose(move, now[COUNT].u - 1);
        recasm_collect(move, SUM, &number, (recasm_value[]){now[CELLS], now[FIRST], {cut}});
        recasm_collect(move, SUM, &number,
                       (recasm_value[]){now[CELLS], {now[FIRST].i + cut}, {now[COUNT].i - cut}});
    }
    recasm_stop(move);
}

RECASM_DRIVER(number_driver, number, number_step)

static const recasm_location number_locations[] = {{"sum", RECASM_INTEGER},
                                                   {"cells", RECASM_POINTER},
                                                   {"first", RECASM_INTEGER},
                                                   {"count", RECASM_INTEGER}};
static const recasm_rule number = {
    "number", number_step, number_locations, 4, 3, number_driver, NULL, NULL, NULL};

static recasm_status number_cells(recasm_job *job, void *count) {
    recasm_value sum = {0};
    memset(cells, 0, sizeof cells);
    OK(recasm_job_buffer(job, cells, sizeof cells, RECASM_BUFFER_RESULT));
    const recasm_status status = recasm_run(
        job, &number, (recasm_value[]){recasm_pointer(cells), {0}, {*(int *)count}}, &sum);
    return status ? status : sum.i == 28 && cells[7] == 7 ? RECASM_OK : RECASM_FAILED;
}

static void rules_and_checks(void) {
    recasm_trial *const trial = number_cells;
    recasm_job *job = new_job();
    OK(recasm_job_set(job, RECASM_SCHEDULE, RECASM_SYNC));
    OK(trial(job, &(int){8}));
    EXPECT(recasm_job_count(job, RECASM_AGENTS) == 15);
    OK(recasm_stress(job, trial, &(int){8}, 20));
    OK(recasm_record(job, trial, &(int){8}, "release_0_1.jsonl"));
    OK(recasm_verify(job, trial, &(int){8}, "release_0_1.jsonl"));
    EXPECT(remove("release_0_1.jsonl") == 0);
    recasm_job_destroy(job);

    job = new_job();
    EXPECT(trial(job, &(int){0}) == RECASM_FAILED);
    EXPECT(strcmp(recasm_job_message(job), "no cells") == 0);
    EXPECT(strstr(recasm_job_calls(job), "number("));
    recasm_job_destroy(job);
}

/* depth <- descend(job, n) takes a snapshot at the bottom, and cancels the job. Its output is an
 * object that needs no memory. */
enum { DEPTH, JOB, N };
static const recasm_rule descend;
static int abandoned;

static void look(recasm_value *now, void *scratch) {
    (void)scratch;
    recasm_snapshot *snapshot = NULL;
    OK(recasm_job_snapshot(now[JOB].p, 1, &snapshot));
    const recasm_agent *const top = recasm_snapshot_agent(snapshot, 0);
    char call[32];
    recasm_describe(top, call, sizeof call);
    EXPECT(strcmp(call, "descend(<job>, 2)") == 0 && !recasm_snapshot_complete(snapshot));
    EXPECT(top->rule == &descend && top->locations[N].i == 2 && top->state == RECASM_WAITING);
    EXPECT(top->caller == 0 && top->into == RECASM_DROP);
    recasm_snapshot_destroy(snapshot);
    recasm_job_cancel(now[JOB].p);
}

static void descend_step(recasm_move *move) {
    const recasm_value *const now = recasm_locations(move);
    if (now[N].i == 0)
        recasm_apply(move, look, 0);
    else
        recasm_call(move, DEPTH, &descend, (recasm_value[]){now[JOB], {now[N].i - 1}});
}

static recasm_value copy(recasm_value object) {
    return object;
}

static void release(recasm_value object) {
    EXPECT(object.u == 0);
}

static bool equal(recasm_value a, recasm_value b) {
    return a.u == b.u;
}

static void abandon(const recasm_value *now) {
    abandoned |= 1 << now[N].i;
}

static const recasm_hooks hooks = {
    .copy = copy, .release = release, .equal = equal, .print = NULL, .add = NULL, .hash = NULL};
static const recasm_location descend_locations[] = {
    {.name = "depth", .kind = RECASM_OBJECT}, {"job", RECASM_POINTER}, {"n", RECASM_INTEGER}};
static const recasm_rule descend = {.name = "descend",
                                    .step = descend_step,
                                    .locations = descend_locations,
                                    .count = 3,
                                    .inputs = 2,
                                    .driver = NULL,
                                    .hooks = &hooks,
                                    .abandon = abandon};

static void watching(void) {
    recasm_job *const job = new_job();
    const recasm_status status =
        recasm_run(job, &descend, (recasm_value[]){recasm_pointer(job), {2}}, NULL);
    EXPECT(status == RECASM_CANCELLED && abandoned == 7 && *recasm_status_text(status));
    recasm_job_destroy(job);
}

static void keep(void *result, recasm_part part, const char *name, const char *value) {
    EXPECT(part == RECASM_RESULT && strcmp(name, "s") == 0);
    (void)snprintf(result, 32, "%s", value);
}

static void models(void) {
    static const char text[] = "rule s <- upto(n) = s := {1..n}";
    recasm_model *model = NULL;
    EXPECT(recasm_model_load("no such file", &model) == RECASM_SYSTEM);
    EXPECT(strstr(recasm_model_message(model), "no such file"));
    recasm_model_destroy(model);

    char result[32] = "";
    recasm_receiver *const receive = keep;
    recasm_job *const job = new_job();
    OK(recasm_model_parse("upto", text, sizeof text - 1, &model));
    OK(recasm_model_set_inputs(model, (const char *[]){"1 + 1"}, 1));
    OK(recasm_model_run(job, model, RECASM_JSON, receive, result));
    EXPECT(strcmp(result, "{\"set\": [1, 2]}") == 0);
    recasm_model_destroy(model);
    recasm_job_destroy(job);
}

int main(void) {
    OK(recasm_create(3, &runtime));
    EXPECT(recasm_threads(runtime) == 3 && strcmp(recasm_version(), RECASM_VERSION) == 0);
    the_binary_interface();
    sorts();
    rules_and_checks();
    watching();
    models();
    recasm_destroy(runtime);
    return EXIT_SUCCESS;
}
