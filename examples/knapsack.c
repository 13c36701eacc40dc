/* Fills a knapsack by branch and bound. The agents share the best value so far on purpose, through
 * an atomic. So how much is pruned depends on the schedule, though the answer does not. */
#include <inttypes.h>
#include <recasm/recasm.h>
#include <stdio.h>

enum { ITEMS = 28, CAPACITY = 700 };
enum { DONE, ITEM, ROOM, VALUE }; /* done <- pack(item, room, value) */
extern const recasm_rule pack;
static int64_t best;

/* Each item is worth 10 more than it weighs, and the lightest, which are worth most for their
 * weight, come first. */
static int64_t weight_of(int64_t item) {
    return 20 + 3 * item + item * item % 3;
}

/* No packing beats one that may take a part of its last item. */
static int64_t bound(int64_t item, int64_t room, int64_t value) {
    for (; item < ITEMS && weight_of(item) <= room; item++) {
        room -= weight_of(item);
        value += weight_of(item) + 10;
    }
    return value + (item < ITEMS ? room * (weight_of(item) + 10) / weight_of(item) : 0);
}

static void raise_best(recasm_value *locations, void *scratch) {
    (void)scratch;
    int64_t seen = __atomic_load_n(&best, __ATOMIC_RELAXED);
    while (seen < locations[VALUE].i &&
           !__atomic_compare_exchange_n(&best, &seen, locations[VALUE].i, true, __ATOMIC_RELAXED,
                                        __ATOMIC_RELAXED))
        continue;
}

static void step(recasm_move *move) {
    const int64_t item = recasm_get(move, ITEM).i, room = recasm_get(move, ROOM).i,
                  value = recasm_get(move, VALUE).i, weight = weight_of(item);
    const recasm_value taken[] = {{item + 1}, {room - weight}, {value + weight + 10}};
    const recasm_value left[] = {{item + 1}, {room}, {value}};
    if (bound(item, room, value) <= __atomic_load_n(&best, __ATOMIC_RELAXED)) {
        /* Pruned. */
    } else if (item == ITEMS || weight > room) {
        recasm_apply(move, raise_best, 0);
    } else {
        recasm_call(move, RECASM_DROP, &pack, taken);
        recasm_call(move, RECASM_DROP, &pack, left);
    }
    recasm_stop(move);
}

static const recasm_location locations[] = {{"done", RECASM_INTEGER},
                                            {"item", RECASM_INTEGER},
                                            {"room", RECASM_INTEGER},
                                            {"value", RECASM_INTEGER}};
const recasm_rule pack = {
    .name = "pack", .step = step, .locations = locations, .count = 4, .inputs = 3};

int main(void) {
    recasm_runtime *runtime = NULL;
    recasm_job *job = NULL;
    recasm_create(0, &runtime);
    recasm_job_create(runtime, &job);
    const recasm_value empty[] = {{0}, {CAPACITY}, {0}};
    const bool failed = recasm_run(job, &pack, empty, NULL);
    if (failed)
        fprintf(stderr, "%s\n", recasm_job_message(job));
    else
        printf("the best value is %" PRId64 "\n", best);
    recasm_job_destroy(job);
    recasm_destroy(runtime);
    return failed;
}
