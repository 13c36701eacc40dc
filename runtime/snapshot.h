/* What the checks see of a snapshot, beyond <recasm/recasm.h>. */
#ifndef RUNTIME_SNAPSHOT_H
#define RUNTIME_SNAPSHOT_H

#include "runtime/program.h"

/* The agent's path, which identifies it and the number of its moves. 0 if it has terminated. */
uint64_t snapshot_path(const recasm_snapshot *snapshot, size_t index);
const store *snapshot_shared(const recasm_snapshot *snapshot);

#endif
