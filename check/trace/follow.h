/* Following a trace in a world: each move is taken again, in the state that it read and with its
 * picks, and must do what its line says. The world's agents have the reader's indices.
 *
 * Whatever returns false here has failed the trace or the job. Use it inside observer.replace. */
#ifndef CHECK_TRACE_FOLLOW_H
#define CHECK_TRACE_FOLLOW_H

#include "check/trace/reader.h"
#include "check/world.h"

/* The shared locations from S[write] on. */
typedef struct {
    uint64_t write;
    store *shared;
} past_state;

typedef struct {
    trace *trace;
    world world;
    move_writer writer;
    buffer text;
    pick_list picks;
    LIST(past_state) past; /* the last two, or with stale reads all */
    bool stale;
    /* Of the move that is being made. */
    const trace_move *move;
    move_visitor *made;
    void *context;
} follower;

/* Finish it in either case. */
bool follow_begin(follower *self, trace *trace, recasm_job *job, const recasm_rule *rule,
                  const recasm_value *inputs);
/* Calls `made` once the move has been applied and found right. */
bool follow_move(follower *self, const trace_move *move, move_visitor *made, void *context);
/* Fails the trace unless no agent has a move. */
bool follow_check_final(follower *self);
void follow_finish(follower *self, outcome *outcome);

#endif
