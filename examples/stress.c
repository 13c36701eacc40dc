/* Puts a rule under stress. Its leaves each clear one element too many, which is found. */
#include <recasm/check.h>
#include <stdio.h>
#include <string.h>

enum { DONE, FIRST, COUNT }; /* done <- clear(first, count) */
extern const recasm_rule clear;
static int32_t cells[9];

static size_t bytes_of(const recasm_value *locations) {
    return (locations[COUNT].u + 1) * sizeof *cells;
}

static void kernel(recasm_value *locations, void *scratch) {
    (void)scratch;
    memset(cells + locations[FIRST].i, 0, bytes_of(locations));
}

static void step(recasm_move *move) {
    const int64_t first = recasm_get(move, FIRST).i, count = recasm_get(move, COUNT).i;
    if (count > 4) {
        const recasm_value low[] = {{first}, {count / 2}},
                           high[] = {{first + count / 2}, {count / 2}};
        recasm_call(move, RECASM_DROP, &clear, low);
        recasm_call(move, RECASM_DROP, &clear, high);
    } else {
        recasm_writes(move, cells + first, bytes_of(recasm_locations(move)));
        recasm_apply(move, kernel, 0);
    }
    recasm_stop(move);
}

static const recasm_location locations[] = {
    {"done", RECASM_INTEGER}, {"first", RECASM_INTEGER}, {"count", RECASM_INTEGER}};
const recasm_rule clear = {
    .name = "clear", .step = step, .locations = locations, .count = 3, .inputs = 2};

static recasm_status trial(recasm_job *job, void *context) {
    (void)context;
    memset(cells, 1, sizeof cells);
    recasm_job_buffer(job, cells, sizeof cells, RECASM_BUFFER_RESULT);
    const recasm_value all[] = {{0}, {8}};
    return recasm_run(job, &clear, all, NULL);
}

int main(void) {
    recasm_runtime *runtime = NULL;
    recasm_job *job = NULL;
    recasm_create(4, &runtime);
    recasm_job_create(runtime, &job);
    if (recasm_stress(job, trial, NULL, 1000) != RECASM_OK)
        printf("%s\n%s", recasm_job_message(job), recasm_job_calls(job));
    recasm_job_destroy(job);
    recasm_destroy(runtime);
    return 0;
}
