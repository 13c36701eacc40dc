/* The idle agents, found by the hashes of the shared locations that they read. An agent that is
 * woken for a colliding hash only takes one step in vain. All zero is an empty table. */
#ifndef RUNTIME_IDLE_H
#define RUNTIME_IDLE_H

#include "base/table.h"
#include "runtime/agent.h"
#include "runtime/step.h"

/* The reads of one location by idle agents, the latest first. */
typedef struct {
    uint64_t hash;
    struct idle_read *first;
} idle_readers;

typedef TABLE(idle_readers) idle_table;

/* False if memory is short. */
bool idle_add(idle_table *table, const object_type *type, agent *agent, const step *step);
/* Takes out the agents that read `place`, and puts them at the front of `*ready`. */
void idle_wake(idle_table *table, const object_type *type, place place, agent **ready);
/* One that has a caller, with the line of its first read; or NULL. */
agent *idle_callee(const idle_table *table, unsigned *line);
void idle_destroy(idle_table *table);

#endif
