#include "check/explore/runs/wakeup.h"

#include <string.h>

/* Whether a run that begins with the moves can also begin with `first`, which is possible where
 * they start. `*index` is its place among them, or their count. */
static bool can_begin(const action *first, const action_list *moves, size_t *index) {
    for (*index = 0; *index < moves->count; ++*index) {
        const action *const move = moves->at[*index];
        if (move->agent == first->agent)
            return same_move(move, first);
        if (actions_depend(move, first))
            return false;
    }
    return true;
}

bool wakeup_insert(const history *history, event *at, action_list *moves) {
    size_t index = 0;
    for (size_t i = at->asleep.first; i < at->asleep.end; i++)
        if (can_begin(history->asleep.at[i], moves, &index))
            return true;
    wakeup **link = &at->wakeups;
    while (*link) {
        wakeup *const branch = *link;
        if (!can_begin(branch->action, moves, &index)) {
            link = &branch->next;
            continue;
        }
        if (!branch->children)
            return true;
        if (index < moves->count)
            memmove(moves->at + index, moves->at + index + 1,
                    (--moves->count - index) * sizeof *moves->at);
        link = &branch->children;
    }
    for (size_t i = 0; i < moves->count; i++, link = &(*link)->children)
        if (!wakeup_push(link, moves->at[i]))
            return false;
    return true;
}

bool wakeup_push(wakeup **tree, const action *action) {
    wakeup *const leaf = heap_alloc(sizeof *leaf);
    if (leaf) {
        *leaf = (wakeup){action, NULL, *tree};
        *tree = leaf;
    }
    return leaf;
}

const action *wakeup_pop(wakeup **tree, wakeup **children) {
    const wakeup first = **tree;
    heap_free(*tree, sizeof first);
    *tree = first.next;
    *children = first.children;
    return first.action;
}

/* It lifts children among their parent's siblings, and so needs no stack. */
void wakeup_free(wakeup *tree) {
    while (tree) {
        wakeup *child = tree->children;
        if (child) {
            tree->children = child->next;
            child->next = tree;
            tree = child;
        } else {
            wakeup_pop(&tree, &child);
        }
    }
}
