/* How a step's move is recorded. Not an interface: it is in a header only so that the compiler can
 * fold a step's constant locations and checks away.
 *
 * A move never escapes to a function that is not inlined here, so it can live in registers. Its
 * values wait in the batch, and its callees are laid out as frames above `first`. */
#ifndef RECASM_DETAIL_MOVE_H
#define RECASM_DETAIL_MOVE_H

#include <recasm/detail/mix.h>

#define RECASM_RARELY_(condition) __builtin_expect(!!(condition), 0)
/* Marks the `into` of a callee whose output is added. */
#define RECASM_ADD_ 128U

/* An agent that only its worker knows of. Its locations follow it. */
struct recasm_frame {
    const recasm_rule *rule;
    uint32_t into;
    uint32_t number; /* only while moves are observed */
};

/* The part of a worker that drivers use. */
struct recasm_batch {
    int64_t fuel;  /* moves left */
    int64_t floor; /* the batch ends when fuel is down to this; other threads raise it */
    uint64_t agents;
    size_t mark; /* the most frames alive so far; past it, recasm_deepen_ is asked */
    char *limit; /* of the stack of frames */
    recasm_kernel *kernel;
    size_t scratch_bytes;
    recasm_value next[RECASM_MAX_LOCATIONS];
};

/* Why a move is unusual. RECASM_NOTED_: the worker's step has a failure, picks, spans or shared
 * accesses for it. RECASM_OVERFLOWED_: its callees' frames did not fit. RECASM_BULK_: it has a
 * kernel. */
enum { RECASM_NOTED_ = 1, RECASM_OVERFLOWED_ = 2, RECASM_BULK_ = 4 };

struct recasm_move {
    const recasm_rule *rule;
    const recasm_value *now;
    struct recasm_batch *batch;
    char *first, *top; /* the callees' frames */
    size_t calls;
    uint64_t assigned, called, collected; /* sets of locations */
    uint64_t path;
    unsigned intos;   /* the last callees' `into`, a byte each, so that they fold to constants */
    unsigned unusual; /* why the driver cannot simply apply it */
    bool changes, stops, inspected;
    bool settles; /* unless it calls, the next step would do nothing, and need not be taken */
    bool alike;   /* all of its callees are of its own rule, which the compiler can often tell */
};

enum recasm_fault_ {
    RECASM_NOT_ASSIGNABLE_,
    RECASM_TWO_VALUES_,
    RECASM_TWO_WRITERS_,
    RECASM_TWO_KERNELS_,
    RECASM_BAD_CALLEE_,
    RECASM_READS_NOTHING_ /* fails no run; only the checks report it */
};

/* The rare cases, in runtime/effects.c and runtime/choice.c. */
RECASM_API void recasm_fault_(struct recasm_batch *batch, const recasm_rule *rule,
                              enum recasm_fault_ fault, unsigned location, recasm_value value);
RECASM_API void recasm_failed_(struct recasm_batch *batch, const char *message);
RECASM_API void recasm_spanned_(struct recasm_batch *batch, const void *span, size_t bytes,
                                bool writes);
RECASM_API uint64_t recasm_pick_(struct recasm_batch *batch, uint64_t path, uint64_t count);

RECASM_INLINE recasm_value *recasm_values_(struct recasm_frame *frame) {
    return (recasm_value *)(void *)(frame + 1);
}

RECASM_INLINE size_t recasm_frame_bytes_(const recasm_rule *rule) {
    return sizeof(struct recasm_frame) + rule->count * sizeof(recasm_value);
}

RECASM_INLINE bool recasm_is_object_(const recasm_rule *rule, size_t location) {
    return rule->hooks && rule->locations[location].kind == RECASM_OBJECT;
}

/* A file whose rules hold nothing but objects of one type may name their hook, to have it
 * inlined. */
