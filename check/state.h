/* A state of a run, for people and as JSON: its shared locations, its agents with their locations,
 * and what each idle agent waits on. Long values and long lists are cut. */
#ifndef CHECK_STATE_H
#define CHECK_STATE_H

#include "check/trace/format.h"
#include "check/world.h"

/* Set `values.program` and at least one of the two outputs, and zero the rest. */
typedef struct {
    move_writer values;
    buffer *text;      /* gets indented lines */
    json_writer *json; /* gets the members "agents" and "shared" */
    /* Optional, by agent: which it is of those with the same rule and inputs, from 1. */
    const uint32_t *ordinals;
    store *used; /* shared locations to show even at their initial values, which it holds */
    bool failed; /* memory was short */
} state_writer;

/* Has the shared locations that the step uses shown from now on. */
void state_show_uses(state_writer *self, const step *step);
void state_write_shared(state_writer *self, store *shared);
/* Those that have not terminated. It takes the steps of the ready ones. */
void state_write_agents(state_writer *self, world *world);
/* `add(1)`, or `add(1) #2` for the second of that name. */
void state_write_call(const state_writer *self, buffer *to, const recasm_agent *agent,
                      uint32_t number);
/* Returns whether all was written. */
bool state_writer_finish(state_writer *self);

/* Whole states as text. Each sets `to->failed` if memory is short. */
/* Unless `json` is NULL, it gets the state as an object too. */
void state_of_world(buffer *to, buffer *json, world *world);
void state_of_snapshot(buffer *to, const program *program, const recasm_snapshot *snapshot);
/* How many agents a snapshot needs for that. */
enum { STATE_AGENTS = 1000 };

#endif
