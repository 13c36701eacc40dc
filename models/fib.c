/* f <- fib(n), with two calls for every n above 1: the cost of an agent, and nothing else. */
#include "models/models.h"

enum { F, N, A, B, COUNT };

static void step(recasm_move *move) {
    const int64_t n = recasm_get(move, N).i;
    if (n < 2) {
        recasm_set(move, F, recasm_int(n));
        recasm_stop(move);
    } else if (recasm_get(move, A).i == 0) { /* fib(n - 1) is never 0 here */
        recasm_call(move, A, &fib_rule, (recasm_value[]){{n - 1}});
        recasm_call(move, B, &fib_rule, (recasm_value[]){{n - 2}});
    } else {
        recasm_set(move, F, recasm_int(recasm_get(move, A).i + recasm_get(move, B).i));
        recasm_stop(move);
    }
}

RECASM_DRIVER(driver, fib_rule, step)

static const recasm_location locations[] = {
    {"f", RECASM_INTEGER}, {"n", RECASM_INTEGER}, {"a", RECASM_INTEGER}, {"b", RECASM_INTEGER}};

const recasm_rule fib_rule = {.name = "fib",
                              .step = step,
                              .locations = locations,
                              .count = COUNT,
                              .inputs = 1,
                              .driver = driver};
