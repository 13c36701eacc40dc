/* A tree of calls starts as one box, and the heaviest is opened while there is room: several
 * siblings into fewer each, and an agent into its next move, that move's callees and its rest. */
#include "base/basics.h"
#include "check/view/drawing.h"

#include <stdlib.h>

enum { FAN = 8 }; /* into how many boxes siblings are opened */

typedef struct {
    drawing *drawing;
    uint32_t max_boxes;
    index_list first; /* by agent: its first move, or NOBODY */
    index_list next;  /* by node: its agent's next move, or NOBODY */
    index_list rest;  /* by node: the moves of its agent from it on, and of all that they call */
    index_list passed_for; /* by junction: the last box whose arrows were looked for through it */
    index_list pending;
    bool *precedes; /* a row for each box, which says what precedes it */
} folding;

static bool fill(index_list *list, size_t count, uint32_t value) {
    if (!LIST_RESERVE(*list, count))
        return false;
    for (list->count = 0; list->count < count;)
        list->at[list->count++] = value;
    return true;
}

/* The end of the agents that a move of a tree of calls creates. */
static uint32_t end_of_callees(const order *order, uint32_t node) {
    return node + 1 < order->nodes.count ? order->nodes.at[node + 1].first_new
                                         : (uint32_t)order->agents.count;
}

static run_box box_of_siblings(const folding *self, uint32_t agent, uint32_t end) {
    run_box made = {.node = NOBODY, .agent = agent, .agents = end - agent};
    for (; agent < end; agent++) {
        const uint32_t node = self->first.at[agent];
        made.moves += node == NOBODY ? 0 : self->rest.at[node];
        made.node = node < made.node ? node : made.node;
    }
    return made;
}

static void weigh(folding *self) {
    const order *const order = &self->drawing->order;
    for (uint32_t node = (uint32_t)order->nodes.count; node--;) {
        const order_node *const move = &order->nodes.at[node];
        const uint32_t next = self->next.at[node] = self->first.at[move->agent];
        self->first.at[move->agent] = node;
        self->rest.at[node] =
            1 + (next == NOBODY ? 0 : self->rest.at[next]) +
            box_of_siblings(self, move->first_new, end_of_callees(order, node)).moves;
    }
}

/* There is room. */
static void add_box(drawing *drawing, run_box added) {
    if (added.moves)
        drawing->boxes.at[drawing->boxes.count++] = added;
}

static void open_box(folding *self, size_t index) {
    drawing *const drawing = self->drawing;
    const run_box opened = drawing->boxes.at[index];
    drawing->boxes.at[index] = drawing->boxes.at[--drawing->boxes.count];
    if (opened.agents > 1) {
        const uint32_t end = opened.agent + opened.agents;
        const uint32_t share = (opened.agents + FAN - 1) / FAN;
        for (uint32_t agent = opened.agent; agent < end; agent += share) {
            run_box part = box_of_siblings(self, agent, end - agent > share ? agent + share : end);
            part.shut = drawing->order.moves > self->max_boxes && part.agents > 1 &&
                        part.moves / part.agents < FAN;
            add_box(drawing, part);
        }
        return;
    }
    const uint32_t next = self->next.at[opened.node];
    add_box(drawing, (run_box){opened.node, opened.agent, 1, .moves = 1});
    add_box(drawing, box_of_siblings(self, drawing->order.nodes.at[opened.node].first_new,
                                     end_of_callees(&drawing->order, opened.node)));
    if (next != NOBODY)
        add_box(drawing, (run_box){next, opened.agent, 1, .moves = self->rest.at[next]});
}

/* How many boxes opening it adds at most. */
static uint32_t cost_of_opening(const run_box *box) {
    const uint32_t parts = box->agents == 1 ? 3 : box->agents < FAN ? box->agents : FAN;
    return (parts < box->moves ? parts : box->moves) - 1;
}

static void open_boxes(folding *self) {
    drawing *const drawing = self->drawing;
    add_box(drawing, box_of_siblings(self, 0, drawing->trace->start.callees));
    for (;;) {
        const run_box *heaviest = NULL;
        for (const run_box *at = drawing->boxes.at; at < drawing->boxes.at + drawing->boxes.count;
             at++)
            if (!at->shut && at->moves > (heaviest ? heaviest->moves : 1) &&
                drawing->boxes.count + cost_of_opening(at) <= self->max_boxes)
                heaviest = at;
        if (!heaviest)
            return;
        open_box(self, (size_t)(heaviest - drawing->boxes.at));
    }
}

static int compare_boxes(const void *first, const void *second) {
    const run_box *const a = first;
    const run_box *const b = second;
    return compare_words(a->node, b->node);
}

static void inherit_box(drawing *drawing, uint32_t node, uint32_t index) {
    if (node != NOBODY && drawing->box_of.at[node] == NOBODY)
        drawing->box_of.at[node] = index;
}

static void assign_boxes(const folding *self) {
    drawing *const drawing = self->drawing;
    qsort(drawing->boxes.at, drawing->boxes.count, sizeof(run_box), compare_boxes);
    for (uint32_t i = 0; i < drawing->boxes.count; i++) {
        run_box *const box = &drawing->boxes.at[i];
        drawing->box_of.at[box->node] = i;
        if (box->moves == 1) {
            box->agent = drawing->order.nodes.at[box->node].agent;
            box->agents = 1;
        }
        for (uint32_t sibling = 0; box->agents > 1 && sibling < box->agents; sibling++)
            inherit_box(drawing, self->first.at[box->agent + sibling], i);
    }
    for (uint32_t node = 0; node < drawing->order.nodes.count; node++) {
        inherit_box(drawing, self->next.at[node], drawing->box_of.at[node]);
        for (uint32_t callee = drawing->order.nodes.at[node].first_new;
             callee < end_of_callees(&drawing->order, node); callee++)
            inherit_box(drawing, self->first.at[callee], drawing->box_of.at[node]);
    }
}

