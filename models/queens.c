/* ways <- queens(n, columns, left, right): in how many ways a placement of queens on the first rows
 * can be completed. The last three are the squares of the next row that are attacked, as bits. */
#include "models/models.h"

enum { WAYS, N, COLUMNS, LEFT, RIGHT, BELOW, ASKED, COUNT };

static void step(recasm_move *move) {
    const recasm_value *const now = recasm_locations(move);
    const int64_t row = ((int64_t)1 << now[N].i) - 1;
    if (now[COLUMNS].i == row || now[ASKED].i) {
        recasm_set(move, WAYS, now[ASKED].i ? now[BELOW] : recasm_int(1));
        recasm_stop(move);
        return;
    }
    const int64_t attacked = now[COLUMNS].i | now[LEFT].i | now[RIGHT].i;
    for (int64_t safe = row & ~attacked; safe; safe &= safe - 1) {
        const int64_t queen = safe & -safe;
        const recasm_value inputs[] = {now[N],
                                       {now[COLUMNS].i | queen},
                                       {(now[LEFT].i | queen) << 1 & row},
                                       {(now[RIGHT].i | queen) >> 1}};
        recasm_collect(move, BELOW, &queens_rule, inputs);
    }
    recasm_set(move, ASKED, recasm_int(1));
}

RECASM_DRIVER(driver, queens_rule, step)

static const recasm_location locations[] = {{"ways", RECASM_INTEGER},    {"n", RECASM_INTEGER},
                                            {"columns", RECASM_INTEGER}, {"left", RECASM_INTEGER},
                                            {"right", RECASM_INTEGER},   {"below", RECASM_INTEGER},
                                            {"asked", RECASM_INTEGER}};

const recasm_rule queens_rule = {.name = "queens",
                                 .step = step,
                                 .locations = locations,
                                 .count = COUNT,
                                 .inputs = 4,
                                 .driver = driver};
