/* A sequential schedule in memory: how a check hands over what it found. All zero is an empty one.
 *
 * How it ends is found by playing it: its last step may fail, and its last state may break the
 * invariant, be deadlocked, be final, or be none of these. A race and a loop must be declared. */
#ifndef CHECK_TRACE_SCRIPT_H
#define CHECK_TRACE_SCRIPT_H

#include "runtime/step.h"
#include "runtime/workload.h"

typedef struct {
    uint32_t agent; /* as a world numbers it when it plays this script from the start */
    size_t first_pick, pick_count;
} script_step;

typedef struct {
    LIST(script_step) steps;
    pick_list picks;
    /* The last two steps are not made: both are moves in the state that the others reach, and they
     * race. */
    bool race;
    size_t loop; /* so many of the last steps lead back to the state in which they begin */
    /* Optional, and not owned: what the run shows, if that is no fault and no race. */
    const char *message;
} script;

/* Borrows them. */
static inline pick_list script_picks(const script *from, size_t index) {
    const script_step step = from->steps.at[index];
    return (pick_list){step.pick_count ? from->picks.at + step.first_pick : NULL, step.pick_count,
                       0};
}

/* Each is false if memory is short. */

static inline bool script_add(script *to, uint32_t agent, const uint64_t *picks, size_t count) {
    if (!LIST_RESERVE(to->picks, count) ||
        !LIST_ADD(to->steps, (script_step){agent, to->picks.count, count}))
        return false;
    for (size_t i = 0; i < count; i++)
        to->picks.at[to->picks.count++] = picks[i];
    return true;
}

/* With the picks that `taken` made. */
static inline bool script_add_step(script *to, uint32_t agent, const step *taken) {
    if (!LIST_RESERVE(to->picks, taken->choices.count) ||
        !LIST_ADD(to->steps, (script_step){agent, to->picks.count, taken->choices.count}))
        return false;
    for (size_t i = 0; i < taken->choices.count; i++)
        to->picks.at[to->picks.count++] = taken->choices.at[i].pick;
    return true;
}

static inline void script_free(script *script) {
    LIST_FREE(script->steps);
    LIST_FREE(script->picks);
}

#endif
