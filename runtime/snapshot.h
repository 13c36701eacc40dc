/* What the checks see of a snapshot, beyond <recasm/recasm.h>. */
#ifndef RUNTIME_SNAPSHOT_H
#define RUNTIME_SNAPSHOT_H

#include "runtime/program.h"

/* As an observer knows the agent, or NOBODY if it has terminated. */
uint32_t snapshot_number(const recasm_snapshot *snapshot, size_t index);
const store *snapshot_shared(const recasm_snapshot *snapshot);

#endif
