/* The fork-join jobs as sequential C, with a real call wherever the others fork. */
#include "bench/peers/forkjoin.h"

#define CALLED __attribute__((noinline))

CALLED uint64_t plain_fib(uint64_t n) {
    return n < 2 ? n : plain_fib(n - 1) + plain_fib(n - 2);
}

CALLED uint64_t plain_queens(board at) {
    uint64_t ways = at.columns == at.row;
    for (uint32_t safe = safe_squares(at); safe; safe &= safe - 1)
        ways += plain_queens(with_queen(at, safe));
    return ways;
}

CALLED uint64_t plain_uts(const uts_tree *tree, uts_node node) {
    uint64_t nodes = 1;
    for (uint32_t i = 0, children = uts_children(tree, &node); i < children; i++)
        nodes += plain_uts(tree, uts_child(&node, i));
    return nodes;
}
