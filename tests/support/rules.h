/* Rules that several tests run. */
#ifndef TESTS_SUPPORT_RULES_H
#define TESTS_SUPPORT_RULES_H

#include <recasm/recasm.h>

#include <stdatomic.h>

/* depth <- chain(n): one call a level, n deep. */
extern const recasm_rule chain_rule;
/* sum <- fan(n): n callees from one move, which give 0 to n - 1. */
extern const recasm_rule fan_rule;

/* sum <- tree(seed, depth): an irregular tree, with several rounds of calls an agent, and both ways
 * to terminate. The output and the second input are counted objects. */
extern const recasm_rule tree_rule;
extern atomic_long boxes_alive;
recasm_value box(uint64_t number);
uint64_t unbox(recasm_value box);

typedef struct {
    uint64_t sum, agents, moves, span;
} tree_facts;

/* What a run of it must give, by plain recursion. */
tree_facts tree_reference(uint64_t seed, uint64_t depth);
/* Returns the status, and the sum in `*sum` on success. */
recasm_status tree_run(recasm_job *job, uint64_t seed, uint64_t depth, uint64_t *sum);

#endif
