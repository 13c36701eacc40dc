#include "check/verify/verify.h"

#include "check/state.h"
#include "check/trace/ending.h"
#include "check/trace/follow.h"
#include "check/verify/effect.h"
#include "check/verify/segments.h"
#include "check/verify/sharing.h"
#include "check/verify/spans.h"

#include <inttypes.h>
#include <stdio.h>

enum { FILE_ORDER = LINEARISATIONS, MOST_SEPARATIONS = 100 };

typedef struct {
    observer observer;
    trace *trace;
    workload *model;
    recasm_job *job;
    verdict *verdict;
    order order;
    sharing sharing;

    /* From the run in the order of the file. */
    bool followed;
    follower follower;
    uint32_t node; /* of the move that is being made */
    span_list spans;
    uint64_t shared; /* the hash of the last state's shared locations */

    walk walk;
    index_list moves;
    /* Two spans that overlap, and how many runs have told others apart. */
    used_span suspects[2];
    uintptr_t first_suspect; /* where the present run has that one */
    unsigned separations;
    index_list ranks[FILE_ORDER + 1]; /* each node's place in each linearisation */
} verifier;

static bool read_move(verifier *self, trace_move *move) {
    return trace_next(self->trace, move) && order_add(&self->order, move, &self->node) &&
           sharing_add(&self->sharing, &self->order, move, self->node);
}

static void note_move(void *context, const observed_move *move) {
    verifier *const self = context;
    const step *const step = move->step;
    self->order.nodes.at[self->node].effect = effect_of(self->job->program, move);
    self->verdict->kernels |= step_has_kernel(step);
    self->verdict->misreads |= step->lacking != 0;
    self->verdict->spans += step->spans.count;
    if (!LIST_RESERVE(self->spans, step->spans.count)) {
        trace_fail_memory(self->trace);
        return;
    }
    for (size_t i = 0; i < step->spans.count; i++) {
        const memory_span span = step->spans.at[i];
        const uintptr_t first = (uintptr_t)span.first;
        self->spans.at[self->spans.count++] =
            (used_span){first, first, first + span.bytes, self->node, (uint32_t)i, span.writes};
    }
}

static void follow_file(observer *base, recasm_job *job, const recasm_rule *rule,
                        const recasm_value *inputs, outcome *outcome) {
    verifier *const self = (verifier *)base;
    self->followed = true;
    bool good = follow_begin(&self->follower, self->trace, job, rule, inputs);
    for (trace_move move; good && read_move(self, &move);)
        good = follow_move(&self->follower, &move, note_move, self);
    if (good && self->trace->status == RECASM_OK && self->trace->ending == ENDED_TERMINATED)
        follow_check_final(&self->follower);
    verdict *const verdict = self->verdict;
    verdict->misreads |= self->follower.world.misreader != NULL;
    const bool ended =
        self->trace->ending == ENDED_TERMINATED ||
        (self->trace->ending == ENDED_FAILED && world_deadlock(&self->follower.world) != NOBODY);
    if (good && ended && self->trace->status == RECASM_OK &&
        (verdict->idle = ending_idle_agents(&self->follower.world)))
        state_of_world(&verdict->last_text, &verdict->last_json, &self->follower.world);
    if (verdict->last_text.failed || verdict->last_json.failed)
        trace_fail_memory(self->trace);
    self->shared = store_hash(self->follower.world.shared);
    follow_finish(&self->follower, outcome);
}

/* After a run of all moves. */
static bool check_outcome(verifier *self, const char *which) {
    if (self->trace->ending != ENDED_TERMINATED)
        return true;
    uint64_t digest = 0;
    if (!self->model->check(self->model, &digest))
        return trace_fail(self->trace, RECASM_FAILED, "%s gives a wrong result", which);
    char text[17];
    (void)snprintf(text, sizeof text, "%016" PRIx64, digest);
    return json_says(json_member(self->trace->closing, "outcome"), text) ||
           trace_fail(self->trace, RECASM_FAILED, "%s has another outcome than the last line says",
                      which);
}

