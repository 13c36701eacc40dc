#include "tests/support/rules.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { OUT, N };

static const recasm_location plain[] = {
    {"out", RECASM_INTEGER}, {"n", RECASM_INTEGER}, {"spare", RECASM_INTEGER}};

static void chain_step(recasm_move *move) {
    const int64_t n = recasm_get(move, N).i;
    if (n > 0) {
        recasm_set(move, OUT, recasm_int(1));
        recasm_collect(move, OUT, &chain_rule, (recasm_value[]){{n - 1}});
    }
    recasm_stop(move);
}

const recasm_rule chain_rule = {"chain", chain_step, plain, .count = 3, .inputs = 1};

static void echo_step(recasm_move *move) {
    recasm_set(move, OUT, recasm_get(move, N));
}

static void fan_step(recasm_move *move) {
    static const recasm_rule echo = {"echo", echo_step, plain, .count = 2, .inputs = 1};
    for (int64_t i = 0; i < recasm_get(move, N).i; i++)
        recasm_collect(move, OUT, &echo, (recasm_value[]){{i}});
    recasm_stop(move);
}

const recasm_rule fan_rule = {"fan", fan_step, plain, .count = 2, .inputs = 1};

/* Boxes bypass the allocations that tests make fail, since hooks cannot. */
void *__real_malloc(size_t bytes);

typedef struct {
    atomic_long references;
    uint64_t number;
} boxed;

atomic_long boxes_alive;

recasm_value box(uint64_t number) {
    boxed *const made = __real_malloc(sizeof *made);
    *made = (boxed){1, number};
    atomic_fetch_add_explicit(&boxes_alive, 1, memory_order_relaxed);
    return recasm_pointer(made);
}

uint64_t unbox(recasm_value box) {
    return box.p ? ((const boxed *)box.p)->number : 0;
}

static recasm_value copy(recasm_value box) {
    if (box.p)
        atomic_fetch_add_explicit(&((boxed *)box.p)->references, 1, memory_order_relaxed);
    return box;
}

static void release(recasm_value box) {
    if (box.p && atomic_fetch_sub(&((boxed *)box.p)->references, 1) == 1) {
        free(box.p);
        atomic_fetch_sub_explicit(&boxes_alive, 1, memory_order_relaxed);
    }
}

static bool equal(recasm_value a, recasm_value b) {
    return unbox(a) == unbox(b);
}

static void print(recasm_value box, char *text, size_t size) {
    (void)snprintf(text, size, "box %" PRIu64, unbox(box));
}

/* Not commutative, so the order in which outputs are added shows. */
static uint64_t combine(uint64_t total, uint64_t output) {
    return 3 * total + output;
}

static recasm_value add(recasm_value total, recasm_value output) {
    const recasm_value sum = box(combine(unbox(total), unbox(output)));
    release(total);
    release(output);
    return sum;
}

enum { SUM, SEED, DEPTH, ROUND };

static uint64_t rounds_of(uint64_t seed) {
    return seed % 3 + 1;
}

static uint64_t calls_of(uint64_t seed, uint64_t round, uint64_t depth) {
    return depth ? recasm_mix_(seed + round) % 4 : 0;
}

static uint64_t seed_of(uint64_t seed, uint64_t round, uint64_t call) {
    return recasm_mix_(seed + 4 * round + call + 16);
}

static void tree_step(recasm_move *move) {
    const uint64_t seed = recasm_get(move, SEED).u;
    const uint64_t depth = unbox(recasm_get(move, DEPTH));
    const uint64_t round = recasm_get(move, ROUND).u;
    if (round == rounds_of(seed)) {
        recasm_set(move, SUM, box(unbox(recasm_get(move, SUM)))); /* changes nothing */
        return;
    }
    recasm_set(move, SUM, box(unbox(recasm_get(move, SUM)) + seed));
    recasm_set(move, ROUND, (recasm_value){.u = round + 1});
    for (uint64_t i = 0; i < calls_of(seed, round, depth); i++)
        recasm_collect(move, i == 2 ? RECASM_DROP : SUM, &tree_rule,
                       (recasm_value[]){{.u = seed_of(seed, round, i)}, box(depth - 1)});
    if (round + 1 == rounds_of(seed) && seed & 8)
        recasm_stop(move);
}

RECASM_DRIVER(tree_driver, tree_rule, tree_step)

static const recasm_hooks hooks = {copy, release, equal, print, add, unbox};
static const recasm_location tree_locations[] = {{"sum", RECASM_OBJECT},
                                                 {"seed", RECASM_INTEGER},
                                                 {"depth", RECASM_OBJECT},
                                                 {"round", RECASM_INTEGER}};
const recasm_rule tree_rule = {"tree", tree_step,   tree_locations, 4,
                               2,      tree_driver, .hooks = &hooks};

tree_facts tree_reference(uint64_t seed, uint64_t depth) {
    tree_facts facts = {.agents = 1};
    for (uint64_t round = 0; round < rounds_of(seed); round++) {
        uint64_t longest = 0;
        facts.sum += seed;
        for (uint64_t i = 0; i < calls_of(seed, round, depth); i++) {
            const tree_facts callee = tree_reference(seed_of(seed, round, i), depth - 1);
            facts.sum = i == 2 ? facts.sum : combine(facts.sum, callee.sum);
            facts.agents += callee.agents;
            facts.moves += callee.moves;
            longest = callee.span > longest ? callee.span : longest;
        }
        facts.moves++;
        facts.span += 1 + longest;
    }
    return facts;
}

recasm_status tree_run(recasm_job *job, uint64_t seed, uint64_t depth, uint64_t *sum) {
    const recasm_value inputs[] = {{.u = seed}, box(depth)};
    recasm_value output = {0};
    const recasm_status status = recasm_run(job, &tree_rule, inputs, &output);
    *sum = unbox(output);
    release(output);
    release(inputs[1]);
    return status;
}