RECASM_INLINE void recasm_release_(const recasm_rule *rule, size_t location, recasm_value value) {
#ifdef RECASM_RELEASE_
    (void)rule, (void)location, RECASM_RELEASE_(value.u);
#else
    if (recasm_is_object_(rule, location))
        rule->hooks->release(value);
#endif
}

RECASM_INLINE bool recasm_equal_(const recasm_rule *rule, size_t location, recasm_value a,
                                 recasm_value b) {
    return a.u == b.u || (recasm_is_object_(rule, location) && rule->hooks->equal(a, b));
}

RECASM_INLINE bool recasm_well_formed_(const recasm_rule *rule) {
    return rule && rule->name && rule->step && rule->locations && rule->inputs < rule->count &&
           rule->count <= RECASM_MAX_LOCATIONS && !rule->reserved &&
           (!rule->hooks || (rule->hooks->copy && rule->hooks->release && rule->hooks->equal));
}

RECASM_INLINE recasm_move recasm_begin_(const recasm_rule *rule, const recasm_value *now,
                                        struct recasm_batch *batch, char *top, uint64_t path,
                                        bool inspected) {
    const unsigned unusual = inspected ? RECASM_NOTED_ : 0;
    const recasm_move move = {rule, now, batch,   top,   top,   0,         0,     0,   0,
                              path, 0,   unusual, false, false, inspected, false, true};
    return move;
}

RECASM_INLINE bool recasm_moves_(const recasm_move *move) {
    return move->stops || move->calls || move->changes;
}

RECASM_INLINE void recasm_refuse_(recasm_move *move, enum recasm_fault_ fault, unsigned location,
                                  recasm_value value) {
    recasm_fault_(move->batch, move->rule, fault, location, value);
    move->unusual |= RECASM_NOTED_;
}

RECASM_INLINE bool recasm_assignable_(recasm_move *move, unsigned location) {
    if (location == 0 || (location > move->rule->inputs && location < move->rule->count))
        return true;
    recasm_refuse_(move, RECASM_NOT_ASSIGNABLE_, location, recasm_int(0));
    return false;
}

RECASM_INLINE const recasm_value *recasm_locations(const recasm_move *move) {
    return move->now;
}

RECASM_INLINE recasm_value recasm_get(const recasm_move *move, unsigned location) {
    if (RECASM_RARELY_(location >= move->rule->count && move->inspected))
        recasm_fault_(move->batch, move->rule, RECASM_READS_NOTHING_, location, recasm_int(0));
    return location < move->rule->count ? move->now[location] : recasm_int(0);
}

RECASM_INLINE uint64_t recasm_choose(recasm_move *move, uint64_t count) {
    const uint64_t pick = recasm_pick_(move->batch, move->path, count);
    move->path = recasm_mix_(move->path + 0x9e3779b97f4a7c15U) + pick;
    move->unusual |= RECASM_NOTED_;
    return pick;
}

RECASM_INLINE void recasm_set(recasm_move *move, unsigned location, recasm_value value) {
    if (!recasm_assignable_(move, location)) {
        if (location < move->rule->count)
            recasm_release_(move->rule, location, value);
        return;
    }
    const uint64_t bit = (uint64_t)1 << location;
    if (RECASM_RARELY_((move->assigned | move->called) & bit)) {
        if (move->called & bit)
            recasm_refuse_(move, RECASM_TWO_WRITERS_, location, value);
        else if (!recasm_equal_(move->rule, location, move->batch->next[location], value))
            recasm_refuse_(move, RECASM_TWO_VALUES_, location, value);
        recasm_release_(move->rule, location, value);
        return;
    }
    move->assigned |= bit;
    move->batch->next[location] = value;
    move->changes =
        move->changes || !recasm_equal_(move->rule, location, move->now[location], value);
}

/* Whether location `into` of `caller` can take the output of `callee`. */
RECASM_INLINE bool recasm_fits_(const recasm_rule *caller, unsigned into, const recasm_rule *callee,
                                bool add) {
    const recasm_kind kind = caller->locations[into].kind;
    if (kind != callee->locations->kind || (add && kind == RECASM_POINTER))
        return false;
    return kind != RECASM_OBJECT ||
           (caller->hooks && caller->hooks == callee->hooks && (!add || caller->hooks->add));
}