static bool run_in_file_order(verifier *self) {
    trace *const trace = self->trace;
    (void)segments_run(trace, self->model, self->job, &self->observer);
    const recasm_status status = atomic_load(&self->job->status);
    /* A model may fail in `init`, or have nothing to do, as when there are no keys. */
    const bool refused = status == RECASM_FAILED || status == RECASM_INCONSISTENT;
    if (refused || (status == RECASM_OK && !self->followed)) {
        trace_move move;
        if (trace_next(trace, &move) || trace->agents || refused != (trace->ending == ENDED_FAILED))
            trace_fail(trace, RECASM_FAILED, "the model does not start as the trace says");
    } else if (status != RECASM_OK) {
        return false;
    }
    return trace->status == RECASM_OK && check_outcome(self, "the run");
}

static bool rank_moves(verifier *self, unsigned kind) {
    index_list *const ranks = &self->ranks[kind];
    if (!LIST_RESERVE(*ranks, self->order.nodes.count))
        return trace_fail_memory(self->trace);
    for (uint32_t i = 0; i < self->moves.count; i++)
        ranks->at[self->moves.at[i]] = i;
    return true;
}

static bool rank_file(verifier *self) {
    if (!LIST_RESERVE(self->moves, self->order.moves))
        return trace_fail_memory(self->trace);
    for (uint32_t node = 0; node < self->order.nodes.count; node++)
        if (self->order.nodes.at[node].line)
            self->moves.at[self->moves.count++] = node;
    return rank_moves(self, FILE_ORDER);
}

/* The prefixes of `moves` that are none of the file's or of an earlier linearisation's. */
static uint64_t new_segments(const verifier *self, linearisation kind) {
    uint32_t reach[FILE_ORDER + 1] = {0};
    uint64_t count = 0;
    for (uint32_t i = 0; i < self->moves.count; i++) {
        bool seen = false;
        for (unsigned other = 0; other <= FILE_ORDER; other++) {
            if (other >= kind && other != FILE_ORDER)
                continue;
            const uint32_t rank = self->ranks[other].at[self->moves.at[i]];
            reach[other] = rank > reach[other] ? rank : reach[other];
            seen |= reach[other] == i;
        }
        count += !seen;
    }
    return count;
}

static bool run_again(verifier *self, const tour *tour) {
    return segments_check(&self->order, tour, &self->moves, self->shared, self->model, self->job,
                          (step_watcher){0}) &&
           check_outcome(self, "another linearisation");
}

static bool run_samples(verifier *self) {
    for (linearisation kind = 0; kind < LINEARISATIONS; kind++) {
        if (!walk_linearise(&self->walk, kind, &self->moves) || !rank_moves(self, kind))
            return false;
        const uint64_t segments = new_segments(self, kind);
        if (segments == 0)
            continue;
        if (!run_again(self, NULL))
            return false;
        self->verdict->segments += segments;
        self->verdict->linearisations++;
    }
    return true;
}

/* The spans are in left-first order. */
static used_span *first_span_of(const verifier *self, uint32_t node) {
    const uint32_t *const left = self->ranks[LEFT_FIRST].at;
    size_t low = 0;
    for (size_t high = self->spans.count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (left[self->spans.at[middle].node] < left[node])
            low = middle + 1;
        else
            high = middle;
    }
    return self->spans.at + low;
}

/* The two suspects' moves are enabled at once, so both blocks exist. If their spans still lie as
 * they did, the blocks are one. */
static bool see_spans(void *context, uint32_t node, const step *step) {
    verifier *const self = context;
    const used_span *const suspects = self->suspects;
    used_span *span = first_span_of(self, node);
    for (size_t i = 0;
         i < step->spans.count && span < self->spans.at + self->spans.count && span->node == node;
         i++) {
        const uintptr_t address = (uintptr_t)step->spans.at[i].first;
        if (node == suspects[0].node && i == suspects[0].index)
            self->first_suspect = address;
        if (node == suspects[1].node && i == suspects[1].index &&
            address - self->first_suspect == suspects[1].address - suspects[0].address)
            return spans_report(&self->order, suspects);
        spans_separate(span++, address, self->separations);
    }
    return true;
}

