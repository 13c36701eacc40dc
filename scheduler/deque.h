/* A worker's ready agents: the deque of Chase and Lev, growing on demand.
 *
 *                 push   pop   steal   is_empty
 *     owner        yes   yes    yes      yes       one call at a time
 *     any other     no    no    yes      yes       beside any call
 *
 * Its operations come once a commit, not once a move, so all of them are sequentially consistent.
 * That orders pop's claim on `bottom` before its look at `top`, without which the owner and a thief
 * could both take the last agent, and it orders a push before the owner's look at who offers and
 * who sleeps. */
#ifndef SCHEDULER_DEQUE_H
#define SCHEDULER_DEQUE_H

#include "runtime/agent.h"

typedef struct ring ring;

/* All zero is an empty deque. */
typedef struct {
    _Alignas(CACHE_LINE) _Atomic int64_t top;    /* the oldest agent, which thieves take */
    _Alignas(CACHE_LINE) _Atomic int64_t bottom; /* past the youngest, which the owner takes */
    _Atomic(ring *) ring;
} deque;

/* False if memory is short. */
bool deque_push(deque *deque, quota *quota, agent *agent);
agent *deque_pop(deque *deque);
/* NULL if it is empty, or another thread was quicker. */
agent *deque_steal(deque *deque);
bool deque_is_empty(const deque *deque);
void deque_destroy(deque *deque, quota *quota);

#endif