RECASM_INLINE void recasm_push_(recasm_move *move, unsigned into, const recasm_rule *rule,
                                const recasm_value *inputs, bool add) {
    if (RECASM_RARELY_(!recasm_well_formed_(rule) || (rule->inputs && !inputs))) {
        recasm_value callee;
        callee.u = (uintptr_t)rule;
        recasm_refuse_(move, RECASM_BAD_CALLEE_, RECASM_DROP, callee);
        return;
    }
    if (into != RECASM_DROP && recasm_assignable_(move, into)) {
        const uint64_t bit = (uint64_t)1 << into;
        if (RECASM_RARELY_((move->called | (add ? 0 : move->assigned | move->collected)) & bit))
            recasm_refuse_(move, RECASM_TWO_WRITERS_, into, recasm_int(0));
        if (RECASM_RARELY_(!recasm_fits_(move->rule, into, rule, add)))
            recasm_refuse_(move, RECASM_BAD_CALLEE_, into, recasm_int(0));
        move->collected |= add ? bit : 0;
        move->called |= add ? 0 : bit;
    }
    into |= add && into != RECASM_DROP ? RECASM_ADD_ : 0;
    move->intos = move->intos << 8 | (uint8_t)into;
    move->calls++;
    move->alike = move->alike && rule == move->rule;
    /* Frames cannot move while drivers point at them. The step is taken again on a larger stack. */
    if (RECASM_RARELY_(move->top > move->batch->limit)) {
        move->unusual |= RECASM_OVERFLOWED_;
        for (unsigned i = 0; i < rule->inputs; i++)
            recasm_release_(rule, i + 1, inputs[i]);
        return;
    }
    struct recasm_frame *const callee = (struct recasm_frame *)(void *)move->top;
    move->top += recasm_frame_bytes_(rule);
    callee->rule = rule;
    callee->into = into;
    callee->number = 0;
    for (unsigned i = 0; i < rule->count; i++)
        recasm_values_(callee)[i] = i - 1 < rule->inputs ? inputs[i - 1] : recasm_int(0);
}

RECASM_INLINE void recasm_call(recasm_move *move, unsigned into, const recasm_rule *rule,
                               const recasm_value *inputs) {
    recasm_push_(move, into, rule, inputs, false);
}

RECASM_INLINE void recasm_collect(recasm_move *move, unsigned into, const recasm_rule *rule,
                                  const recasm_value *inputs) {
    recasm_push_(move, into, rule, inputs, true);
}

RECASM_INLINE void recasm_stop(recasm_move *move) {
    move->stops = true;
}

RECASM_INLINE void recasm_fail(recasm_move *move, const char *message) {
    recasm_failed_(move->batch, message);
    move->unusual |= RECASM_NOTED_;
}

RECASM_INLINE void recasm_apply(recasm_move *move, recasm_kernel *kernel, size_t scratch_bytes) {
    if (!kernel || (move->unusual & RECASM_BULK_))
        recasm_refuse_(move, RECASM_TWO_KERNELS_, RECASM_DROP, recasm_int(0));
    move->unusual |= RECASM_BULK_;
    move->changes = true;
    move->batch->kernel = kernel;
    move->batch->scratch_bytes = scratch_bytes;
}

RECASM_INLINE bool recasm_inspected(const recasm_move *move) {
    return move->inspected;
}

RECASM_INLINE void recasm_reads(recasm_move *move, const void *span, size_t bytes) {
    if (move->inspected)
        recasm_spanned_(move->batch, span, bytes, false);
}

RECASM_INLINE void recasm_writes(recasm_move *move, const void *span, size_t bytes) {
    if (move->inspected)
        recasm_spanned_(move->batch, span, bytes, true);
}

#endif