/* Our own kernels allocate nothing. A user's may, so an overlap there is tried again. */
static bool judge_overlap(verifier *self) {
    if (!is_foreign(&self->model->recipe))
        return spans_report(&self->order, self->suspects);
    if (self->separations++ == MOST_SEPARATIONS) {
        job_fail(
            self->job, RECASM_MOVE_LIMIT,
            "%d runs could not tell overlapping spans from memory that is freed and used again",
            MOST_SEPARATIONS);
        return false;
    }
    return walk_side_by_side(&self->walk, self->suspects[0].node, self->suspects[1].node,
                             self->separations, &self->moves) &&
           segments_check(&self->order, NULL, &self->moves, self->shared, self->model, self->job,
                          (step_watcher){see_spans, self});
}

/* This comes before other linearisations are run: a kernel that runs out of turn may do
 * anything. */
static bool check_spans(verifier *self) {
    for (linearisation kind = LEFT_FIRST; self->spans.count && kind <= RIGHT_FIRST; kind++)
        if (!walk_linearise(&self->walk, kind, &self->moves) || !rank_moves(self, kind))
            return false;
    while (spans_find_overlap(&self->order, &self->spans, self->ranks[LEFT_FIRST].at,
                              self->ranks[RIGHT_FIRST].at, self->suspects))
        if (!judge_overlap(self))
            return false;
    return self->trace->status == RECASM_OK;
}

static bool run_other_segments(verifier *self) {
    verdict *const verdict = self->verdict;
    const uint64_t in_file = (uint64_t)self->order.moves + 1;
    verdict->segments = in_file;
    verdict->linearisations = 1;
    /* Kernels are slow, and their disjoint spans show that the other ways agree. */
    tour tour = {.every_way = !self->verdict->kernels};
    bool good = walk_begin(&self->walk, &self->order) && rank_file(self) && check_spans(self) &&
                walk_tour(&self->walk, &tour);
    /* Another program's kernel may do what restoring its spans would not undo, such as a `free`. */
    const bool undoable = !self->verdict->kernels || !is_foreign(&self->model->recipe);
    if (good && tour.segments > in_file && undoable) {
        good = run_again(self, &tour);
        verdict->segments = tour.segments;
        verdict->linearisations = 0;
    } else if (good) {
        good = run_samples(self);
    }
    /* If the first two linearisations are the file's, the order is total. */
    verdict->exhaustive =
        good && (verdict->segments == tour.segments || verdict->segments == in_file);
    LIST_FREE(tour.steps);
    return good;
}

bool verify_trace(trace *trace, workload *model, recasm_job *job, verdict *verdict) {
    *verdict = (struct verdict){0};
    verifier self = {{.replace = follow_file}, trace, model, job, .verdict = verdict};
    bool good = order_begin(&self.order, trace);
    const bool runs = model && !trace_never_began(trace);
    if (runs)
        good = good && run_in_file_order(&self) && run_other_segments(&self);
    else if (model)
        *verdict = (struct verdict){.segments = 1, .exhaustive = true};
    for (trace_move move; good && !runs && read_move(&self, &move);)
        continue;
    for (unsigned i = 0; i <= FILE_ORDER; i++)
        LIST_FREE(self.ranks[i]);
    LIST_FREE(self.moves);
    LIST_FREE(self.spans);
    walk_destroy(&self.walk);
    sharing_destroy(&self.sharing);
    order_destroy(&self.order);
    return good && trace->status == RECASM_OK;
}

void verdict_free(verdict *verdict) {
    buffer_free(&verdict->last_text);
    buffer_free(&verdict->last_json);
}
