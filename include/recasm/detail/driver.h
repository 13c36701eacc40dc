/* The driver: the one place where moves are applied, under every schedule. Not an interface.
 *
 * It moves an agent, and runs its callees depth first on the C stack, until the agent terminates
 * or the batch must end. Then each driver on the way out records where its agent stands, and
 * runtime/commit.c publishes them. Nothing here takes a lock or writes to shared memory. */
#ifndef RECASM_DETAIL_DRIVER_H
#define RECASM_DETAIL_DRIVER_H

#include <recasm/detail/move.h>

/* What a driver returns in place of the span at which its agent terminated. */
#define RECASM_PAUSED_ UINT64_MAX

/* In place of a callee's `into`: its frame has it. */
#define RECASM_UNKNOWN_ SIZE_MAX

/* Where an agent stood when the batch ended. */
struct recasm_pause {
    struct recasm_frame *self;
    char *callee, *end; /* the frames of the callees that have not terminated */
    uint64_t callee_path;
    uint64_t path;
    uint64_t span;  /* of its last move */
    uint64_t reach; /* of the callees that have terminated, if greater */
    bool stopped;
};

/* The rare cases, in runtime/move.c. */
RECASM_API recasm_driver recasm_drive_any_, recasm_drive_inspected_;
RECASM_API struct recasm_pause *recasm_pause_(struct recasm_batch *batch);
RECASM_API uint64_t recasm_pause_ready_(struct recasm_batch *batch, struct recasm_frame *self,
                                        uint64_t path, uint64_t span);
RECASM_API bool recasm_deepen_(struct recasm_batch *batch, size_t live, size_t calls);
/* What to do with an unusual step. Unless it is to be applied, it has been thrown away. */
enum recasm_verdict_ { RECASM_APPLY_, RECASM_AGAIN_, RECASM_LATER_ };
RECASM_API enum recasm_verdict_ recasm_admit_(recasm_move move);
/* Does the rest of such a move, after its updates. `path` and `span` are those that it leads to. */
RECASM_API void recasm_complete_(struct recasm_batch *batch, struct recasm_frame *self,
                                 uint64_t path, uint64_t span);

/* A path hashes an agent's place in the call tree and its moves so far. A move scrambles it, and
 * the move's callees take the numbers that follow. */
RECASM_INLINE uint64_t recasm_next_path_(uint64_t path) {
    return (path << 23 | path >> 41) * 0x9e3779b97f4a7c15U + 1;
}

RECASM_INLINE void recasm_release_all_(const recasm_rule *rule, const recasm_value *locations,
                                       unsigned from) {
    for (size_t i = from, count = rule->hooks ? rule->count : 0; i < count; i++)
        recasm_release_(rule, i, locations[i]);
}

/* Hands the output of a terminated `callee` to its caller's locations. */
RECASM_INLINE void recasm_deliver_(const recasm_rule *rule, recasm_value *locations, size_t into,
                                   const recasm_rule *callee, recasm_value output) {
    if (into < RECASM_DROP) {
        recasm_release_(rule, into, locations[into]);
        locations[into] = output;
    } else if (into == RECASM_DROP) {
        recasm_release_(callee, 0, output);
    } else {
        into -= RECASM_ADD_;
        if (recasm_is_object_(rule, into))
            locations[into] = rule->hooks->add(locations[into], output);
        else if (rule->locations[into].kind == RECASM_REAL)
            locations[into].d += output.d;
        else
            locations[into].u += output.u;
    }
}

RECASM_INLINE void recasm_update_(const recasm_move *move, recasm_value *locations) {
    for (uint64_t left = move->assigned; left; left &= left - 1) {
        const size_t i = (size_t)__builtin_ctzll(left);
        recasm_release_(move->rule, i, locations[i]);
        locations[i] = move->batch->next[i];
    }
}

/* Member by member, or the compiler would build every move in memory for this rare use. */
RECASM_INLINE recasm_move recasm_copy_(const recasm_move *move) {
    const recasm_move copy = {
        move->rule,     move->now,    move->batch,     move->first,   move->top,   move->calls,
        move->assigned, move->called, move->collected, move->path,    move->intos, move->unusual,
        move->changes,  move->stops,  move->inspected, move->settles, move->alike};
    return copy;
}

RECASM_INLINE recasm_driver *recasm_driver_of_(const recasm_rule *rule, bool inspected) {
    return inspected ? recasm_drive_inspected_ : rule->driver ? rule->driver : recasm_drive_any_;
}

/* Runs the next callee of an applied move, and hands over its output. False if it has paused.
 * `own`, unless NULL, drives those of the same rule. */