static bool fold_tree(folding *self) {
    const order *const order = &self->drawing->order;
    if (!fill(&self->first, order->agents.count, NOBODY) ||
        !fill(&self->next, order->nodes.count, NOBODY) || !fill(&self->rest, order->nodes.count, 0))
        return false;
    weigh(self);
    open_boxes(self);
    assign_boxes(self);
    return true;
}

/* Whether the reader will look at the last moves first. */
static bool ends_in_finding(const trace *trace) {
    return trace->status != RECASM_OK || trace->ending == ENDED_FAILED ||
           trace->ending == ENDED_RACE || json_member(trace->closing, "last").at;
}

/* A box for each of the first moves, and one for the rest. A finding keeps its last moves too. */
static void fold_rest(drawing *drawing, uint32_t max_boxes) {
    const order *const order = &drawing->order;
    const uint32_t kept = ends_in_finding(drawing->trace) ? (max_boxes - 1) / 2 : 0;
    uint32_t left = 0;
    for (uint32_t node = 0; node < order->nodes.count; node++)
        left += order->nodes.at[node].line != NULL;
    for (uint32_t node = 0; node < order->nodes.count; node++) {
        const order_node *const move = &order->nodes.at[node];
        if (!move->line)
            continue;
        if (left-- <= kept || drawing->boxes.count < max_boxes - kept) {
            add_box(drawing, (run_box){node, move->agent, 1, .moves = 1});
        } else {
            run_box *const rest = &drawing->boxes.at[drawing->boxes.count - 1];
            drawing->origins.at[order->nodes.at[rest->node].agent].hidden = true;
            drawing->origins.at[move->agent].hidden = true;
            rest->agent = NOBODY;
            rest->moves++;
        }
        drawing->box_of.at[node] = (uint32_t)drawing->boxes.count - 1;
    }
}

/* Marks the boxes from which an edge leads to the move, through any junctions. */
static bool find_sources(folding *self, uint32_t node) {
    const drawing *const drawing = self->drawing;
    const order *const order = &drawing->order;
    const uint32_t target = drawing->box_of.at[node];
    for (;; node = self->pending.at[--self->pending.count]) {
        for (size_t i = order->nodes.at[node].first_edge; i < order_edges_end(order, node); i++) {
            const uint32_t source = order->edges.at[i];
            if (drawing->box_of.at[source] != NOBODY) {
                self->precedes[target * drawing->boxes.count + drawing->box_of.at[source]] = true;
            } else if (self->passed_for.at[source] != target) {
                self->passed_for.at[source] = target;
                if (!LIST_ADD(self->pending, source))
                    return false;
            }
        }
        if (self->pending.count == 0)
            return true;
    }
}

/* Completes a box's row from those of its sources, the latest first. A source that a later one has
 * not already brought in gets an arrow. The box for the rest is ordered with all others. */
static bool add_arrows_to(folding *self, uint32_t target) {
    drawing *const drawing = self->drawing;
    bool *const row = self->precedes + target * drawing->boxes.count;
    bool implied[MAX_BOXES] = {0};
    for (uint32_t source = target; source--;) {
        row[source] |= implied[source] || drawing->boxes.at[target].agent == NOBODY ||
                       drawing->boxes.at[source].agent == NOBODY;
        if (!row[source] || implied[source])
            continue;
        if (!LIST_ADD(drawing->arrows, (arrow){source, target}))
            return false;
        for (uint32_t i = 0; i < source; i++)
            implied[i] |= self->precedes[source * drawing->boxes.count + i];
    }
    return true;
}

static bool connect(folding *self) {
    drawing *const drawing = self->drawing;
    const size_t cells = drawing->boxes.count * drawing->boxes.count;
    if (!(self->precedes = calloc(cells + 1, sizeof(bool))) ||
        !fill(&self->passed_for, drawing->concurrent ? drawing->order.nodes.count : 0, NOBODY))
        return false;
    for (uint32_t node = 0; node < drawing->order.nodes.count; node++) {
        if (drawing->box_of.at[node] == NOBODY)
            continue;
        run_box *const box = &drawing->boxes.at[drawing->box_of.at[node]];
        box->by_colour[drawing->colours.at[node]]++;
        box->last = node;
        if (!find_sources(self, node))
            return false;
    }
    for (uint32_t target = 0; target < drawing->boxes.count; target++)
        if (!add_arrows_to(self, target))
            return false;
    return true;
}

bool drawing_fold(drawing *drawing, uint32_t max_boxes) {
    folding self = {.drawing = drawing, .max_boxes = max_boxes};
    const order *const order = &drawing->order;
    bool enough = LIST_RESERVE(drawing->boxes, max_boxes + FAN) &&
                  fill(&drawing->box_of, order->nodes.count, NOBODY);
    /* In a run that has been refused, callers need not have waited. */
    if (enough && (drawing->concurrent || drawing->trace->status != RECASM_OK))
        fold_rest(drawing, max_boxes);
    else
        enough = enough && fold_tree(&self);
    enough = enough && connect(&self);
    LIST_FREE(self.first);
    LIST_FREE(self.next);
    LIST_FREE(self.rest);
    LIST_FREE(self.passed_for);
    LIST_FREE(self.pending);
    free(self.precedes);
    return enough;
}
