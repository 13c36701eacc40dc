/* The costs of simulate.h, from small runs on two threads of the real scheduler. */
#include "base/clock.h"
#include "bench/compare.h"
#include "bench/simulate.h"
#include "scheduler/pool.h"

#include <math.h>
#include <sched.h>

enum { MEETINGS = 31, CHAINS = 5, CHAIN_MOVES = 500 };
enum { PATIENCE_NANOSECONDS = 2000000, NAP_NANOSECONDS = 8 * SPIN_NANOSECONDS };
enum { OUTPUT, CONTEXT, DONE };

static const recasm_location locations[] = {
    {"output", RECASM_INTEGER}, {"context", RECASM_POINTER}, {"done", RECASM_INTEGER}};

/* Two callees wait for each other, so the second can only be begun by a thief. */

typedef struct {
    bool naps; /* before each meeting, so that the thief falls asleep */
    atomic_uint arrived;
    uint64_t called;
    double delays[MEETINGS];
    size_t count;
} meetings;

static void meet(recasm_value *now, void *scratch) {
    (void)scratch;
    meetings *const all = now[CONTEXT].p;
    if (atomic_fetch_add(&all->arrived, 1) == 1)
        all->delays[all->count++] = (double)(clock_now() - all->called);
    while (atomic_load(&all->arrived) < 2 && clock_now() - all->called < PATIENCE_NANOSECONDS)
        sched_yield();
}

static void guest_step(recasm_move *move) {
    recasm_apply(move, meet, 0);
    recasm_stop(move);
}

static void prepare_meeting(recasm_value *now, void *scratch) {
    (void)scratch;
    meetings *const all = now[CONTEXT].p;
    for (const uint64_t began = clock_now(); all->naps && clock_now() - began < NAP_NANOSECONDS;)
        continue;
    atomic_store(&all->arrived, 0);
    all->called = clock_now();
}

static void host_step(recasm_move *move) {
    static const recasm_rule guest = {"guest", guest_step, locations, .count = 3, .inputs = 1};
    const recasm_value *const now = recasm_locations(move);
    if (now[DONE].i == MEETINGS)
        return;
    recasm_set(move, DONE, recasm_int(now[DONE].i + 1));
    recasm_apply(move, prepare_meeting, 0);
    recasm_call(move, RECASM_DROP, &guest, now + 1);
    recasm_call(move, RECASM_DROP, &guest, now + 1);
}

static double steal_cost(recasm_job *job, bool naps) {
    static const recasm_rule host = {"host", host_step, locations, .count = 3, .inputs = 1};
    meetings all = {.naps = naps};
    const recasm_value inputs[] = {recasm_pointer(&all)};
    return recasm_run(job, &host, inputs, NULL) == RECASM_OK
               ? spread_of(all.delays, all.count).median
               : NAN;
}

/* Two callees count side by side, so each round has two short moves. */

static void counter_step(recasm_move *move) {
    const int64_t done = recasm_get(move, DONE).i;
    if (done < CHAIN_MOVES)
        recasm_set(move, DONE, recasm_int(done + 1));
}

static void pair_step(recasm_move *move) {
    static const recasm_rule counter = {"count", counter_step, locations, .count = 3, .inputs = 1};
    recasm_call(move, RECASM_DROP, &counter, recasm_locations(move) + 1);
    recasm_call(move, RECASM_DROP, &counter, recasm_locations(move) + 1);
    recasm_stop(move);
}

static double round_time(recasm_job *job, unsigned threads) {
    static const recasm_rule pair = {"pair", pair_step, locations, .count = 3, .inputs = 1};
    const recasm_value inputs[] = {recasm_pointer(NULL)};
    double times[CHAINS];
    recasm_job_set(job, RECASM_SCHEDULE, RECASM_SYNC);
    recasm_job_set(job, RECASM_THREADS, threads);
    for (size_t i = 0; i < CHAINS; i++) {
        const uint64_t began = clock_now();
        if (recasm_run(job, &pair, inputs, NULL) != RECASM_OK)
            return NAN;
        times[i] = (double)(clock_now() - began) / CHAIN_MOVES;
    }
    return spread_of(times, CHAINS).median;
}

bool costs_measure(costs *measured) {
    recasm_runtime *runtime = NULL;
    recasm_job *job = NULL;
    *measured = (costs){NAN, NAN, NAN};
    if (recasm_create(2, &runtime) == RECASM_OK && recasm_job_create(runtime, &job) == RECASM_OK) {
        measured->wake = steal_cost(job, true);
        measured->steal = steal_cost(job, false);
        const double alone = round_time(job, 1);
        measured->round = fdim(round_time(job, 2), alone / 2);
    }
    recasm_job_destroy(job);
    recasm_destroy(runtime);
    return !isnan(measured->steal + measured->wake + measured->round);
}
