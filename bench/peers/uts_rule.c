/* nodes <- uts(tree, node), on the public interface. A node takes three locations. */
#include "bench/peers/forkjoin.h"

#include <string.h>

enum { NODES, TREE, NODE, COUNT = NODE + sizeof(uts_node) / sizeof(recasm_value) };

static const recasm_rule uts_rule;

static void step(recasm_move *move) {
    const recasm_value *const now = recasm_locations(move);
    uts_node node;
    memcpy(&node, &now[NODE], sizeof node);
    recasm_set(move, NODES, recasm_int(1));
    for (uint32_t i = 0, children = uts_children(now[TREE].p, &node); i < children; i++) {
        const uts_node child = uts_child(&node, i);
        recasm_value inputs[COUNT - 1] = {now[TREE]};
        memcpy(&inputs[NODE - 1], &child, sizeof child);
        recasm_collect(move, NODES, &uts_rule, inputs);
    }
    recasm_stop(move);
}

RECASM_DRIVER(driver, uts_rule, step)

static const recasm_location locations[COUNT] = {{"nodes", RECASM_INTEGER},
                                                 {"tree", RECASM_POINTER},
                                                 {"node0", RECASM_INTEGER},
                                                 {"node1", RECASM_INTEGER},
                                                 {"node2", RECASM_INTEGER}};

static const recasm_rule uts_rule = {.name = "uts",
                                     .step = step,
                                     .locations = locations,
                                     .count = COUNT,
                                     .inputs = COUNT - 1,
                                     .driver = driver};

recasm_status uts_run(recasm_job *job, const uts_tree *tree, recasm_value *nodes) {
    const uts_node root = uts_root(tree);
    recasm_value inputs[COUNT - 1] = {recasm_pointer((void *)tree)};
    memcpy(&inputs[NODE - 1], &root, sizeof root);
    return recasm_run(job, &uts_rule, inputs, nodes);
}
