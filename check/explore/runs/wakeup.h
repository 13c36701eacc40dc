/* Wakeup trees, after Abdulla, Aronis, Jonsson and Sagonas: the beginnings of the runs that are
 * still to be tried from a state. Each path to a leaf wakes every move that sleeps there, and every
 * one that is tried before it, so no run that is begun turns out to have been seen. */
#ifndef CHECK_EXPLORE_RUNS_WAKEUP_H
#define CHECK_EXPLORE_RUNS_WAKEUP_H

#include "check/explore/runs/history.h"

typedef struct wakeup wakeup;
struct wakeup {
    const action *action;
    wakeup *children, *next;
};

typedef LIST(const action *) action_list;

/* Sees to it that some run from the state of an event is tried that `moves` could begin. It uses
 * them up. False if memory is short. */
bool wakeup_insert(const history *history, event *at, action_list *moves);
/* Puts a leaf in front. */
bool wakeup_push(wakeup **tree, const action *action);
/* Takes the first branch off, and gives what follows it. */
const action *wakeup_pop(wakeup **tree, wakeup **children);
void wakeup_free(wakeup *tree);

#endif