RECASM_INLINE bool recasm_drive_callee_(const recasm_move *move, recasm_driver *own,
                                        struct recasm_pause *at, size_t into, size_t live) {
    struct recasm_frame *const callee = (struct recasm_frame *)(void *)at->callee;
    const bool same = own && (move->alike || callee->rule == move->rule);
    const recasm_rule *const rule = same ? move->rule : callee->rule;
    const uint64_t ended =
        same ? own(move->batch, callee, at->end, at->callee_path, at->span, live)
             : recasm_driver_of_(rule, move->inspected)(move->batch, callee, at->end,
                                                        at->callee_path, at->span, live);
    if (RECASM_RARELY_(ended == RECASM_PAUSED_))
        return false;
    at->reach = ended > at->reach ? ended : at->reach;
    recasm_deliver_(move->rule, recasm_values_(at->self),
                    into == RECASM_UNKNOWN_ ? callee->into : into, rule, recasm_values_(callee)[0]);
    at->callee += recasm_frame_bytes_(rule);
    at->callee_path++;
    return true;
}

/* Returns the greatest span among the callees. Two of its own rule, the commonest case, get no
 * loop. */
RECASM_INLINE uint64_t recasm_drive_callees_(const recasm_move *move, recasm_driver *own,
                                             struct recasm_frame *self, uint64_t path,
                                             uint64_t span, size_t live) {
    struct recasm_batch *const batch = move->batch;
    struct recasm_pause at = {self, move->first, move->top, path + 1,
                              path, span,        span,      move->stops};
    batch->agents += move->calls;
    live += move->calls;
    if (RECASM_RARELY_(live > batch->mark) && !recasm_deepen_(batch, live, move->calls)) {
        /* The batch is full. */
    } else if (own && move->alike && move->calls == 2) {
        if (recasm_drive_callee_(move, own, &at, move->intos >> 8, live) &&
            recasm_drive_callee_(move, own, &at, move->intos & 0xff, live - 1))
            return at.reach;
    } else {
        for (size_t left = move->calls; recasm_drive_callee_(move, own, &at, RECASM_UNKNOWN_, live);
             live--)
            if (--left == 0)
                return at.reach;
    }
    *recasm_pause_(batch) = at;
    return RECASM_PAUSED_;
}

/* `top` is where the stack of frames is free, and `live` counts the frames below it. An agent that
 * has terminated holds only its output. */
RECASM_INLINE uint64_t recasm_drive_(const recasm_rule *rule, void (*step)(recasm_move *),
                                     recasm_driver *own, bool inspected, struct recasm_batch *batch,
                                     struct recasm_frame *self, char *top, uint64_t path,
                                     uint64_t span, size_t live) {
    recasm_value *const locations = recasm_values_(self);
    for (;;) {
        /* Relaxed: a raised floor only asks for a commit, and says nothing about other memory. */
        if (RECASM_RARELY_(batch->fuel <= __atomic_load_n(&batch->floor, __ATOMIC_RELAXED))) {
            batch->next[0].u = (uintptr_t)rule; /* see worker_rule_of_driver */
            return recasm_pause_ready_(batch, self, path, span);
        }
        recasm_move move;
        enum recasm_verdict_ verdict;
        do {
            move = recasm_begin_(rule, locations, batch, top, path, inspected);
            step(&move);
            verdict =
                RECASM_RARELY_(move.unusual) ? recasm_admit_(recasm_copy_(&move)) : RECASM_APPLY_;
        } while (RECASM_RARELY_(verdict == RECASM_AGAIN_));
        if (RECASM_RARELY_(verdict == RECASM_LATER_))
            return recasm_pause_ready_(batch, self, path, span);
        recasm_update_(&move, locations);
        if (!recasm_moves_(&move))
            break;
        batch->fuel--;
        span++;
        path = recasm_next_path_(path);
        if (RECASM_RARELY_(move.unusual))
            recasm_complete_(batch, self, path, span);
        if (move.calls) {
            span = recasm_drive_callees_(&move, own, self, path, span, live);
            if (RECASM_RARELY_(span == RECASM_PAUSED_))
                return span;
        } else if (move.settles) {
            break;
        }
        if (move.stops)
            break;
    }
    recasm_release_all_(rule, locations, 1);
    return span;
}

/* A rule's driver holds a second copy of itself for its own callees, which halves the calls. */
#define RECASM_DEFINE_DRIVER_(name, rule, step, own)                                               \
    uint64_t name(struct recasm_batch *batch, struct recasm_frame *self, char *top, uint64_t path, \
                  uint64_t span, size_t live) {                                                    \
        return recasm_drive_(&(rule), step, own, false, batch, self, top, path, span, live);       \
    }

#endif
