/* A run as boxes and arrows, few enough to draw. No rule is run for it.
 *
 * A box is one move, or a folded part of the run. Boxes are in the order of their first moves, and
 * the arrows are the causal order without those that follow from others. */
#ifndef CHECK_VIEW_DRAWING_H
#define CHECK_VIEW_DRAWING_H

#include "check/verify/sharing.h"

enum { MAX_BOXES = 2000, COLOURS = 8 };

/* Worker n has colour n mod COLOURS. */
extern const char *const worker_colours[COLOURS];

typedef struct {
    uint32_t node; /* its first move */
    /* It holds moves of so many sibling agents, and all that they call. With NOBODY for `agent`,
     * it is the rest of a concurrent run, which has no subtrees that could be folded: the moves at
     * its end, or if that end is a finding, those in its middle. */
    uint32_t agent, agents;
    uint32_t moves;
    uint32_t last; /* the node of its last move */
    uint32_t by_colour[COLOURS];
    bool shut; /* it stays folded, for opening it would only widen a row of small siblings */
} run_box;

typedef struct {
    uint32_t from, to;
} arrow;

typedef struct {
    json entry; /* among the calls or the spawns */
    bool spawned;
    bool hidden; /* some of its moves are in the box for the rest */
} origin;

typedef struct {
    trace *trace;
    order order;
    sharing sharing;
    LIST(origin) origins;  /* by agent */
    LIST(uint8_t) colours; /* by node */
    index_list box_of;     /* by node; NOBODY for a junction */
    uint64_t workers;
    bool concurrent; /* it is more than a tree of calls */
    LIST(run_box) boxes;
    LIST(arrow) arrows;
} drawing;

/* Reads the trace to its end, or to the first move that no partial-order run could have, and then
 * the trace says why. False after any other failure. Destroy the drawing in either case. */
bool drawing_read(drawing *self, trace *trace);
/* Makes the boxes and the arrows. False if memory is short. */
bool drawing_fold(drawing *drawing, uint32_t max_boxes);
void drawing_destroy(drawing *self);

/* Text for people, which is cut if it is long. Each adds to `to`. */

/* As a model would write it. */
void label_value(buffer *to, json value);
/* `fib(3)` */
void label_agent(buffer *to, const drawing *drawing, uint32_t agent);
void label_box(buffer *to, const drawing *drawing, const run_box *box);
/* What a move does, in one line. */
void label_move(buffer *to, const trace_move *move);

#endif
