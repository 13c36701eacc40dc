/* The trees of Unbalanced Tree Search. */
#include "bench/peers/forkjoin.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <endian.h>
#include <nettle/sha1.h>

static const uts_tree trees[] = {{"T1", 19, 4, 10, 0, 0, 4130071},
                                 {"T3", 42, 2000, 0, 8, 0.124875, 4112897},
                                 {"T1L", 29, 4, 13, 0, 0, 102181082},
                                 {"T3L", 7, 2000, 0, 5, 0.200014, 111345631}};

const uts_tree *uts_tree_named(const char *name) {
    for (const uts_tree &tree : trees)
        if (std::strcmp(name, tree.name) == 0)
            return &tree;
    return nullptr;
}

static uts_node hashed(const uint8_t *bytes, size_t count, uint32_t number, uint32_t depth) {
    uint8_t message[SHA1_DIGEST_SIZE + sizeof number];
    number = htobe32(number);
    std::memcpy(message, bytes, count);
    std::memcpy(message + count, &number, sizeof number);
    uts_node node = {{}, depth};
    sha1_ctx context;
    sha1_init(&context);
    sha1_update(&context, count + sizeof number, message);
    sha1_digest(&context, sizeof node.digest, node.digest);
    return node;
}

uts_node uts_root(const uts_tree *tree) {
    const uint8_t zeros[16] = {};
    return hashed(zeros, sizeof zeros, tree->seed, 0);
}

uts_node uts_child(const uts_node *parent, uint32_t index) {
    return hashed(parent->digest, sizeof parent->digest, index, parent->depth + 1);
}

uint32_t uts_children(const uts_tree *tree, const uts_node *node) {
    uint32_t last;
    std::memcpy(&last, node->digest + 16, sizeof last);
    const double draw = (be32toh(last) & INT32_MAX) * 0x1p-31;
    if (tree->depth == 0)
        return node->depth == 0 ? tree->branching : draw < tree->chance ? tree->children : 0;
    if (node->depth == tree->depth)
        return 0;
    return std::min(100.0, std::log(1 - draw) / std::log(1 - 1 / (1.0 + tree->branching)));
}
