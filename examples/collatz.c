/* Adds up the Collatz steps of every number below a million, by halving the range. */
#include <inttypes.h>
#include <recasm/recasm.h>
#include <stdio.h>

enum { STEPS, FROM, TO }; /* steps <- collatz(from, to) */
extern const recasm_rule collatz;

static void step(recasm_move *move) {
    const int64_t from = recasm_get(move, FROM).i, to = recasm_get(move, TO).i;
    if (to - from > 1) {
        const int64_t middle = (from + to) / 2;
        const recasm_value low[] = {{from}, {middle}}, high[] = {{middle}, {to}};
        recasm_collect(move, STEPS, &collatz, low);
        recasm_collect(move, STEPS, &collatz, high);
    } else {
        int64_t steps = 0;
        for (int64_t n = from; n > 1; steps++)
            n = n % 2 ? 3 * n + 1 : n / 2;
        recasm_set(move, STEPS, recasm_int(steps));
    }
    recasm_stop(move);
}

static const recasm_location locations[] = {
    {"steps", RECASM_INTEGER}, {"from", RECASM_INTEGER}, {"to", RECASM_INTEGER}};
const recasm_rule collatz = {
    .name = "collatz", .step = step, .locations = locations, .count = 3, .inputs = 2};

int main(void) {
    recasm_runtime *runtime = NULL;
    recasm_job *job = NULL;
    recasm_value steps;
    recasm_create(0, &runtime);
    recasm_job_create(runtime, &job);
    const recasm_value all[] = {{1}, {1000000}};
    const bool failed = recasm_run(job, &collatz, all, &steps);
    if (failed)
        fprintf(stderr, "%s\n", recasm_job_message(job));
    else
        printf("%" PRId64 " steps, %" PRIu64 " agents\n", steps.i,
               recasm_job_count(job, RECASM_AGENTS));
    recasm_job_destroy(job);
    recasm_destroy(runtime);
    return failed;
}
