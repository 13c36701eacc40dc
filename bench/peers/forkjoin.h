/* The fork-join jobs. None has a cutoff: each call of the plain version is an agent or a task. */
#ifndef BENCH_PEERS_FORKJOIN_H
#define BENCH_PEERS_FORKJOIN_H

#include <recasm/recasm.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Unbalanced Tree Search, by Olivier and others (LCPC 2006). A node is a SHA-1 digest, from which
 * its children follow. */
typedef struct {
    const char *name;
    uint32_t seed;
    /* A geometric tree has `branching` children on average, down to `depth`. In a binomial one,
     * which has no `depth`, the root has `branching`, and the others `children` by `chance`. */
    uint32_t branching, depth, children;
    double chance;
    uint64_t nodes; /* as published */
} uts_tree;

typedef struct {
    uint8_t digest[20];
    uint32_t depth;
} uts_node;

/* T1, T3, T1L or T3L; NULL for another name. */
const uts_tree *uts_tree_named(const char *name);
uts_node uts_root(const uts_tree *tree);
uint32_t uts_children(const uts_tree *tree, const uts_node *node);
uts_node uts_child(const uts_node *parent, uint32_t index);

/* Counts the nodes, with an agent for each. */
recasm_status uts_run(recasm_job *job, const uts_tree *tree, recasm_value *nodes);

/* The first rows of a placement of queens: the squares that it attacks in the next, as bits. */
typedef struct {
    uint32_t row, columns, left, right;
} board;

static inline uint32_t safe_squares(board at) {
    return at.row & ~(at.columns | at.left | at.right);
}

/* With a queen on the lowest of `squares`. */
static inline board with_queen(board at, uint32_t squares) {
    const uint32_t queen = squares & -squares;
    const board next = {at.row, at.columns | queen, (at.left | queen) << 1,
                        (at.right | queen) >> 1};
    return next;
}

uint64_t plain_fib(uint64_t n);
uint64_t plain_queens(board at);
uint64_t plain_uts(const uts_tree *tree, uts_node node);

#ifdef __cplusplus
}
#endif
#endif
