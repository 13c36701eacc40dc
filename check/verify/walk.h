/* Ways through a causal order: linearisations, and a tour of all initial segments. No rule is run
 * here, and nothing recurses. */
#ifndef CHECK_VERIFY_WALK_H
#define CHECK_VERIFY_WALK_H

#include "check/verify/order.h"

enum { MAX_SEGMENTS = 100000 };

typedef struct {
    const order *order;
    index_list first_next, next; /* the edges, forwards */
    index_list waiting;          /* by node: how many of its predecessors have not been passed */
    index_list enabled;          /* moves that wait for none */
    index_list trail;            /* nodes that have been passed */
} walk;

/* Whatever returns false here has failed the trace. Destroy the walk in either case. */
bool walk_begin(walk *walk, const order *order);
void walk_destroy(walk *walk);

/* In a tree of calls, one move precedes another iff it does so in both of the first two. */
typedef enum { LEFT_FIRST, RIGHT_FIRST, SHUFFLED, LINEARISATIONS } linearisation;

/* Sets `moves` to the nodes of all moves, in that order. */
bool walk_linearise(walk *walk, linearisation kind, index_list *moves);

/* A shuffle in which two unordered moves are enabled at once, and are then made one after the
 * other. */
bool walk_side_by_side(walk *walk, uint32_t first, uint32_t second, uint64_t seed,
                       index_list *moves);

/* Makes the move `node`, which leads to a segment; the empty one is 0, and new ones count up. With
 * NOBODY for a node, it takes the latest move back. */
typedef struct {
    uint32_t node, segment;
} tour_step;

typedef struct {
    bool every_way; /* it makes each enabled move in each segment, and not only one into each */
    LIST(tour_step) steps;
    uint32_t segments; /* 0, and no steps, if there are more than MAX_SEGMENTS */
} tour;

/* Plans a tour of all initial segments, which ends in the empty one. */
bool walk_tour(walk *walk, tour *tour);

#endif
