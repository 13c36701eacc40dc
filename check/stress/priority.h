/* Random sequential schedules for a monitor. Each agent that has a move has a priority, here a
 * rank, and the one of the lowest rank moves.
 *
 * Ranks that never change could starve an agent. So once a run is much longer than expected, all
 * take turns. */
#ifndef CHECK_STRESS_PRIORITY_H
#define CHECK_STRESS_PRIORITY_H

#include "base/hash.h"
#include "check/stress/monitor.h"

typedef enum {
    RANK_IN_TURN,
    RANK_EACH_MOVE, /* at random */
    /* PCT (Burckhardt and others, ASPLOS 2010): each agent at random, and at a few random moments
     * the one that has just moved drops below all others. */
    RANK_EACH_AGENT
} ranking;

typedef struct {
    uint64_t rank;
    uint32_t agent;
} ranked;

typedef struct {
    monitor monitor; /* first */
    ranking ranking;
    uint64_t random;
    uint64_t expected_moves;

    uint64_t salt;
    LIST(ranked) heap; /* an agent in it may have lost its move since */
    LIST(ranked) demoted;
} priority_run;

/* One whole run, inside observer.replace. */
void priority_schedule(priority_run *self, recasm_job *job, const recasm_rule *rule,
                       const recasm_value *inputs, outcome *outcome);

static inline uint64_t next_random(uint64_t *state) {
    return hash_mix(*state += 0x9e3779b97f4a7c15U);
}

#endif
