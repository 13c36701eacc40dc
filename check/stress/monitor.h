/* A monitor makes a run in a world, one move at a time, and checks every state that it passes: for
 * a step that fails, a broken invariant, two moves that race, and a kernel that writes outside its
 * spans. It keeps each ready agent's next step in an index, and takes again only those that the
 * last move may have changed. Its owner decides who moves.
 *
 * What it finds fails the job, and `script` then leads there. Whatever returns false here has
 * failed the job. Use it inside observer.replace. */
#ifndef CHECK_STRESS_MONITOR_H
#define CHECK_STRESS_MONITOR_H

#include "check/race.h"
#include "check/stress/finding.h"
#include "check/stress/guard.h"
#include "check/stress/index.h"

/* What the monitor knows of an agent's next step. */
typedef struct {
    footprint *footprint; /* while it finds races, of a move that could be in one */
    bool moves;
} pending_step;

typedef struct monitor monitor;

struct monitor {
    /* Set by the owner. */
    bool finds_races, finds_stuck;
    bool net;           /* see ending_is_stuck */
    coverage *coverage; /* optional: notes what the moves of a program do */
    bool (*enabled)(monitor *self, uint32_t agent); /* optional: it has come to have a move */

    /* Of the last run. They last until monitor_free. */
    script script;
    size_t moves;
    finding_kind found;
    bool stuck;
    uint64_t picks; /* a digest of them, and of who made them, in whatever order */

    /* Whether any run so far had a pick, a span, a watched buffer, and a kernel but no such buffer.
     */
    bool saw_picks, saw_spans, saw_buffers, saw_unguarded;

    world world;
    guard guard;
    bool ran_kernel;
    LIST(pending_step) pending;
    agent_index index; /* of the ready agents, by their next paths and by what their steps touch */
    LIST(uint32_t) stale; /* those whose steps the last move may have changed */
};

/* End it in either case. */
bool monitor_begin(monitor *self, recasm_job *job, const recasm_rule *rule,
                   const recasm_value *inputs);
/* Makes the agent's move: with `picks`, or if that is NULL, as the seed says. */
bool monitor_move(monitor *self, uint32_t agent, const pick_list *picks, move_visitor *made,
                  void *context);
/* Call it when no agent has a move. */
bool monitor_conclude(monitor *self, outcome *outcome);
void monitor_end(monitor *self);
void monitor_free(monitor *self);

/* The ready agent whose next move leads to `path`, or NOBODY. */
uint32_t monitor_find(const monitor *self, uint64_t path);
/* An agent that has a move, or NOBODY. */
uint32_t monitor_any_mover(const monitor *self);
/* Fails the job, and names the agent unless that is NOBODY. */
bool monitor_fail(monitor *self, finding_kind kind, uint32_t agent, const char *message);
bool monitor_short_of_memory(const monitor *self);

#endif
